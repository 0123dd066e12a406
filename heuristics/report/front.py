"""A front of several objectives, for people: its sentences and tables, for the terminal and the report alike."""

from collections.abc import Sequence

from heuristics.data.write import Content
from heuristics.errors import counted
from heuristics.model.arrays import Floats, Ints
from heuristics.model.consequences.catchments import redraws_freely
from heuristics.model.consequences.changes import (
    closes,
    has_candidates,
    opens,
)
from heuristics.model.consequences.effects import effects
from heuristics.model.consequences.forecasts import has_forecast
from heuristics.model.problem import Problem
from heuristics.model.words import figure, joined
from heuristics.objectives.definitions import OBJECTIVES
from heuristics.objectives.front import Front
from heuristics.report.comparison import Side
from heuristics.report.gains import counts_closures, gain_title, has_target
from heuristics.report.tables import Table, offers_title
from heuristics.review.cautions import cautions_on
from heuristics.review.costs import cost_form, cost_title


def front_sheet(front: Front) -> Content:
    """A row for each plan, numbered from 1."""
    counts = _counts(front)
    rows = zip(front.values.tolist(), *counts.values(), strict=True)
    header = ["plan", *front.objectives, *(f"offers_{verb}" for verb in counts)]
    return header, [(place + 1, *values, *own) for place, (values, *own) in enumerate(rows)]


def _counts(front: Front) -> dict[str, list[int]]:
    """How many offers each plan has `closed` and, if there are candidates, `opened`."""
    network = front.problem.network
    counts = {"closed": closes(network, front.plans).sum(axis=1).tolist()}
    return counts | ({"opened": opens(network, front.plans).sum(axis=1).tolist()} if has_candidates(network) else {})


def today_label(front: Front) -> str:
    """The name of the plan that closes nothing, which can look best of all where it breaks a rule."""
    problem = front.problem
    if redraws_freely(problem):  # its figures are then those of new catchments
        return "Only redrawn" + " (not allowed)" * (not problem.outcome(problem.network.today_plan).feasible)
    return ("No change" if has_forecast(problem) else "Today") + " (not allowed)" * (not problem.unchanged.feasible)


def heading(problem: Problem, objective: str) -> str:
    """The title of an objective, with its unit."""
    own = {"cost": cost_title, "benefit": gain_title}
    return own[objective](problem) if objective in own else OBJECTIVES[objective].heading(problem.network)


def values_table(front: Front, places: Ints) -> Table:
    """Today, and the plans at these positions. A benefit that only counts closures is left to the last columns."""
    problem, network, cost = front.problem, front.problem.network, cost_form(front.problem)
    shown = [name for name in front.objectives if name != "benefit" or not counts_closures(problem)]

    def cells(values: Floats) -> list[str]:
        of = dict(zip(front.objectives, values.tolist(), strict=True))
        return [
            cost(of[name]) if name == "cost" else figure(network, OBJECTIVES[name].unit, of[name]) for name in shown
        ]

    counts = _counts(front)
    rows = [(str(at + 1), *cells(front.values[at]), *(f"{own[at]:,}" for own in counts.values())) for at in places]
    header = [
        "Plan",
        *(heading(problem, name) for name in shown),
        *(f"{offers_title(network)} {verb}" for verb in counts),
    ]
    return Table(header, [(today_label(front), *cells(front.today), *["0"] * len(counts)), *rows])


def _aim(problem: Problem, objective: str) -> str:
    if objective != "benefit" or not counts_closures(problem):
        return OBJECTIVES[objective].aim
    return "keeping fewer open" if has_candidates(problem.network) else "more closures"


def finding(front: Front) -> str:
    """What the front is."""
    aims = [_aim(front.problem, name) for name in front.objectives]
    rules = "the target and every constraint" if has_target(front.problem) else "every constraint"
    if len(front.plans) == 1:
        return f"One plan is the best found for {joined(aims)} at once. It meets {rules}."
    return (
        f"{counted(len(front.plans), 'plan')} trade off {joined(aims)}. Each meets {rules}, and none is as good as "
        "another on every objective."
    )


def proof(front: Front) -> str:
    """How sure it is."""
    if front.status == "optimal":
        return "This is the true front: every plan was accounted for, and no other is better."
    return "These are the best plans found. Better ones may exist, and a longer time limit may find them."


def on_cautions(plans: Sequence[Side]) -> str:
    """How many plans of a shortlist have a caution. It is empty if none has."""
    if not (count := sum(bool(plan.cautions) for plan in plans)):
        return ""
    return f"Before deciding, weigh the cautions on {counted(count, 'plan')} of the shortlist."


def options(front: Front, places: Sequence[int]) -> list[Side]:
    """The plans at these positions, ready to be compared."""
    problem, found = front.problem, []
    for place in places:
        outcome, on_users = problem.outcome(front.plans[place]), effects(problem, front.plans[place])
        found.append(Side(f"Plan {place + 1}", outcome, on_users, cautions_on(problem, outcome, on_users)))
    return found
