"""A bound that is linear in the closures, and so cheap enough for the widest services.

It adds up the travel relaxation and a bound on capacity: open offers keep their least loads, and together they must
hold all demand, at a price μ for each service. A fractional knapsack then closes the offers that lose least for their
benefit, and subgradient steps move the multipliers.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heuristics.bounds.linear.travel import TravelRelaxation
from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.tolerances import CANCELLATION, PROOF, ROUNDING, TINY

# Polyak's step is scale × (incumbent - bound) ÷ the squared length of the direction.
_FIRST_SCALE, _LAST_SCALE = 1.0, 2e-3
_PATIENCE = 20  # steps without a gain, after which the scale is halved and lists may widen
_LEAST_GAIN = 1e-3  # of the gap
_MOMENTUM = 0.6  # the share of the last direction that is kept, against zigzags


class Line(NamedTuple):
    """For any target, no plan costs less than `intercept` + `price` × the target."""

    intercept: float
    price: float


class LinearBound:
    """`benefit` (N) must undervalue no plan. `line` is the best so far, and `value` its bound at the target."""

    def __init__(self, problem: Problem, benefit: Floats) -> None:
        self._problem, self._benefit, self._travel = problem, benefit, TravelRelaxation(problem)
        network, demand = problem.network, problem.rule.demand
        self._overload = problem.added_capacity(problem.rule.least_loads(problem.constraints.base))
        if len(problem.rule.horizon_weights) > 1:  # those loads are reached in one scenario, and perhaps in no other
            self._overload[:] = 0.0
        self._fixed = problem.fixed_cost + problem.spread_cost(benefit)
        self._demand = demand.sum(axis=1)
        self._cheapest = np.minimum.reduceat(network.expansion_cost, network.service_start[:-1])
        self._mu = np.zeros(len(demand))
        if problem.own_cost:  # all that is known of it is that it is never below 0
            self._overload[:] = self._cheapest[:] = 0.0
        self.line, self.value = Line(0.0, 0.0), 0.0

    def steps(self, plan: Bools, cost: float) -> Iterator[None]:
        """Start from a good plan and take steps towards its cost until they stall, with a pause after each."""
        travel, scale, idle, highest = self._travel, _FIRST_SCALE, 0, -np.inf
        yield from travel.start(plan)
        by_trip, by_mu = np.zeros_like(travel.trip), np.zeros_like(self._mu)
        while scale > _LAST_SCALE and self.value < cost * (1 - PROOF):
            value, unserved, shortfall = self._relax()
            gained = value > highest and value - highest >= _LEAST_GAIN * (cost - value)
            idle, highest = (0, value) if gained else (idle + 1, highest)
            by_trip, by_mu = unserved + _MOMENTUM * by_trip, shortfall + _MOMENTUM * by_mu
            self._move(by_trip, by_mu, scale * (cost - value))
            yield
            if idle >= _PATIENCE:
                scale, idle = scale / 2, 0
                yield from travel.widen()

    def _relax(self) -> tuple[float, Floats, Floats]:
        """Solve the relaxation. Return its value, and the subgradients for the trips (G) and for μ (S)."""
        problem, travel, service = self._problem, self._travel, self._problem.network.offer_service
        savings, saving = travel.savings()
        capacity, mu = problem.capacity * (1 + ROUNDING), self._mu[service]
        # What closing each offer adds to the bound.
        loss = savings + mu * capacity - (problem.network.expansion_cost - mu) * self._overload - self._fixed
        closing, price = self._knapsack(loss)
        terms = [
            travel.weight @ travel.trip,
            self._mu @ self._demand,
            -loss @ (1 - closing),
            -price * closing @ self._benefit,
        ]
        # Each offer's loss is itself a difference, and the knapsack's price is the quotient of one.
        parts = savings + mu * capacity + problem.network.expansion_cost * self._overload + self._fixed
        line = Line(float(sum(terms) - ROUNDING * np.abs(terms).sum() - CANCELLATION * parts.sum()), price)
        if (value := line.intercept + price * (problem.needed - problem.tolerance)) > self.value:
            self.line, self.value = line, value
        shortfall = self._demand - np.bincount(service, (capacity + self._overload) * (1 - closing))
        can_move = np.where(shortfall > 0, self._mu < self._cheapest, self._mu > 0)
        return value, travel.unserved(saving, 1 - closing), shortfall * can_move

    def _knapsack(self, loss: Floats) -> tuple[Floats, float]:
        """How far each offer closes (N) to meet the target at the least loss, and the price of benefit there."""
        constraints, benefit = self._problem.constraints, self._benefit
        closing = (constraints.base | (constraints.free & (loss <= 0))).astype(float)
        lacking, rest = (
            self._problem.needed - closing @ benefit,
            np.flatnonzero(constraints.free & (loss > 0) & (benefit > 0)),
        )
        if lacking <= 0 or not rest.size:
            return closing, 0.0
        rest = rest[np.argsort(loss[rest] / benefit[rest])]
        before = np.cumsum(benefit[rest]) - benefit[rest]
        closing[rest] = np.clip((lacking - before) / benefit[rest], 0.0, 1.0)
        last = rest[np.searchsorted(before, lacking) - 1]
        return closing, float(loss[last] / benefit[last])

    def _move(self, by_trip: Floats, by_mu: Floats, gain: float) -> None:
        """A step that would raise the bound by `gain` were it linear. Both multipliers move in cost per user."""
        travel, weight = self._travel, self._problem.settings.travel_weight or 1.0
        mu_step = by_mu / np.maximum(self._demand, TINY)
        slope = travel.weight @ by_trip**2 / weight + by_mu @ mu_step
        if slope > ROUNDING:
            travel.move(gain / slope * by_trip / weight)
            self._mu = np.clip(self._mu + gain / slope * mu_step, 0.0, self._cheapest)
