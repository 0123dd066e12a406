"""Several objectives: the plans that no other beats on all of them. `computing.py` has `pareto`."""
