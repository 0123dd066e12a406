"""The best plans known that each keep one offer as it is today, where a plan closes or opens it."""

import math

import numpy as np

from heuristics.model.arrays import Bools
from heuristics.model.consequences.changes import (
    changed,
)
from heuristics.model.problem import Outcome, Problem
from heuristics.model.running.proofs import refutation
from heuristics.model.tolerances import PROOF


class Alternatives:
    """By offer: the best of the `plans` that keep it, their `costs`, and `bounds`, infinite if there is no plan."""

    def __init__(self, problem: Problem, outcome: Outcome) -> None:
        self.problem, self.outcome = problem, outcome
        self.plans: dict[int, Bools] = {}
        self.costs: dict[int, float] = {}
        self.bounds: dict[int, float] = {}
        offers = np.flatnonzero(changed(problem.network, outcome.closed) & problem.constraints.free)
        self._offers: list[int] = offers[np.argsort(-problem.load_today[offers], kind="stable")].tolist()

    def keeping(self, offer: int) -> Problem:
        """The problem in which an offer stays open or, if it is a candidate, does not open."""
        problem = self.problem
        return (
            problem.under(problem.constraints.closing(offer))
            if problem.network.today_plan[offer]
            else problem.keeping(offer)
        )

    def extra_cost(self, cost: float) -> float:
        """How much more than the plan another one costs. A difference within rounding is none."""
        extra = cost - self.outcome.cost
        return extra if abs(extra) > PROOF * self.outcome.cost else 0.0

    def add(self, offer: int, plan: Bools, cost: float) -> None:
        """Record a feasible plan that was found for an offer. It serves the others that it keeps, too."""
        network = self.problem.network
        undone = changed(network, self.outcome.closed) & ~changed(network, plan)
        for kept in {offer, *np.flatnonzero(undone).tolist()}:
            if cost < self.costs.get(kept, math.inf) * (1 - PROOF):
                self.plans[kept], self.costs[kept] = plan, cost
                self.prove(kept, 0.0)

    def prove(self, offer: int, bound: float) -> None:
        """Record a bound on the plans that keep an offer. One that a known plan refutes is dropped."""
        bound = max(self.bounds.get(offer, 0.0), bound)
        self.bounds[offer] = 0.0 if refutation(self.problem, bound, self.costs.get(offer, math.inf)) else bound

    def is_settled(self, offer: int) -> bool:
        """Whether its best plan is proved, or that it has none."""
        return self.bounds.get(offer, 0.0) >= self.costs.get(offer, math.inf) * (1 - PROOF)

    def unsettled(self) -> list[int]:
        """The others, the most used first."""
        return [offer for offer in self._offers if not self.is_settled(offer)]
