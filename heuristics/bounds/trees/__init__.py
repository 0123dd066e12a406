"""The Lagrangian bound, with a branch-and-bound tree for each service's subproblem."""
