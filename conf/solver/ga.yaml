name: ga
population: 12         # members of a generation, the elite included
start: null            # the first plan: constructed (as is null), greedy, random, or the path of a plan's file;
                       # where a random plan cannot be repaired, as under tight limits, random is constructed too
selection: tournament  # how parents are drawn: tournament, truncation (from the fitter half), random, or your own by _target_
tournament: 2          # members in each tournament, of which the fittest is a parent
crossover: graft       # copies the mate's better parts, and is facility without the local search or with an extra_cost;
                       # or uniform, two_point, service, facility, or your own by _target_
crossover_rate: 0.9    # the probability, for each pair of parents, that they are crossed
mutation: mixed        # draws from those that suit the problem; or flip, swap, facility, service, collapse, exchange,
                       # or your own by _target_
mutation_rate: 0.8     # the probability, for each child, that it is mutated; it is not a rate per bit
bit_rate: null         # the probability, for each bit, that a flip mutation flips it; null is 2 over the number of offers
repair: greedy         # an infeasible child is repaired in greedy or random order, or with `penalty` is kept and penalised
remove_duplicates: false  # true drops each child that equals a member or an earlier child, before it is scored
elitism: 2             # the best distinct members, which pass unchanged to the next generation
replacement: diverse   # who lives on: diverse keeps members and children that are good and unlike the others;
                       # null keeps the elite and the children; or your own choice among all, by _target_
local_search: descent  # how each child is improved: descent, by a short chain around what changed, or none
sweeps: 20             # length of a child's chain, in proposals for each offer near what changed
archive: true          # add to each generation the best merge of all patterns seen
chains: 2              # children's chains that can run at once, and so the most cores that they use
