"""Make any bitstring a feasible plan, and give a run its first."""

import numpy as np
from numpy.typing import ArrayLike

from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run, Stop
from heuristics.search.first_plan.construction import construct
from heuristics.search.first_plan.greedy_repair import repair_greedily

_LEAST_SECONDS = 0.05  # that a repair gets, however little time is left


def repair(
    problem: Problem,
    plan: ArrayLike,
    run: Run | None = None,
    *,
    rng: np.random.Generator | None = None,
    guided: bool = True,
) -> Bools:
    """A feasible plan (N) near the given one, which comes back unchanged if it is feasible.

    Offers reopen and close in the order of the load that they displace for their benefit. `rng` shakes that order, or
    unless `guided` replaces it. A short descent on their violation then sees to any side constraints. If the plan is
    still not feasible, the answer is the run's best plan, or else `construct`'s.
    """
    problem = problem.from_all_open()
    seconds = max(run.seconds_left / 2, _LEAST_SECONDS) if run else np.inf
    closed = repair_greedily(problem, problem.as_plans(plan, dimensions=1), rng, guided, seconds)
    has_side_constraints = problem.constraints.has_side_constraints
    if problem.meets_target(problem.benefit(closed)) and (not has_side_constraints or problem.allows(closed)):
        return closed
    if has_side_constraints and (repaired := _descend_on_violation(problem, closed, run)) is not None:
        return repaired
    return run.plan.copy() if run and run.best else construct(problem, run)


def _descend_on_violation(problem: Problem, plan: Bools, run: Run | None) -> Bools | None:
    problem = problem.without_extra_cost()
    run = run or Run(problem, Stop())
    with run.paused():
        from heuristics.search.first_plan.feasibility import FeasibilitySearch

    return FeasibilitySearch(problem, run).repair(plan)


def random_plans(problem: Problem, rng: np.random.Generator, count: int) -> Bools:
    """(count, N): bitstrings that close about the target's share of offers, or any more where closures can pay."""
    share = np.full((count, 1), problem.target / (problem.total_benefit or 1.0))
    if problem.has_fixed_costs and not problem.settings.exactly:
        share += (1 - share) * rng.random(share.shape)
    return np.asarray(rng.random((count, problem.network.offer_count)) < share)


def begin(problem: Problem, run: Run, *, blind: bool = False) -> None:
    """Give the run a first plan: its starting plan, repaired, or else a constructed one, or if `blind` a random one."""
    run.spend(min(1, run.evaluations_left))
    if run.start is not None:
        if not run.offer(run.start).feasible:
            run.offer(repair(problem, run.start, run))
    elif blind:
        run.offer(repair(problem, problem.constraints.base, run, rng=run.rng, guided=False))
    elif run.best is None:
        run.offer(construct(problem, run))
    if run.best is None and problem.overrides:
        raise problem.override_error("and refuses a first plan that meets all the constraints that a solver knows of")
