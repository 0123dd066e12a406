"""Constraints. Each is a file in `built_in/`, or a class of the user's own, that reduces itself to a few plain forms.

`forms.py` has the forms, and `combined.py` joins them into the arrays that the evaluator, the kernels, the pool, the
MILP and the bounds read. None of those knows any particular constraint.
"""
