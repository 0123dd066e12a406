"""A module for each built-in constraint, which holds its class as `CONSTRAINT`. Nothing lists them.

Each is built with no arguments for every problem, so it must give no forms where it does not apply.
`Settings` is built from these modules, so they take its checks from `model/checks.py`, and never import it.
"""
