"""Fewer groups for the search, where a service has very many. A shortest path moves the users of only one at a time.

Groups that have the same home and the same few cheapest offers become one, with their mean cost at each offer that they
may all use. Any assignment of the merged groups is one of the original groups at the same cost, so the search's costs
are never too low. The evaluator, which judges every plan, merges nothing.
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
    for depth in _DEPTHS:
        leader, merged = _alike(problem, depth)
        if len(leader) <= MOST_GROUPS:
            break
    demand, home = np.bincount(merged, problem.demand).astype(float), problem.home[leader]
    shape, places = (len(leader), len(problem.capacity)), (merged[problem.group], problem.offer)
    users = coo_array((np.ones(len(problem.offer)), places), shape).tocsr().tocoo()
    group, offer = (each[users.data == np.bincount(merged)[users.row]] for each in (users.row, users.col))

    def mean(values: Floats) -> Floats:
        sums = coo_array((values * problem.demand[problem.group], places), shape).tocsr()
        return np.asarray(sums[group, offer] / demand[group])

    cost, travel = mean(problem.cost), mean(problem.travel)
    order = np.lexsort((travel, cost, offer != home[group], group))
    return replace(
        problem,
        demand=demand,
        zone=problem.zone[leader],
        home=home,
        start=np.searchsorted(group, np.arange(len(leader) + 1)),
        offer=offer[order].astype(np.int32),
        cost=cost[order],
        travel=travel[order],
    )


def _alike(problem: Transportation, depth: int) -> tuple[Ints, Ints]:
    """One member of each set of groups with the same home and first arcs, and (G) the set of each group."""
    arcs = problem.start[:-1, None] + np.arange(depth)
    offers = np.where(arcs < problem.start[1:, None], problem.offer[np.minimum(arcs, len(problem.offer) - 1)], -1)
    _, leader, merged = np.unique(
        np.column_stack([problem.home, offers]), axis=0, return_index=True, return_inverse=True
    )
    return leader, merged.ravel()
