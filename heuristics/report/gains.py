"""The words for what a plan gains. A board hears of no benefit where that only counts the closures."""

import math

from heuristics.errors import counted
from heuristics.model.consequences.changes import closes, has_candidates, opens
from heuristics.model.problem import Outcome, Problem
from heuristics.model.words import amount, exact, titled
from heuristics.review.costs import net_of


def counts_closures(problem: Problem) -> bool:
    """Whether the benefit of a plan is just the number of its closures, less that of its openings."""
    network = problem.network
    is_money = net_of(problem, 0.0, 0.0) is not None  # the benefit is in the unit of the cost
    return bool((network.benefit == 1).all() and not network.facility_benefit.any() and not is_money)


def has_target(problem: Problem) -> bool:
    """Whether the target rules anything out. Where candidates can open, so does a target of 0."""
    return bool(problem.target or problem.settings.exactly or has_candidates(problem.network))


def gain_name(problem: Problem) -> str:
    """What a target is set for."""
    if not counts_closures(problem):
        return "benefit"
    return "closures less openings" if has_candidates(problem.network) else "closures"


def gain_title(problem: Problem) -> str:
    """The same as a heading, with any unit."""
    title = gain_name(problem).capitalize()
    return title if counts_closures(problem) else titled(problem.network, "benefit", title)


def gain(problem: Problem, benefit: float) -> str:
    """Such as `400 k€`, `2 closures`, or `1 more opening than closures`."""
    if not counts_closures(problem):
        return amount(problem.network, "benefit", benefit)
    count = math.ceil(benefit - problem.tolerance)  # as a target may have a fraction
    if not has_candidates(problem.network):
        return counted(count, "closure")
    if not count:
        return "as many closures as openings"
    more, fewer = ("closure", "opening") if count > 0 else ("opening", "closure")
    return f"{counted(abs(count), f'more {more}')} than {fewer}s"


def gaining(problem: Problem, benefit: float) -> str:
    """What a plan does, such as `has a benefit of 400 k€` or `makes 2 closures`."""
    return f"{'makes' if counts_closures(problem) else 'has a benefit of'} {gain(problem, benefit)}"


def of_equal_gain(problem: Problem, *, or_more: bool = False) -> str:
    """The words after `plan` for one that gains as much as another."""
    if not counts_closures(problem):
        return f"of equal{' or more' * or_more} benefit"
    if has_candidates(problem.network):
        return f"that leaves {'no more' if or_more else 'as many'} open"
    return f"with {'at least ' * or_more}as many closures"


def against_target(problem: Problem, outcome: Outcome) -> str:
    """A sentence on the gain and the target."""
    network = problem.network
    opened, closed = (int(which(network, outcome.closed).sum()) for which in (opens, closes))
    if not counts_closures(problem):
        text = f"The benefit is {gain(problem, outcome.benefit)}"
        if not has_target(problem):
            return f"{text}, and no target is set for it."
        return f"{text}, for a target of {_target(problem)}.{' What opens counts against the benefit.' * bool(opened)}"
    if has_candidates(network):
        made = f"{counted(opened, 'opening')} and {counted(closed, 'closure')}"
        return f"The plan makes {made}, for a target of {_net_target(problem)}."
    text = f"The plan {gaining(problem, outcome.benefit)}"
    return f"{text}, for a target of {_target(problem)}." if has_target(problem) else f"{text}, and no target is set."


def _target(problem: Problem) -> str:
    asked = str(problem.settings.target).strip()
    of_total = f" ({asked} of {exact(problem.total_benefit)})" if asked.endswith("%") else ""
    return f"{'exactly ' if problem.settings.exactly else ''}{exact(problem.target)}{of_total}"


def _net_target(problem: Problem) -> str:
    limit = "exactly" if problem.settings.exactly else "at most" if problem.target <= -1 else "at least"
    return f"{limit} {gain(problem, problem.target)}"
