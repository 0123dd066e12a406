"""The two ways to score children that may be infeasible: repair them, or penalise them."""

from collections.abc import Callable

import numpy as np

from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.search.evolution.breeding import Children
from heuristics.search.evolution.population import AdaptivePenalty, Population
from heuristics.search.first_plan.repair import repair

Improve = Callable[[Children], list[Bools]]  # a local search that repairs too, and may return more plans or fewer
_BATCH_PAIRS = 200_000_000  # a batch takes a fraction of a second, so that the time limit holds


class Repairing:
    """Each child is improved, or else only repaired, which is at random unless `guided`. Its fitness is its cost."""

    def __init__(self, problem: Problem, run: Run, improve: Improve | None, *, guided: bool) -> None:
        self._problem, self._run, self._improve, self._guided = problem, run, improve, guided

    def score(self, children: Children) -> Population:
        """Score them by the reference evaluator, as far as the budget goes."""
        problem, run = self._problem, self._run
        plans = _stacked(problem, self._improve(children) if self._improve else self._repaired(children))
        cost = np.full(len(plans), np.inf)
        size = max(_BATCH_PAIRS // int(problem.rule.reach.pair_counts().sum() + 1), 1)
        for first in range(0, len(plans), size):
            if not run.spent:
                batch = slice(first, first + min(size, run.evaluations_left))
                scores = run.evaluate(plans[batch])
                cost[batch] = np.where(scores.feasible, scores.cost, np.inf)
        return Population.of_feasible(problem, plans, cost)

    def _repaired(self, children: Children) -> list[Bools]:
        problem, run = self._problem, self._run
        return [
            repair(problem, plan, run, rng=run.rng, guided=self._guided) for plan in children.plans if not run.spent
        ]

    def fitness(self, members: Population) -> Floats:
        """(P): the costs."""
        return members.cost

    def adapt(self, members: Population) -> None:
        """There is nothing to adapt."""

    def hand_in(self) -> None:
        """The run has seen every plan already."""


class Penalising(AdaptivePenalty):
    """Each child is improved, and then scored whether it is feasible or not."""

    def __init__(self, problem: Problem, run: Run, improve: Improve | None) -> None:
        with run.paused():
            from heuristics.search.evolution.batch import BatchScorer

        super().__init__(problem, run.cost)
        self._scorer, self._improve = BatchScorer(problem, run), improve

    def score(self, children: Children) -> Population:
        """Score them by the kernels, as far as the budget goes."""
        plans = _stacked(self._problem, self._improve(children)) if self._improve else children.plans
        scores = self._scorer.score(plans)
        return Population(plans, scores.cost, scores.benefit, scores.violation, scores.feasible)

    def hand_in(self) -> None:
        """Offer the run the best feasible plan that it has not seen yet."""
        self._scorer.hand_in()


def _stacked(problem: Problem, plans: list[Bools]) -> Bools:
    return np.array(plans, dtype=bool).reshape(-1, problem.network.offer_count)
