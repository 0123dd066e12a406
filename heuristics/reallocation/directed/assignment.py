"""The cheapest assignment of one pattern, found from nothing so that it never depends on what was solved before."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.reallocation.directed.balancing import assign_all
from heuristics.reallocation.directed.records import make_flow, make_routes
from heuristics.reallocation.directed.transportation import Transportation

_EQUAL = 1e-11  # of the largest cost or price, and of all demand: prices and loads that differ by less are equal
_MANY_GROUPS, _SAMPLE = 3000, 6  # with more groups, the prices start from those for one group in so many


class Assignment(NamedTuple):
    """The `arcs` that carry users, their `amount`, and each offer's `load` (n)."""

    arcs: Ints
    amount: Floats
    load: Floats


def cheapest_assignment(problem: Transportation, is_open: Bools) -> Assignment:
    """The assignment of least cost. Among those, it has the fewest movers, and then the least travel.

    If the offers' ranges of load cannot all be met, it misses them by the least. A group that can reach no open offer
    is left out.
    """
    arcs = problem.usable_arcs(is_open)
    amount, price = _solve(problem, arcs, is_open)
    arcs, ties = _equally_cheap(problem, arcs, amount, price)
    if not problem.cost.any() or len(arcs) > np.count_nonzero(np.diff(problem.group[arcs], prepend=-1)):
        amount = _solve(ties, np.arange(len(arcs)), is_open)[0]
    else:  # every group has one arc left
        amount = problem.demand[problem.group[arcs]]
    load = np.bincount(problem.offer[arcs], amount, len(is_open)).astype(float)
    for kink in (problem.least, problem.capacity, problem.most):
        load = np.where(is_open & (np.abs(load - kink) <= _EQUAL * problem.demand.sum()), kink, load)
    return Assignment(arcs[amount > 0], amount[amount > 0], load)


def _solve(problem: Transportation, arcs: Ints, is_open: Bools) -> tuple[Floats, Floats]:
    """The amounts on some arcs, which are the only ones that may be used, and the offers' prices."""
    choices, has_choice, _ = problem.choices(arcs)
    amount = problem.demand[problem.group[arcs]]
    amount[has_choice], price = _flow(choices, is_open)
    return amount, price


def _flow(problem: Transportation, is_open: Bools) -> tuple[Floats, Floats]:
    """A path moves the users of one group at most, so many groups need good prices to start from."""
    flow = make_flow(make_routes([problem], by_offer=False), with_journal=False)
    flow.is_open[:] = is_open
    if len(problem.demand) > _MANY_GROUPS:
        scaled = problem.demand * (problem.demand.sum() / problem.demand[::_SAMPLE].sum())
        sample = problem.part(np.flatnonzero(problem.group % _SAMPLE == 0), scaled, np.zeros(len(is_open)))
        highest = np.where(np.isfinite(problem.most), problem.penalty, problem.unit_cost)
        flow.price[:] = np.clip(_flow(sample, is_open)[1], -problem.penalty, highest)
    assign_all(flow, 0, np.inf)
    return flow.amount, flow.price


def _equally_cheap(problem: Transportation, arcs: Ints, amount: Floats, price: Floats) -> tuple[Ints, Transportation]:
    """The arcs that the cheapest assignments use, and the problem of choosing among those assignments.

    By complementary slackness, they use only arcs of least cost plus price, and give each offer a load at which its
    marginal cost is its price.
    """
    group, offer, count = problem.group[arcs], problem.offer[arcs], len(price)
    priced, level = problem.cost[arcs] + price[offer], np.zeros(len(problem.demand))
    level[group[amount > 0]] = priced[amount > 0]
    tolerance = _EQUAL * (np.abs(price).max() + np.abs(level).max(initial=0))
    load = np.bincount(offer, amount, count).astype(float)
    arcs = arcs[(priced <= level[group] + tolerance) | (amount > 0)]

    # The kinks cut the loads into four stretches (4, n). Those whose slope is the price are free to move in.
    kinks = np.sort([problem.least, problem.capacity, problem.most], axis=0)
    lower, upper = np.vstack([np.full(count, -np.inf), kinks]), np.vstack([kinks, np.full(count, np.inf)])
    outside = (lower >= problem.most).astype(float) - (lower < problem.least)
    penalty = max(float(np.abs(price).max()), problem.penalty)
    is_free = np.abs(problem.unit_cost * (lower >= problem.capacity) + penalty * outside - price) <= tolerance
    least = np.minimum(load, np.where(is_free, lower, np.inf).min(axis=0))
    most = np.maximum(load, np.where(is_free, upper, -np.inf).max(axis=0))

    # One mover fewer is worth more than the longest detour, which passes each offer at most once.
    ties = problem.part(arcs, problem.demand, np.zeros(count))
    per_mover = (count + 1) * (float(ties.travel.max(initial=0)) or 1.0)
    cost = ties.travel + per_mover * ~problem.leads_home[arcs]
    least = np.maximum(least, 0.0)
    return arcs, replace(ties, cost=cost, least=least, capacity=least, most=most, unit_cost=np.zeros(count))
