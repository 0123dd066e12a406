# pymoo's GA, with the start, the scorer, the penalty and the operators of ga_textbook.
_target_: peer_solvers.pymoo_ga
start: null
