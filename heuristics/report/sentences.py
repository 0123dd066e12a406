"""Findings in plain words, for the terminal and the report alike."""

import math
from collections.abc import Sequence

import numpy as np

from heuristics.errors import counted
from heuristics.model.consequences.changes import changed, closes, opens
from heuristics.model.consequences.effects import Effects
from heuristics.model.consequences.forecasts import has_forecast, is_averaged
from heuristics.model.consequences.standing import calling_for_closures
from heuristics.model.problem import Outcome, Problem
from heuristics.model.result import Result, is_useful
from heuristics.model.tolerances import PROOF
from heuristics.model.words import amount, joined, number, people, percent, share, trip, with_unit
from heuristics.report.catchments import moved_from_open, redrawing_alone
from heuristics.report.decisions import changes_made, kind_of_changes
from heuristics.report.gains import counts_closures, gain, gaining
from heuristics.report.tables import shown_points, utilisation_as_built, utilisation_today
from heuristics.review import costs
from heuristics.review.advice import Advised, plain_names
from heuristics.review.costs import cost_amount
from heuristics.tradeoff.curve import Frontier, Point

LEFT_OUT = Advised(
    "The cost of other targets and the reasons for each closure are left out.", "Neither can follow extra_cost."
)
SOLVE_AGAIN = "Solve again with solver=auto and a larger stop.seconds before deciding."


def default_target(problem: Problem) -> Advised:
    """For a checked plan that misses a target which nobody gave. It names one that every plan meets."""
    lowest = -math.ceil(problem.candidate_benefit)
    advice = f"target={lowest} checks the other constraints alone."
    return Advised("No target was given, so the default applies.", advice)


def surplus(result: Result) -> list[str]:
    """A warning if the plan would meet the target with one closure fewer, which a planner is sure to be asked about."""
    problem, at = result.problem, result.problem.network.offer_facility
    worth = problem.offer_benefit + (problem.network.shut(result.plan) * problem.shared_benefit)[at]
    chosen = closes(problem.network, result.plan) & problem.constraints.free
    if not (problem.meets_target(result.benefit - worth) & chosen).any():
        return []
    if problem.settings.benefit_weight:
        return ["That is more closures than the target needs, since they pay for themselves."] * bool(problem.target)
    if keys := calling_for_closures(problem):
        more = "That is more closures than the target needs, but some" if problem.target else "Closures"
        return [f"{more} are needed to meet {plain_names(keys)}."]
    return ["That is more closures than the target needs, but no cheaper plan with fewer was found."]


def cost(problem: Problem, outcome: Outcome) -> str:
    """The cost against that of changing nothing, with what it is made of."""
    today, overloaded = problem.unchanged, int(np.count_nonzero(problem.unchanged.added))
    why = f", with {_places(problem, overloaded)} over capacity already" if overloaded else ""
    if has_forecast(problem) and overloaded:
        why = f", which leaves {_places(problem, overloaded)} over capacity"
    if has_forecast(problem) and (broken := problem.constraints.violations(today.closed, today.load)):
        why = f", which would break {plain_names(each.partition(': ')[0] for each in broken)}"
    parts = {name: part for name, part in costs.parts(problem, outcome).items() if part.cost}
    # A plan that breaks a ban on growth has a part that the problem's unit of cost does not allow for.
    is_score = len(parts) > 1 and not costs.named_unit(problem)
    now, before = (number(each.cost) if is_score else cost_amount(problem, each.cost) for each in (outcome, today))
    text = f"The cost{' under the forecast' * has_forecast(problem)} is {now}, against {before} "
    text += f"{costs.if_unchanged(problem)}{why}."
    if not parts.keys() - {costs.CAPACITY}:
        is_count = parts and not costs.named_unit(problem) and outcome.cost == outcome.added.sum()
        return f"{text} It counts the capacity to add, at 1 a unit." if is_count else text

    def stated(name: str, part: costs.Part) -> str:
        price = with_unit(number(part.cost), costs.named_unit(problem))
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

    cost = f"{'change in ' * bool(problem.unchanged.cost)}cost"
    cost = "change in the other costs" if problem.settings.benefit_weight else cost
    text = f"The {stated(saving)}, which is the benefit less the {cost}."
    if costs.parts(problem, outcome).keys() - {costs.CAPACITY, costs.FORGONE}:
        for_capacity = outcome.expansion_cost - problem.unchanged.expansion_cost
        text += f" If only the cost of capacity counts, the {stated(outcome.benefit - for_capacity)}."
    return [text]


def _places(problem: Problem, count: int) -> str:
    return counted(count, "facility" if len(problem.spans) == 1 else "offer")


def capacity(problem: Problem, outcome: Outcome) -> str:
    """How much capacity must be added, and how much of that the closures call for."""
    if not outcome.added.any():
        return f"No {'other ' * bool(opens(problem.network, outcome.closed).any())}capacity has to be added."
    network, added = problem.network, outcome.added
    text = f"Add capacity of {amount(network, 'demand', added.sum())} at {_places(problem, int((added > 0).sum()))}"
    text += ", on average over the scenarios." if is_averaged(problem) else "."
    if not (lacking := costs.lacking_anyway(problem, outcome)):
        return text
    anyway = "would be lacking with no change too" if has_forecast(problem) else "is lacking today already"
    if lacking >= added.sum() * (1 - PROOF):
        return f"{text} All of that {anyway}."
    return f"{text} Of that, {people(network, lacking)} {anyway}."


