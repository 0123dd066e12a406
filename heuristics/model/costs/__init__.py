"""The parts of a plan's cost."""
