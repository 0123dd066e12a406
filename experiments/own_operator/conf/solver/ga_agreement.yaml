# The plain GA with another crossover. Keys beside _target_ become keyword arguments of a function.
defaults:
  - ga_textbook
  - _self_

crossover:
  _target_: my_operators.agreement
  share: 0.5
