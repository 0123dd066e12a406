"""The solvers that return a bound: they enumerate where that is quick, and else search and bound in turns."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from heuristics.errors import InputError
from heuristics.exact.decomposition import solve_by_enumeration
from heuristics.exact.patterns import enumeration_seconds, free_counts, needs_master, pattern_count
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.settings import require_number
from heuristics.search.annealing import Annealing
from heuristics.search.repair import Repair, begin

_MOST_OFFERS_PER_SERVICE = 64


@dataclass(frozen=True)
class Auto:
    """Proves the optimum where that is quick. Elsewhere it anneals, with up to `bounding` of its work on a bound."""

    name: ClassVar[str] = "auto"
    default_seconds: ClassVar[float] = 60.0

    bounding: float = 0.7

    def __post_init__(self) -> None:
        require_number("solver.bounding", self.bounding, most=0.99)

    def __call__(self, problem: Problem, run: Run) -> None:
        _solve(problem, run, self.bounding, insist=False)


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
                f"that may close, and the limit is {_MOST_OFFERS_PER_SERVICE}; solver=auto gives a plan and a bound"
            )
        _solve(problem, run, 0.9, insist=True)


def can_enumerate(problem: Problem, run: Run, most_seconds: float) -> bool:
    """Whether listing every pattern is quick, and fits the run's budget."""
    seconds = min(most_seconds, (run.stop.seconds or np.inf) / 2)
    return enumeration_seconds(problem) <= seconds and pattern_count(problem) < run.evaluations_left


def _solve(problem: Problem, run: Run, bounding: float, *, insist: bool) -> None:
    run.prove(0.0)
    if can_enumerate(problem, run, 5.0):
        run.details["method"] = "enumeration"
        _prepare_for_a_stop(problem, run)
        solve_by_enumeration(problem, run)
        if run.proved:
            return
    repair = begin(problem, run)
    if not (run.spent if insist else run.done):
        run.details["method"] = "annealing and branch and bound"
        with run.paused():
            from heuristics.search.prover import Prover

        Prover(problem, run, repair, bounding, insist=insist).solve()


def _prepare_for_a_stop(problem: Problem, run: Run) -> None:
    """Enumeration has no plan until it ends, so find one first, with effort to match how long that may take."""
    if needs_master(problem) and pattern_count(problem) > 3000:
        Annealing(restarts=10)(problem, run)
    elif run.start is not None:
        begin(problem, run)
    elif enumeration_seconds(problem) > 0.02 or problem.coupled:
        run.offer(Repair(problem, run).built)
