# Tabu search on the toolkit.
_target_: tabu.TabuSearch
tenure: 12
phase: 200
swing: 0.5
