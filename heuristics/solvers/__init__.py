"""A module for each `solver=` name, written on the toolkit. It holds the solver's class as `SOLVER`."""
