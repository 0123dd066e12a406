"""A first feasible plan, or the reason why there is none."""

import math

from heuristics.decomposition.enumeration import enumerate_patterns, listing_seconds
from heuristics.decomposition.subset_sum import Found, any_exact_plan, is_subset_sum
from heuristics.milp.most_benefit import most_benefit, out_of_reach
from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run, Stop
from heuristics.search.greedy_repair import paying_closures, repair_greedily

_LEAST_SECONDS = 0.3  # that the hunt for a first plan gets, however short the limit
_MOST_SECONDS = 30.0  # that it gets in a run with no time limit
_MILP_SHARE, _MILP_SECONDS = 0.25, 10.0  # of that time, and at most, for the MILP once the search has stalled
_LISTING_SECONDS = 5.0  # the longest forecast for which patterns are listed, to meet an exact amount of money
_NEAREST_SECONDS = 1.0  # for the nearest benefit, once that amount is known to be impossible
_FEW_FREE = 24  # offers; the MILP settles so few at once


def construct(problem: Problem, run: Run | None = None) -> Bools:
    """A feasible plan (N), or InfeasibleError. It is not offered to the run, which only sets the time.

    Offers close in the order of the load that they displace for their benefit. If the constraints stop that short of
    the target, annealing looks for more benefit, and a MILP for a plan or a proof that there is none.
    """
    run = run or Run(problem, Stop())
    hunt = run.part(problem, max(run.seconds_left if run.stop.seconds else _MOST_SECONDS, _LEAST_SECONDS))
    found = _subset_sum(problem, hunt)
    if found.plan is not None:
        return found.plan
    if is_impossible := found.bound == math.inf:
        hunt = hunt.part(problem, min(hunt.seconds_left, _NEAREST_SECONDS))
    plan, ceiling = richest(problem, hunt, problem.target)
    if is_impossible:
        ceiling = min(ceiling, problem.target - max(problem.grain / 2, 2 * problem.tolerance))
    if not problem.meets_target(problem.benefit(plan)):
        raise out_of_reach(problem, float(problem.benefit(plan)), ceiling)
    return plan


def _subset_sum(problem: Problem, run: Run) -> Found:
    """For an exact amount of money, where patterns can be listed."""
    listable = is_subset_sum(problem) and listing_seconds(problem) <= min(run.seconds_left / 2, _LISTING_SECONDS)
    by_service = enumerate_patterns(problem, run) if listable else None
    return Found(bound=0.0) if by_service is None else any_exact_plan(problem, by_service, run)


def build(problem: Problem, seconds: float = math.inf) -> Bools:
    """A plan that meets every constraint, and as a rule the target, with no search."""
    return repair_greedily(problem, paying_closures(problem)[1], seconds=seconds)


def richest(problem: Problem, run: Run, enough: float) -> tuple[Bools, float]:
    """An allowed plan of the most benefit found in the run's time, up to `enough`, and a ceiling on any plan's."""
    aimed, constraints = problem.with_target(enough), problem.constraints
    plan, ceiling = build(aimed, run.seconds_left / 3), problem.total_benefit

    def is_settled() -> bool:
        benefit = aimed.benefit(plan)
        return bool(aimed.meets_target(benefit) or abs(benefit - ceiling) <= problem.tolerance)

    tight = constraints.has_limits or constraints.has_cover or problem.settings.exactly
    searches = tight and constraints.free.sum() > _FEW_FREE and not is_settled()
    if searches:
        with run.paused():
            from heuristics.search.feasibility import FeasibilitySearch

        search = FeasibilitySearch(aimed, run.part(aimed, run.seconds_left * (1 - _MILP_SHARE)))
        plan = search.raise_benefit(plan, until_stalled=True)
    if not is_settled():
        seconds = min(run.seconds_left, _MILP_SECONDS) if searches else run.seconds_left
        plan, ceiling = most_benefit(aimed, run, plan, seconds)
    if searches and not is_settled() and ceiling >= enough - problem.tolerance:
        plan = FeasibilitySearch(aimed, run).raise_benefit(plan, until_stalled=False)
    return plan, ceiling
