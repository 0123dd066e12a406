"""Branch and bound for directed users, on the Lagrangian relaxation of capacitated facility location."""
