"""Pick a solver, run it, and return its plan as the reference evaluator scores it."""

import os
import pkgutil
import sys
import time
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, fields, is_dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heuristics import solvers
from heuristics.errors import InputError
from heuristics.model.forecast.selection import warn_if_unused
from heuristics.model.network import Network
from heuristics.model.problem import Problem
from heuristics.model.result import Interrupted, Result
from heuristics.model.run import Callback, Run, Solver, Stop
from heuristics.model.running.counting import counting_in
from heuristics.model.running.workers import one_blas_thread
from heuristics.model.settings import from_keys, require_choice, require_number
from heuristics.search.first_plan.construction import construct, require_supported
from heuristics.search.first_plan.diagnosis import diagnosing

SOLVERS = tuple(module.name for module in pkgutil.iter_modules(solvers.__path__))


def make_solver(solver: str | Mapping[str, Any] | Solver) -> tuple[str, Solver]:
    """The name and the solver that `solve` takes its `solver` argument to mean. Only that solver is imported."""
    if callable(solver):
        return str(getattr(solver, "name", None) or getattr(solver, "__name__", type(solver).__name__)), solver
    parameters: dict[str, Any] = dict(solver) if isinstance(solver, Mapping) else {"name": solver}
    name = parameters.pop("name", None)
    require_choice("solver", name, SOLVERS)
    return name, from_keys(import_module(f"{solvers.__name__}.{name}").SOLVER, parameters, "solver.")


def limits_for(solver: Solver, stop: Stop) -> Stop:
    """These limits, with the solver's default time limit if none of them is sure to end its run."""
    if stop.generations and getattr(solver, "has_generations", False):
        return stop
    return stop.or_after(getattr(solver, "default_seconds", 10.0))


def make_stop(stop: Stop | Mapping[str, Any] | None) -> Stop:
    """The stopping rules that `solve` takes its `stop` argument to mean."""
    if not isinstance(stop, Stop | Mapping | None):
        keys = "stop.seconds, stop.evaluations, stop.stagnation, stop.generations or stop.cost"
        raise InputError(f"stop={stop} is not valid; set {keys}")
    return stop if isinstance(stop, Stop) else from_keys(Stop, stop or {}, "stop.")


def job_count(jobs: int) -> int:
    """The number of workers; -1 is one per core."""
    if jobs != -1:
        require_number("jobs", jobs, least=1, most=1024, whole=True)
        return jobs
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def as_problem(network: Network | Problem, settings: Mapping[str, Any]) -> Problem:
    """A problem from a network and settings, or one that is built already."""
    if not isinstance(network, Problem):
        problem = Problem(network, **settings)
        warn_if_unused(network.forecast, problem.settings.forecast)
        return problem
    if settings:
        raise InputError(f"a Problem has its settings already; pass its network to change {', '.join(settings)}")
    return network


def compile_seconds(given: Network | Problem, problem: Problem) -> float:
    """The time that `as_problem` spent compiling a `capacity_cost`, which no limit counts."""
    return problem.own_cost.compile_seconds if problem.own_cost and problem is not given else 0.0


def solve(
    network: Network | Problem,
    *,
    solver: str | Mapping[str, Any] | Solver = "auto",
    seed: int = 0,
    stop: Stop | Mapping[str, Any] | None = None,
    jobs: int = -1,
    start: ArrayLike | None = None,
    callback: Callback | None = None,
    **settings: Any,
) -> Result:
    """Find the cheapest plan that meets the target.

    `solver` is a name, a mapping such as `{"name": "ga", "population": 50}`, or a callable `(problem, run)`. `start` is
    a plan to begin from. `callback` gets a `Progress` on each better plan and about ten times a second, and ends the
    run by returning True. Other keyword arguments are settings, such as `target` and `rule`.

    Raises InputError, InfeasibleError, or on Ctrl-C `Interrupted`, which holds the best result so far.
    """
    name, method = make_solver(solver)
    began = time.perf_counter()
    limits = limits_for(method, make_stop(stop))
    require_number("seed", seed, whole=True)
    with one_blas_thread():
        stated = as_problem(network, settings)
        began += compile_seconds(network, stated)
        problem = stated.from_all_open()
        require_supported(problem)
        first = None if start is None else problem.as_plans(start, dimensions=1).copy()
        run = Run(problem, limits, seed=seed, jobs=job_count(jobs), start=first, callback=callback, began=began)
        with diagnosing(problem, run):
            _ = problem.constraints.base  # raises if the constraints alone rule out every plan
            try:
                with compiling_off_the_clock(run), counting_in(run):
                    method(problem, run)
            except KeyboardInterrupt:
                if run.best is None:
                    raise
                run.stopped = "interrupted"
                raise Interrupted(_result(stated, run, name, method, seed)) from None
            if run.best is None:
                construct(problem, Run(problem, limits))  # raises InfeasibleError if that is the reason
                raise RuntimeError(f"solver {name} offered no feasible plan, although one exists")
    return _result(stated, run, name, method, seed)


def compiling_off_the_clock(run: Run) -> AbstractContextManager[None]:
    """For a user's own Numba functions. There are none unless it has been imported."""
    if "numba" not in sys.modules:
        return nullcontext()
    from heuristics.compiled.loading import refunding

    return refunding(run)


def _result(problem: Problem, run: Run, name: str, method: Solver, seed: int) -> Result:
    assert run.best
    start = None if run.start is None else np.flatnonzero(run.start).tolist()
    return Result(
        status="optimal" if run.proved else "feasible",
        cost=run.cost,
        bound=run.cost if run.proved else run.bound,
        seconds=run.seconds,
        evaluations=run.evaluations,
        solver=name,
        seed=int(seed),
        stopped="proved" if run.proved and run.stopped != "interrupted" else run.stopped or "finished",
        problem=problem,
        outcome=replace(run.best, benefit=run.problem.from_today(run.best.benefit)),
        trace=tuple(run.trace),
        options={"solver": plain_parameters(method), "stop": asdict(run.stop), "jobs": run.jobs, "start": start},
        details=run.details,
        series={key: series.to_dict() for key, series in run.series.items()},
        operators=run.operators,
        whole_plans=run.whole_plans,
        generations=run.generations,
    )


def plain_parameters(method: Any) -> dict[str, Any]:
    """A solver's parameters as JSON can hold them, if it is a dataclass."""
    return {each.name: _plain(getattr(method, each.name)) for each in fields(method)} if is_dataclass(method) else {}


def _plain(value: Any) -> Any:
    """A parameter as JSON can hold it; a user's own part is recorded by its import path."""
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if not callable(value):
        return repr(value)
    named = value if hasattr(value, "__qualname__") else getattr(value, "func", type(value))
    return f"{named.__module__}.{named.__qualname__}"
