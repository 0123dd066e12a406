"""The patterns that column generation has met, and the prices at which they give the highest bound."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.sparse import csr_matrix
from scipy.special import expit

from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.network import open_per_service
from heuristics.model.problem import Problem

_MOST_KEPT = 6000  # of a service's columns; the better half stays when there are more


@dataclass(frozen=True)
class Branch:
    """The plans that shut the facilities `shut` (F) and none of `kept` (F). The others are undecided."""

    shut: Bools
    kept: Bools

    def required(self, problem: Problem) -> Bools:
        """(N): the offers that all its plans close."""
        return problem.constraints.base | self.shut[problem.network.offer_facility]

    def needed(self, problem: Problem) -> float:
        """The benefit that its plans need beyond that of `shut`."""
        return float(problem.needed - problem.shared_benefit[self.shut].sum())

    def overhead(self, problem: Problem) -> float:
        """The cost of the facilities that its plans keep."""
        return float(problem.facility_cost[self.kept].sum())

    def at_stake(self, problem: Problem) -> Floats:
        """(F): the benefits of the undecided facilities."""
        return problem.shared_benefit * ~(self.shut | self.kept)

    def may_have_plans(self, problem: Problem) -> bool:
        """False if it leaves a service too few offers, or the target out of reach."""
        left = open_per_service(problem.network, self.required(problem))
        most = problem.offer_benefit @ ~problem.constraints.keep + self.at_stake(problem).sum()
        return bool(
            (left >= problem.constraints.min_open).all() and most >= self.needed(problem) - 2 * problem.tolerance
        )


@dataclass(frozen=True)
class Prices:
    """The duals: λ on the target, and σ (N) on each constraint "a facility shuts only if this offer closes"."""

    benefit: float
    offer: Floats

    def spread(self, problem: Problem, branch: Branch) -> Floats:
        """(N): offer benefits, with each undecided facility's spread over its offers in proportion to σ."""
        at = problem.network.offer_facility
        parts = np.where(np.bincount(at, self.offer)[at] > 0, self.offer, 1.0)
        return np.asarray(problem.offer_benefit + branch.at_stake(problem)[at] * parts / np.bincount(at, parts)[at])

    def of_offers(self, problem: Problem, branch: Branch) -> tuple[float, Floats]:
        """What closing each offer is worth beyond its pattern's cost, as a price times an amount (N).

        It is λ × the offer's spread benefit, plus its part of a facility's cost.
        """
        spread, weight = self.spread(problem, branch), problem.settings.benefit_weight
        price = self.benefit + weight
        return price, spread - weight / (price or 1.0) * problem.offer_benefit


class Columns:
    """Each service's `closed` (k, n) and `cost` (k). The costs may come from the search, so they prove nothing."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.closed = [np.zeros((0, span.stop - span.start), dtype=bool) for span in problem.spans]
        self.cost = [np.zeros(0) for _ in problem.spans]
        self._seen: list[set[bytes]] = [set() for _ in problem.spans]

    def add(self, service: int, closed: Bools, cost: Floats) -> None:
        """Keep those of a service's patterns that are new."""
        seen, new = self._seen[service], []
        for number, pattern in enumerate(closed):
            if (key := pattern.tobytes()) not in seen:
                seen.add(key)
                new.append(number)
        self.closed[service] = np.concatenate([self.closed[service], closed[new]])
        self.cost[service] = np.concatenate([self.cost[service], cost[new]])

    def lowest(
        self, service: int, price: Floats, required: Bools, count: int | None = None
    ) -> tuple[Bools, Floats, Floats]:
        """The columns of least value at these prices (N) that make the required closures: closed, cost and value."""
        span = self._problem.spans[service]
        values = self.cost[service] - self.closed[service] @ price[span]
        if len(values) > _MOST_KEPT:
            kept = np.argsort(values)[: _MOST_KEPT // 2]
            self.closed[service], self.cost[service] = self.closed[service][kept], self.cost[service][kept]
            self._seen[service], values = {pattern.tobytes() for pattern in self.closed[service]}, values[kept]
        fitting = np.flatnonzero(self.closed[service][:, required[span]].all(axis=1))
        chosen = fitting[np.argsort(values[fitting])[:count]]
        return self.closed[service][chosen], self.cost[service][chosen], values[chosen]


class RestrictedMaster:
    """The Lagrangian dual over some columns of each service. Each minimum is softened, so L-BFGS can maximise it."""

    def __init__(self, problem: Problem, branch: Branch, closed: list[Bools], cost: list[Floats]) -> None:
        self._problem, self._needed, self._at_stake = problem, branch.needed(problem), branch.at_stake(problem)
        self._overhead = float(problem.facility_cost[~branch.shut].sum())  # were no more facilities to shut
        counts = [len(own) for own in cost]
        self._first: Ints = np.cumsum([0, *counts[:-1]])
        self._service, self._cost = np.repeat(np.arange(len(counts)), counts), np.concatenate(cost)
        offers = np.concatenate(
            [span.start + own.nonzero()[1] for span, own in zip(problem.spans, closed, strict=True)]
        )
        starts = np.append(0, np.cumsum(np.concatenate([own.sum(axis=1) for own in closed])))
        self._closes = csr_matrix((np.ones(len(offers)), offers, starts), (len(self._cost), len(problem.capacity)))
        self._closed_by = self._closes.T

    def evaluate(self, prices: Prices, softness: float) -> tuple[float, Floats, Floats]:
        """The softened dual, and how far its solution closes each offer (N) and shuts each facility (F)."""
        problem = self._problem
        values = self._cost - self._closes @ (prices.benefit * problem.offer_benefit + prices.offer)
        least = np.minimum.reduceat(values, self._first)
        weights = np.exp(np.maximum((least[self._service] - values) / softness, -50))
        totals = np.add.reduceat(weights, self._first)
        paid = np.bincount(problem.network.offer_facility, prices.offer, len(self._at_stake))
        gain = prices.benefit * self._at_stake + problem.facility_cost
        surplus = np.where(self._at_stake > 0, (gain - paid) / softness, -np.inf)
        value = prices.benefit * self._needed + least.sum() + self._overhead
        value -= softness * (np.log(totals).sum() + np.logaddexp(0, surplus).sum())
        return float(value), self._closed_by @ (weights / totals[self._service]), expit(surplus)

    def improve(self, prices: Prices, unit: float, softness: float, radius: float, steps: int) -> Prices:
        """Better prices, none of which moves an offer's price by more than about `radius`. `unit` is a typical one."""
        problem, at = self._problem, self._problem.network.offer_facility
        # λ moves every offer's price at once, and so gets a finer scale.
        size = np.sqrt((problem.offer_benefit**2).sum() + (self._at_stake**2).sum()) or 1.0

        def unpack(point: Floats) -> Prices:
            return Prices(float(point[0] * unit / size), point[1:] * unit)

        def loss(point: Floats) -> tuple[float, Floats]:
            value, closing, shutting = self.evaluate(unpack(point), softness)
            lacking = self._needed - closing @ problem.offer_benefit - shutting @ self._at_stake
            return -value / unit, -np.append(lacking / size, shutting[at] - closing)

        is_priced = self._at_stake[at] > 0
        centre = np.append(prices.benefit * size, prices.offer * is_priced) / unit
        reach = radius / unit * np.append(np.sqrt(len(at)), is_priced)
        limits = Bounds(np.maximum(centre - reach, 0), centre + reach)
        options = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 0, "gtol": 0, "maxcor": 5}
        return unpack(minimize(loss, centre, jac=True, method="L-BFGS-B", bounds=limits, options=options).x)
