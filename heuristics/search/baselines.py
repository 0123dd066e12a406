"""Two baselines that any serious search should beat."""

from dataclasses import dataclass
from typing import ClassVar

from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.search.repair import begin


@dataclass(frozen=True)
class Greedy:
    """Close each service's offers in order of least added cost per benefit, and merge those curves. No randomness."""

    name: ClassVar[str] = "greedy"
    default_seconds: ClassVar[None] = None

    def __call__(self, problem: Problem, run: Run) -> None:
        repair = begin(problem, run)
        if run.done:
            return
        with run.paused():
            from heuristics.kernels.chains import Mix
            from heuristics.search.archive import Archive
            from heuristics.search.chains import Chains

        Archive(Chains(problem, run, Mix(0.0, 0.0, 0.0), lanes=1), run.plan, repair.price)


@dataclass(frozen=True)
class RandomSearch:
    """The best of random bitstrings, repaired at random."""

    name: ClassVar[str] = "random"

    def __call__(self, problem: Problem, run: Run) -> None:
        repair = begin(problem, run, blind=True)
        share, offers = problem.target / (problem.total_benefit or 1.0), problem.network.offer_count
        size = min(max(20_000_000 // (offers * len(problem.network.zones)), 1), 64)
        while not run.done:
            draws = run.rng.random((min(size, run.evaluations_left), offers)) < share
            run.evaluate([repair(plan, run.rng, guided=False) for plan in draws])
