"""Findings in plain words, for the terminal and the report alike."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from heuristics.errors import counted, some
from heuristics.model.consequences.catchments import redraws_freely
from heuristics.model.consequences.effects import Effects
from heuristics.model.consequences.standing import calling_for_closures
from heuristics.model.problem import Outcome, Problem
from heuristics.model.result import Result, is_useful
from heuristics.model.tolerances import PROOF
from heuristics.model.words import amount, exact, facility_names, joined, number, people, percent, share, trip, unit
from heuristics.report.catchments import moved_from_open, redrawing_alone
from heuristics.report.tables import utilisation_as_built
from heuristics.review import costs
from heuristics.review.advice import Advised, plain_names
from heuristics.review.costs import cost_amount
from heuristics.review.reasons import Reason
from heuristics.tradeoff.curve import Frontier, Point

LEFT_OUT = Advised(
    "The cost of other targets and the reasons for each closure are left out.", "Neither can follow extra_cost."
)
DEFAULT_TARGET = Advised("No target was given, so the default applies.", "target=0 checks the other constraints alone.")
_SOLVE_AGAIN = "Solve again with solver=auto and a larger stop.seconds before deciding."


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
    if outcome.closed.any():
        return f"Close {closures(problem, outcome)}."
    is_redrawn = redraws_freely(problem) and any(
        problem.rule.moved(service, ~outcome.closed[None, span])[0] for service, span in enumerate(problem.spans)
    )
    return "Close nothing, but redraw the catchments." if is_redrawn else "Close nothing."


def benefit(problem: Problem, outcome: Outcome) -> str:
    """The benefit against the target."""
    if not problem.target and not problem.settings.exactly:
        return f"The benefit is {amount(problem.network, 'benefit', outcome.benefit)}, and no target is set for it."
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
    if problem.has_fixed_costs:
        return ["That is more closures than the target needs, since they pay for themselves."] * bool(problem.target)
    if keys := calling_for_closures(problem):
        more = "That is more closures than the target needs, but some" if problem.target else "Closures"
        return [f"{more} are needed to meet {plain_names(keys)}."]
    return ["That is more closures than the target needs, but no cheaper plan with fewer was found."]


def cost(problem: Problem, outcome: Outcome) -> str:
    """The cost against today's, with what it is made of."""
    today, overloaded = problem.today, int(np.count_nonzero(problem.today.added))
    why = f", with {_places(problem, overloaded)} over capacity already" if overloaded else ""
    parts = {name: part for name, part in costs.parts(problem, outcome).items() if part.cost}
    # A plan that breaks a ban on growth has a part that the problem's unit of cost does not allow for.
    is_score = len(parts) > 1 and not unit(problem.network, "cost")
    now, before = (number(each.cost) if is_score else cost_amount(problem, each.cost) for each in (outcome, today))
    text = f"The cost is {now}, against {before} today{why}."
    if not parts.keys() - {costs.CAPACITY}:
        is_count = parts and not unit(problem.network, "cost") and outcome.cost == outcome.added.sum()
        return f"{text} It counts the capacity to add, at 1 a unit." if is_count else text

    def stated(name: str, part: costs.Part) -> str:
        price = amount(problem.network, "cost", part.cost)
        return f"{price} for {name}" + (f" (which is {part.quantity})" if part.quantity not in ("", price) else "")

    if len(parts) > 1:
        made_of = joined([stated(name, part) for name, part in parts.items()])
        return f"{text} It is {'a score that adds' if is_score else 'made of'} {made_of}."
    ((name, part),) = parts.items()
    if part.quantity == cost_amount(problem, part.cost):
        return f"{text} That is the total of all {name}, and not money."
    return f"{text} All of it is the value put on {name}{f' ({part.quantity})' if part.quantity else ''}."


def net_saving(problem: Problem, outcome: Outcome) -> list[str]:
    """The benefit less the rise in cost, if the two are in one unit."""
    if (saving := costs.net_saving(problem, outcome)) is None:
        return []

    def stated(value: float) -> str:
        return f"net {'saving' if value >= 0 else 'loss'} is {cost_amount(problem, abs(value))}"

    cost = "change in the other costs" if problem.has_fixed_costs else f"{'change in ' * bool(problem.today.cost)}cost"
    text = f"The {stated(saving)}, which is the benefit less the {cost}."
    if costs.parts(problem, outcome).keys() - {costs.CAPACITY, costs.FORGONE}:
        for_capacity = outcome.expansion_cost - problem.today.expansion_cost
        text += f" If only the cost of capacity counts, the {stated(outcome.benefit - for_capacity)}."
    return [text]


