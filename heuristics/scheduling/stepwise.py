"""Solve one period at a time: alone, or between the plans of its neighbours."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from heuristics.errors import InfeasibleError
from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run, Solver
from heuristics.model.running.counting import counting_in
from heuristics.model.words import exact
from heuristics.scheduling.periods import Period, between
from heuristics.scheduling.run import ScheduleRun
from heuristics.search.first_plan.construction import construct
from heuristics.search.first_plan.diagnosis import diagnosing
from heuristics.search.first_plan.repair import begin


class Stepwise:
    """Each `share` is of the budget that is left, for all the solves of that step together.

    `alone` has each period's best plan by itself. `dead_end` is the last period for which its neighbours left no plan.
    """

    def __init__(self, run: ScheduleRun, solver: Solver) -> None:
        self._run, self._solver, self._count = run, solver, len(run.periods)
        self._settled: set[tuple[int, bytes]] = set()  # periods, with the neighbours between which they were solved
        self._proved: set[int] = set()  # periods whose plan alone is known to be the best
        self.alone: dict[int, Bools] = {}
        self.dead_end: Period | None = None

    def construct(self) -> None:
        """Find a plan for each period, and if possible a schedule, with no regard to cost."""
        self.solve_alone(None)
        for anchor in (self._count - 1, 0):
            if self._run.best is None:
                self.sweep(anchor, None)

    def solve_alone(self, share: float | None) -> None:
        """Solve each period by itself, which gives the bound. Raises InfeasibleError, and names the period."""
        run = self._run
        for period, problem in enumerate(run.problems):
            if period in self._proved or (run.spent and period in self.alone):
                continue
            with _naming(run.periods[period]), diagnosing(problem, run):
                part = self._solve(problem, _next_share(share, period, self._count), self.alone.get(period))
            self.alone[period] = part.plan
            if part.proved:
                self._proved.add(period)
            run.prove_period(period, part.cost if part.proved else part.bound or 0.0)
        run.offer_schedule([self.alone[period] for period in range(self._count)])

    def sweep(self, anchor: int, share: float | None) -> None:
        """Take one period's own best plan, and fix the others one by one, from there forwards and then backwards."""
        run, plans = self._run, {anchor: self.alone[anchor]}
        for done, period in enumerate([*range(anchor + 1, self._count), *reversed(range(anchor))]):
            if run.best and run.done:
                return
            earlier, later = plans.get(period - 1), plans.get(period + 1)
            try:
                problem = between(run.problems[period], earlier, later)
                plans[period] = self._solve(problem, _next_share(share, done, self._count - 1)).plan
            except InfeasibleError:
                self.dead_end = run.periods[period]
                return
        run.offer_schedule([plans[period] for period in range(self._count)])

    def resolve(self, share: float) -> None:
        """Solve each period of the best schedule again, unless that was done between the same neighbours."""
        run = self._run
        for period in range(self._count):
            if run.done:
                return
            plans = run.plan.copy()
            key = period, np.delete(plans, period, axis=0)[max(period - 1, 0) : period + 1].tobytes()
            if key not in self._settled:
                self._settled.add(key)
                earlier = plans[period - 1] if period else None
                later = plans[period + 1] if period + 1 < self._count else None
                problem = between(run.problems[period], earlier, later)
                plans[period] = self._solve(problem, _next_share(share, period, self._count), plans[period]).plan
                run.offer_schedule(plans)

    def _solve(self, problem: Problem, share: float | None, start: Bools | None = None) -> Run:
        """A run that has a plan. Without a share it is the first that can be built, however long that takes."""
        run = self._run
        _ = problem.constraints.base  # raises if the constraints alone rule out every plan
        with run.delegate(problem, run.share(share or 1.0), least=1) as part, counting_in(part):
            part.start = None if start is None else start.copy()
            if share is None:
                begin(problem, part)
            else:
                self._solver(problem, part)
            if part.best is None:
                part.offer(construct(problem, part) if start is None else start)
        run.generations += part.generations
        run.seen.append(part.plan)
        return part


def _next_share(share: float | None, done: int, count: int) -> float | None:
    """The share of what is left now that one of `count` equal solves gets, if together they get `share`."""
    return None if share is None else share / (count - share * done)


@contextmanager
def _naming(period: Period) -> Iterator[None]:
    try:
        yield
    except InfeasibleError as error:
        message = f"in {period.name}, whose target is {exact(period.problem.target)}: {error}"
        raise InfeasibleError(message, error.reachable, error.proved) from None
