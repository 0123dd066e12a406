"""The compiled core of the search: its records, a plan that changes by flips, moves, and the loops that run them."""
