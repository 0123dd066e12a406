population: tag(log, int(interval(20, 300)))
start: constructed,greedy,random
selection: tournament,truncation
tournament:
  values: range(2, 9)
  when: {selection: tournament}
crossover: uniform,two_point,service,facility
crossover_rate: interval(0, 1)
mutation: flip,swap,mixed
mutation_rate: interval(0.1, 1)
bit_rate:
  values: tag(log, interval(0.0002, 0.01))
  when: {mutation: [flip, mixed]}
repair: penalty,greedy
remove_duplicates: true,false
elitism: range(0, 11)
