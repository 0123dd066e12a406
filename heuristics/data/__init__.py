"""Reading, writing and generating networks and plans.

`formats/` turns files into cells, and `tables/` turns cells into a network. Both use the names in `schema.py`, keep to
`limits.py`, and report through `problems.py`.
"""
