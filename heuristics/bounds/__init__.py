"""Lower bounds for networks that are too wide to enumerate: a folder for each, and the choice among them."""
