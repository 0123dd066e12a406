"""Models for HiGHS: the closure constraints, the paper's formulation, and the most benefit that can be reached."""
