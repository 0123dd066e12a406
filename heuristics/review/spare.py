"""How much added capacity would be needless if users could be directed to spare places.

For each service this is the transportation problem of `rule=directed redirect=all` on the final plan. It adds as little
capacity as it can, and among such assignments takes the least travel. Its answer is always a real assignment, so the
shortcuts below can only understate what is needless.

The extra travel is measured from everyone's nearest open offer, and not from the plan. Where users choose to go
farther, the assignment would otherwise seem to save travel, only because it overrules them.
"""

from typing import NamedTuple

import numpy as np

from heuristics.model.arrays import Floats, Ints
from heuristics.model.consequences.catchments import redraws_freely
from heuristics.model.consequences.changes import (
    mean_load,
)
from heuristics.model.consequences.effects import Effects
from heuristics.model.forecast.rule import Forecasted
from heuristics.model.geography.nearest import nearest_pairs
from heuristics.model.problem import Outcome, Problem
from heuristics.model.run import Run, Stop
from heuristics.model.tolerances import ROUNDING
from heuristics.model.words import amount, share
from heuristics.reallocation.directed.transportation import Transportation
from heuristics.review.advice import Advised
from heuristics.review.costs import total_travel
from heuristics.review.trips import long_detour

_CHOICES = 10  # the nearest open offers, to which a zone can be directed
_MOST_ARCS = 60_000  # of all services together; beyond it, zones are merged
_SECONDS = 10.0  # for all services after the first; one that is not begun by then counts as it is in the plan
_MUCH = 0.25  # of the added capacity
_NOTABLE = 0.05  # of the mean load of an offer


class Redirection(NamedTuple):
    """The added capacity that would be `needless`, and the total travel beyond everyone's nearest open offer."""

    needless: float
    extra_travel: float


class _Arcs(NamedTuple):
    """The ways from sources (G) to open offers, in order of source. A source is a zone, or several zones merged."""

    supply: Floats
    source: Ints
    offer: Ints
    travel: Floats


def spare_unused(problem: Problem, outcome: Outcome, on_users: Effects) -> Advised | None:
    """The caution that much of the added capacity would be needless, or None.

    Under a forecast it concerns the case that lacks the most capacity.
    """
    if not isinstance(rule := problem.rule, Forecasted):
        return _spare_unused(problem, outcome, on_users, "")
    if not outcome.added.any():
        return None
    worst = int(problem.added_capacity(rule.loads_by_case(~outcome.closed, False)[0]).sum(axis=1).argmax())
    alone = problem.for_cases([worst])
    return _spare_unused(alone, alone.outcome(outcome.closed), on_users, f" for {rule.cases[worst].name} alone")


def _spare_unused(problem: Problem, outcome: Outcome, on_users: Effects, when: str) -> Advised | None:
    network, added = problem.network, float(outcome.added.sum())
    least = max(_MUCH * added, _NOTABLE * mean_load(problem))
    if not network.has_travel or on_users.unserved or added <= least or redraws_freely(problem):
        return None
    if _at_stake(problem, outcome).sum() < least:  # this spares most plans the import of Numba
        return None
    needless, extra_travel = redirection(problem, outcome)
    if needless < least:
        return None
    mean = amount(network, "travel", extra_travel / float(problem.rule.demand.sum()))
    who, advice = "users", "rule=directed sends displaced users to spare places, and with redirect=all anyone."
    if problem.rule.guarantees.least_cost:
        who, advice = "all users", "redirect=all also moves those whose offer stays open."
        if problem.settings.travel_weight:
            advice += " A lower travel_weight accepts longer trips to save places."
    elif problem.own_cost:
        advice += " It needs expansion_cost in place of capacity_cost."
    return Advised(
        f"Of the capacity to add{when}, {amount(network, 'demand', needless)} ({share(needless, added)}) would be "
        f"needless if {who} could be directed to spare places nearby, as when boundaries are redrawn. Compared with "
        f"everyone using the nearest open place, that adds {total_travel(network, extra_travel)} to total travel, and "
        f"{mean} to the mean trip.",
        advice,
    )


def _at_stake(problem: Problem, outcome: Outcome) -> Floats:
    """(S): the most that can be needless, which is neither more than is added nor more than is spare."""
    spare = np.maximum(problem.capacity - outcome.load, 0.0) * ~outcome.closed
    return np.array([min(outcome.added[span].sum(), spare[span].sum()) for span in problem.spans])


