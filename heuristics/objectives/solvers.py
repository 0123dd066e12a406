"""What each `solver=` name means for several objectives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from heuristics.decomposition.enumeration import pattern_count
from heuristics.errors import InputError
from heuristics.model.problem import Problem
from heuristics.model.settings import from_keys
from heuristics.objectives.enumeration import MOST_PARTIALS, enumerate_front, forecast_seconds
from heuristics.objectives.nsga2 import NSGA2, TextbookNSGA2
from heuristics.objectives.run import FrontRun
from heuristics.solving import make_solver

FrontSolver = Callable[[Problem, FrontRun], None]
_ENUMERATION_SHARE, _ENUMERATION_SECONDS = 0.5, 30.0  # of the budget, and the longest forecast for which `auto` tries
_EXACT_SECONDS = 600.0  # the same for `exact`


@dataclass(frozen=True)
class Auto:
    """Enumerates where that is quick, and else runs the memetic NSGA-II."""

    default_seconds: ClassVar[float] = 60.0

    def __call__(self, problem: Problem, run: FrontRun) -> None:
        part = run.subrun(problem, run.share(_ENUMERATION_SHARE))
        is_quick = forecast_seconds(run.scorer) <= min(part.seconds_left, _ENUMERATION_SECONDS)
        if is_quick and pattern_count(problem) < part.evaluations_left:
            run.details["method"] = "enumeration"
            enumerate_front(run, part)
        if not run.done:
            run.details["method"] = "nsga2"
            NSGA2()(problem, run)


@dataclass(frozen=True)
class Exact:
    """Enumerates, or says that it cannot."""

    default_seconds: ClassVar[None] = None

    def __call__(self, problem: Problem, run: FrontRun) -> None:
        advice = "solver=auto searches for a good front"
        if forecast_seconds(run.scorer) > _EXACT_SECONDS:
            raise InputError(f"solver=exact would have to score {pattern_count(problem):.2g} patterns; {advice}")
        if not enumerate_front(run, run.subrun(problem, run.share(1.0))):
            raise InputError(f"solver=exact would have to keep over {MOST_PARTIALS:,} partial plans; {advice}")


SOLVERS = {"auto": Auto, "exact": Exact, "nsga2": NSGA2, "nsga2_textbook": TextbookNSGA2}


def make_front_solver(solver: str | Mapping[str, Any] | FrontSolver) -> tuple[str, Any]:
    """The name and the solver that `pareto` takes its `solver` argument to mean."""
    if callable(solver):
        return make_solver(solver)  # type: ignore[arg-type]
    parameters: dict[str, Any] = dict(solver) if isinstance(solver, Mapping) else {"name": solver}
    name = parameters.pop("name", None)
    if not isinstance(name, str) or name not in SOLVERS:
        raise InputError(f"solver={name} is not valid for several objectives; choose from {', '.join(SOLVERS)}")
    if name == "auto":  # it shares its config with `solve`, whose bounds have no part here
        parameters.pop("bounding", None)
    return name, from_keys(SOLVERS[name], parameters, "solver.")
