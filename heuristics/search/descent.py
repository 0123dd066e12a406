"""Local search: first-improvement descent over flips, swaps and facility moves that keep to the target."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from heuristics.errors import InputError, some
from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run, Stop
from heuristics.model.settings import require_number
from heuristics.model.tolerances import PROOF
from heuristics.search.annealing.chains import Chain, Chains, plan_goal
from heuristics.search.kernels.records import Mix

_MIX = Mix(swap=0.7, facility=0.1, near=0.5)
_COLD = np.zeros(4)  # several stages, so that a surrogate is rebased on the way
_PROHIBITIVE = 1e100  # the penalty for each unit of benefit by which a move misses the target
SWEEPS = 30


def local_search(problem: Problem, plan: ArrayLike, run: Run | None = None, *, sweeps: float = SWEEPS) -> Bools:
    """Improve a feasible plan (N) until `sweeps` random moves per offer find nothing better, or the run is spent.

    The run gives the random numbers and counts the evaluations. The result is not offered to it.
    """
    require_number("sweeps", sweeps, above=0)
    problem = problem.from_all_open()
    outcome = problem.outcome(plan, with_travel=False)
    if not outcome.feasible:
        raise InputError(f"local search needs a feasible plan, so repair it first: {some(outcome.violations, 3)}")

    def cost_of(plan: Bools) -> float:
        scored = problem.outcome(plan, with_travel=False)
        return scored.cost if scored.feasible else np.inf

    chains = Chains(problem, run or Run(problem, Stop()), strict=True)
    return descend(chains, outcome.closed, problem.constraints.free, cost_of, sweeps)


def descend(
    chains: Chains,
    plan: Bools,
    free: Bools,
    judge: Callable[[Bools], float],
    sweeps: float = SWEEPS,
    most_benefit: float = np.inf,
) -> Bools:
    """Descend on the chains' costs, flipping only `free` offers, for as long as the judge sees a gain."""
    goal, value = plan_goal(chains.problem, penalty=_PROHIBITIVE), judge(plan)
    goal.most = min(goal.most, most_benefit)
    ready = chains.prepare()
    while ready and not chains.run.spent:
        chains.approximate(plan)
        reached = chains.whole([Chain(plan, goal, _COLD, sweeps)], _MIX, chains.scope(free))[0].plan
        new_value = judge(reached)
        if not new_value < value * (1 - PROOF):
            break
        plan, value = reached, new_value
    return plan
