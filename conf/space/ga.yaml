population: tag(log, int(interval(6, 100)))
start: constructed,greedy,random
selection: tournament,truncation
tournament:
  values: range(1, 6)
  when: {selection: tournament}
crossover: graft,uniform,two_point,service,facility
crossover_rate: interval(0.3, 1)
mutation: flip,swap,mixed
mutation_rate: interval(0.1, 1)
bit_rate:
  values: tag(log, interval(0.0005, 0.05))
  when: {mutation: [flip, mixed]}
repair: greedy,penalty
remove_duplicates: true,false
elitism: range(0, 5)
sweeps:
  values: tag(log, int(interval(2, 80)))
  when: {local_search: descent}
