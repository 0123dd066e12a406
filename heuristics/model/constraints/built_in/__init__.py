"""A module for each built-in constraint, which holds its class as `CONSTRAINT`. Nothing lists them."""
