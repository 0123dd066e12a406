"""`solver=greedy`: a baseline that any serious search should beat."""

from dataclasses import dataclass
from typing import ClassVar

from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.search.annealing.levels import offer_greedy_merge
from heuristics.search.first_plan.repair import begin


@dataclass(frozen=True)
class Greedy:
    """Close each service's offers in order of least added cost per benefit, and merge those curves. No randomness."""

    name: ClassVar[str] = "greedy"
    default_seconds: ClassVar[None] = None

    def __call__(self, problem: Problem, run: Run) -> None:
        problem.require_standard_objective("solver=greedy")
        begin(problem, run)
        if not run.done:
            offer_greedy_merge(problem, run)


SOLVER = Greedy
