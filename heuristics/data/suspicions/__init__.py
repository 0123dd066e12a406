"""Checks on a whole network, for faults that no single cell shows."""
