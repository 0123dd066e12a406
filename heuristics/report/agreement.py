"""Make one report's findings agree.

The solve, the frontier and the reasons are separate searches, and each may know a better plan or bound than the others.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from heuristics.model.problem import Outcome
from heuristics.model.result import Result, with_bound
from heuristics.model.tolerances import AGREEMENT, PROOF
from heuristics.review.reasons import Reason
from heuristics.tradeoff.curve import Frontier, Point, passing_through


class Agreed(NamedTuple):
    """A `result` and its frontier `curve` with the best bounds of both, and a `cheaper` plan if one came to light."""

    result: Result
    curve: Frontier | None
    cheaper: Outcome | None


def agreed(result: Result, curve: Frontier | None, reasons: Sequence[Reason]) -> Agreed:
    """What the three searches know together. The page, the terminal and `result.json` all say this."""
    cheaper = cheaper_plan(result, curve, reasons)
    if curve:
        result, curve = with_shared_bounds(result, curve, cheaper)
    return Agreed(result, curve, cheaper)


def cheaper_plan(result: Result, curve: Frontier | None, reasons: Sequence[Reason]) -> Outcome | None:
    """The cheapest plan for the result's target that the frontier or the reasons found, if it beats the result."""
    problem, plans = result.problem, []
    if curve:
        plans.append(passing_through(curve, result.outcome).plan(result.target))
    best = min(reasons, key=lambda reason: reason.extra_cost or 0.0, default=None)
    if best and (best.extra_cost or 0.0) < 0:
        differ = {(best.facility, best.service), *best.closes_instead, *best.also_keeps}
        differ |= {*best.opens_instead, *best.leaves_unopened}
        plans.append(
            result.plan ^ problem.as_plans([offer in differ for offer in problem.network.offers], dimensions=1)
        )
    outcomes = (problem.outcome(plan, with_travel=False) for plan in plans)
    cheaper = (each for each in outcomes if each.feasible and each.cost < result.cost * (1 - AGREEMENT))
    return min(cheaper, key=lambda each: each.cost, default=None)


def with_shared_bounds(result: Result, curve: Frontier, cheaper: Outcome | None) -> tuple[Result, Frontier]:
    """The result and the frontier, each with what the other has proved. The frontier passes through both plans.

    A bound for one target holds for every higher one, unless targets are met exactly.
    """
    problem = result.problem
    curve = passing_through(passing_through(curve, cheaper), result.outcome)

    def holds_for(proved: float, target: float) -> bool:
        slack = target - proved
        return abs(slack) <= problem.tolerance if problem.settings.exactly else slack >= -problem.tolerance

    bound = max([result.bound or 0.0, *(each.bound for each in curve.points if holds_for(each.target, problem.needed))])

    def tightened(point: Point) -> Point:
        if point.status == "optimal" or not holds_for(problem.target, point.target):
            return point
        is_proved = bound >= point.cost * (1 - PROOF)
        other = point._replace(status="optimal" if is_proved else point.status)
        other.bound = point.cost if is_proved else max(point.bound, bound)
        return other

    curve = replace(curve, points=tuple(map(tightened, curve.points)), free=curve.free and tightened(curve.free))
    return with_bound(result, bound), curve
