# Ten of the suite's smaller instances, with greedy and the textbook methods as baselines.
networks:
  - gravity-60x20
  - gravity-60x50
  - logit-70x20
  - closest-60x20
  - closest-60x50
  - shutdown-40x20
  - shutdown-closest-50x20
  - capped-70x20
  - near-80x20
  - providers-70x20
solver: greedy,ga_textbook,sa_textbook,ga,sa
seed: range(2)
stop.seconds: 0.4
generated:  # with a network. key on the command line: a corner of the paper's grid, with blind search as a baseline
  network.zones: 100
  network.facilities: 12
  network.services: 5,15,50
  network.seed: range(1,4)
  parts:
    - solver: exact
    - solver: ga,sa,random
      stop.seconds: 0.25
