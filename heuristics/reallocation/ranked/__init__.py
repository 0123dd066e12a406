"""The ranked family: all of a zone's users take the first open offer on its list."""
