"""`solver=milp`: the paper's formulation on HiGHS, as an independent check of the other solvers."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from heuristics.milp.highs import Answer
from heuristics.milp.paper import TYPICAL_COST, PaperModel
from heuristics.model.arrays import Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.tolerances import HIGHS
from heuristics.search.first_plan.construction import construct

_BLUR = 1e-6  # how far HiGHS may overstate a bound, in the scaled model


@dataclass(frozen=True)
class Milp:
    """Stops at the time limit with its best plan and bound. `evaluations` counts the plans that HiGHS found."""

    name: ClassVar[str] = "milp"
    default_seconds: ClassVar[None] = None

    def __call__(self, problem: Problem, run: Run) -> None:
        costs = problem.network.expansion_cost
        model = PaperModel(problem, float(np.median(costs[costs > 0])) if costs.any() else 1.0, run)
        run.prove(0.0)
        if run.start is not None and run.offer(run.start).feasible:
            model.suggest(model.closed, run.start)
        elif not (
            problem.constraints.has_limits or problem.constraints.has_side_constraints or problem.settings.exactly
        ):
            run.offer(construct(problem, run))  # to have one if stopped early

        def found(values: Floats) -> None:
            run.spend(1)
            run.offer(model.plan(values))

        has_cuts = False
        while not run.done:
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
                model, has_cuts = PaperModel(problem, run.cost / model.load_scale, run), False
            else:  # the model priced its optimum below the evaluator; that plan is on record, so look at the others
                model.correct(model.plan(answer.values), run.cost)
                has_cuts = True
        if run.best is None:
            run.offer(construct(problem, run))


def _bound(answer: Answer, model: PaperModel, cost: float, has_cuts: bool) -> float:
    """The bound on all plans that an answer gives. Only a finished solve proves the incumbent's `cost`."""
    bound = (answer.bound - _BLUR) * model.cost_scale
    if has_cuts:  # the bound leaves out the plans that were cut off, the best of which is no better than the incumbent
        bound = min(bound, cost)
    if abs(bound - cost) <= HIGHS * cost < np.inf:
        return cost if answer.finished else cost * (1 - HIGHS)
    return bound


SOLVER = Milp
