"""Findings in plain words, for the terminal and the report alike."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from heuristics.errors import counted, some
from heuristics.model.effects import Effects
from heuristics.model.problem import Outcome, Problem
from heuristics.model.result import Result, is_useful
from heuristics.model.standing import calling_for_closures
from heuristics.model.tolerances import AGREEMENT
from heuristics.model.words import amount, exact, facility_names, joined, number, percent, share, trip
from heuristics.review.reasons import Reason
from heuristics.tradeoff.curve import Frontier, Point, passing_through

LEFT_OUT = "The frontier and the reasons for each closure are left out, since neither can follow extra_cost."


def closures(problem: Problem, outcome: Outcome) -> str:
    """How much a plan closes, such as `3 of 12 offers, including all of Northgate`."""
    network = problem.network
    names = list(facility_names(network).values())
    sites = np.flatnonzero(network.shut(outcome.closed))
    loads = np.bincount(network.offer_facility, problem.load_today)[sites]
    shut = [names[facility] for facility in sites[np.argsort(-loads, kind="stable")]]
    if len(network.services) == 1:
        listed = f": {some(shut, 4)}" if shut else ""
        return f"{len(shut):,} of {counted(network.offer_count, 'facility')}{listed}"
    whole = f", including everything at {some(shut, 4)}" if shut else ""
    return f"{outcome.closed.sum():,} of {counted(network.offer_count, 'offer')}{whole}"


def decision(problem: Problem, outcome: Outcome) -> str:
    """What to do."""
    return f"Close {closures(problem, outcome)}." if outcome.closed.any() else "Close nothing."


def benefit(problem: Problem, outcome: Outcome) -> str:
    """The benefit against the target."""
    asked = str(problem.settings.target).strip()
    of_total = f" ({asked} of {exact(problem.total_benefit)})" if asked.endswith("%") else ""
    exactly = "exactly " if problem.settings.exactly else ""
    gained = amount(problem.network, "benefit", outcome.benefit)
    return f"The benefit is {gained}, for a target of {exactly}{exact(problem.target)}{of_total}."


def surplus(result: Result) -> list[str]:
    """A warning if the plan would meet the target with one closure fewer, which a planner is sure to be asked about."""
    problem, at = result.problem, result.problem.network.offer_facility
    worth = problem.offer_benefit + (problem.network.shut(result.plan) * problem.shared_benefit)[at]
    if not (problem.meets_target(result.benefit - worth) & result.plan & problem.constraints.free).any():
        return []
    if keys := calling_for_closures(problem):
        return [f"That is more closures than the target needs, but some are needed to meet {joined(keys)}."]
    return ["That is more closures than the target needs, but no cheaper plan with fewer was found."]


def cost_parts(problem: Problem, outcome: Outcome) -> dict[str, float]:
    """The parts of a plan's cost that the problem prices, by what each is for."""
    parts = {"capacity": outcome.expansion_cost}
    if weight := problem.settings.travel_weight:
        parts["travel"] = weight * (outcome.travel or 0.0)
    if problem.constraints.has_cover_costs:
        parts["uncovered demand"] = outcome.uncovered_cost
    if problem.extra_cost:
        parts["extra_cost"] = outcome.extra_cost
    return parts


def cost(problem: Problem, outcome: Outcome) -> str:
    """The cost against today's, in its parts if it has several."""

    def stated(each: Outcome) -> str:
        total = amount(problem.network, "cost", each.cost)
        parts = [f"{number(value)} for {name}" for name, value in cost_parts(problem, each).items()]
        return f"{total} ({joined(parts)})" if len(parts) > 1 else total

    overloaded = int(np.count_nonzero(problem.today.added))
    why = f", with {counted(overloaded, 'offer')} over capacity already" if overloaded else ""
    return f"The cost is {stated(outcome)}, against {stated(problem.today)} today{why}."


