"""What `frontier` returns, and the work in hand from which it is read."""

import copy
import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from heuristics.decomposition.envelope import Envelope
from heuristics.errors import InputError
from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Outcome, Problem
from heuristics.model.run import Run, Stop
from heuristics.model.tolerances import CANCELLATION, PROOF, TIE
from heuristics.tradeoff.floors import Floors


class _Fields(NamedTuple):
    target: float
    cost: float
    utilisation: float
    status: str
    benefit: float


class Point(_Fields):
    """The best plan for one target. `status` is `optimal` if that is proved, else `feasible`.

    No plan for the target costs less than `bound`, which is an attribute but not one of the tuple's five items.
    """

    bound: float = 0.0

    def to_dict(self) -> dict[str, Any]:
        """As in `frontier.json`."""
        return self._asdict() | {"bound": self.bound}


@dataclass
class Draft:
    """The best plans and the bounds so far. The target of `problem` plays no part.

    Its benefits are counted `from_all_open`. Those of the finished frontier are as in the problem that was `stated`.
    """

    problem: Problem
    step: float
    envelope: Envelope
    floors: Floors
    free_is_most: bool = False  # as known by other means than the floors
    stated: Problem | None = None

    def grid(self) -> Floats:
        """Every multiple of the step below the most benefit found, and then that."""
        most, tolerance = self.envelope.benefit[-1], self.problem.tolerance
        origin = self.problem.candidate_benefit
        first, last = math.ceil((-origin - tolerance) / self.step), math.floor((most - origin) / self.step)
        grid = np.arange(first, last + 1) * self.step
        tidy = np.round(grid, 9 - math.floor(math.log10(self.step)))  # 0.3 for 3 × 0.1, but 2/3 must stay 2/3
        grid = np.where(np.abs(tidy - grid) <= CANCELLATION * np.abs(grid), tidy, grid) + origin
        return np.append(grid[grid < most - tolerance], most)

    def costs(self, targets: Floats) -> Floats:
        """The best cost for each target, which is infinite where there is no plan."""
        return np.asarray(np.append(self.envelope.cost, np.inf)[self.envelope.locate(targets)])

    def unproved(self, targets: Floats) -> Floats:
        """Those of the targets whose cost is not known to be the least."""
        costs = self.costs(targets)
        return targets[self.floors.at(targets, costs) < costs * (1 - PROOF)]

    def is_open(self, target: float) -> bool:
        """Whether a target is unproved."""
        return bool(self.unproved(np.array([target])).size)

    def open_targets(self) -> Floats:
        """The unproved ones of the grid, and of the first target that is not free."""
        targets = self.grid()
        if self.beyond_free() < targets[-1] and not self.problem.settings.exactly:
            targets = np.union1d(targets, [self.beyond_free()])
        return self.unproved(targets)

    def free_benefit(self) -> float | None:
        """The most benefit of a plan that costs no more than today."""
        benefits = self.envelope.benefit[self.envelope.cost <= self.problem.unchanged.cost * (1 + TIE)]
        return float(benefits[-1]) if benefits.size else None

    def beyond_free(self) -> float:
        """The least target that the free plans fall short of."""
        free, problem = self.free_benefit(), self.problem
        return 0.0 if free is None else free + (problem.grain or 4 * problem.tolerance)

    def is_free_settled(self) -> bool:
        """Whether no plan of more benefit can be free."""
        target = np.array([self.beyond_free()])
        if self.free_is_most or target[0] > self.envelope.ceiling + self.problem.tolerance:
            return True
        if self.problem.settings.exactly:  # a bound for one target says nothing of the others
            return False
        return bool(self.floors.at(target, self.costs(target))[0] > self.problem.unchanged.cost * (1 + TIE))

    def points(self, targets: Floats) -> list[Point]:
        """For those of the targets that have a plan."""
        envelope, found = self.envelope, self.envelope.locate(targets)
        targets, found = targets[found >= 0], found[found >= 0]
        costs, total_capacity = envelope.cost[found], envelope.total_capacity[found]
        bounds = self.floors.at(targets, costs)
        optimal = bounds >= costs * (1 - PROOF)
        utilisation = np.divide(
            self.problem.rule.network.total_demand,
            total_capacity,
            out=np.zeros_like(total_capacity),
            where=total_capacity > 0,
        )
        columns = targets, costs, utilisation, np.where(optimal, "optimal", "feasible"), envelope.benefit[found]
        points = [Point(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]
        for point, bound in zip(points, np.where(optimal, costs, bounds).tolist(), strict=True):
            point.bound = bound
        return points

    def _as_stated(self, point: Point) -> Point:
        digits = 9 - math.floor(math.log10(self.step))
        if origin := self.problem.candidate_benefit:
            bound, target = point.bound, round(point.target - origin, digits)
            point = Point(target, point.cost, point.utilisation, point.status, point.benefit - origin)
            point.bound = bound
        return point

    def finish(self, seconds: float, also: float | None = None) -> "Frontier":
        """The frontier as it stands, with a point `also` at a target off the grid."""
        problem, targets, free = self.problem, self.grid(), self.free_benefit()
        if also is not None and np.abs(targets - also).min() > problem.tolerance:
            targets = np.sort(np.append(targets, also))
        return Frontier(
            points=tuple(map(self._as_stated, self.points(targets))),
            free=None if free is None else self._as_stated(self.points(np.array([free]))[0]),
            step=self.step,
            seconds=seconds,
            reaches_most=bool(targets[-1] >= self.envelope.ceiling - problem.tolerance),
            problem=self.stated or problem,
            _draft=self,
            free_is_most=self.is_free_settled(),
            undecided=int(np.isinf(self.costs(self.unproved(self.grid()))).sum()),
        )


@dataclass(frozen=True, eq=False)
class Frontier:
    """A point for every multiple of `step` that has a plan, and one for the most benefit found.

    `free` is the point of most benefit that costs no more than today, or None if none was found; `free_is_most` says
    whether it is proved that no plan with more is free. `reaches_most` says whether none can pass the last point.
    Under `exactly`, `undecided` counts the targets that have no point although they may have a plan.
    """

    points: tuple[Point, ...] = field(repr=False)
    free: Point | None
    step: float
    seconds: float
    reaches_most: bool
    problem: Problem = field(repr=False)
    _draft: Draft = field(repr=False)
    free_is_most: bool = False
    undecided: int = 0

    def plan(self, target: float) -> Bools:
        """(N): the best plan found for an absolute target, which need not be on the grid."""
        if not (plans := self._draft.envelope.plans_for(target + self.problem.candidate_benefit)):
            raise InputError(f"the frontier has no plan for a target of {target:,.12g}")
        judge = Run(self.problem.with_target(float(target)), Stop())
        judge.offer(plans[0])
        return judge.plan


def passing_through(curve: Frontier, plan: Outcome | None) -> Frontier:
    """The frontier with a point at a plan's benefit, and no higher there than the plan, if that is allowed."""
    problem = curve.problem
    if plan is None or problem.constraints.violations(plan.closed, plan.load):
        return curve
    draft = copy.copy(curve._draft)
    benefit = float(draft.problem.benefit(plan.closed))
    draft.envelope = draft.envelope.with_plan(replace(plan, benefit=benefit))
    return draft.finish(curve.seconds, also=benefit)
