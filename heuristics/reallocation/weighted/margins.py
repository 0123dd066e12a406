"""A node's margins under a weighted rule.

In a zone with open weight T, offer j has the load w_j × demand / T. Closing i raises demand / T by that ratio times
w_i / (T - w_i), which is the `effect` of i, and so adds w_j × effect to the load of j.
"""

import numpy as np

from heuristics.compiled.jit import calls_blas, implements, inlined, inner
from heuristics.model.arrays import Floats
from heuristics.reallocation.kernels import Costs, Margins, add_margins
from heuristics.reallocation.weighted.dense_sums import DenseWeights
from heuristics.reallocation.weighted.listed_sums import ListedWeights

_ZONE_BLOCK = 256  # so that a block's weights stay in the processor's cache
SCRATCH_PER_OFFER = 4 * _ZONE_BLOCK + 1  # its weights and effects, room for two more rows, and the last of the product
_NO_WEIGHT = 1e-290  # stands in for the total of a zone with nothing in reach, which has no demand
_CANCELLATION = 1e-13  # of T, added to T - w so that rounding never overstates an effect


@inlined
def _effect(ratio: float, weight: float, total: float) -> float:
    return ratio * weight / (total - weight + _CANCELLATION * total)


@inlined
def _matrix(numbers: Floats, rows: int, columns: int) -> tuple[Floats, Floats]:
    """A matrix from the front of some numbers, and the rest of them."""
    return numbers[: rows * columns].reshape((rows, columns)), numbers[rows * columns :]


@implements(add_margins, DenseWeights)
def add_dense_margins(tables: DenseWeights, costs: Costs, service: int, margins: Margins) -> None:
    """A matrix product for each block of zones."""
    product, rest = _matrix(margins.scratch, margins.free + 1, margins.count)
    for first in range(0, tables.demand.shape[1], _ZONE_BLOCK):
        demand = tables.demand[service, first : first + _ZONE_BLOCK]
        weights, spare = _matrix(rest, margins.count, len(demand))
        effects, spare = _matrix(spare, margins.free + 1, len(demand))
        _fill_block(tables, margins, demand, first, weights, effects, spare)
        _accumulate(effects, weights, product, margins.moves, margins.load)
        if costs.travel_weight:
            _weigh_by_detour(tables, costs, margins, demand, first, weights, spare)
            _accumulate(effects, weights, product, margins.detours, margins.detour)


@inner
def _fill_block(
    tables: DenseWeights, margins: Margins, demand: Floats, first: int, weights: Floats, effects: Floats, total: Floats
) -> None:
    """`effects` gets a row for each free offer, and last the ratio itself."""
    size, ratio = len(demand), effects[margins.free]
    for zone in range(size):
        total[zone] = _NO_WEIGHT
    for j in range(margins.count):
        offer, row = margins.offers[j], weights[j]
        pull, scale = tables.pull[tables.row[offer], first:], tables.scale[offer]
        for zone in range(size):
            row[zone] = scale * pull[zone]
            total[zone] += row[zone]
    for zone in range(size):
        ratio[zone] = demand[zone] / total[zone]
    for i in range(margins.free):
        row, effect = weights[i], effects[i]
        for zone in range(size):
            effect[zone] = _effect(ratio[zone], row[zone], total[zone])


@inner
def _weigh_by_detour(
    tables: DenseWeights, costs: Costs, margins: Margins, demand: Floats, first: int, weights: Floats, nearest: Floats
) -> None:
    """Multiply each weight by the weighted travel beyond the zone's nearest offer."""
    for zone in range(len(demand)):
        nearest[zone] = np.inf
    for j in range(margins.count):
        trips = tables.trips[costs.facility[margins.offers[j]], first:]
        for zone in range(len(demand)):
            if weights[j, zone] > 0:
                nearest[zone] = min(nearest[zone], trips[zone])
    for zone in range(len(demand)):
        nearest[zone] = nearest[zone] if nearest[zone] < np.inf else 0.0
        margins.nearest += costs.travel_weight * demand[zone] * nearest[zone]
    for j in range(margins.count):
        trips = tables.trips[costs.facility[margins.offers[j]], first:]
        for zone in range(len(demand)):
            weights[j, zone] *= costs.travel_weight * (trips[zone] - nearest[zone])


@calls_blas
def _accumulate(effects: Floats, weights: Floats, product: Floats, matrix: Floats, vector: Floats) -> None:
    np.dot(effects, weights.T, product)
    free, count = len(product) - 1, len(weights)
    for j in range(count):
        vector[j] += product[free, j]
    for i in range(free):
        product[i, i] = 0.0
        for j in range(count):
            matrix[i, j] += product[i, j]


@implements(add_margins, ListedWeights)
def add_listed_margins(tables: ListedWeights, costs: Costs, service: int, margins: Margins) -> None:
    """Group by group. The node must leave every group an offer."""
    first = costs.start[service]
    for group in range(tables.group_start[service], tables.group_start[service + 1]):
        pairs, total, nearest = range(tables.start[group], tables.start[group + 1]), 0.0, np.inf
        for pair in pairs:
            if margins.position[tables.offer[pair] - first] >= 0:
                total, nearest = total + tables.weight[pair], min(nearest, tables.trip[pair])
        ratio = tables.demand[group] / total
        margins.nearest += costs.travel_weight * tables.demand[group] * nearest
        for pair in pairs:
            j = margins.position[tables.offer[pair] - first]
            if j < 0:
                continue
            weight, detour = tables.weight[pair], costs.travel_weight * (tables.trip[pair] - nearest)
            margins.load[j] += ratio * weight
            margins.detour[j] += ratio * weight * detour
            for other in pairs:
                i = margins.position[tables.offer[other] - first]
                if 0 <= i < margins.free and i != j:
                    moved = _effect(ratio, tables.weight[other], total) * weight
                    margins.moves[i, j] += moved
                    margins.detours[i, j] += moved * detour