def capacity(problem: Problem, outcome: Outcome) -> str:
    """How much capacity must be added."""
    if not outcome.added.any():
        return "No capacity has to be added."
    places = counted(int(np.count_nonzero(outcome.added)), "facility" if len(problem.spans) == 1 else "offer")
    return f"Add capacity of {amount(problem.network, 'demand', outcome.added.sum())} at {places}."


def utilisation(problem: Problem, outcome: Outcome) -> str:
    """Overall utilisation before and after."""
    return f"Utilisation goes from {percent(problem.today.utilisation)} to {percent(outcome.utilisation)}."


def users(problem: Problem, effects: Effects) -> str:
    """How many users move, and what happens to their trips and to everyone's."""
    network, overall, moved = problem.network, effects.overall, effects.moved
    if not overall.displaced:
        return "No user has to move."

    def change(before: float, after: float) -> str:
        return f"from {trip(before)} to {amount(network, 'travel', after)}"

    demand, part = amount(network, "demand", overall.displaced), share(overall.displaced, overall.demand, 1)
    text = f"{demand} ({part} of all) have" if "demand" in network.units else f"Demand of {demand} ({part} of all) has"
    text += " to move."
    if moved.before and moved.after:
        text += f" Their mean trip goes {change(moved.before.mean, moved.after.mean)}."
    if overall.before and overall.after:
        text += f" Everyone's goes {change(overall.before.mean, overall.after.mean)}, "
        text += f"and the worst {change(overall.before.worst, overall.after.worst)}."
    return text


def reasons(found: Sequence[Reason], seconds: float) -> str:
    """How sure the figures on keeping each closure are."""
    counts = Counter(reason.status for reason in found)
    parts = {
        "proved": "proved",
        "found": f"found by a search of {seconds:g} s in all, so that a cheaper way may exist",
        "forced": "forced by a constraint or the target",
        "unknown": f"not settled in {seconds:g} s; --why-seconds gives it longer",
    }
    text = "; ".join(f"{counts[status]:,} {words}" for status, words in parts.items() if counts[status])
    if any((reason.extra_cost or 0) < 0 for reason in found):
        text += ". A negative figure is a cheaper plan than this one, so solve again with solver=auto and more time"
    return f"Of {counted(len(found), 'closure')}: {text}."


def proof(result: Result) -> str:
    """Whether a cheaper plan can exist, and by how much."""
    if result.status == "optimal":
        return "Proved optimal: no plan that meets the target costs less."
    found = "the best found before the search was interrupted" if result.stopped == "interrupted" else "the best found"
    if fault := result.details.get("bound_fault"):
        return f"Not proved optimal: this plan is {found}. {fault}"
    if result.proved_gap is None or not is_useful(result.bound, result.cost):
        lacking = "This solver gives no bound" if result.bound is None else "There is no useful bound"
        return f"Not proved optimal: this plan is {found}. {lacking} on how much cheaper one can be. {evidence(result)}"
    return (
        f"Not proved optimal: this plan is {found}. No plan costs less than {number(result.bound or 0)}, "
        f"so the cost is at most {percent(result.proved_gap, 2)} above the optimum."
    )


def evidence(result: Result) -> str:
    """What speaks for a plan that has no useful bound."""
    text = f"The last gain came after {result.last_gain:,.2f} s of {result.seconds:,.2f} s"
    is_late = result.stopped == "seconds" and result.last_gain > result.seconds / 2
    text += ", so a larger stop.seconds may find more." if is_late else "."
    if not (restarts := result.details.get("restarts")):
        return text
    low, high = (percent(end(each["cost"] for each in restarts) / result.cost - 1, 2) for end in (min, max))
    seconds = max(each["seconds"] for each in restarts)
    ended = low if low == high else f"{low} to {high}"
    return f"{text} {counted(len(restarts), 'independent restart')} of {seconds:,.1f} s ended {ended} above its cost."


