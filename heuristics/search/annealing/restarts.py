"""Where there is no useful bound, independent restarts give some evidence of how good a plan is."""

from heuristics.errors import InfeasibleError
from heuristics.model.problem import Problem
from heuristics.model.result import is_useful
from heuristics.model.run import Run, Solver
from heuristics.model.running.effort import Effort

_RESTARTS = 3
_SHARE = 0.04  # of the budget, for each
_NEAR = 0.05  # a restart shows nothing if it is shorter than the search took to come this near its best cost


def restart_if_useless(problem: Problem, run: Run, effort: Effort, search: Solver) -> None:
    """Once in a run, search anew with other seeds and none of its plans. `details` gets each one's cost and time."""
    if "restarts" in run.details or is_useful(run.bound, run.cost):
        return
    limits = run.share(_SHARE / max(1 - effort.fraction, _SHARE))
    near = next(point for point in run.trace if point.cost <= run.cost * (1 + _NEAR))
    if limits.is_passed(near.seconds, near.evaluations):
        return
    for _ in range(_RESTARTS):
        if run.done:
            return
        with run.delegate(problem, limits) as part:
            try:
                search(problem, part)
            except InfeasibleError:  # under tight constraints, so short a search may find no first plan
                run.details.setdefault("restarts", [])
        if part.best and not run.spent:
            run.details.setdefault("restarts", []).append({"cost": part.cost, "seconds": part.seconds})
            run.offer(part.plan)
