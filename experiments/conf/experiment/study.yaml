# The study that the paper calls for: every instance of the suite with 20 or more services, at equal time.
networks: [
  gravity-60x20, gravity-80x30, gravity-60x50, gravity-50x100, gravity-40x200, logit-70x20,
  closest-60x20, closest-80x30, closest-60x50, closest-50x100, closest-40x200,
  shutdown-40x20, shutdown-70x30, shutdown-50x100, shutdown-closest-50x20, shutdown-closest-60x50,
  capped-70x20, capped-70x30, near-80x20, providers-70x20,
  region, region-closest, region-shutdown, nation, nation-shutdown,
]
solver: greedy,ga_textbook,sa_textbook,pymoo,tabu,ga,sa
seed: range(5)
stop.seconds: 3