def calibration(problem: Problem) -> list[str]:
    """The fit to observed loads, if there was one."""
    if (fit := problem.calibration) is None:
        return []
    return [
        f"Calibrated to the observed loads of {counted(fit.offers, 'offer')}: modelled loads were off by "
        f"{percent(fit.error_before, 1)} before, and are off by {percent(fit.error_after, 1)} now."
    ]


def cheapest_point(curve: Frontier) -> Point:
    """The point of least cost, and of several the one with the most benefit."""
    return min(curve.points, key=lambda point: (point.cost, -point.benefit))


def free_closures(curve: Frontier) -> str:
    """The most that closes at no extra cost, and before that what the standards cost if they call for closures."""
    if not (keys := calling_for_closures(curve.problem)):
        return _free_closures(curve)
    cheapest, network = cheapest_point(curve), curve.problem.network
    return (
        f"Whatever the target, closures are needed to meet {joined(keys)}. The cheapest plan found has a benefit of "
        f"{amount(network, 'benefit', cheapest.benefit)}, and costs {amount(network, 'cost', cheapest.cost)}. "
        f"{_free_closures(curve)}"
    )


def _free_closures(curve: Frontier) -> str:
    if curve.free is None:
        return "Every plan found that meets the constraints costs more than today."
    outcome = curve.problem.outcome(curve.plan(curve.free.target), with_travel=False)
    proved, benefit = curve.free_is_most, amount(curve.problem.network, "benefit", curve.free.benefit)
    if not outcome.closed.any():
        return "Nothing can close at no extra cost." if proved else "No closure at no extra cost was found."
    return (
        f"A benefit of {'up to' if proved else 'at least'} {benefit} comes at no extra cost, "
        f"by closing {closures(curve.problem, outcome)}."
    )


def reach(curve: Frontier) -> str:
    """The far end of the frontier."""
    last, network = curve.points[-1], curve.problem.network
    most = amount(network, "benefit", last.benefit)
    return (
        f"The most benefit {'possible' if curve.reaches_most else 'found'} is {most}, "
        f"at a cost of {amount(network, 'cost', last.cost)} against {number(curve.problem.today.cost)} today."
    )


def frontier_proof(curve: Frontier) -> str:
    """How much of the frontier is proved."""
    if not curve.undecided:
        return _points_proved(curve)
    others = counted(curve.undecided, "other target")
    return (
        f"{_points_proved(curve)} For {others} no plan was found, nor ruled out; a larger stop.seconds may settle that."
    )


def _points_proved(curve: Frontier) -> str:
    proved = sum(point.status == "optimal" for point in curve.points)
    if proved == len(curve.points):
        return f"Every point {'found' if curve.undecided else 'of the frontier'} is proved optimal."
    gaps = [
        point.cost / point.bound - 1
        for point in curve.points
        if point.status != "optimal" and is_useful(point.bound, point.cost)
    ]
    weak, parts = len(curve.points) - proved - len(gaps), []
    if gaps:
        parts.append(
            f"{len(gaps):,} {'is' if len(gaps) == 1 else 'are'} at most {percent(max(gaps), 2)} above the optimum"
        )
    if weak:
        parts.append(f"{weak:,} {'has' if weak == 1 else 'have'} no useful bound")
    return (
        f"Of the frontier's {len(curve.points):,} points, {proved:,} {'is' if proved == 1 else 'are'} proved optimal. "
        f"The others are the best plans found in {curve.seconds:.1f} s: {' and '.join(parts)}."
    )


def plan_on_frontier(result: Result, curve: Frontier) -> str:
    """A warning if the plan lies above the curve. It never lies below, since the curve is drawn through it."""
    plan = passing_through(curve, result.outcome).plan(result.benefit)
    there = result.problem.outcome(plan, with_travel=False).cost
    if there >= result.cost * (1 - AGREEMENT):
        return ""
    return (
        f"The plan lies above the curve: the same benefit can be had for {number(there)}. "
        "Solve again with solver=auto and a larger stop.seconds before deciding."
    )
