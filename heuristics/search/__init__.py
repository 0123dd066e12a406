"""Heuristics: greedy, annealing and genetic search, and their operators."""
