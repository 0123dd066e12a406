# A corner of the paper's grid, with blind search as a baseline.
network.zones: 100
network.facilities: 12
network.services: 5,15,50
network.seed: range(1,4)
parts:
  - solver: exact
  - solver: ga,sa,random
    stop.seconds: 0.25
