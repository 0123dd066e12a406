"""A bound that is linear in the closures, for travel and for the widest services."""
