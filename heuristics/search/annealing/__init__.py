"""Simulated annealing: chains, cooling, and the steps that a round is made of."""
