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