def redirection(problem: Problem, outcome: Outcome) -> Redirection:
    """The sum over the services that add capacity and have spare places. The network must have travel."""
    at_stake = _at_stake(problem, outcome)
    services = np.argsort(-at_stake, kind="stable")[: np.count_nonzero(at_stake)].tolist()
    run, needless, extra_travel = None, 0.0, 0.0
    for service in services:
        if run and run.spent:
            break
        span = problem.spans[service]
        offers = span.start + np.flatnonzero(~outcome.closed[span])
        arcs = _arcs(problem, service, offers, _MOST_ARCS // len(services))
        found = _transport(problem, offers, arcs)
        run = run or Run(problem, Stop(_SECONDS))  # only now, since the first service may have to compile
        if found is None:
            continue
        added, travel = found
        if added < outcome.added[span].sum():
            needless += float(outcome.added[span].sum()) - added
            nearest = np.full(len(arcs.supply), np.inf)
            np.minimum.at(nearest, arcs.source, arcs.travel)
            extra_travel += max(travel - float(arcs.supply @ nearest), 0.0)
    return Redirection(needless, extra_travel)


def _arcs(problem: Problem, service: int, offers: Ints, most: int) -> _Arcs:
    """Each zone's nearest open offers, short of a long detour and within the limits on travel."""
    network, settings, demand = problem.network, problem.settings, problem.rule.demand[service]
    zones = np.flatnonzero(demand)
    zone, offer, travel = nearest_pairs(network, network.offer_facility[offers], zones, _CHOICES)
    order = np.lexsort((travel, zone))
    source, offer, travel = np.searchsorted(zones, zone[order]), offer[order], travel[order]
    nearest = travel[np.searchsorted(source, source)]
    farthest = nearest + long_detour(problem, service)
    if settings.max_travel is not None:
        farthest = np.minimum(farthest, settings.max_travel)
    if settings.max_added_travel is not None:
        today = problem.rule.reach.shortest(service, problem.rule.open_today(service))[zones[source]]
        farthest = np.minimum(farthest, today + settings.max_added_travel)
    allowed = travel <= np.maximum(farthest, nearest)
    arcs = by_zone = _Arcs(demand[zones], source[allowed], offer[allowed], travel[allowed])
    for depth in (4, 3, 2, 1):
        if len(arcs.source) <= most:
            break
        arcs = _merged(by_zone, depth, len(offers))
    return arcs


def _merged(arcs: _Arcs, depth: int, offer_count: int) -> _Arcs:
    """Merge the sources that agree on their nearest `depth` offers. Each source's arcs must run from the nearest.

    A merged source keeps the arcs that all its members have, at their mean travel.
    """
    rank = np.arange(len(arcs.source)) - np.searchsorted(arcs.source, arcs.source)
    cluster = np.zeros(len(arcs.supply), dtype=np.int64)
    for place in range(depth):
        choice = np.full(len(cluster), offer_count)
        choice[arcs.source[rank == place]] = arcs.offer[rank == place]
        cluster = np.unique(cluster * (offer_count + 1) + choice, return_inverse=True)[1]
    supply = np.bincount(cluster, arcs.supply).astype(float)
    pairs, pair_of = np.unique(cluster[arcs.source] * offer_count + arcs.offer, return_inverse=True)
    source, offer = np.divmod(pairs, offer_count)
    travel = np.bincount(pair_of, arcs.supply[arcs.source] * arcs.travel) / supply[source]
    common = np.bincount(pair_of) == np.bincount(cluster)[source]
    return _Arcs(supply, source[common], offer[common], travel[common])


def _transport(problem: Problem, offers: Ints, arcs: _Arcs) -> tuple[float, float] | None:
    """The least added capacity, and the least total travel with it. None if the arcs cannot keep the limits."""
    from heuristics.reallocation.directed.assignment import cheapest_assignment

    count, sources, capacity = len(offers), np.arange(len(arcs.supply)), problem.capacity[offers]
    order = np.lexsort((arcs.travel, arcs.source))
    travel = arcs.travel[order]
    transportation = Transportation(
        demand=arcs.supply,
        zone=sources,
        home=np.full(len(sources), count),
        start=np.searchsorted(arcs.source, np.arange(len(sources) + 1)),
        offer=arcs.offer[order].astype(np.int32),
        cost=travel / (travel.max() or 1.0),
        travel=travel,
        stay=False,
        least=np.minimum(problem.constraints.least[offers], capacity),
        capacity=capacity,
        most=problem.constraints.most[offers],
        # Freeing one place shifts users along at most `count` arcs that cost at most 1 each, so capacity comes first.
        unit_cost=np.full(count, count + 1.0),
    )
    used, amounts, load = cheapest_assignment(transportation, np.ones(count, dtype=bool))
    if (load > problem.constraints.limit[offers]).any() or (load < transportation.least * (1 - ROUNDING)).any():
        return None
    return float(np.maximum(load - capacity, 0.0).sum()), float(amounts @ travel[used])
