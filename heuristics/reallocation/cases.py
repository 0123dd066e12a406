"""Kernels for a forecast. Each of its K cases has running sums of the rule's own family, and gets every move."""

from typing import Any

import numpy as np

from heuristics.compiled.copying import copy
from heuristics.compiled.jit import compact, implements, inlined, inner
from heuristics.compiled.record import Record, address_of, record_at
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.forecast.rule import Forecasted
from heuristics.reallocation import kernels
from heuristics.reallocation.kernels import Costs, Kernels, cost_of_load


class Peaks(Record):
    """The loads that decide a pattern's cost and whether it is allowed. `Forecasted` defines them."""

    peak: Floats  # (H, N) the highest load within each horizon
    weight: Floats  # (H)
    load: Floats  # (N)


class CaseSums(Record):
    """The cases' sums are all of the kind of the `first`. They are given `plain` costs, and so price only travel."""

    first: Record
    addresses: Ints  # (K)
    weight: Floats  # (K)
    horizon: Ints  # (K)
    plain: Costs
    floor: Floats  # (N)
    limit: Floats  # (N)
    peaks: Peaks
    case_load: Floats  # (N)
    lowest: Floats  # (N)


def make_peaks(weights: Floats, offers: int) -> Peaks:
    """For horizons of these weights."""
    return Peaks(np.zeros((len(weights), offers)), weights, np.zeros(offers))


@inner
def cost_of_peaks(peaks: Peaks, costs: Costs, service: int, closed: Bools) -> float:
    """The mean cost of capacity, which is infinite if a load is over its limit."""
    compact()
    cost = 0.0
    for offer in range(costs.start[service], costs.start[service + 1]):
        if not closed[offer]:
            cost += np.inf if peaks.load[offer] > costs.limit[offer] else 0.0
            for horizon in range(len(peaks.weight)):
                cost += peaks.weight[horizon] * cost_of_load(costs, offer, peaks.peak[horizon, offer])
    return cost


class CaseKernels(Kernels):
    """From the kernels of each case."""

    def __init__(self, rule: Forecasted, families: list[Kernels]) -> None:
        self._rule, self._families = rule, families
        self.screens, self.precision = families[0].screens, max(family.precision for family in families)
        self.flip_reads = len(families) * families[0].flip_reads
        self.finds_stranded = all(family.finds_stranded for family in families)

    def prepare(self, service: int) -> None:
        for family in self._families:
            family.prepare(service)

    def make_sums(self, with_travel: bool) -> CaseSums:
        rule, network = self._rule, self._rule.network
        parts, offers = [family.make_sums(with_travel) for family in self._families], network.offer_count
        horizon = np.zeros(len(parts), dtype=np.int64)
        for number, cases in enumerate(rule.horizons):
            horizon[cases] = number
        none, no_limit = np.zeros(offers), np.full(offers, np.inf)
        plain = Costs(network.service_start, network.offer_facility, none, none, no_limit, none, none, 0.0, 0.0)
        sums = CaseSums(
            first=parts[0],
            addresses=np.array([address_of(part, like=parts[0]) for part in parts]),
            weight=rule.case_weights,
            horizon=horizon,
            plain=plain,
            floor=rule.floor,
            limit=rule.limit,
            peaks=make_peaks(rule.horizon_weights, offers),
            case_load=np.zeros(offers),
            lowest=np.zeros(offers),
        )
        vars(sums)["parts"] = parts  # the addresses are good for as long as these live
        return sums


@inlined
def _sums_of(sums: CaseSums, case: int) -> Any:
    return record_at(sums.first, sums.addresses[case])


@inner
def _begin(sums: CaseSums, costs: Costs, service: int) -> None:
    compact()
    sums.plain.travel_weight, sums.plain.move_weight = costs.travel_weight, costs.move_weight
    for offer in range(costs.start[service], costs.start[service + 1]):
        sums.lowest[offer], sums.peaks.load[offer] = np.inf, 0.0
        for horizon in range(len(sums.peaks.weight)):
            sums.peaks.peak[horizon, offer] = 0.0


@inner
def _take_loads(sums: CaseSums, case: int, service: int) -> None:
    """Count the loads that a case has just scored."""
    kernels.copy_loads(_sums_of(sums, case), sums.plain, service, sums.case_load)
    peak, highest = sums.peaks.peak[sums.horizon[case]], sums.peaks.load
    for offer in range(sums.plain.start[service], sums.plain.start[service + 1]):
        load = sums.case_load[offer]
        peak[offer], highest[offer] = max(peak[offer], load), max(highest[offer], load)
        sums.lowest[offer] = min(sums.lowest[offer], load)


@implements(kernels.load_pattern, CaseSums)
def _load_pattern(sums: CaseSums, costs: Costs, service: int, closed: Bools) -> float:
    _begin(sums, costs, service)
    cost = 0.0
    for case in range(len(sums.weight)):
        own = kernels.load_pattern(_sums_of(sums, case), sums.plain, service, closed)
        cost += sums.weight[case] * own if own < np.inf else np.inf
        _take_loads(sums, case, service)
    return cost + cost_of_peaks(sums.peaks, costs, service, closed)


@implements(kernels.cost_after, CaseSums)
def _cost_after(sums: CaseSums, costs: Costs, service: int, closed: Bools, flips: Ints, ceiling: float) -> float:
    _begin(sums, costs, service)
    cost = 0.0
    for case in range(len(sums.weight)):
        own = kernels.cost_after(_sums_of(sums, case), sums.plain, service, closed, flips, np.inf)
        if own == np.inf:
            return np.inf
        cost += sums.weight[case] * own
        _take_loads(sums, case, service)
    return cost + cost_of_peaks(sums.peaks, costs, service, closed)


@implements(kernels.commit, CaseSums)
def _commit(sums: CaseSums, costs: Costs, service: int, closed: Bools, flips: Ints) -> None:
    for case in range(len(sums.weight)):
        kernels.commit(_sums_of(sums, case), sums.plain, service, closed, flips)


@implements(kernels.copy_loads, CaseSums)
def _copy_loads(sums: CaseSums, costs: Costs, service: int, loads: Floats) -> None:
    copy(loads[costs.start[service] : costs.start[service + 1]], sums.peaks.load[costs.start[service] :])
    for offer in range(costs.start[service], costs.start[service + 1]):
        if sums.lowest[offer] < sums.floor[offer] and loads[offer] <= sums.limit[offer]:
            loads[offer] = sums.lowest[offer]
