# pymoo's GA, with this project's evaluator and repair.
_target_: peer_solvers.pymoo_ga
