"""`solver=auto`: enumerate where that is quick, and else anneal and bound in turns."""

from dataclasses import dataclass
from typing import ClassVar

from heuristics.bounds.decomposition import solve_by_enumeration
from heuristics.errors import InputError
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.settings import require_number
from heuristics.search.construction import build
from heuristics.search.enumeration import can_enumerate, enumeration_seconds, needs_master, pattern_count
from heuristics.search.repair import begin
from heuristics.search.subset_sum import is_subset_sum

_ENUMERATION_SECONDS = 5.0  # the longest forecast for which it enumerates
_INSTANT_SECONDS = 0.02  # an enumeration this short needs no plan to fall back on
_SLOW_MASTER_PATTERNS, _WARM_UP_RESTARTS = 3000, 10  # a master MILP of more patterns is preceded by annealing


@dataclass(frozen=True)
class Auto:
    """Proves the optimum where that is quick. Elsewhere it anneals, with up to `bounding` of its work on a bound."""

    name: ClassVar[str] = "auto"
    default_seconds: ClassVar[float] = 60.0

    bounding: float = 0.7

    def __post_init__(self) -> None:
        require_number("solver.bounding", self.bounding, most=0.99)

    def __call__(self, problem: Problem, run: Run) -> None:
        solve_with_bound(problem, run, self.bounding, insist=False)


def solve_with_bound(problem: Problem, run: Run, bounding: float, *, insist: bool) -> None:
    """With `insist`, the trees go on to a proof and settle ties. Kernels are imported only if they are needed."""
    problem.require_standard_objective("a proof")
    run.prove(0.0)
    if can_enumerate(problem, run, _ENUMERATION_SECONDS):
        run.details["method"] = "enumeration"
        _prepare_for_a_stop(problem, run)
        solve_by_enumeration(problem, run)
        if run.proved:
            return
    begin(problem, run)
    if not run.spent:
        search_and_bound(problem, run, bounding, insist=insist)


def search_and_bound(problem: Problem, run: Run, bounding: float, *, insist: bool) -> None:
    """Improve the run's plan and its bound in turns."""
    with run.paused():
        from heuristics.bounds.alternation import Alternation
        from heuristics.search.ties import break_ties
        from heuristics.solvers.sa import Annealing

    if insist:
        problem.require_linear_cost("solver=exact, on a network too wide to enumerate,")
    alternation = Alternation(problem, run, bounding, Annealing(), insist=insist)
    if insist and not alternation.has_trees:
        raise InputError("solver=exact would not fit in memory with so many offers; solver=auto gives a plan")
    run.details["method"] = "annealing and branch and bound" if alternation.has_trees else "annealing"
    alternation.solve(Annealing().rounds(problem, run, all_levels=insist))
    if not run.details.get("least_travel"):
        break_ties(problem, run)


def _prepare_for_a_stop(problem: Problem, run: Run) -> None:
    """Enumeration has no plan until it ends, so find one first, with effort to match how long that may take."""
    if needs_master(problem) and pattern_count(problem) > _SLOW_MASTER_PATTERNS:
        with run.paused():
            from heuristics.solvers.sa import Annealing

        Annealing(restarts=_WARM_UP_RESTARTS)(problem, run)
    elif run.start is not None or (problem.coupled and is_subset_sum(problem)):
        begin(problem, run)
    elif enumeration_seconds(problem) > _INSTANT_SECONDS or problem.coupled:
        run.offer(build(problem, run.seconds_left))


SOLVER = Auto
