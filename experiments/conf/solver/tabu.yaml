# The tabu search of the example folder.
_target_: own_operator.tabu.TabuSearch
