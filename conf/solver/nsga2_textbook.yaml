# NSGA-II with plain bitstring operators and no annealing.
defaults:
  - nsga2
  - _self_

name: nsga2_textbook
crossover: uniform
mutation: flip
annealing: 0
