"""Running sums under listed weights. A flip touches the groups that list the offer, and the offers that those list.

A group is one zone's users of one service; there are G. Offers and places are unsigned, as in the ranked family.
"""

from typing import Any

import numpy as np

from heuristics.compiled.jit import compact, implements, inlined, inner, pasted
from heuristics.compiled.record import Record
from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.reallocation.kernels import Costs, commit, copy_loads, cost_after, load_pattern
from heuristics.reallocation.ledger import (
    DROP,
    KEEP,
    Ledger,
    close_entries,
    copy_scored_loads,
    enter,
    first_entry,
    total_up,
)
from heuristics.reallocation.weighted import linear
from heuristics.reallocation.weighted.linear import LinearSums


class ListedWeights(Record):
    """Group `g` has the pairs from `start[g]` up to `start[g + 1]`."""

    group_start: Ints  # (S + 1) the first group of each service
    demand: Floats  # (G)
    start: Array  # (G + 1)
    offer: Array  # (pairs)
    weight: Floats  # (pairs)
    trip: Floats  # (pairs)
    listed_start: Ints  # (N + 1) into `listed_by`
    listed_by: Array  # (pairs) the groups that list each offer


class ListedSums(Record):
    """A touched group's open weight is summed afresh, so no rounding error builds up in it, however steep the rule."""

    weights: ListedWeights
    ledger: Ledger
    ratio: Floats  # (G) demand over open weight
    was_open: Floats  # (N) 1 or 0, under the plan of the sums
    is_open: Floats  # (N) the same under the move in hand
    visited: Bools  # (G) by the move in hand
    linear: LinearSums  # scores the services that it has a model of


@inlined
def _open_weight(weights: ListedWeights, is_open: Floats, group: Any) -> float:
    total = 0.0
    for pair in range(weights.start[group], weights.start[group + 1]):
        total += weights.weight[pair] * is_open[weights.offer[pair]]
    return total


@pasted
def _groups_of(weights: ListedWeights, offer: int) -> Array:
    return weights.listed_by[weights.listed_start[offer] : weights.listed_start[offer + 1]]


@implements(load_pattern, ListedSums)
def _load_pattern(sums: ListedSums, costs: Costs, service: int, closed: Bools) -> float:
    compact()
    weights, load, travel = sums.weights, sums.ledger.load, 0.0
    modelled = linear.covers(sums.linear, service)
    for offer in range(costs.start[service], costs.start[service + 1]):
        load[offer] = 0.0
        sums.was_open[offer] = sums.is_open[offer] = not closed[offer]
    for group in range(weights.group_start[service], weights.group_start[service + 1]):
        total = _open_weight(weights, sums.is_open, group)
        if not total:
            return np.inf
        sums.ratio[group] = weights.demand[group] / total
        for pair in range(weights.start[group], weights.start[group + 1]):
            offer, weight = weights.offer[pair], weights.weight[pair]
            if not closed[offer]:
                load[offer] += weight * sums.ratio[group]
                travel += weight * sums.ratio[group] * weights.trip[pair]
            elif modelled:  # the load that it would have if it opened
                load[offer] += weights.demand[group] * weight / (total + weight)
    if modelled:
        return linear.rebase(sums.linear, costs, service, closed, load, travel)
    return total_up(sums.ledger, costs, service, travel)


@implements(cost_after, ListedSums)
def _cost_after(sums: ListedSums, costs: Costs, service: int, closed: Bools, flips: Ints, ceiling: float) -> float:
    if linear.covers(sums.linear, service):
        return linear.cost_after(sums.linear, costs, service, flips)
    return _move(sums, costs, service, closed, flips, DROP)


@implements(commit, ListedSums)
def _commit(sums: ListedSums, costs: Costs, service: int, closed: Bools, flips: Ints) -> None:
    if linear.covers(sums.linear, service):
        linear.commit(sums.linear, costs, service, flips)
    else:
        _move(sums, costs, service, closed, flips, KEEP)


@implements(copy_loads, ListedSums)
def _copy_loads(sums: ListedSums, costs: Costs, service: int, loads: Floats) -> None:
    """For services without a first-order model."""
    copy_scored_loads(sums.ledger, costs, service, loads)


@inner
def _move(sums: ListedSums, costs: Costs, service: int, closed: Bools, flips: Ints, keep: int) -> float:
    """The cost after the flips, which are kept or else dropped."""
    compact()
    weights, end, travel, stranded = sums.weights, first_entry(costs, service), 0.0, False
    for offer in flips:
        sums.is_open[offer] = not closed[offer]
    for offer in flips:
        for group in _groups_of(weights, offer):
            if sums.visited[group]:
                continue
            sums.visited[group] = True
            total = _open_weight(weights, sums.is_open, group)
            stranded |= total == 0
            before, after = sums.ratio[group], weights.demand[group] / total if total else 0.0
            for pair in range(weights.start[group], weights.start[group + 1]):
                other = weights.offer[pair]
                change = weights.weight[pair] * (after * sums.is_open[other] - before * sums.was_open[other])
                end = enter(sums.ledger, end, other, change)
                travel += change * weights.trip[pair]
            if keep:
                sums.ratio[group] = after
    for offer in flips:
        sums.was_open[offer] = sums.is_open[offer] = sums.is_open[offer] if keep else sums.was_open[offer]
        for group in _groups_of(weights, offer):
            sums.visited[group] = False
    cost = close_entries(sums.ledger, costs, service, end, travel, keep)
    return np.inf if stranded else cost
