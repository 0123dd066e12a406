"""One search for a schedule: its budget, its best schedule so far, and its bound."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from heuristics.model.arrays import Bools, Floats
from heuristics.model.result import TracePoint
from heuristics.model.run import Run, Stop
from heuristics.model.tolerances import ROUNDING
from heuristics.scheduling.periods import Period, is_nested


class ScheduleRun(Run):
    """A run whose `plan` is a schedule (T, N), and whose `cost` is the discounted sum. Limits work as in any run.

    `problems` are those of the periods, as solvers take them. No plan of a period costs less than its entry in
    `floors` (T). `seen` has the plans that have come up in any period.
    """

    def __init__(self, periods: Sequence[Period], stop: Stop, **options: Any) -> None:
        self.periods = periods
        self.problems = [period.problem.from_all_open() for period in periods]
        self.weights: Floats = np.array([period.weight for period in periods])
        self.floors: Floats = np.zeros(len(periods))
        self.seen: list[Bools] = []
        super().__init__(self.problems[-1], stop, **options)

    def offer_schedule(self, plans: Sequence[Bools] | Bools, *, wins_ties: bool = False) -> None:
        """Score a plan for each period with the reference evaluator. Keep them if they are the best schedule yet."""
        closed = np.array(plans)
        if not is_nested(closed, self.problem.network.today_plan):
            return
        outcomes = [each.outcome(plan, with_travel=False) for each, plan in zip(self.problems, closed, strict=True)]
        if not all(outcome.feasible for outcome in outcomes):
            return
        cost = float(self.weights @ [outcome.cost for outcome in outcomes])
        is_better = cost < self.cost * (1 - ROUNDING)
        if is_better or (wins_ties and cost <= self.cost * (1 + ROUNDING)):
            self.best = replace(outcomes[-1], closed=closed, cost=cost)
        if is_better:
            self.seen.extend(closed)
            self.trace.append(TracePoint(self.seconds, self.evaluations, cost))
            self._check_bound()
            self._call_back()

    def prove_period(self, period: int, bound: float) -> None:
        """Record a bound on one period alone. The discounted sum of such bounds holds for every schedule."""
        self.floors[period] = max(self.floors[period], bound)
        self.prove(float(self.weights @ self.floors))
