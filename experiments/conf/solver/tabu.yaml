# The tabu search of the example folder.
_target_: peer_solvers.tabu
start: null
