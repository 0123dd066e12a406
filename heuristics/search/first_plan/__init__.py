"""A first feasible plan: construction, repair, the search for feasibility, and the diagnosis where there is none."""
