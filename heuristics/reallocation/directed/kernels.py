"""The directed family's running sums: an optimal assignment, which each move mends in place of solving afresh.

A move closes and opens its offers, and then balances the loads. The dual value bounds the cost from below all along, so
most moves are given up before a single path is sought. The journal then takes them back.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heuristics.compiled.copying import copy
from heuristics.compiled.jit import compact, implements, inner
from heuristics.compiled.record import Record
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.reallocation import kernels
from heuristics.reallocation.directed.aggregation import aggregated
from heuristics.reallocation.directed.balancing import balance
from heuristics.reallocation.directed.placing import MOVED, TRAVEL, close_offer, open_offer, place_all, take_back
from heuristics.reallocation.directed.records import Flow, Routes, make_flow, make_routes
from heuristics.reallocation.directed.transportation import Transportation
from heuristics.reallocation.kernels import ABOVE_CEILING, Costs, Kernels, expansion_cost

_FEW_FLIPS = 12  # a plan that differs from the assignment's in more offers is assigned afresh
_SLIGHT = 1e-7  # the weight of the longest trip, against the least unit cost, where travel only settles ties


class DirectedSums(Record):
    """A flow, which may be that of a move that has not been committed, and what it takes to go back from that."""

    flow: Flow
    is_trial: Bools  # (S)
    can_give_up: Bools  # (S) whether the flow's own objective is the search's, so that its dual value bounds the cost
    was_open: Bools  # (N) these three before the trial
    old_price: Floats  # (N)
    old_load: Floats  # (N)
    travel_weight: float


class DirectedKernels(Kernels):
    """All lanes share the routes."""

    finds_stranded = False
    precision = 1e-10

    def __init__(self, problems: Sequence[Transportation], travel_weight: float) -> None:
        self._travel_weight = travel_weight
        self._routes = make_routes([aggregated(problem) for problem in problems], by_offer=True)

    def make_sums(self, with_travel: bool) -> DirectedSums:
        routes = self._routes if self._travel_weight or not with_travel else self._with_slight_travel()
        offers, services = len(routes.most), len(routes.total)
        (is_trial, can_give_up), (old_price, old_load) = np.zeros((2, services), dtype=bool), np.zeros((2, offers))
        flow, was_open = make_flow(routes, with_journal=True), np.zeros(offers, dtype=bool)
        return DirectedSums(flow, is_trial, can_give_up, was_open, old_price, old_load, self._travel_weight)

    def _with_slight_travel(self) -> Routes:
        """Routes on which, as in the evaluator, travel decides among assignments that cost the same."""
        routes = self._routes
        unit = routes.unit_cost[routes.unit_cost > 0].min(initial=1.0)
        return replace(routes, cost=routes.cost + _SLIGHT * unit * routes.travel / (routes.travel.max(initial=0) or 1))


@inner
def _cost(flow: Flow, costs: Costs, service: int) -> float:
    """Of a flow that is balanced."""
    cost = costs.travel_weight * flow.sums[service, TRAVEL] + costs.move_weight * flow.sums[service, MOVED]
    for offer in range(costs.start[service], costs.start[service + 1]):
        cost += expansion_cost(costs, offer, flow.accepted[offer]) if flow.is_open[offer] else 0.0
    return float(max(cost, 0.0))


@inner
def _end_trial(sums: DirectedSums, service: int, keep: bool) -> None:
    """A trial that is too long to take back is kept. The next move then starts from it, which is slower but right."""
    compact()
    flow = sums.flow
    first, last = flow.routes.offer_start[service], flow.routes.offer_start[service + 1]
    if sums.is_trial[service] and not keep and take_back(flow, service):
        copy(flow.is_open[first:last], sums.was_open[first:])
        copy(flow.price[first:last], sums.old_price[first:])
        copy(flow.load[first:last], sums.old_load[first:])
    sums.is_trial[service], flow.journal_end[service] = False, flow.journal_start[service]


@inner
def _try(sums: DirectedSums, service: int, closed: Bools, ceiling: float) -> bool:
    """Make the flow optimal for a plan (N), unless its cost proves to be above the ceiling. Return whether it is."""
    compact()
    flow = sums.flow
    first, last, flips = flow.routes.offer_start[service], flow.routes.offer_start[service + 1], 0
    copy(sums.was_open[first:last], flow.is_open[first:])
    copy(sums.old_price[first:last], flow.price[first:])
    copy(sums.old_load[first:last], flow.load[first:])
    sums.is_trial[service] = True
    for offer in range(first, last):
        flips += flow.is_open[offer] == closed[offer]
    if flips > _FEW_FLIPS:
        _start_afresh(flow, service, closed)
        return balance(flow, service, ceiling)
    # Offers close first, so that those that open set their prices by all the users who want them.
    for offer in range(first, last):
        if flow.is_open[offer] and closed[offer]:
            close_offer(flow, service, offer)
    for offer in range(first, last):
        if not flow.is_open[offer] and not closed[offer]:
            open_offer(flow, service, offer)
    return balance(flow, service, ceiling)


@inner
def _start_afresh(flow: Flow, service: int, closed: Bools) -> None:
    compact()
    for offer in range(flow.routes.offer_start[service], flow.routes.offer_start[service + 1]):
        flow.is_open[offer], flow.price[offer] = not closed[offer], 0.0
    place_all(flow, service)
    flow.journal_end[service] = flow.journal_start[service + 1] + 1  # this cannot be taken back


@inner
def _has_room(routes: Routes, costs: Costs, service: int, closed: Bools) -> bool:
    """Whether the limits of the open offers add up to the demand."""
    room = 0.0
    for offer in range(costs.start[service], costs.start[service + 1]):
        room += 0.0 if closed[offer] else costs.limit[offer]
    return bool(room >= routes.total[service])


@implements(kernels.load_pattern, DirectedSums)
def _load_pattern(sums: DirectedSums, costs: Costs, service: int, closed: Bools) -> float:
    flow, routes = sums.flow, sums.flow.routes
    is_same = costs.travel_weight == sums.travel_weight
    for offer in range(costs.start[service], costs.start[service + 1]):
        is_same &= costs.unit_cost[offer] == routes.unit_cost[offer] and routes.least[offer] == 0
        is_same &= (costs.limit[offer] < np.inf) == (routes.most[offer] < np.inf)
    sums.can_give_up[service] = is_same
    _start_afresh(flow, service, closed)
    balance(flow, service, np.inf)
    _end_trial(sums, service, True)
    return _cost(flow, costs, service)


@implements(kernels.cost_after, DirectedSums)
def _cost_after(sums: DirectedSums, costs: Costs, service: int, closed: Bools, flips: Ints, ceiling: float) -> float:
    if not _has_room(sums.flow.routes, costs, service, closed):
        return np.inf
    _end_trial(sums, service, False)
    if not _try(sums, service, closed, ceiling if sums.can_give_up[service] else np.inf):
        return ABOVE_CEILING
    return _cost(sums.flow, costs, service)


@implements(kernels.commit, DirectedSums)
def _commit(sums: DirectedSums, costs: Costs, service: int, closed: Bools, flips: Ints) -> None:
    is_trial = sums.is_trial[service]
    for offer in range(costs.start[service], costs.start[service + 1]):
        is_trial &= sums.flow.is_open[offer] != closed[offer]
    _end_trial(sums, service, is_trial)
    _try(sums, service, closed, np.inf)
    _end_trial(sums, service, True)


@implements(kernels.copy_loads, DirectedSums)
def _copy_loads(sums: DirectedSums, costs: Costs, service: int, loads: Floats) -> None:
    copy(loads[costs.start[service] : costs.start[service + 1]], sums.flow.accepted[costs.start[service] :])
