name: milp
