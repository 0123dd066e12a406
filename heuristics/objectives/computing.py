"""`pareto`: pick a solver, run it, and keep the front that it has found however it ends."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from heuristics.errors import InputError
from heuristics.model.network import Network
from heuristics.model.problem import Problem
from heuristics.model.result import Interrupted
from heuristics.model.run import Stop
from heuristics.model.running.counting import counting_in
from heuristics.model.running.workers import one_blas_thread
from heuristics.model.settings import require_number
from heuristics.objectives.definitions import DEFAULT_OBJECTIVES, default_settings, signs
from heuristics.objectives.dominance import rounded
from heuristics.objectives.front import Front
from heuristics.objectives.run import FrontRun
from heuristics.objectives.scoring import Scorer
from heuristics.objectives.solvers import FrontSolver, make_front_solver
from heuristics.search.first_plan.construction import construct
from heuristics.search.first_plan.diagnosis import diagnosing
from heuristics.solving import (
    as_problem,
    compile_seconds,
    compiling_off_the_clock,
    job_count,
    limits_for,
    make_stop,
    plain_parameters,
)


def pareto(
    network: Network | Problem,
    objectives: Sequence[str] = DEFAULT_OBJECTIVES,
    *,
    solver: str | Mapping[str, Any] | FrontSolver = "auto",
    seed: int = 0,
    stop: Stop | Mapping[str, Any] | None = None,
    jobs: int = -1,
    **settings: Any,
) -> Front:
    """Find the feasible plans that no other beats on all of the objectives at once.

    `solver` is `auto`, `exact`, `nsga2` or `nsga2_textbook`, or as for `solve` a mapping or a callable. If benefit is
    an objective, `target` defaults to 0, though a `Problem` keeps its own. The other arguments are those of `solve`.

    Raises InputError, InfeasibleError, or on Ctrl-C `Interrupted`, which holds the front so far.
    """
    name, method = make_front_solver(solver)
    began = time.perf_counter()
    limits = limits_for(method, front_stop(stop))
    require_number("seed", seed, whole=True)
    defaults = default_settings(objectives)
    with one_blas_thread():
        stated = as_problem(network, settings if isinstance(network, Problem) else defaults | settings)
        began += compile_seconds(network, stated)
        problem = stated.from_all_open()
        run = FrontRun(Scorer(problem, objectives), limits, seed=seed, jobs=job_count(jobs), began=began)
        with diagnosing(problem, run):
            first = construct(problem, run)
        run.spend(1)
        run.keep(first[None])
        try:
            with compiling_off_the_clock(run), counting_in(run):
                method(problem, run)
        except KeyboardInterrupt:
            run.stopped = "interrupted"
            raise Interrupted(_front(stated, run, name, method, seed)) from None
        return _front(stated, run, name, method, seed)


def front_stop(stop: Stop | Mapping[str, Any] | None) -> Stop:
    """The stopping rules that `pareto` takes its `stop` argument to mean."""
    limits = make_stop(stop)
    if limits.cost is not None:
        raise InputError("stop.cost cannot end a search for several objectives; use stop.seconds or stop.evaluations")
    return limits


def _front(problem: Problem, run: FrontRun, name: str, method: Any, seed: int) -> Front:
    (plans, values, found), sign = run.archive, signs(run.objectives)
    order = np.lexsort(rounded(values).T[::-1])
    today = run.scorer(run.problem.network.today_plan[None], in_full=True).values[0]
    history = np.reshape(run.history, (-1, 2 + len(sign)))
    origin = problem.candidate_benefit * (np.array(run.objectives) == "benefit")
    return Front(
        objectives=run.objectives,
        status="optimal" if run.proved else "feasible",
        seconds=run.seconds,
        evaluations=run.evaluations,
        solver=name,
        seed=int(seed),
        stopped="proved" if run.proved else run.stopped or "finished",
        plans=plans[order],
        values=values[order] * sign - origin + 0.0,  # adding 0 turns -0 into 0
        today=today * sign - origin + 0.0,
        found=found[order],
        history=history * np.append([1, 1], sign) - np.append([0, 0], origin),
        problem=problem,
        options={"solver": plain_parameters(method), "stop": asdict(run.stop), "jobs": run.jobs},
        details=run.details,
        whole_plans=run.whole_plans,
    )
