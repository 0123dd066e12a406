name: ga
population: 16
selection: tournament  # or truncation, random
tournament: 2
crossover: facility    # or uniform, two_point, service, or your own by _target_
crossover_rate: 0.9
mutation: mixed        # or flip, swap, facility, or your own by _target_
mutation_rate: 0.8
repair: greedy         # or random
elitism: 2             # members of the hall of fame that join each generation
local_search: descent  # or none
sweeps: 5              # length of a child's descent, in proposals per offer
archive: true          # add to each generation the best merge of all patterns seen
chains: 2              # descents that can run at once
