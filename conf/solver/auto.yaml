name: auto
bounding: 0.4  # on networks too wide to enumerate: about the share of work spent on the lower bound
