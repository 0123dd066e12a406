name: sa
archive: true       # anneal each service into a pattern pool and merge; false anneals the whole bitstring
temperature: 0.1    # the starting temperature, in units of what a move risks in this network
cooling: geometric  # or linear, hyperbolic, or your own by _target_
sweeps: 6           # length of the first chain, in proposals per offer
growth: 1.5         # each restart is this much longer than the last, up to a cap
restarts: null      # null restarts until a stopping rule is met
flip: 0.3           # relative frequencies of the three moves
swap: 0.6
facility: 0.3
screening: 0.08     # weighted rules: skip moves that fail even if remembered effects are this far out; null skips none
chains: 2           # whole-plan chains per restart; at most this many cores share that part of the work
move: null          # your own move, by _target_
move_trials: 24     # how often it is tried per restart, unless it has a share
move_share: null    # its share of all proposals, from 0 to 1
