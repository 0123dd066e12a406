"""Merge services that a few facility benefits tie together, by trying each set of facilities to shut."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heuristics.decomposition.knapsack import assemble, merge
from heuristics.decomposition.patterns import Patterns
from heuristics.decomposition.subset_sum import Found, best_exact_plan
from heuristics.model.arrays import Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.tolerances import TIE

_PRICES = 48


class ShutSets:
    """A set is a number, with a bit for each facility that has a shared benefit.

    By set, `bonus` is the benefit of its facilities, and `overhead` the cost of the others.
    """

    def __init__(self, problem: Problem, by_service: Sequence[Patterns]) -> None:
        self._problem, self._by_service = problem, by_service
        self._sites = sites = np.flatnonzero(problem.shared_benefit)
        bit = np.zeros(len(problem.shared_benefit), dtype=np.int64)
        bit[sites] = 1 << np.arange(len(sites))
        self._sets = np.arange(1 << len(sites))
        is_shut = (self._sets[:, None] & bit[sites]) > 0
        self.bonus: Floats = is_shut @ problem.shared_benefit[sites]
        self.overhead: Floats = ~is_shut @ problem.facility_cost[sites]
        self._bits = [bit[problem.network.offer_facility[span]] for span in problem.spans]
        self._closes = [patterns.closed @ own for patterns, own in zip(by_service, self._bits, strict=True)]

    def patterns_under(self, shut: int) -> list[Patterns]:
        """The patterns that close every offer of the set's facilities."""
        fitting = []
        for patterns, closes, bits in zip(self._by_service, self._closes, self._bits, strict=True):
            wanted = shut & bits.sum()  # the set's facilities that offer this service
            fitting.append(patterns[(closes & wanted) == wanted])
        return fitting

    def best_under(self, shut: int, run: Run, known: float) -> tuple[Found, float]:
        """The best plan under a set, and the price of benefit there, or 0. It may stop above a `known` cost."""
        overhead = float(self.overhead[shut])
        found, price = self._best_merge(shut, run, known - overhead)
        return replace(found, cost=found.cost + overhead, bound=found.bound + overhead), price

    def _best_merge(self, shut: int, run: Run, known: float) -> tuple[Found, float]:
        problem, by_service = self._problem, self.patterns_under(shut)
        if problem.settings.exactly:
            facilities = self._sites[((shut >> np.arange(len(self._sites))) & 1) == 1].tolist()
            return best_exact_plan(problem, by_service, facilities, run, known), 0.0
        fronts = [patterns.pareto(problem) for patterns in by_service]
        best = merge(problem, fronts, problem.needed - self.bonus[shut], run=run)
        if best is None:
            return Found(), 0.0
        travel = sum(patterns.travel[pick] for patterns, pick in zip(fronts, best.picks, strict=True))
        return Found(assemble(fronts, best.picks), best.cost, travel, best.bound), best.relaxation.price

    def prices(self) -> Floats:
        """0, and a spread of the costs per benefit that the patterns show."""
        ratios = np.concatenate(
            [
                (patterns.cost - patterns.cost.min()) / np.where(patterns.benefit > 0, patterns.benefit, np.inf)
                for patterns in self._by_service
            ]
        )
        ratios = ratios[ratios > 0] if (ratios > 0).any() else np.ones(1)
        return np.append(0.0, np.geomspace(np.quantile(ratios, 0.02) / 4, ratios.max(), _PRICES))

    def limits(self, prices: Floats) -> tuple[Floats, Floats]:
        """Under a set, no plan of benefit b costs less than `floors[set, k] + prices[k] * b`, or passes `most[set]`."""
        totals = -np.outer(self.bonus, np.append(prices, 1.0))
        for patterns, own, closes in zip(self._by_service, self._bits, self._closes, strict=True):
            demands, which = np.unique(self._sets & own.sum(), return_inverse=True)
            lowest = np.full((len(demands), len(prices) + 1), np.inf)
            values = np.column_stack([patterns.cost[:, None] - np.outer(patterns.benefit, prices), -patterns.benefit])
            np.minimum.at(lowest, np.searchsorted(demands, closes), values)
            for place in range(np.count_nonzero(own)):  # a pattern that closes more meets a lesser demand too
                by_bit = lowest.reshape(-1, 2, 1 << place, lowest.shape[1])
                np.minimum(by_bit[:, 0], by_bit[:, 1], out=by_bit[:, 0])
            totals += lowest[which]
        return totals[:, :-1] + self.overhead[:, None] - prices * self._problem.tolerance, -totals[:, -1]


def best_of_shut_sets(problem: Problem, run: Run, by_service: Sequence[Patterns]) -> float:
    """Offer the cheapest plan, among equals the one with least travel, and return a bound on any other."""
    sets = ShutSets(problem, by_service)

    def bounds_at(prices: Floats) -> Floats:
        floors, most = sets.limits(prices)
        return np.where(
            most >= problem.needed - problem.tolerance, (floors + prices * problem.needed).max(axis=1), np.inf
        )

    bounds = bounds_at(sets.prices())
    if not problem.settings.exactly and (price := sets.best_under(int(bounds.argmin()), run, np.inf)[1]):
        bounds = np.maximum(bounds, bounds_at(price * np.geomspace(0.6, 1.6, _PRICES)))
    best = Found()
    for shut in np.argsort(bounds)[: np.isfinite(bounds).sum()].tolist():
        if run.spent or bounds[shut] > min(best.cost, run.cost) * (1 + TIE):
            return min(best.bound, float(bounds[shut]))
        found = sets.best_under(shut, run, min(best.cost, run.cost))[0]
        best = best.joined(replace(found, bound=max(found.bound, min(bounds[shut], found.cost))))
        if found.plan is not None and best.plan is found.plan:
            run.offer(found.plan, wins_ties=True)
    return best.bound
