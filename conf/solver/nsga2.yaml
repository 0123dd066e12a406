# The memetic NSGA-II, for `rationalize pareto` and for sweeps with `objectives`.
name: nsga2
population: 100       # plans that survive each generation, and children that it makes
crossover: two_point  # or uniform, service, facility, or your own by _target_
crossover_rate: 0.9   # the chance that two parents are crossed
mutation: mixed       # or flip, swap, facility, or your own by _target_
mutation_rate: 0.5    # the chance that a child is mutated; it is not a rate for each bit
annealing: 0.7        # the share of the budget spent on annealing plans of the front
