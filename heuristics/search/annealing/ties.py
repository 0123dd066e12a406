"""Among plans of the incumbent's cost, look for one with less travel or, without travel data, less displacement.

No offer may need more added capacity than it does in the incumbent, so the cost cannot rise. Within those limits it is
a descent like any other, with travel as its cost.
"""

from dataclasses import replace

import numpy as np

from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run, Stop
from heuristics.model.tolerances import TIE
from heuristics.search.annealing.chains import Chains, tables_of
from heuristics.search.descent import descend

_OVERTIME = 0.03  # of the time limit, for a run that has used all of it
_SECONDS_PER_PAIR = 3e-9  # about what it takes to set out; with less time than that, it is not begun


def break_ties(problem: Problem, run: Run) -> None:
    """Offer the run a plan that is as cheap as its best and kinder to users, if one is found."""
    assert run.best
    if run.spent and run.stopped != "seconds":
        return
    seconds = max(run.seconds_left, _OVERTIME * (run.stop.seconds or 0.0) - run.seconds_over)
    free = _may_tie(problem, run)
    if not free.any() or seconds <= _SECONDS_PER_PAIR * problem.rule.reach.pair_counts().sum():
        return
    stop = Stop(seconds if run.stop.seconds else None, run.evaluations_left)
    tables, has_travel = tables_of(problem, run), problem.network.has_travel
    no_dearer = np.maximum(problem.capacity * (1 - tables.family.precision), tables.with_slack(run.best.load))
    costs = replace(
        tables.without_costs(), limit=np.minimum(no_dearer, tables.costs.limit), travel_weight=float(has_travel)
    )

    def harm(plan: Bools) -> float:
        outcome = problem.outcome(plan)
        if not outcome.feasible or outcome.cost > run.cost * (1 + TIE):
            return np.inf
        return float(problem.load_today[plan].sum()) if outcome.travel is None else outcome.travel

    # Under a weighted rule, closing remote offers shortens trips. That is no reason to close more than is needed.
    most_needed = problem.needed + problem.offer_benefit.max() - (problem.unit or 0.0)
    most = max(run.best.benefit, most_needed) + problem.tolerance
    with run.delegate(problem, stop) as part:
        chains = Chains(problem, part, 1, costs, displacement_weight=float(not has_travel), strict=True)
        plan = descend(chains, run.plan, free, harm, most_benefit=most)
    if plan is not run.plan:
        run.offer(plan, wins_ties=True)


def _may_tie(problem: Problem, run: Run) -> Bools:
    """(N): the offers worth flipping. Where zones split, any flip changes every load, so only free services tie."""
    assert run.best
    network, free = problem.network, problem.constraints.free
    if problem.settings.travel_weight or problem.constraints.has_cover_costs or problem.has_fixed_costs:
        # The descent would not see these costs, and under them few plans tie.
        return np.zeros_like(free)
    costs = np.bincount(network.offer_service, problem.capacity_costs(run.best.added))
    return free & (costs == 0)[network.offer_service] if problem.rule.splits_zones else free
