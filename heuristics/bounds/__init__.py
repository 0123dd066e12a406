"""Lower bounds for networks that are too wide to enumerate: a folder for each, and their sequence in a solve."""
