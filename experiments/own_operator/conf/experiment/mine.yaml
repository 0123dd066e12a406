solver: ga_textbook,ga_agreement,cross_entropy,random
seed: range(2)
stop.evaluations: 2000
network.zones: 50
network.services: 10
network.seed: range(1,9)
