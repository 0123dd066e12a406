# The study that the paper calls for, at equal time: the suite's instances of 20 or more services at a target of 40%, and
# those with low and high targets, capacities that fit the rule, and service standards.
networks: [
  "gravity-*", "logit-*", "closest-*", "shutdown-*", "capped-*", "near-*", "providers-*", "region*", "nation*",
  "low-*", "fitted-*", "high-*", "standard-*",
]
solver: greedy,ga_textbook,sa_textbook,ga,sa
solver.start: greedy
seed: range(2)
stop.seconds: 3
