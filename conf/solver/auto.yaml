name: auto
bounding: 0.7  # on networks too wide to enumerate: the largest share of work spent on the lower bound
