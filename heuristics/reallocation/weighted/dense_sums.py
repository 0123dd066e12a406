"""Running sums under dense weights: each zone's total open weight. A scoring reads every open offer's row."""

import numpy as np

from heuristics.compiled.copying import copy
from heuristics.compiled.jit import compact, constant, implements, inlined, inner
from heuristics.compiled.record import Record
from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.reallocation.kernels import Costs, commit, copy_loads, cost_after, expansion_cost, load_pattern
from heuristics.reallocation.weighted import linear
from heuristics.reallocation.weighted.linear import LinearSums

_NONE = constant(-1)
_REBUILD_AFTER = 4096  # commits; keeps the rounding errors of a total near 1e-13 of the largest weight
_SMALL_TOTAL = 1e-7  # below this those errors could show, so the total is summed afresh


class DenseWeights(Record):
    """As in `DenseWeighted`. The search has them in single precision where it can, since memory traffic bounds it."""

    pull: Array  # (rows, Z)
    row: Ints  # (N)
    scale: Floats  # (N)
    demand: Array  # (S, Z)
    trips: Array  # (F, Z), or empty where travel has no weight


class DenseSums(Record):
    """The services that `linear` has a model of are scored by that."""

    weights: DenseWeights
    total: Floats  # (S, Z) open weight
    age: Ints  # (S) commits since the totals were summed afresh
    trial: Floats  # (S, Z) open weight under the move in hand
    ratio: Array  # (S, Z) demand over open weight
    load: Floats  # (N)
    linear: LinearSums


@implements(load_pattern, DenseSums)
def _load_pattern(sums: DenseSums, costs: Costs, service: int, closed: Bools) -> float:
    compact()
    _sum_afresh(sums.weights, costs, service, closed, sums.total[service])
    sums.age[service] = 0
    _divide(sums.ratio[service], sums.weights.demand[service], sums.total[service])
    travel = _loads(sums, costs, service, closed)
    if not linear.covers(sums.linear, service):
        return _cost(sums, costs, service, closed, travel)
    weights = sums.weights
    for offer in range(costs.start[service], costs.start[service + 1]):
        if closed[offer]:
            pull = weights.pull[weights.row[offer]]
            sums.load[offer] = _load_if_opened(weights.demand[service], sums.total[service], pull, weights.scale[offer])
    return linear.rebase(sums.linear, costs, service, closed, sums.load, travel)


@implements(cost_after, DenseSums)
def _cost_after(sums: DenseSums, costs: Costs, service: int, closed: Bools, flips: Ints, ceiling: float) -> float:
    compact()
    if linear.covers(sums.linear, service):
        return linear.cost_after(sums.linear, costs, service, flips)
    weights, total, trial = sums.weights, sums.total[service], sums.trial[service]
    for offer in flips:
        _add_to(trial, total, weights.pull[weights.row[offer]], _signed_scale(weights, closed, offer))
        total = trial
    if _divide(sums.ratio[service], weights.demand[service], total):
        _sum_afresh(weights, costs, service, closed, trial)
        _divide(sums.ratio[service], weights.demand[service], trial)
    return _cost(sums, costs, service, closed, _loads(sums, costs, service, closed))


@implements(commit, DenseSums)
def _commit(sums: DenseSums, costs: Costs, service: int, closed: Bools, flips: Ints) -> None:
    compact()
    weights, total = sums.weights, sums.total[service]
    if linear.covers(sums.linear, service):
        linear.commit(sums.linear, costs, service, flips)
    elif sums.age[service] > _REBUILD_AFTER:
        _sum_afresh(weights, costs, service, closed, total)
        sums.age[service] = 0
    else:
        for offer in flips:
            _add(total, weights.pull[weights.row[offer]], _signed_scale(weights, closed, offer))
        sums.age[service] += 1


@implements(copy_loads, DenseSums)
def _copy_loads(sums: DenseSums, costs: Costs, service: int, loads: Floats) -> None:
    """For services without a first-order model."""
    copy(loads[costs.start[service] : costs.start[service + 1]], sums.load[costs.start[service] :])


