defaults:
  - solver: auto
  - network: paper
  - _self_
  - declared_settings  # those of the files in heuristics/model/constraints/built_in, such as min_load

target: 20%          # a share of all benefit, or an absolute amount such as 11
exactly: false       # true: the benefit must equal the target
rule: probabilistic  # or closest, logit, transfer, directed, or your own
redirect: displaced  # under rule=directed, only users whose offer closes are assigned; all: anyone may be
move_weight: 0       # under rule=directed, the cost per unit of demand that ends at another offer than today's
decay: 1.5           # shares are attractiveness / travel^decay, or under logit attractiveness * exp(-decay * travel)
epsilon: 1.0e-6      # a zero observed share becomes this much of the prior share
min_travel: null     # the floor on travel under gravity; null is half the smallest positive value
overload: charge     # tolerate: only load beyond both an offer's capacity and its load today costs
travel_weight: 0     # cost per unit of total travel
benefit_weight: 0    # cost per unit of benefit that a plan forgoes; with target=0, closures must pay for themselves
headroom: null       # fills missing capacities from today's loads, such as 20%
calibrate: false     # fit attractiveness to the `load` column of offers
nearest: null        # each zone uses only this many nearest offers of a service, and those it is observed to use
forecast: null       # all, or the years and scenarios of the forecast table to plan for, such as [high,2035]
robust: false        # true: each offer is expanded once, to its highest load in any case of the forecast
capacity_cost: null  # your own function of the capacity added at an offer; null is expansion_cost for each unit
extra_cost: null     # your own further cost, as a NumPy function of a batch of plans and their loads
constraints: null    # a constraint of your own, or a list of them

capacity: null       # each site's, for a NETWORK in OR-Library's format; ample is the uncapacitated problem
seed: 0              # seeds the solver's random numbers
jobs: -1             # workers; -1 is one per core
stop:                # a run ends at the first limit that it meets
  seconds: null      # time in the solver; null is its default, unless one of the next three is set
  evaluations: null  # scorings of a plan, or of one service's pattern
  stagnation: null   # evaluations without a better plan
  generations: null  # bred by a genetic algorithm after its first population; other solvers keep their default time
  cost: null         # a cost that is good enough
