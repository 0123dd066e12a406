"""Solve the whole model on HiGHS, and correct it until the evaluator agrees with its optimum."""

from typing import Any

import numpy as np

from heuristics.milp.highs import Answer
from heuristics.milp.paper import TYPICAL_COST, PaperModel
from heuristics.model.arrays import Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.tolerances import HIGHS

_BLUR = 1e-6  # how far HiGHS may overstate a bound, in the scaled model


def whole_model(problem: Problem, run: Run) -> PaperModel:
    """The model, scaled by the median unit cost."""
    costs = problem.network.expansion_cost
    return PaperModel(problem, float(np.median(costs[costs > 0])) if costs.any() else 1.0, run)


def prove_by_milp(model: PaperModel, run: Run, **options: Any) -> None:
    """Offer the run each plan that HiGHS finds with these options, and its bound. Each plan counts as an evaluation."""

    def found(values: Floats) -> None:
        run.spend(1)
        run.offer(model.plan(values))

    has_cuts = False
    while not run.done:
        for key, value in options.items():
            model.set_option(key, value)
        answer = model.solve(run, found=found)
        if answer.values is not None:
            run.offer(model.plan(answer.values))
        if run.best is None and answer.bound == np.inf:
            break
        # Where the model's scale came from costs that play no part, the others are within its tolerances.
        is_scaled = run.cost >= TYPICAL_COST / 10 * model.cost_scale
        if is_scaled:
            run.prove(_bound(answer, model, run.cost, has_cuts))
        if run.done or run.is_refuted or answer.values is None or not answer.finished:
            break
        if not is_scaled:
            model, has_cuts = PaperModel(model.problem, run.cost / model.load_scale, run), False
        else:  # the model priced its optimum below the evaluator; that plan is on record, so look at the others
            model.correct(model.plan(answer.values), run.cost)
            has_cuts = True


def _bound(answer: Answer, model: PaperModel, cost: float, has_cuts: bool) -> float:
    """The bound on all plans that an answer gives. Only a finished solve proves the incumbent's `cost`."""
    bound = (answer.bound - _BLUR) * model.cost_scale
    if has_cuts:  # the bound leaves out the plans that were cut off, the best of which is no better than the incumbent
        bound = min(bound, cost)
    if abs(bound - cost) <= HIGHS * cost < np.inf:
        return cost if answer.finished else cost * (1 - HIGHS)
    return bound
