# Plain bitstring operators: no local search, no pattern pool, no merge.
defaults:
  - ga
  - _self_

name: ga_textbook
population: 100
tournament: 3
crossover: uniform
mutation: flip
local_search: none
archive: false
