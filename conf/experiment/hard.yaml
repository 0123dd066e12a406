# The suite's hard tier, at equal time and from the same plan. It takes about 20 minutes on two cores.
networks: ["hard-*"]
solver: greedy,ga_textbook,sa_textbook,ga,sa
solver.start: greedy
seed: range(5)
stop.seconds: 10
