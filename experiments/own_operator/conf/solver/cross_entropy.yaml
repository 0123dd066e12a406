# A whole solver. Keys beside _target_ become the arguments of a class.
_target_: my_operators.CrossEntropy
samples: 100
elite: 10
rate: 0.3
