"""The plan that `solver.start` names: constructed, greedy, random, or read from a file."""

import os

from heuristics.data.plans import read_plan
from heuristics.errors import InputError
from heuristics.model.arrays import Bools
from heuristics.model.network import Network
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.search.first_plan.repair import begin

STARTS = ("constructed", "greedy", "random")
Start = str | os.PathLike[str] | None
_EXPECTED = f"choose from {', '.join(STARTS)}, or give the path of a plan"


def require_start(start: object) -> None:
    """Raise InputError unless this can be a start. A file is not looked for yet, since a sweep's worker has none."""
    if not isinstance(start, str | os.PathLike | None):
        raise InputError(f"solver.start={start} is not valid; {_EXPECTED}")


def names_a_file(start: Start) -> bool:
    """Whether a start is none of the built-in ones."""
    return start is not None and start not in STARTS


def read_start(path: str | os.PathLike[str], network: Network) -> Bools:
    """(N): the plan in a start's file."""
    if not os.path.isfile(path):
        raise InputError(f"solver.start={path} is not valid, as there is no such file; {_EXPECTED}")
    return read_plan(path, network)


def begin_at(start: Start, problem: Problem, run: Run) -> None:
    """Give the run its first plan. A plan that was passed to `solve` takes the place of the solver's own start."""
    if run.start is not None or run.best:
        start = None
    if start is not None and names_a_file(start):
        with run.paused():
            run.start = read_start(start, problem.network)
    begin(problem, run, blind=start == "random")
    if start == "greedy" and not run.done:
        _offer_greedy_plan(problem, run)


def _offer_greedy_plan(problem: Problem, run: Run) -> None:
    """The plan of `solver=greedy`, which takes no account of an extra cost."""
    with run.paused():
        from heuristics.search.annealing.levels import offer_greedy_merge

    with run.delegate(problem.without_extra_cost(), run.share(1.0)) as part:
        part.offer(run.plan)
        offer_greedy_merge(part.problem, part)
    run.offer(part.plan)
