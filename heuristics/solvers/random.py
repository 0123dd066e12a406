"""`solver=random`: blind search, as a baseline."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.search.first_plan.repair import begin, random_plans, repair

_BATCH_PAIRS, _MOST_PLANS = 20_000_000, 64  # a batch stays small enough for the time limit to hold


@dataclass(frozen=True)
class RandomSearch:
    """The best of random bitstrings, repaired at random."""

    name: ClassVar[str] = "random"

    def __call__(self, problem: Problem, run: Run) -> None:
        begin(problem, run, blind=True)
        size = int(np.clip(_BATCH_PAIRS // (problem.rule.reach.pair_counts().sum() + 1), 1, _MOST_PLANS))
        while not run.done:
            draws = random_plans(problem, run.rng, min(size, run.evaluations_left))
            plans = [repair(problem, plan, run, rng=run.rng, guided=False) for plan in draws if not run.spent]
            if plans:
                run.evaluate(plans)


SOLVER = RandomSearch
