"""The toolkit that solvers are written on. `heuristics` exports its public parts."""
