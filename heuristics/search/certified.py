"""The solvers that return a bound: they enumerate where that is quick, and else search and bound in turns."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from heuristics.errors import InputError
from heuristics.exact.decomposition import solve_by_enumeration
from heuristics.exact.patterns import enumeration_seconds, free_counts, pattern_count
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.settings import require_number
from heuristics.search.annealing import Annealing
from heuristics.search.repair import begin

if TYPE_CHECKING:
    from heuristics.search.archive import Archive

_MOST_OFFERS_PER_SERVICE = 64


@dataclass(frozen=True)
class Auto:
    """Proves the optimum where that is quick. Elsewhere it anneals, and spends about `bounding` of its work on a bound."""

    name: ClassVar[str] = "auto"
    default_seconds: ClassVar[float] = 60.0

    bounding: float = 0.4

    def __post_init__(self) -> None:
        require_number("solver.bounding", self.bounding, most=0.99)

    def __call__(self, problem: Problem, run: Run) -> None:
        _solve(problem, run, self.bounding, ties=False)


@dataclass(frozen=True)
class Exact:
    """Runs until the optimum is proved. Among plans of equal cost it returns the one with least travel."""

    name: ClassVar[str] = "exact"
    default_seconds: ClassVar[None] = None

    def __call__(self, problem: Problem, run: Run) -> None:
        widest = int(free_counts(problem).argmax())
        if (offers := free_counts(problem)[widest]) > _MOST_OFFERS_PER_SERVICE:
            raise InputError(
                f"solver=exact would not fit in memory: {problem.network.services[widest]} has {offers:.0f} offers that "
                f"may close, and the limit is {_MOST_OFFERS_PER_SERVICE}; solver=auto gives a plan and a bound"
            )
        _solve(problem, run, 0.9, ties=problem.network.has_travel)


def can_enumerate(problem: Problem, run: Run, most_seconds: float = 5.0) -> bool:
    """Whether listing every pattern is quick, and fits the run's budget."""
    seconds = min(most_seconds, (run.stop.seconds or np.inf) / 2)
    return enumeration_seconds(problem) <= seconds and pattern_count(problem) < run.evaluations_left


def _solve(problem: Problem, run: Run, bounding: float, *, ties: bool) -> None:
    run.prove(0.0)
    repair = begin(problem, run)
    if can_enumerate(problem, run):
        run.details["method"] = "enumeration"
        solve_by_enumeration(problem, run)
    if not run.done:
        run.details["method"] = "annealing and branch and bound"
        _search_and_bound(problem, run, Annealing().rounds(problem, run, repair), bounding, ties)


def _search_and_bound(problem: Problem, run: Run, rounds: "Iterator[Archive]", bounding: float, ties: bool) -> None:
    """Work is weighed by counts and not by the clock, so that a run with a budget of evaluations can be repeated."""
    forest, before, planted_cost = None, run.evaluations, np.inf
    for number, archive in enumerate(rounds):
        searched = run.evaluations - before
        if number >= 3 and bounding and not run.done:
            if forest is None:
                with run.paused():
                    from heuristics.exact.tree import Forest
                from heuristics.model.workers import Workers

                forest = Forest(problem, run, Workers(run), ties=ties)
            if forest.exhausted or abs(archive.price / forest.price - 1) > 0.05:
                forest.plant(archive.price, archive.split_benefit(), archive.promising())
            nodes = int(searched * bounding / (1 - bounding) / 200)
            for _ in range(4):
                if not forest.exhausted and not run.spent:
                    forest.grow(nodes // 4)
        before = run.evaluations
