"""Experiments: sweeps, the run store, tuning and statistics."""
