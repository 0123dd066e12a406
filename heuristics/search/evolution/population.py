"""A genetic algorithm's population, and the adaptive penalty that ranks its infeasible members."""

from dataclasses import dataclass

import numpy as np

from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.problem import Problem
from heuristics.search.first_plan.greedy_repair import paying_closures

_STEPS = np.array([1.02, 1.03])  # the most that the price, and the weight, change by in one generation
_LEADERS = 10  # the fittest members, about half of which should reach the target, and half meet the constraints
_WIDEST, _NARROWEST = 0.5, 0.5  # the width runs from this many targets down to this many mean benefits of an offer
_CYCLE = 200  # members ranked for each offer, while it does so
_WEIGHT_RANGE = (1e-3, 1e9)  # of the price and the weight, in their first guesses


@dataclass(frozen=True)
class Population:
    """P plans (P, N), with their scores (P) as `BatchScores` defines them."""

    plans: Bools
    cost: Floats
    benefit: Floats
    violation: Floats
    feasible: Bools

    @classmethod
    def of_feasible(cls, problem: Problem, plans: Bools, cost: Floats) -> "Population":
        """Plans that break no constraint, but for those whose cost is infinite."""
        return cls(plans, cost, problem.benefit(plans), np.zeros(len(plans)), cost < np.inf)

    def __len__(self) -> int:
        return len(self.plans)

    def __getitem__(self, chosen: Ints | Bools) -> "Population":
        return Population(*(column[chosen] for column in vars(self).values()))

    def __add__(self, other: "Population") -> "Population":
        return Population(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    @property
    def feasible_cost(self) -> Floats:
        """(P): the cost of each member that is feasible, and infinity for the others."""
        return np.where(self.feasible, self.cost, np.inf)

    @property
    def diversity(self) -> float:
        """The mean share of bits in which two members differ."""
        size = len(self)
        closed = self.plans.sum(axis=0, dtype=np.min_scalar_type(size)).astype(float)
        return float(2 * closed @ (size - closed) / len(closed) / max(size * (size - 1), 1))

    def elite(self, fitness: Floats, count: int) -> "Population":
        """So many distinct members: the cheapest feasible one, and then those of least `fitness` (P)."""
        order = np.append(self.feasible_cost.argmin(), np.argsort(fitness, kind="stable"))
        return self[order[is_first(self.plans[order])][:count]]


def is_first(plans: Bools) -> Bools:
    """(P): which plans (P, N) repeat no earlier one."""
    packed = np.ascontiguousarray(np.packbits(plans, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel().tolist()
    first_places = dict(zip(reversed(keys), reversed(range(len(keys))), strict=True))
    found = np.zeros(len(keys), dtype=bool)
    found[list(first_places.values())] = True
    return found


class AdaptivePenalty:
    """The fitness of a plan, of which less is better. With s = benefit - target, it is the augmented Lagrangian

        cost - price × s + price × s² / (2 × width) + weight × violation.

    A surplus beyond the width counts as the width, unless the target is exact. The price rises while most of the
    leading members are short of the target and falls while few are, and so does the weight for broken constraints.
    The width shrinks steadily and then starts again. While it is wide, a leap such as shutting a facility is judged
    by its cost for a unit of benefit. Once it is narrow, the population gathers at the target.
    """

    def __init__(self, problem: Problem, first_cost: float) -> None:
        self._problem, offers = problem, problem.network.offer_count
        total_benefit = problem.total_benefit or 1.0
        first_cost = abs(first_cost)  # a subclass's own objective may be below 0
        price = max(paying_closures(problem)[0], first_cost / total_benefit)
        weight = (problem.load_today @ problem.network.expansion_cost + first_cost) / offers
        self._first = self._multipliers = np.array([price, weight])
        self._narrowest = _NARROWEST * total_benefit / offers
        self._width = self._widest = max(_WIDEST * problem.needed, self._narrowest)
        self._progress = 0.0  # in cycles of the width

    def fitness(self, members: Population) -> Floats:
        """(P): the penalised costs."""
        (price, weight), surplus = self._multipliers, members.benefit - self._problem.needed
        if not self._problem.settings.exactly:
            surplus = np.minimum(surplus, self._width)
        penalty = price * surplus * (surplus / (2 * self._width) - 1) + weight * members.violation
        return np.asarray(members.cost + penalty)

    def adapt(self, members: Population) -> None:
        """Take one generation's step."""
        leaders = np.argsort(self.fitness(members))[: min(_LEADERS, len(members) // 2 + 1)]
        is_short = members.benefit[leaders] < self._problem.needed - self._problem.tolerance
        shares = np.array([is_short.sum(), np.count_nonzero(members.violation[leaders])]) / len(leaders)
        least, most = np.outer(_WEIGHT_RANGE, self._first)
        self._multipliers = np.clip(self._multipliers * _STEPS ** (2 * shares - 1), least, most)
        self._progress += len(members) / (_CYCLE * members.plans.shape[1])
        self._width = self._widest * (self._narrowest / self._widest) ** (self._progress % 1)
