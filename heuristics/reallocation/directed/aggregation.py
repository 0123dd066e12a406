"""Fewer groups for the search, where a service has very many. A shortest path moves the users of only one at a time.

Groups become one if they have the same home, may use the same offers, and have the same few cheapest ones. They get
their mean cost at each offer. Any assignment of the merged groups is one of the original groups at the same cost, so
the search's costs are never too low, and the same plans are feasible. The evaluator merges nothing.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array

from heuristics.model.arrays import Floats, Ints
from heuristics.reallocation.directed.transportation import Transportation

MOST_GROUPS = 4000  # that are left as they are
_DEPTHS = (6, 5, 4, 3)  # how many of their first arcs merged groups share: the most that leaves few enough groups


def aggregated(problem: Transportation) -> Transportation:
    """The problem with its groups merged, or the same one if it has few."""
    if len(problem.demand) <= MOST_GROUPS:
        return problem
    reach = _reach(problem)
    for depth in _DEPTHS:
        keys = np.column_stack([problem.home, reach, _first_offers(problem, depth)])
        _, leader, merged = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        if len(leader) <= MOST_GROUPS:
            break
    merged = merged.ravel()
    demand, home = np.bincount(merged, problem.demand).astype(float), problem.home[leader]
    arcs = np.flatnonzero(leader[merged][problem.group] == problem.group)  # the leaders' arcs stand for all
    group, offer = merged[problem.group[arcs]], problem.offer[arcs]

    def mean(values: Floats) -> Floats:
        entries = values * problem.demand[problem.group], (merged[problem.group], problem.offer)
        sums = coo_array(entries, (len(leader), len(problem.capacity))).tocsr()
        return np.asarray(sums[group, offer] / demand[group])

    cost, travel = mean(problem.cost), mean(problem.travel)
    order = np.lexsort((travel, cost, offer != home[group], group))
    return replace(
        problem,
        demand=demand,
        zone=problem.zone[leader],
        home=home,
        start=np.searchsorted(group[order], np.arange(len(leader) + 1)),
        offer=offer[order],
        cost=cost[order],
        travel=travel[order],
    )


def _reach(problem: Transportation) -> Ints:
    """(G): a number that is the same for the groups that may use the same offers."""
    numbers: dict[bytes, int] = {}
    lists = (np.sort(offers).tobytes() for offers in np.split(problem.offer, problem.start[1:-1]))
    return np.array([numbers.setdefault(each, len(numbers)) for each in lists])


def _first_offers(problem: Transportation, depth: int) -> Ints:
    """(G, depth): the offers of each group's first arcs, and -1 beyond its last."""
    arcs = problem.start[:-1, None] + np.arange(depth)
    return np.where(arcs < problem.start[1:, None], problem.offer[np.minimum(arcs, len(problem.offer) - 1)], -1)
