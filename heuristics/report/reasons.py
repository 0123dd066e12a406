"""Why each offer closes or opens, in sentences and tables, for the terminal and the report alike."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from heuristics.errors import counted, some
from heuristics.model.constraints.base import built_in_constraints
from heuristics.model.problem import Problem
from heuristics.model.result import Offer, Result
from heuristics.model.tolerances import PROOF
from heuristics.model.words import NOTHING, facility_names, share
from heuristics.report.gains import has_target
from heuristics.report.sentences import SOLVE_AGAIN
from heuristics.report.tables import Table, by_offer
from heuristics.review.advice import Advised, plain_names
from heuristics.review.costs import cost_amount, cost_form, cost_title
from heuristics.review.reasons import CLOSES, OPENS, Reason

_NAMED = 3  # runners-up in a sentence


def _noun(found: Sequence[Reason]) -> str:
    changes = {each.change for each in found}
    return "opening" if changes == {OPENS} else "change" if OPENS in changes else "closure"


def sureness(found: Sequence[Reason], seconds: float) -> Advised:
    """How sure the figures on doing without each change are."""
    counts, noun = Counter(reason.status for reason in found), _noun(found)
    parts = {
        "proved": "proved",
        "found": f"found by a search of {seconds:g} s in all, so that a cheaper way may exist",
        "forced": "forced by a constraint or the target",
        "unknown": f"not settled in {seconds:g} s",
    }
    text = "; ".join(f"{counts[status]:,} {words}" for status, words in parts.items() if counts[status])
    if untried := sum(each.untried for each in found):
        text += f". There was no time to try {counted(untried, 'other site')}"
    advice = [f"--why-seconds gives the search for each {noun}'s alternative longer."] * bool(
        counts["unknown"] or untried
    )
    if any((reason.extra_cost or 0) < 0 for reason in found):
        text += ". A negative figure is a cheaper plan than this one"
        advice.append(SOLVE_AGAIN)
    return Advised(f"Of {counted(len(found), noun)}: {text}.", " ".join(advice))


def ties(result: Result, found: Sequence[Reason]) -> str:
    """How many changes the cost does not decide, because a plan without one costs no more. Empty if none."""
    tied = sum(each.extra_cost is not None and each.extra_cost <= PROOF * result.cost for each in found)
    if not tied:
        return ""
    return (
        f"Cost alone does not decide {tied:,} of the {counted(len(found), _noun(found))}: "
        f"{'it' if tied == 1 else 'any one of them'} could be avoided by another plan that costs no more."
    )


def alternatives(problem: Problem, found: Sequence[Reason], change: str = CLOSES) -> Table:
    """What doing without each closure, or each opening, would take, from the nearest tie to the firmest."""
    network, cost = problem.network, cost_form(problem)
    position = {offer: place for place, offer in enumerate(network.offers)}

    def named(offers: Sequence[Offer]) -> str:
        return some((network.describe_offer(position[offer]) for offer in offers), 2)

    def instead(reason: Reason) -> str:
        if reason.extra_cost is None:
            return _no_way(problem, reason)
        steps = {
            "Close": reason.closes_instead,
            "Open": reason.opens_instead,
            "Also keep" if change == CLOSES else "Keep": reason.also_keeps,
            "Do not open": reason.leaves_unopened,
        }
        lines = [f"{verb} {named(offers)}" for verb, offers in steps.items() if offers]
        if change == CLOSES and not (reason.closes_instead or reason.leaves_unopened):
            lines.insert(0, "Nothing else need close")
        return ". ".join(lines) or "Nothing else need change"

    own = (each for each in found if each.change == change)
    ordered = sorted(own, key=lambda each: (each.extra_cost is None, each.extra_cost or 0.0, each.status))
    sure = {"proved": "proved", "found": "not proved", "forced": "forced", "unknown": NOTHING}
    columns = {
        cost_title(problem, "Keeping it adds" if change == CLOSES else "Doing without it adds"): [
            NOTHING if each.extra_cost is None else cost(each.extra_cost) for each in ordered
        ],
        "How sure": [sure[each.status] for each in ordered],
        "Instead": list(map(instead, ordered)),
    }
    offers = np.array([position[each.facility, each.service] for each in ordered], dtype=np.int64)
    return by_offer(problem, offers, columns, words=True)


def _no_way(problem: Problem, reason: Reason) -> str:
    """Why a change has no alternative: a constraint forces it, or time ran out."""
    if (constraint := reason.constraint) is None:
        return "No way was found in time"
    if constraint == "target" and not has_target(problem):
        return "No plan that keeps it meets the constraints"
    reasons = {key: each.reason for each in built_in_constraints() for key in each.plain_names if each.reason}
    reasons["target"] = "Without it, no plan meets the target and the constraints"
    return reasons.get(constraint, f"It is ruled out by {plain_names([constraint])}")


def runners_up(result: Result, found: Sequence[Reason]) -> Table:
    """The best other sites for each opening."""
    network, names = result.problem.network, facility_names(result.problem.network)
    rows = [
        (
            network.describe_offer(network.offers.index((reason.facility, reason.service))),
            names[facility],
            cost_form(result.problem)(extra),
            share(extra, result.cost, 2),
        )
        for reason in found
        for facility, extra in reason.runners_up
    ]
    return Table(
        ["In place of", "Runner-up", cost_title(result.problem, "Costs more"), "Share of the cost"], rows, (0, 1)
    )


def next_best(result: Result, found: Sequence[Reason]) -> str:
    """The first few runners-up in a sentence, if the plan has one opening. Else it is empty."""
    openings, names = [each for each in found if each.change == OPENS], facility_names(result.problem.network)
    if len(openings) != 1 or not (best := openings[0].runners_up[:_NAMED]):
        return ""
    sites = (
        f"{names[site]} ({cost_amount(result.problem, abs(extra))} {'less' if extra < 0 else 'more'})"
        for site, extra in best
    )
    which = " of those tried" * bool(openings[0].untried)
    return f"The next best {'site' if len(best) == 1 else 'sites'}{which}: {some(sites)}."
