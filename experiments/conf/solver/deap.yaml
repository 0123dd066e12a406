# DEAP's eaSimple, with the start, the scorer, the penalty and the operators of ga_textbook.
_target_: peer_solvers.deap_simple
start: null
