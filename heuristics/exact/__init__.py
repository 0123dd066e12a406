"""Proofs: pattern enumeration, the merge, lower bounds and the paper's MILP."""
