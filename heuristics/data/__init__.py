"""Reading, writing and generating networks and plans.

A network is read in stages, and each has a folder:

1. `sources/` finds the file of each table.
2. `formats/` turns a file into cells of text.
3. `columns/` turns cells into named columns of ids and numbers.
4. `steps/` prepares the rows as `network.yaml` asks.
5. `tables/` turns the tables into a network.
6. `suspicions/` warns of what is probably a mistake.

All use the names in `schema.py`, keep to `limits.py`, and report through `problems.py`.
"""
