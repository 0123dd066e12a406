"""Who could come to each offer of a service under a ranked rule, and which closures that would take.

A group uses an open offer exactly when all the offers before it on the group's list are closed. Offers are counted from
their service's first.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.model.constraints.sets import OfferSets
from heuristics.model.problem import Problem
from heuristics.reallocation.ranked.family import Ranked

_CANDIDATES = 31  # neighbours of an offer, from which its scope is chosen; with one more bit they fill a word
_DEPTH = 16  # of a group's list, within which its demand can be certain to come
_DECAY = 0.6  # an offer counts this much less as a neighbour for each place further down a list
_FOLLOWER = 0.05  # and this much for coming after the offer, since it may still shield the offer from other groups


class Catchment(NamedTuple):
    """One offer's possible users, in M classes, by which of its C `candidates` they rank `before` it (M, C).

    A class `is_complete` if it ranks no other offer before this one.
    """

    candidates: Ints
    before: Bools
    is_complete: Bools
    demand: Floats


class Charges(NamedTuple):
    """Costs of 0 or more, each due if all the offers of one of the `sets` close. An infinite one forbids that."""

    sets: OfferSets
    cost: Floats


def catchments(rule: Ranked, service: int) -> Iterator[Catchment]:
    """Each offer's, in turn."""
    demand, keys = rule.groups(service).demand, rule.keys_by_group(service)
    count, lists = len(keys), rule.lists(service, min(_DEPTH, len(keys)))[0]
    nearness, by_offer = _nearness(lists, demand, count), np.argsort(lists, axis=None, kind="stable")
    starts = np.searchsorted(lists.ravel()[by_offer], np.arange(count + 1))
    for offer in range(count):
        candidates = np.argsort(-nearness[offer], kind="stable")[:_CANDIDATES]
        candidates = candidates[nearness[offer, candidates] > 0]
        words = np.zeros(len(demand), dtype=np.uint32)
        for bit, other in enumerate(candidates.tolist()):
            is_before = keys[other] <= keys[offer] if other < offer else keys[other] < keys[offer]
            words |= is_before * np.uint32(1 << bit)
        place, group = np.divmod(by_offer[starts[offer] : starts[offer + 1]], len(demand))
        words[group[np.bitwise_count(words[group]) == place]] |= np.uint32(1 << _CANDIDATES)
        classes, of_group = np.unique(words[demand > 0], return_inverse=True)
        bits = ((classes[:, None] >> np.arange(_CANDIDATES + 1, dtype=np.uint32)) & 1).astype(bool)
        amounts = np.bincount(of_group, demand[demand > 0], len(classes)).astype(float)
        yield Catchment(candidates, bits[:, : len(candidates)], bits[:, _CANDIDATES], amounts)


def _nearness(lists: Ints, demand: Floats, count: int) -> Array:
    """(n, n): how much demand ranks the second offer before the first, with less weight far down its list."""
    nearness = np.zeros((count + 1, count + 1), dtype=np.float32)  # the last row and column are for "no offer"
    for place in range(1, len(lists)):
        cells = (lists[place] * (count + 1) + lists[:place]).ravel()
        np.add.at(nearness.ravel(), cells, np.tile((demand * _DECAY**place).astype(np.float32), place))
    return np.asarray((nearness + _FOLLOWER * nearness.T)[:count, :count])


def charges(problem: Problem, rule: Ranked, service: int) -> tuple[float, Charges]:
    """A service's costs of travel and of uncovered demand, and its covers: a constant, and charges on top of that."""
    constraints = problem.constraints
    constant, sets, costs = 0.0, constraints.cover[service], [np.full(len(constraints.cover[service]), np.inf)]
    for cover in constraints.partial_covers[service]:
        if cover.weight:
            sets, costs = sets + cover.sets, [*costs, cover.weight * cover.demand]
    if weight := problem.settings.travel_weight:
        constant, travel = _travel_charges(rule, service)
        sets, costs = sets + travel.sets, [*costs, weight * travel.cost]
    cost, is_empty = np.concatenate(costs), np.diff(sets.start) == 0
    return weight * constant + float(cost[is_empty].sum()), Charges(sets.select(~is_empty), cost[~is_empty])


def _travel_charges(rule: Ranked, service: int) -> tuple[float, Charges]:
    """Once the first k offers of a list are closed, its group travels at least the shortest trip to any later one."""
    (zone, demand), count = rule.groups(service), len(rule.reach.sites(service))
    lists, trips = rule.lists(service, min(_DEPTH, count))
    if not rule.by_travel:  # an offer beyond these lists may be as near as any
        nearest = rule.reach.shortest(service, np.ones(count, dtype=bool))[zone]
        goes_on = (lists[-1] < count) & (len(lists) < count)
        trips = np.vstack([np.where(lists < count, trips, np.inf), np.where(goes_on, nearest, np.inf)])
        trips = np.minimum.accumulate(trips[::-1])[::-1][:-1]
    trips = np.where(lists < count, trips, 0.0)
    sets, costs = OfferSets.empty(count), [np.zeros(0)]
    prefix = np.zeros(len(demand), dtype=np.int64)  # the same number for groups whose lists have begun alike
    for size in range(1, len(lists)):
        _, example, prefix = np.unique(prefix * (count + 1) + lists[size - 1], return_index=True, return_inverse=True)
        cost = np.bincount(prefix, demand * (trips[size] - trips[size - 1]) * (lists[size] < count)).astype(float)
        members = lists[:size, example[cost > 0]].T
        sets += OfferSets(count, size * np.arange(len(members) + 1), members.ravel())
        costs.append(cost[cost > 0])
    return float(demand @ trips[0]), Charges(sets, np.concatenate(costs))
