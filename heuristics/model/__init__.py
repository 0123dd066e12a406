"""The problem: networks, settings, reallocation rules, the reference evaluator and results."""