@inlined
def _signed_scale(weights: DenseWeights, closed: Bools, offer: int) -> float:
    return float(-weights.scale[offer] if closed[offer] else weights.scale[offer])


@inner
def _sum_afresh(weights: DenseWeights, costs: Costs, service: int, closed: Bools, total: Floats) -> None:
    for zone in range(len(total)):
        total[zone] = 0.0
    for offer in range(costs.start[service], costs.start[service + 1]):
        if not closed[offer]:
            _add(total, weights.pull[weights.row[offer]], weights.scale[offer])


@inner
def _add(total: Floats, pull: Array, scale: float) -> None:
    for zone in range(len(total)):
        total[zone] += scale * pull[zone]


@inner
def _add_to(result: Floats, total: Floats, pull: Array, scale: float) -> None:
    if result.ctypes.data == total.ctypes.data:  # one array under two names would stop the loop from being vectorised
        _add(result, pull, scale)
    else:
        for zone in range(len(total)):
            result[zone] = total[zone] + scale * pull[zone]


@inner
def _divide(ratio: Array, demand: Array, total: Floats) -> int:
    """Return the number of zones whose total is too small to trust."""
    real, small = ratio.dtype.type, np.int32(0)
    for zone in range(len(total)):
        weight = real(total[zone])
        small = np.int32(small + np.int32((weight < real(_SMALL_TOTAL)) & (demand[zone] > 0)))
        ratio[zone] = demand[zone] / (weight if weight > 0 else real(1))
    return int(small)


@inner
def _loads(sums: DenseSums, costs: Costs, service: int, closed: Bools) -> float:
    """Set the open offers' loads from the ratios, and return total travel. Four offers share each read of them."""
    compact()
    weights, ratio, travel = sums.weights, sums.ratio[service], 0.0
    a = b = c = _NONE
    for offer in range(costs.start[service], costs.start[service + 1]):
        if closed[offer]:
            continue
        if costs.travel_weight:
            pull, trips = weights.pull[weights.row[offer]], weights.trips[costs.facility[offer]]
            travel += weights.scale[offer] * _triple_product(ratio, pull, trips)
        if c < 0:
            a, b, c = offer, a, b
        else:
            _four_loads(weights, ratio, sums.load, a, b, c, offer)
            a = b = c = _NONE
    if a >= 0:
        _four_loads(weights, ratio, sums.load, a, b if b >= 0 else a, c if c >= 0 else a, a)
    return travel


@inner
def _four_loads(weights: DenseWeights, ratio: Array, load: Floats, a: int, b: int, c: int, d: int) -> None:
    pull, row, scale = weights.pull, weights.row, weights.scale
    pull_a, pull_b, pull_c, pull_d = pull[row[a]], pull[row[b]], pull[row[c]], pull[row[d]]
    sum_a = sum_b = sum_c = sum_d = ratio.dtype.type(0)
    for zone in range(len(ratio)):
        sum_a += ratio[zone] * pull_a[zone]
        sum_b += ratio[zone] * pull_b[zone]
        sum_c += ratio[zone] * pull_c[zone]
        sum_d += ratio[zone] * pull_d[zone]
    load[a], load[b], load[c], load[d] = scale[a] * sum_a, scale[b] * sum_b, scale[c] * sum_c, scale[d] * sum_d


@inner
def _triple_product(ratio: Array, pull: Array, trips: Array) -> float:
    total = ratio.dtype.type(0)
    for zone in range(len(ratio)):
        total += ratio[zone] * pull[zone] * trips[zone]
    return float(total)


@inner
def _load_if_opened(demand: Array, total: Floats, pull: Array, scale: float) -> float:
    real = pull.dtype.type
    load = real(0)
    for zone in range(len(total)):
        weight = real(scale) * pull[zone]
        load += demand[zone] * weight / (real(total[zone]) + weight if weight > 0 else real(1))
    return float(load)


@inner
def _cost(sums: DenseSums, costs: Costs, service: int, closed: Bools, travel: float) -> float:
    compact()
    cost = costs.travel_weight * travel
    for offer in range(costs.start[service], costs.start[service + 1]):
        if not closed[offer]:
            cost += expansion_cost(costs, offer, sums.load[offer])
    return cost
