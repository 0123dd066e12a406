"""The wait-and-see bound: one plan for all the cases of a forecast costs at least what each case's own best plan does.

An offer is expanded to its highest load within a horizon. That costs no less than the mean over the horizon's cases,
nor than any one of them. So where only capacity depends on demand, each horizon's fullest case stands for it.
"""

import numpy as np

from heuristics.model.arrays import Bools
from heuristics.model.forecast.rule import Forecasted
from heuristics.model.problem import Problem
from heuristics.model.run import Run, Solver


def bound_by_cases(problem: Problem, run: Run, solver: Solver, share: float) -> list[Bools]:
    """Solve each case alone, within this share of the budget that is left, and prove the bound. Return their plans."""
    weights, bound, plans = _deciding_cases(problem), 0.0, []
    with run.delegate(problem, run.share(share)) as budget:
        for done, (case, weight) in enumerate(weights.items()):
            if budget.spent:
                break
            with budget.delegate(problem.for_cases([case]), budget.share(1 / (len(weights) - done))) as part:
                part.start = run.plan  # which is feasible in every case
                solver(part.problem, part)
            bound += weight * (part.bound or 0.0)
            plans.append(part.plan)
            run.offer(part.plan)
            run.prove(bound)
    return plans


def _deciding_cases(problem: Problem) -> dict[int, float]:
    """The cases to solve, with their weights."""
    rule, settings = problem.rule, problem.settings
    assert isinstance(rule, Forecasted)
    if settings.travel_weight or settings.move_weight or problem.constraints.has_cover_costs:
        weights = dict(enumerate(rule.case_weights.tolist()))
    else:
        demand = np.array([case.network.demand.sum() for case in rule.cases])
        fullest = (int(horizon[demand[horizon].argmax()]) for horizon in rule.horizons)
        weights = dict(zip(fullest, rule.horizon_weights.tolist(), strict=True))
    return {case: weight for case, weight in weights.items() if weight}
