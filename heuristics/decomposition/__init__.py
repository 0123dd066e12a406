"""The decomposition by service: patterns, their enumeration, the pool, and the ways to merge them into a plan."""