def utilisation(problem: Problem, outcome: Outcome) -> str:
    """Overall utilisation before and after, first without the capacity that is added."""
    before, after = percent(utilisation_today(problem)), percent(utilisation_as_built(problem, outcome))
    text = f"Utilisation stays at {after}" if before == after else f"Utilisation goes from {before} to {after}"
    text += " with the forecast's mean demand" * has_forecast(problem)
    if percent(outcome.utilisation) == after:
        return f"{text}."
    return f"{text}, and is {percent(outcome.utilisation)} once the capacity is added."


def today_expanded(problem: Problem) -> str:
    """Why a chart of utilisation with added capacity has today below its utilisation as built. Empty if it has not."""
    as_built, expanded = percent(utilisation_today(problem)), percent(problem.today.utilisation)
    if as_built == expanded or has_forecast(problem):
        return ""
    return f"Today's utilisation is {as_built}, and is drawn at {expanded}, as if the capacity it lacks were added."


def users(problem: Problem, effects: Effects) -> str:
    """How many users move or take up what opens, and what happens to their trips and to everyone's."""
    network, overall, moved = problem.network, effects.overall, effects.moved

    def change(before: float, after: float) -> str:
        new = amount(network, "travel", after)
        return f"stays at {new}" if trip(before) == trip(after) else f"goes from {trip(before)} to {new}"

    def who(demand: float, plural_verb: str, singular_verb: str) -> str:
        text = f"{amount(network, 'demand', demand)} ({share(demand, overall.demand, 1)} of all)"
        if "demand" not in network.units:
            return f"Demand of {text} {singular_verb}"
        return f"{text} {singular_verb if people(network, demand) in ('1', '<1') else plural_verb}"

    lines = [f"{who(overall.displaced, 'have', 'has')} to move." if overall.displaced else "No user has to move."]
    if moved.before and moved.after:
        lines.append(f"Their mean trip {change(moved.before.mean, moved.after.mean)}.")
    newcomers = sum(each.demand for each in effects.uptake)
    if effects.uptake:
        lines.insert(
            0, f"{who(newcomers, 'take', 'takes')} up what opens." if newcomers else "Nobody takes up what opens."
        )
    if overall.before and overall.after and (overall.displaced or newcomers):
        mean, worst = change(overall.before.mean, overall.after.mean), change(overall.before.worst, overall.after.worst)
        lines.append(f"Everyone's {'' if moved.after else 'mean trip '}{mean}, and the worst {worst}.")
    if overall.displaced:
        lines += moved_from_open(problem, effects)
    if has_forecast(problem):
        lines.append("These figures are for today's users.")
    return " ".join(lines)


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
        SOLVE_AGAIN,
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
        lines = [_free_closures(curve), *redrawing_alone(curve.problem)]
        if cheapest_point(curve).benefit < 0:
            lines.append(f"A negative target pays for openings. {_cheapest(curve)}")
        return " ".join(lines)
    return (
        f"Whatever the target, {kind_of_changes(curve.problem.network)} are needed to meet {plain_names(keys)}. "
        f"{_cheapest(curve)} {_free_closures(curve)}"
    )


def _cheapest(curve: Frontier) -> str:
    point = cheapest_point(curve)
    cost = cost_amount(curve.problem, point.cost)
    return f"The cheapest plan found {gaining(curve.problem, point.benefit)}, and costs {cost}."


def _free_closures(curve: Frontier) -> str:
    if curve.free is None:
        return "Every plan found that meets the constraints costs more than " + (
            "changing nothing." if has_forecast(curve.problem) else "today."
        )
    outcome = curve.problem.outcome(curve.plan(curve.free.target), with_travel=False)
    proved, benefit = curve.free_is_most, gain(curve.problem, curve.free.benefit)
    no_cost = costs.no_cost(curve.problem)
    if not changed(curve.problem.network, outcome.closed).any():
        return f"Nothing can close at {no_cost}." if proved else f"No closure at {no_cost} was found."
    if counts_closures(curve.problem):
        changes = changes_made(curve.problem, outcome, "open", "close")
        return f"The most {'possible' if proved else 'found'} at {no_cost} is to {changes}."
    return (
        f"A benefit of {'up to' if proved else 'at least'} {benefit} comes at {no_cost}, "
        f"by {changes_made(curve.problem, outcome, 'opening', 'closing')}."
    )


def reach(curve: Frontier) -> str:
    """The far end of the frontier."""
    last, problem = curve.points[-1], curve.problem
    most = "most" if counts_closures(problem) else "most benefit"
    return (
        f"The {most} {'possible' if curve.reaches_most else 'found'} is {gain(problem, last.benefit)}, "
        f"at a cost of {cost_amount(problem, last.cost)} against {costs.cost_form(problem)(problem.unchanged.cost)} "
        f"{costs.if_unchanged(problem)}."
    )


def frontier_proof(curve: Frontier, most: float = np.inf) -> Advised:
    """How much of the frontier is proved, up to the target `most`."""
    proved = _points_proved(curve, shown_points(curve, most))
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
