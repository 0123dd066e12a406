"""What the package knows of a reallocation rule. The families themselves are in `heuristics/reallocation/`."""
