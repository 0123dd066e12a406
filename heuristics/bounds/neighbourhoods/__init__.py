"""The bound for wide services under a ranked rule, by dual decomposition over overlapping neighbourhoods of offers."""
