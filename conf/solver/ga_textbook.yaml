# A plain GA with a penalty: no local search, no pattern pool, no merge. ga.yaml describes each key.
# Where facilities have benefits, half its mutations act on a whole facility or service; mutation=flip knows only bits.
defaults:
  - ga
  - _self_

name: ga_textbook
population: 100
tournament: 6
crossover: uniform
crossover_rate: 1.0
mutation_rate: 0.7
repair: penalty
remove_duplicates: true
local_search: none
archive: false
sweeps: 5
replacement: null
