"""From cells to a network: headers, ids and numbers, then a reader for each table. `assemble.py` is the way in."""
