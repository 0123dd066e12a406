population: tag(log, int(interval(6, 200)))
selection: tournament,truncation
tournament:
  values: range(2, 9)
  when: {selection: tournament}
crossover: uniform,two_point,service,facility
crossover_rate: interval(0, 1)
mutation: flip,swap,mixed
mutation_rate: interval(0.1, 1)
elitism: range(0, 5)
