name: sa
start: null         # the first plan: constructed (as is null), greedy, random, or the path of a plan's file;
                    # where a random plan cannot be repaired, as under tight limits, random is constructed too
archive: true       # anneal each service into a pattern pool and merge; false anneals the whole bitstring
temperature: 0.1    # the starting temperature, in units of what a move risks in this network
final_temperature: null  # a chain's last temperature, in the same units; null is 2% of the first, or if linear 0
cooling: geometric  # the schedule between those two: geometric, linear, hyperbolic, or your own by _target_
cooling_factor: null     # each temperature over the one before, such as 0.95, which sets their number; null gives 24
acceptance: null    # which worsenings pass: metropolis (as is null), threshold, barker, or your own by _target_
sweeps: 6           # length of the first chain, in proposals per offer for each 24 temperatures
growth: 1.5         # each restart is this many times as long as the last, up to a cap
restarts: null      # the number of chains after the first; null restarts until a stopping rule is met
flip: 0.3           # the relative frequency of moves that flip one offer,
swap: 0.6           # of those that flip two,
facility: 0.3       # and of those that shut or reopen a facility with a benefit of its own
screening: 0.08     # weighted rules: skip moves that fail even if remembered effects are this share out; null skips none
chains: 2           # whole-plan chains per restart; at most this many cores share that part of the work
move: null          # your own move, by _target_
move_trials: 24     # how often it is tried per restart, unless it has a share
move_share: null    # its share of all proposals, from 0 to 1
