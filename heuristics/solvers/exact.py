"""`solver=exact`: `auto`, with most of the work on the proof."""

from dataclasses import dataclass
from typing import ClassVar

from heuristics.decomposition.enumeration import free_counts
from heuristics.errors import InputError
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.solvers.auto import solve_with_bound

_MOST_OFFERS_PER_SERVICE = 64
_BOUNDING = 0.9  # the largest share of the work for the bound


@dataclass(frozen=True)
class Exact:
    """Runs until the optimum is proved. Among plans of equal cost it returns the one with least travel."""

    name: ClassVar[str] = "exact"
    default_seconds: ClassVar[None] = None

    def __call__(self, problem: Problem, run: Run) -> None:
        counts = free_counts(problem)
        widest = int(counts.argmax())
        if (offers := counts[widest]) > _MOST_OFFERS_PER_SERVICE:
            raise InputError(
                f"solver=exact would not fit in memory: {problem.network.services[widest]} has {offers:.0f} offers "
                f"that may close, and the limit is {_MOST_OFFERS_PER_SERVICE}; solver=auto gives a plan"
            )
        solve_with_bound(problem, run, _BOUNDING, insist=True)


SOLVER = Exact
