"""`schedule`, and the order of its steps."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from heuristics.errors import InfeasibleError, InputError
from heuristics.model.network import Network
from heuristics.model.problem import Problem
from heuristics.model.result import Interrupted
from heuristics.model.run import Callback, Solver, Stop
from heuristics.model.running.workers import one_blas_thread
from heuristics.model.settings import require_number
from heuristics.scheduling.moves import postpone, recombine, redate
from heuristics.scheduling.periods import Timing, make_periods
from heuristics.scheduling.proving import can_list, prove
from heuristics.scheduling.result import PlannedPeriod, Schedule
from heuristics.scheduling.run import ScheduleRun
from heuristics.scheduling.stepwise import Stepwise
from heuristics.search.first_plan.construction import require_supported
from heuristics.solving import (
    as_problem,
    compile_seconds,
    compiling_off_the_clock,
    job_count,
    limits_for,
    make_solver,
    make_stop,
    plain_parameters,
)

_DRAFT_SHARE = 0.04  # of the budget, for each of two quick passes at the start
_ALONE_SHARE = 0.4  # of what is left, for solving each period alone
_STEP_SHARE = 0.3  # of what is left, for each later pass over the periods
_REDATINGS = 10  # in a round
_PATIENCE = 20  # rounds without a gain, after which the search ends


def schedule(
    network: Network | Problem,
    targets: Sequence[float | str],
    *,
    years: Sequence[int] | None = None,
    discount: float | str = 0.0,
    solver: str | Mapping[str, Any] | Solver = "auto",
    seed: int = 0,
    stop: Stop | Mapping[str, Any] | None = None,
    jobs: int = -1,
    callback: Callback | None = None,
    **settings: Any,
) -> Schedule:
    """Find a plan for each period that meets its target and undoes no earlier change, at the least discounted cost.

    Costs are discounted by the `years` since the first, or else by the period's number from 0. With `forecast`, each
    period has the demand of its year. `solver` solves single periods, and `stop` limits the whole search. The `plan`
    that `callback` sees has a row for each period. All else is as in `solve`.

    Raises InputError, InfeasibleError, or on Ctrl-C `Interrupted`, which holds the best schedule so far.
    """
    if "target" in settings:
        raise InputError("a schedule has a target for each period, so set targets and not target")
    timing = Timing.read(targets, years, discount)
    name, method = make_solver(solver)
    began = time.perf_counter()
    limits = limits_for(method, make_stop(stop))
    require_number("seed", seed, whole=True)
    with one_blas_thread():
        problem = as_problem(network, settings)
        began += compile_seconds(network, problem)
        if problem.overrides:
            raise problem.override_error("which schedule would ignore")
        periods = make_periods(problem, timing)
        run = ScheduleRun(periods, limits, seed=seed, jobs=job_count(jobs), callback=callback, began=began)
        for each in run.problems:
            require_supported(each)
        try:
            with compiling_off_the_clock(run):
                _search(run, method)
        except KeyboardInterrupt:
            if run.best is None:
                raise
            run.stopped = "interrupted"
            raise Interrupted(_result(problem, timing, run, name, method, seed)) from None
        return _result(problem, timing, run, name, method, seed)


def _search(run: ScheduleRun, solver: Solver) -> None:
    steps, last = Stepwise(run, solver), len(run.periods) - 1
    if not can_list(run):  # so that a run which is stopped early has a schedule, and soon a fair one
        steps.construct()
        steps.solve_alone(_DRAFT_SHARE)
        steps.sweep(last, _DRAFT_SHARE)
    steps.solve_alone(_ALONE_SHARE if last else 1.0)
    steps.sweep(last, _STEP_SHARE)
    steps.sweep(0, _STEP_SHARE)
    if not run.done and can_list(run):
        prove(run)
    if not run.done:
        recombine(run)
    for anchor in range(1, last):
        steps.sweep(anchor, _STEP_SHARE / (last - 1))
    if run.best is None:
        assert steps.dead_end
        raise InfeasibleError(
            f"no schedule was found: each period has a plan by itself, but none was found for {steps.dead_end.name} "
            "that fits those of the other periods. One may exist, and a longer limit or another seed may find it",
            proved=False,
        )
    _improve(run, steps)
    postpone(run)


def _improve(run: ScheduleRun, steps: Stepwise) -> None:
    """Alternate moves within periods and across them."""
    idle_rounds = 0
    while not run.done and idle_rounds < _PATIENCE:
        cost = run.cost
        if not idle_rounds:
            steps.resolve(_STEP_SHARE)
            recombine(run)
        for _ in range(_REDATINGS):
            if not run.done:
                redate(run)
        idle_rounds = 0 if run.cost < cost else idle_rounds + 1


def _result(problem: Problem, timing: Timing, run: ScheduleRun, name: str, method: Solver, seed: int) -> Schedule:
    seconds, before, periods = run.seconds, problem.network.today_plan, []
    for period, plan, floor in zip(run.periods, run.plan, run.floors.tolist(), strict=True):
        outcome, bound = period.problem.outcome(plan), None if run.is_refuted else floor
        periods.append(PlannedPeriod(period.number, period.year, period.weight, period.problem, outcome, before, bound))
        before = outcome.closed
    return Schedule(
        status="optimal" if run.proved else "feasible",
        cost=run.cost,
        bound=run.cost if run.proved else run.bound,
        discount=timing.discount,
        seconds=seconds,
        evaluations=run.evaluations,
        solver=name,
        seed=int(seed),
        stopped="proved" if run.proved and run.stopped != "interrupted" else run.stopped or "finished",
        periods=tuple(periods),
        problem=problem,
        trace=tuple(run.trace),
        options={"solver": plain_parameters(method), "stop": asdict(run.stop), "jobs": run.jobs},
        details=run.details,
    )
