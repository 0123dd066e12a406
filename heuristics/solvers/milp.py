"""`solver=milp`: the paper's formulation on HiGHS, as an independent check of the other solvers."""

from dataclasses import dataclass
from typing import ClassVar

from heuristics.milp.proving import prove_by_milp, whole_model
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.search.first_plan.construction import construct


@dataclass(frozen=True)
class Milp:
    """Stops at the time limit with its best plan and bound. `evaluations` counts the plans that HiGHS found."""

    name: ClassVar[str] = "milp"
    default_seconds: ClassVar[None] = None

    def __call__(self, problem: Problem, run: Run) -> None:
        model = whole_model(problem, run)
        run.prove(0.0)
        if run.start is not None and run.offer(run.start).feasible:
            model.suggest(model.closed, run.start)
        elif not (
            problem.constraints.has_limits or problem.constraints.has_side_constraints or problem.settings.exactly
        ):
            run.offer(construct(problem, run))  # to have one if stopped early
        prove_by_milp(model, run)
        if run.best is None:
            run.offer(construct(problem, run))


SOLVER = Milp
