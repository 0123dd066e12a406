"""Loads and costs, for families in which a flip changes the loads of a few offers only."""

import numpy as np

from heuristics.compiled.copying import copy
from heuristics.compiled.jit import constant, inlined, inner
from heuristics.compiled.record import Record
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.reallocation.kernels import Costs, cost_of_load, expansion_cost

DROP, KEEP = constant(0), constant(1)  # what becomes of a move's changes


class Ledger(Record):
    """The committed loads and costs, and the changes of the move in hand."""

    load: Floats  # (N)
    cost: Floats  # (S)
    change: Floats  # (N) of load
    changed: Ints  # (N + S) the offers with a change, in a stretch for each service with one place to spare
    is_changed: Bools  # (N)
    scored: Floats  # (N) the load of each offer in `changed`, under the move last scored
    scored_end: Ints  # (S) where that move's stretch of `changed` ended


def make_ledger(offers: int, services: int) -> Ledger:
    """An empty one."""
    changed, flags = np.zeros(offers + services, dtype=np.int64), np.zeros(offers, dtype=bool)
    load, change, scored = np.zeros((3, offers))
    return Ledger(load, np.zeros(services), change, changed, flags, scored, np.zeros(services, dtype=np.int64))


@inlined
def first_entry(costs: Costs, service: int) -> int:
    """Where a service's stretch of `changed` begins."""
    return int(costs.start[service] + service)


@inlined
def enter(ledger: Ledger, end: int, offer: int, amount: float) -> int:
    """Add to an offer's change of load. `end` is the end of the list of changed offers; the new end is returned."""
    ledger.change[offer] += amount
    ledger.changed[end] = offer  # written in any case, since a branch here could not be predicted
    end += not ledger.is_changed[offer]
    ledger.is_changed[offer] = True
    return end


@inner
def close_entries(ledger: Ledger, costs: Costs, service: int, end: int, travel: float, keep: int) -> float:
    """The service's cost with the changes entered and this much more `travel`. They are kept or else dropped."""
    cost, ledger.scored_end[service] = ledger.cost[service] + costs.travel_weight * travel, end
    for offer in ledger.changed[first_entry(costs, service) : end]:
        before, after = ledger.load[offer], ledger.load[offer] + ledger.change[offer]
        cost += expansion_cost(costs, offer, after) - cost_of_load(costs, offer, before)
        ledger.change[offer], ledger.is_changed[offer], ledger.scored[offer] = 0.0, False, after
        if keep:
            ledger.load[offer] = after
    if keep:
        ledger.cost[service] = cost
    return float(max(cost, 0.0))


@inner
def total_up(ledger: Ledger, costs: Costs, service: int, travel: float) -> float:
    """Set the service's cost from its loads and its total travel."""
    cost = costs.travel_weight * travel
    for offer in range(costs.start[service], costs.start[service + 1]):
        cost += expansion_cost(costs, offer, ledger.load[offer])
    ledger.cost[service], ledger.scored_end[service] = cost, first_entry(costs, service)
    return cost


@inner
def copy_scored_loads(ledger: Ledger, costs: Costs, service: int, loads: Floats) -> None:
    """As `kernels.copy_loads`."""
    copy(loads[costs.start[service] : costs.start[service + 1]], ledger.load[costs.start[service] :])
    for offer in ledger.changed[first_entry(costs, service) : ledger.scored_end[service]]:
        loads[offer] = ledger.scored[offer]
