"""`frontier`: choose a method, run it, and keep what it has found however it ends."""

import math
import time
from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from heuristics.decomposition.enumeration import can_enumerate, enumerate_patterns
from heuristics.decomposition.envelope import Envelope
from heuristics.model.network import Network
from heuristics.model.problem import Problem
from heuristics.model.result import Interrupted
from heuristics.model.run import Run, Stop
from heuristics.model.running.workers import one_blas_thread
from heuristics.model.settings import require_number
from heuristics.model.tolerances import PROOF
from heuristics.search.first_plan.construction import require_supported
from heuristics.search.first_plan.diagnosis import diagnosing
from heuristics.solving import as_problem, compile_seconds, job_count, make_stop
from heuristics.tradeoff.anchors import add_first_plan
from heuristics.tradeoff.curve import Draft, Frontier
from heuristics.tradeoff.floors import Floors
from heuristics.tradeoff.listing import add_listed

_MOST_ROWS = 100_000
_SECONDS, _ENUMERATION_SECONDS = 60.0, 30.0  # the default limit, and the longest forecast for which it enumerates


def frontier(
    network: Network | Problem,
    *,
    step: float | None = None,
    seed: int = 0,
    stop: Stop | Mapping[str, Any] | None = None,
    jobs: int = -1,
    start: ArrayLike | None = None,
    **settings: Any,
) -> Frontier:
    """The least cost, a bound and the utilisation for every target; the `target` setting plays no part.

    It ends once every point is proved, or at `stop`, by default after 60 s. `step` spaces the targets: by default 1
    for whole benefits, and else a round number that gives 100 to 250 points. `start` is a good plan, if one is known.

    On Ctrl-C it raises `Interrupted`, whose `result` is the frontier so far.
    """
    began = time.perf_counter()
    require_number("seed", seed, whole=True)
    with one_blas_thread():
        given = as_problem(network, settings)
        problem, began = given.from_all_open().with_target(0.0), began + compile_seconds(network, given)
        problem.require_standard_objective("the frontier")
        require_supported(problem)
        step, first = _step(problem, step), None if start is None else problem.as_plans(start, dimensions=1).copy()
        run = Run(
            problem, make_stop(stop).or_after(_SECONDS), seed=seed, jobs=job_count(jobs), start=first, began=began
        )
        draft = Draft(problem, step, Envelope(problem, run), Floors(problem), stated=given.with_target(0.0))
        with diagnosing(problem.with_target(0.0, exactly=False), run):
            add_first_plan(draft, run)
        try:
            _work_out(draft, run)
        except KeyboardInterrupt:
            raise Interrupted(draft.finish(run.seconds)) from None
    return draft.finish(run.seconds)


def _work_out(draft: Draft, run: Run) -> None:
    problem = draft.problem
    if run.start is not None and not problem.constraints.violations(
        run.start, (known := problem.outcome(run.start)).load
    ):
        draft.envelope.add_plan(known)
    if can_enumerate(problem, run, _ENUMERATION_SECONDS) and (by_service := enumerate_patterns(problem, run)):
        add_listed(draft, run, by_service)
        return
    with run.paused():
        from heuristics.tradeoff.searching import FrontierSearch

    FrontierSearch(draft, run).work()


def _step(problem: Problem, step: float | None) -> float:
    total = problem.total_benefit
    if step is not None:
        require_number("step", step, above=0, least=total / _MOST_ROWS)
        return float(step)
    if problem.unit is not None and total <= _MOST_ROWS:
        return 1.0
    power = 10.0 ** math.floor(math.log10(total / 100))
    return max(each * power for each in (1, 2, 5) if each * power <= total / 100 * (1 + PROOF))
