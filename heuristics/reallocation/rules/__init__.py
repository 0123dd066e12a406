"""A module for each `rule=` name. It holds the rule as `RULE`, and nothing else needs to know of it."""
