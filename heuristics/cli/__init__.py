"""The `rationalize` command."""
