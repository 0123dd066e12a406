"""A first-order model of a wide service's loads, on which a move costs one row in place of all the weights.

At the plan where it was built, closing offer i adds `transfer[i, j]` to the load of j. Away from that plan the row is
rescaled, so that the open offers gain just the load that i has. Opening i does the reverse. Closed offers have a load
too: the one that they would have if they opened. Errors still build up, so `rebase` now and then resets the loads to
their true values.
"""

from collections.abc import Sequence

import numpy as np

from heuristics.compiled.copying import copy
from heuristics.compiled.jit import compact, inlined, inner
from heuristics.compiled.record import Record
from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.reallocation.kernels import Costs

# A hard limit would trap a chain whose true loads turn out to be just over it. So it is a penalty, and starts early.
_PENALTY = 30.0  # for a unit of load over the limit, in the dearest unit costs
_LIMIT_SHARE = 0.999
_LEAST_RECEIVED = 1e-30  # has an inverse in single precision


class LinearModel(Record):
    """The coefficients, which chains share."""

    start: Ints  # (S) where a service's matrix (n, n) begins in `transfer`, or -1 if it has none
    transfer: Array
    added_travel: Floats  # (N) by closing each offer
    load: Floats  # (N) the sum of each row over the offers that were open

    def matrix(self, service: int, offers: int) -> Array:
        """(n, n): a view of one service's part of `transfer`."""
        return self.transfer[self.start[service] :][: offers * offers].reshape(offers, offers)


class LinearSums(Record):
    """One chain's loads under the model. Arrays of offers (N) are in single precision."""

    model: LinearModel
    load: Array
    trial: Array  # the loads under the move in hand
    is_open: Array  # 1 or 0
    capacity: Array
    unit_cost: Array
    limit: Array
    penalty: Floats  # (S)
    travel: Floats  # (S)


def make_model(spans: Sequence[slice], services: Sequence[int] = ()) -> LinearModel:
    """Room for a model of these services."""
    sizes = np.array([(spans[service].stop - spans[service].start) ** 2 for service in services], dtype=np.int64)
    start = np.full(len(spans), -1)
    start[list(services)] = np.cumsum(sizes) - sizes
    return LinearModel(start, np.empty(sizes.sum(), dtype=np.float32), *np.zeros((2, spans[-1].stop)))


def make_linear_sums(model: LinearModel) -> LinearSums:
    """Empty ones, which `rebase` fills."""
    load, trial, is_open, capacity, unit_cost, limit = np.zeros((6, len(model.load)), dtype=np.float32)
    return LinearSums(model, load, trial, is_open, capacity, unit_cost, limit, *np.zeros((2, len(model.start))))


@inlined
def covers(sums: LinearSums, service: int) -> bool:
    """Whether the service has a model."""
    return bool(sums.model.start[service] >= 0)


@inner
def rebase(sums: LinearSums, costs: Costs, service: int, closed: Bools, load: Floats, travel: float) -> float:
    """Start from true loads (N) and total travel, and return the cost."""
    compact()
    dearest = 1.0
    for offer in range(costs.start[service], costs.start[service + 1]):
        sums.load[offer], sums.is_open[offer], sums.capacity[offer] = (
            load[offer],
            not closed[offer],
            costs.capacity[offer],
        )
        sums.unit_cost[offer], sums.limit[offer] = costs.unit_cost[offer], costs.limit[offer] * _LIMIT_SHARE
        dearest = max(dearest, costs.unit_cost[offer])
    sums.penalty[service], sums.travel[service] = _PENALTY * dearest, travel
    return _cost(sums, costs, service, sums.load) + costs.travel_weight * travel


@inner
def cost_after(sums: LinearSums, costs: Costs, service: int, flips: Ints) -> float:
    """As `kernels.cost_after`."""
    compact()
    copy(sums.trial[costs.start[service] : costs.start[service + 1]], sums.load[costs.start[service] :])
    travel = sums.travel[service]
    for offer in flips:
        travel += _flip(sums, costs, service, offer, sums.trial)
    cost = _cost(sums, costs, service, sums.trial) + costs.travel_weight * travel
    for offer in flips:
        sums.is_open[offer] = 1 - sums.is_open[offer]
    return float(cost if travel < np.inf else np.inf)


@inlined
def commit(sums: LinearSums, costs: Costs, service: int, flips: Ints) -> None:
    """As `kernels.commit`."""
    for offer in flips:
        sums.travel[service] += _flip(sums, costs, service, offer, sums.load)


@inner
def _flip(sums: LinearSums, costs: Costs, service: int, offer: int, loads: Array) -> float:
    """Move an offer's load to the others, or back. Return the change in travel, which is infinite if it cannot go."""
    model, own = sums.model, slice(costs.start[service], costs.start[service + 1])
    load, is_open, moved = loads[own], sums.is_open[own], max(loads[offer], np.float32(0))
    row = model.transfer[model.start[service] + (offer - costs.start[service]) * len(load) :]
    sign, received = 2 * sums.is_open[offer] - np.float32(1), np.float32(0)
    sums.is_open[offer] = 1 - sums.is_open[offer]
    for other in range(len(load)):
        received += row[other] * is_open[other]
    if not received > _LEAST_RECEIVED:
        return np.inf if moved > 0 else 0.0
    scale, signed = np.float32(1) / received, np.float32(sign * moved)
    for other in range(len(load)):
        share = row[other] * scale
        load[other] += signed * (share if share < 1 else np.float32(1))
    return float(sign * model.added_travel[offer] * moved / model.load[offer]) if model.load[offer] else 0.0


@inner
def _cost(sums: LinearSums, costs: Costs, service: int, loads: Array) -> float:
    own, zero = slice(costs.start[service], costs.start[service + 1]), np.float32(0)
    load, is_open, capacity, unit_cost, limit = (
        loads[own],
        sums.is_open[own],
        sums.capacity[own],
        sums.unit_cost[own],
        sums.limit[own],
    )
    cost = excess = zero
    for offer in range(len(load)):
        carried = load[offer] * is_open[offer]
        over, beyond = carried - capacity[offer], carried - limit[offer]
        cost += unit_cost[offer] * (over if over > zero else zero)
        excess += beyond if beyond > zero else zero
    return float(cost + sums.penalty[service] * excess)