def _places(problem: Problem, count: int) -> str:
    return counted(count, "facility" if len(problem.spans) == 1 else "offer")


def capacity(problem: Problem, outcome: Outcome) -> str:
    """How much capacity must be added, and how much of that the closures call for."""
    if not outcome.added.any():
        return "No capacity has to be added."
    network, added = problem.network, outcome.added
    text = f"Add capacity of {amount(network, 'demand', added.sum())} at {_places(problem, int((added > 0).sum()))}."
    if not (lacking := costs.lacking_today(problem, outcome)):
        return text
    if lacking >= added.sum() * (1 - PROOF):
        return f"{text} All of that is lacking today already."
    return f"{text} Of that, {people(network, lacking)} is lacking today already."


def utilisation(problem: Problem, outcome: Outcome) -> str:
    """Overall utilisation before and after, first without the capacity that is added."""
    before, after = (percent(utilisation_as_built(problem, each)) for each in (problem.today, outcome))
    text = f"Utilisation stays at {after}" if before == after else f"Utilisation goes from {before} to {after}"
    if percent(outcome.utilisation) == after:
        return f"{text}."
    return f"{text}, and is {percent(outcome.utilisation)} once the capacity is added."


def today_expanded(problem: Problem) -> str:
    """Why a chart of utilisation with added capacity has today below its utilisation as built. Empty if it has not."""
    as_built, expanded = percent(utilisation_as_built(problem, problem.today)), percent(problem.today.utilisation)
    if as_built == expanded:
        return ""
    return f"Today's utilisation is {as_built}, and is drawn at {expanded}, as if the capacity it lacks were added."


def users(problem: Problem, effects: Effects) -> str:
    """How many users move, and what happens to their trips and to everyone's."""
    network, overall, moved = problem.network, effects.overall, effects.moved
    if not overall.displaced:
        return "No user has to move."

    def change(before: float, after: float) -> str:
        new = amount(network, "travel", after)
        return f"stays at {new}" if trip(before) == trip(after) else f"goes from {trip(before)} to {new}"

    demand, part = amount(network, "demand", overall.displaced), share(overall.displaced, overall.demand, 1)
    text = f"{demand} ({part} of all) have" if "demand" in network.units else f"Demand of {demand} ({part} of all) has"
    text += " to move."
    if moved.before and moved.after:
        text += f" Their mean trip {change(moved.before.mean, moved.after.mean)}."
    if overall.before and overall.after:
        text += f" Everyone's {change(overall.before.mean, overall.after.mean)}, "
        text += f"and the worst {change(overall.before.worst, overall.after.worst)}."
    return " ".join([text, *moved_from_open(problem, effects)])


def reasons(found: Sequence[Reason], seconds: float) -> Advised:
    """How sure the figures on keeping each closure are."""
    counts = Counter(reason.status for reason in found)
    parts = {
        "proved": "proved",
        "found": f"found by a search of {seconds:g} s in all, so that a cheaper way may exist",
        "forced": "forced by a constraint or the target",
        "unknown": f"not settled in {seconds:g} s",
    }
    text = "; ".join(f"{counts[status]:,} {words}" for status, words in parts.items() if counts[status])
    advice = ["--why-seconds gives the search for each closure's alternative longer."] * bool(counts["unknown"])
    if any((reason.extra_cost or 0) < 0 for reason in found):
        text += ". A negative figure is a cheaper plan than this one"
        advice.append(_SOLVE_AGAIN)
    return Advised(f"Of {counted(len(found), 'closure')}: {text}.", " ".join(advice))


def ties(result: Result, found: Sequence[Reason]) -> str:
    """How many closures the cost does not decide, because a plan without one costs no more. Empty if none."""
    tied = sum(each.extra_cost is not None and each.extra_cost <= PROOF * result.cost for each in found)
    if not tied:
        return ""
    return (
        f"Cost alone does not decide {tied:,} of the {counted(len(found), 'closure')}: "
        f"{'it' if tied == 1 else 'any one of them'} could be avoided by another plan that costs no more."
    )


