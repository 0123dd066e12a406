"""The few figures at the top of a plan's page."""

from typing import NamedTuple

from heuristics.model.consequences.effects import Effects
from heuristics.model.problem import Outcome, Problem
from heuristics.model.words import amount, exact, number, people, percent, share, trip
from heuristics.report.tables import counts_closures, utilisation_as_built
from heuristics.review import costs

_LEAST_UTILISATION = 0.01  # below it, capacities only stand for having no limit
_LABELS = {
    costs.CAPACITY: "Capacity to add",
    costs.TRAVEL: "Total travel",
    costs.UNCOVERED: "Uncovered demand",
    costs.OTHER: "Other costs",
    costs.FORGONE: "Benefit forgone",
}


class Figure(NamedTuple):
    """A `label`, a `value` and its `unit`, and what to set `beside` it."""

    label: str
    value: str
    unit: str
    beside: str


def key_figures(problem: Problem, outcome: Outcome, on_users: Effects) -> list[Figure]:
    """What the plan gains, what it costs, and what it asks of users."""
    network, overall, moved = problem.network, on_users.overall, on_users.moved
    target = f"target {exact(problem.target)}" if problem.target else "no target"
    benefit = amount(network, "benefit", outcome.benefit)
    found = [("Closures", exact(outcome.benefit), target) if counts_closures(problem) else ("Benefit", benefit, target)]
    found += _costs(problem, outcome)
    if (saving := costs.net_saving(problem, outcome)) is not None:
        found.append(("Net saving" if saving >= 0 else "Net loss", costs.cost_amount(problem, abs(saving)), ""))
    before, after = (utilisation_as_built(problem, each) for each in (problem.today, outcome))
    if after >= _LEAST_UTILISATION:
        as_built = " before adding" * (percent(after) != percent(outcome.utilisation))
        found.append(("Utilisation", percent(after) + as_built, f"today {percent(before)}"))
    part = share(moved.demand, overall.demand, 1)
    from_open = f", {people(network, on_users.moved_from_open)} from open sites" if on_users.moved_from_open else ""
    found.append(("Have to move", amount(network, "demand", moved.demand), f"{part} of all users{from_open}"))
    if moved.before and moved.after:
        mean = amount(network, "travel", moved.after.mean)
        found.append(("Their mean trip", mean, f"today {trip(moved.before.mean)}"))
    return [Figure(label, *text.partition(" ")[::2], beside) for label, text, beside in found]


def _costs(problem: Problem, outcome: Outcome) -> list[tuple[str, str, str]]:
    """Each part of the cost in its own unit, and the total if it has a unit of its own or only prices capacity."""
    today, after = costs.parts(problem, problem.today), costs.parts(problem, outcome)
    found = []
    for name, part in after.items():
        old = today.get(name, costs.Part(0.0, ""))
        if name != costs.MOVERS and (part.cost or old.cost or len(after) == 1):  # movers have a figure of their own
            value, was = (each.quantity or number(each.cost) for each in (part, old))
            beside = f"today {was.partition(' ')[0]}"
            if name == costs.CAPACITY and problem.today.added.any():
                beside = f"{people(problem.network, costs.lacking_today(problem, outcome))} of it lacking today"
            found.append((_LABELS[name], value, beside))
    is_priced = list(after) == [costs.CAPACITY] and outcome.cost != outcome.added.sum()
    if is_priced or "cost" in problem.network.units:
        found.append(("Cost", costs.cost_amount(problem, outcome.cost), f"today {number(problem.today.cost)}"))
    return found
