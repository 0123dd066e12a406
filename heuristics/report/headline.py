"""The few figures at the top of a plan's page."""

from typing import NamedTuple

from heuristics.errors import counted
from heuristics.model.consequences.changes import (
    closes,
    has_candidates,
    opens,
)
from heuristics.model.consequences.effects import Effects
from heuristics.model.consequences.forecasts import has_forecast
from heuristics.model.problem import Outcome, Problem
from heuristics.model.words import amount, exact, number, people, percent, share, trip
from heuristics.report.gains import counts_closures, has_target
from heuristics.report.tables import utilisation_as_built, utilisation_today
from heuristics.review import costs

_LEAST_UTILISATION = 0.01  # below it, capacities only stand for having no limit
_LABELS = {
    costs.CAPACITY: "Capacity to add",
    costs.TRAVEL: "Total travel",
    costs.UNCOVERED: "Uncovered demand",
    costs.OTHER: "Other costs",
    costs.FORGONE: "Benefit forgone",
    costs.OPENINGS: "Cost to open",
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
    target = f"target {exact(problem.target)}" if has_target(problem) else "no target"
    benefit = amount(network, "benefit", outcome.benefit)
    found = [("Closures", exact(outcome.benefit), target) if counts_closures(problem) else ("Benefit", benefit, target)]
    if has_candidates(network):
        opened, closed = (int(which(network, outcome.closed).sum()) for which in (opens, closes))
        candidates, existing = int(network.today_plan.sum()), int((~network.today_plan).sum())
        counts = [
            ("Openings", f"{opened:,}", f"of {counted(candidates, 'candidate')}"),
            ("Closures", f"{closed:,}", f"of {existing:,}"),
        ]
        found = counts if counts_closures(problem) else counts + found
    found += _costs(problem, outcome)
    if (saving := costs.net_saving(problem, outcome)) is not None:
        found.append(("Net saving" if saving >= 0 else "Net loss", costs.cost_amount(problem, abs(saving)), ""))
    before, after = utilisation_today(problem), utilisation_as_built(problem, outcome)
    if after >= _LEAST_UTILISATION:
        as_built = " before adding" * (percent(after) != percent(outcome.utilisation))
        label = "Mean forecast utilisation" if has_forecast(problem) else "Utilisation"
        found.append((label, percent(after) + as_built, f"today {percent(before)}"))
    part = share(moved.demand, overall.demand, 1)
    from_open = f", {people(network, on_users.moved_from_open)} from open sites" if on_users.moved_from_open else ""
    found.append(("Have to move", amount(network, "demand", moved.demand), f"{part} of all users{from_open}"))
    if on_users.uptake:
        newcomers = sum(each.demand for each in on_users.uptake)
        part = share(newcomers, overall.demand, 1)
        found.append(("Take up what opens", amount(network, "demand", newcomers), f"{part} of all users"))
    if on_users.uptake and overall.before and overall.after:
        mean = amount(network, "travel", overall.after.mean)
        found.append(("Everyone's mean trip", mean, f"today {trip(overall.before.mean)}"))
    elif moved.before and moved.after:
        mean = amount(network, "travel", moved.after.mean)
        found.append(("Their mean trip", mean, f"today {trip(moved.before.mean)}"))
    return [Figure(label, *text.partition(" ")[::2], beside) for label, text, beside in found]


def _costs(problem: Problem, outcome: Outcome) -> list[tuple[str, str, str]]:
    """Each part of the cost in its own unit, and the total if it has a unit of its own or only prices capacity."""
    today, after = costs.parts(problem, problem.unchanged), costs.parts(problem, outcome)
    found, when = [], costs.if_unchanged(problem)
    for name, part in after.items():
        old = today.get(name, costs.Part(0.0, ""))
        if name != costs.MOVERS and (part.cost or old.cost or len(after) == 1):  # movers have a figure of their own
            value, was = (each.quantity or number(each.cost) for each in (part, old))
            beside = "" if name == costs.OPENINGS else f"{when} {was.partition(' ')[0]}"
            if name == costs.CAPACITY and problem.unchanged.added.any():
                beside = f"{people(problem.network, costs.lacking_anyway(problem, outcome))} of it lacking {when}"
            found.append((_LABELS[name], value, beside))
    is_priced = list(after) == [costs.CAPACITY] and outcome.cost != outcome.added.sum()
    if (is_priced or costs.named_unit(problem)) and not costs.counts_places(problem):
        found.append(("Cost", costs.cost_amount(problem, outcome.cost), f"{when} {number(problem.unchanged.cost)}"))
    return found
