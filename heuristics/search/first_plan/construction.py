"""A first feasible plan, or the reason why there is none."""

import math

from heuristics.decomposition.enumeration import enumerate_patterns, listing_seconds
from heuristics.decomposition.subset_sum import Found, any_exact_plan, is_subset_sum
from heuristics.errors import InputError
from heuristics.milp.most_benefit import most_benefit, out_of_reach
from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run, Stop
from heuristics.search.first_plan.greedy_repair import paying_closures, repair_greedily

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
    run, problem = run or Run(problem, Stop()), problem.without_extra_cost().from_all_open()
    require_supported(problem)
    seconds = run.seconds_left if run.stop.seconds else _MOST_SECONDS
    if problem.constraints.has_side_constraints:
        seconds *= _SIDE_SHARE
    return hunt_for_plan(problem, run.part(problem, max(seconds, _LEAST_SECONDS)), soft_limits=True)


def require_supported(problem: Problem) -> None:
    """Raise InputError for an exact amount of money under rows that link services, unless the MILP can settle that."""
    constraints = problem.constraints
    if (
        is_subset_sum(problem)
        and constraints.links_services
        and (~constraints.keep & ~constraints.close).sum() > _FEW_FREE
    ):
        raise InputError(
            f"exactly=true with benefits this fine cannot be combined with {', '.join(constraints.linking_keys)}, "
            f"which links services, on more than {_FEW_FREE} offers; round the benefits, or drop exactly=true"
        )


def hunt_for_plan(problem: Problem, hunt: Run, *, soft_limits: bool) -> Bools:
    """What `construct` does, in all of the time of a run of its own. `soft_limits` is passed on to `richest`."""
    found = _subset_sum(problem, hunt)
    if found.plan is not None and problem.constraints.linking_rows.holds(found.plan).all():
        return found.plan
    if is_impossible := found.bound == math.inf:
        hunt = hunt.part(problem, min(hunt.seconds_left, _NEAREST_SECONDS))
    soft_limits = soft_limits and problem.constraints.has_limits and not is_impossible
    plan, ceiling = richest(problem, hunt, problem.target, soft_limits=soft_limits)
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
    start = build(aimed, run.seconds_left / 3)
    best, ceiling = _if_allowed(aimed, start), problem.total_benefit
    if _is_settled(aimed, best, ceiling):
        return best, ceiling
    is_tight = constraints.has_limits or constraints.has_cover or constraints.has_side_constraints
    if not (is_tight or problem.settings.exactly) or constraints.free.sum() <= _FEW_FREE:
        return most_benefit(aimed, run, best, run.seconds_left)
    if run.spent:
        return best, ceiling
    with run.paused():
        from heuristics.search.first_plan.feasibility import FeasibilitySearch

    # First a search until it stalls, then the MILP, and then the search for all the time that is left.
    search = FeasibilitySearch(aimed, run.part(aimed, run.seconds_left * (1 - _MILP_SHARE)))
    start = search.raise_benefit(start, until_stalled=True)
    if _is_settled(aimed, best := _if_allowed(aimed, start), ceiling) or run.spent:
        return best, ceiling
    milp_share = _MILP_SHARE if soft_limits or best is None else 1.0  # it leaves time where a search may well succeed
    best, ceiling = most_benefit(aimed, run, best, min(milp_share * run.seconds_left, _MILP_SECONDS))
    if _is_settled(aimed, best, ceiling) or ceiling < enough - problem.tolerance or run.spent:
        return best, ceiling
    search = FeasibilitySearch(aimed, run, soft_limits=soft_limits)
    return _if_allowed(aimed, search.raise_benefit(start if best is None else best, until_stalled=False)), ceiling


def _if_allowed(problem: Problem, plan: Bools) -> Bools | None:
    """A plan that meets the simple constraints, if it meets the side constraints too."""
    return None if problem.constraints.has_side_constraints and not problem.allows(plan) else plan


def _is_settled(problem: Problem, best: Bools | None, ceiling: float) -> bool:
    """Whether the best plan meets the target, or none can be better."""
    if best is None:
        return ceiling == -math.inf
    benefit = problem.benefit(best)
    return bool(problem.meets_target(benefit) or abs(benefit - ceiling) <= problem.tolerance)
