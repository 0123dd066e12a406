"""The compiled core of the search: its records, a plan that changes by flips, moves, and the loops that run them.

A move is scored from running sums, which each family of rules supplies:

- Weighted and dense: each zone's open weight. A flip reads every open offer's weights, in single precision unless they
  are too steep for it.
- Weighted and listed: each zone's demand over its open weight. A flip reads the lists of the zones that list the offer.
- Weighted and wide: a first-order model of the loads (`reallocation/weighted/linear.py`), of which a flip reads one
  row. It takes 4 bytes for every two offers of a service, and services beyond 240 MB in all are scored in full.
- Ranked: each zone's choice, and for each offer the zones that want it. A flip reads those zones.

Outside wide services, costs are also remembered by pattern.
"""