def proof(result: Result) -> Advised:
    """Whether a cheaper plan can exist, and by how much."""
    if result.status == "optimal":
        return Advised("Proved optimal: no plan that meets the target and the constraints costs less.")
    found = "the best found before the search was interrupted" if result.stopped == "interrupted" else "the best found"
    text = f"Not proved optimal: this plan is {found}."
    if fault := result.details.get("bound_fault"):
        return Advised(text, fault)
    if result.proved_gap is None or not is_useful(result.bound, result.cost):
        lacking = "This solver gives no bound" if result.bound is None else "There is no useful bound"
        return Advised(f"{text} {lacking} on how much cheaper one can be.", evidence(result))
    return Advised(
        f"{text} No plan costs less than {cost_amount(result.problem, result.bound or 0)}, "
        f"so the cost is at most {percent(result.proved_gap, 2)} above the optimum."
    )


def beaten(result: Result, cheaper: Outcome) -> Advised:
    """What takes the place of the proof if a cheaper plan came to light after the solve."""
    problem, bound = result.problem, ""
    if result.bound and is_useful(result.bound, result.cost):
        bound = f" No plan costs less than {cost_amount(problem, result.bound)}."
    return Advised(
        "This plan is not the cheapest. After the search, another was found that meets the target and the "
        f"constraints, and costs {cost_amount(problem, cheaper.cost)}.{bound}",
        _SOLVE_AGAIN,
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
        return " ".join([_free_closures(curve), *redrawing_alone(curve.problem)])
    cheapest, network = cheapest_point(curve), curve.problem.network
    return (
        f"Whatever the target, closures are needed to meet {plain_names(keys)}. The cheapest plan found has a benefit "
        f"of {amount(network, 'benefit', cheapest.benefit)}, and costs {cost_amount(curve.problem, cheapest.cost)}. "
        f"{_free_closures(curve)}"
    )


def _free_closures(curve: Frontier) -> str:
    if curve.free is None:
        return "Every plan found that meets the constraints costs more than today."
    outcome = curve.problem.outcome(curve.plan(curve.free.target), with_travel=False)
    proved, benefit = curve.free_is_most, amount(curve.problem.network, "benefit", curve.free.benefit)
    no_cost = costs.no_cost(curve.problem)
    if not outcome.closed.any():
        return f"Nothing can close at {no_cost}." if proved else f"No closure at {no_cost} was found."
    return (
        f"A benefit of {'up to' if proved else 'at least'} {benefit} comes at {no_cost}, "
        f"by closing {closures(curve.problem, outcome)}."
    )


def reach(curve: Frontier) -> str:
    """The far end of the frontier."""
    last, network = curve.points[-1], curve.problem.network
    most = amount(network, "benefit", last.benefit)
    return (
        f"The most benefit {'possible' if curve.reaches_most else 'found'} is {most}, "
        f"at a cost of {cost_amount(curve.problem, last.cost)} against {number(curve.problem.today.cost)} today."
    )


def frontier_proof(curve: Frontier, most: float = np.inf) -> Advised:
    """How much of the frontier is proved, up to the target `most`."""
    proved = _points_proved(curve, [point for point in curve.points if point.target <= most] or curve.points)
    if not curve.undecided:
        return Advised(proved)
    others = counted(curve.undecided, "other target")
    return Advised(f"{proved} For {others} no plan was found, nor ruled out.", "A larger stop.seconds may settle that.")


def _points_proved(curve: Frontier, points: Sequence[Point]) -> str:
    proved = sum(point.status == "optimal" for point in points)
    which = "of the frontier" if len(points) == len(curve.points) else "shown"
    if proved == len(points):
        return f"Every point {'found' if curve.undecided else which} is proved optimal."
    unproved = [point for point in points if point.status != "optimal"]
    gaps = [point.cost / point.bound - 1 for point in unproved if is_useful(point.bound, point.cost)]
    weak, parts = len(unproved) - len(gaps), []
    if gaps:
        parts.append(
            f"{len(gaps):,} {'is' if len(gaps) == 1 else 'are'} at most {percent(max(gaps), 2)} above the optimum"
        )
    if weak:
        parts.append(f"{weak:,} {'has' if weak == 1 else 'have'} no useful bound")
    count = f"{proved:,} are" if proved > 1 else "1 is" if proved else "none is"
    return (
        f"Of the {len(points):,} points {which}, {count} proved optimal. {'The others' if proved else 'They'} are the "
        f"best plans found in {curve.seconds:.1f} s: {' and '.join(parts)}."
    )
