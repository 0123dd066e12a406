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
_SIDE_SHARE = 0.7  # of that time, under side constraints; the rest is for finding out which of them clash
_MILP_SHARE, _MILP_SECONDS = 0.25, 10.0  # of that time, and at most, for the MILP once the search has stalled
_LISTING_SECONDS = 5.0  # the longest forecast for which patterns are listed, to meet an exact amount of money
_NEAREST_SECONDS = 1.0  # for the nearest benefit, once that amount is known to be impossible
_FEW_FREE = 24  # offers; the MILP settles so few at once


def construct(problem: Problem, run: Run | None = None) -> Bools:
    """A feasible plan (N), or InfeasibleError. It is not offered to the run, which only sets the time.

    Offers close in the order of the load that they displace for their benefit. If that misses the target or breaks a
    side constraint, annealing looks for a plan that does neither, and a MILP for one or for a proof that there is none.
    """
    run, problem = run or Run(problem, Stop()), problem.without_extra_cost()
    seconds = run.seconds_left if run.stop.seconds else _MOST_SECONDS
    if problem.constraints.has_side_constraints:
        seconds *= _SIDE_SHARE
    hunt = run.part(problem, max(seconds, _LEAST_SECONDS))
    found = _subset_sum(problem, hunt)
    if found.plan is not None and problem.constraints.linking_rows.holds(found.plan).all():
        return found.plan
    if is_impossible := found.bound == math.inf:
        hunt = hunt.part(problem, min(hunt.seconds_left, _NEAREST_SECONDS))
    plan, ceiling = richest(problem, hunt, problem.target, soft_limits=not is_impossible)
    if is_impossible:
        ceiling = min(ceiling, problem.target - max(problem.grain / 2, 2 * problem.tolerance))
    if plan is None or not problem.meets_target(problem.benefit(plan)):
        raise out_of_reach(problem, plan, ceiling)
    return plan


def _subset_sum(problem: Problem, run: Run) -> Found:
    """For an exact amount of money, where patterns can be listed."""
    listable = is_subset_sum(problem) and listing_seconds(problem) <= min(run.seconds_left / 2, _LISTING_SECONDS)
    by_service = enumerate_patterns(problem, run) if listable else None
    return Found(bound=0.0) if by_service is None else any_exact_plan(problem, by_service, run)


def build(problem: Problem, seconds: float = math.inf) -> Bools:
    """A plan that meets the simple constraints, and as a rule the target, with no search."""
    return repair_greedily(problem, paying_closures(problem)[1], seconds=seconds)


def richest(problem: Problem, run: Run, enough: float, *, soft_limits: bool = False) -> tuple[Bools | None, float]:
    """An allowed plan of the most benefit found in the run's time, up to `enough`, and a ceiling on any plan's.

    There is always a plan unless there are side constraints. With `soft_limits`, the last search may pass the limits
    on loads on its way, for which it needs the kernels of side constraints.
    """
    aimed, constraints = problem.with_target(enough), problem.constraints
    latest, ceiling = build(aimed, run.seconds_left / 3), problem.total_benefit

    def if_allowed(plan: Bools) -> Bools | None:
        return None if constraints.has_side_constraints and not problem.allows(plan) else plan

    def is_settled(plan: Bools | None) -> bool:
        if plan is None:
            return ceiling == -math.inf
        benefit = aimed.benefit(plan)
        return bool(aimed.meets_target(benefit) or abs(benefit - ceiling) <= problem.tolerance)

    best = if_allowed(latest)
    is_tight = constraints.has_limits or constraints.has_cover or constraints.has_side_constraints
    searches = (is_tight or problem.settings.exactly) and constraints.free.sum() > _FEW_FREE and not is_settled(best)
    if searches:
        with run.paused():
            from heuristics.search.feasibility import FeasibilitySearch

        search = FeasibilitySearch(aimed, run.part(aimed, run.seconds_left * (1 - _MILP_SHARE)))
        best = if_allowed(latest := search.raise_benefit(latest, until_stalled=True))
    soft_limits &= constraints.has_limits
    if not is_settled(best):
        seconds = run.seconds_left
        if searches:
            seconds = min(seconds * (_MILP_SHARE if soft_limits or best is None else 1), _MILP_SECONDS)
        best, ceiling = most_benefit(aimed, run, best, seconds)
    if searches and not is_settled(best) and ceiling >= enough - problem.tolerance and not run.spent:
        search = FeasibilitySearch(aimed, run, soft_limits=soft_limits)
        best = if_allowed(search.raise_benefit(latest if best is None else best, until_stalled=False))
    return best, ceiling
