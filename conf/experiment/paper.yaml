# The grid of Bruno, Genovese and Piccolo (2016), section 4, extended from 15 services to 100.
network.zones: 100,200
network.facilities: 8,10,12
network.services: 5,10,15,20,50,100
network.seed: range(1,6)
parts:
  - solver: exact
  - solver: greedy,ga,sa
    stop.seconds: 0.5
  - solver: milp  # the paper's own formulation, on the sizes where HiGHS has a chance of finishing
    network.zones: 100
    network.services: 5
    stop.seconds: 30
