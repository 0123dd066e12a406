"""From columns to a network, with a reader for each table. `assemble.py` is the way in."""
