"""A front of several objectives, for people: its sentences and tables, for the terminal and the report alike."""

from collections.abc import Sequence

from heuristics.data.write import Content
from heuristics.errors import counted
from heuristics.model.arrays import Floats, Ints
from heuristics.model.consequences.catchments import redraws_freely
from heuristics.model.consequences.effects import effects
from heuristics.model.words import figure, joined
from heuristics.objectives.definitions import OBJECTIVES
from heuristics.objectives.front import Front
from heuristics.report.comparison import Side
from heuristics.report.tables import Table
from heuristics.review.cautions import cautions_on


def front_sheet(front: Front) -> Content:
    """A row for each plan, numbered from 1."""
    rows = zip(front.values.tolist(), front.plans.sum(axis=1).tolist(), strict=True)
    header = ["plan", *front.objectives, "offers_closed"]
    return header, [(place + 1, *values, count) for place, (values, count) in enumerate(rows)]


def today_label(front: Front) -> str:
    """The name of the plan that closes nothing, which can look best of all where it breaks a rule."""
    problem = front.problem
    if redraws_freely(problem):  # its figures are then those of new catchments
        return "Only redrawn" + " (not allowed)" * (not problem.outcome(problem.network.today_plan).feasible)
    return "Today" if problem.today.feasible else "Today (not allowed)"


def values_table(front: Front, places: Ints) -> Table:
    """Today, and the plans at these positions."""
    network = front.problem.network

    def cells(values: Floats) -> list[str]:
        pairs = zip(front.objectives, values.tolist(), strict=True)
        return [figure(network, OBJECTIVES[name].unit, value) for name, value in pairs]

    rows = [(str(place + 1), *cells(front.values[place]), f"{front.plans[place].sum():,}") for place in places]
    header = ["Plan", *(OBJECTIVES[name].heading(network) for name in front.objectives), "Offers closed"]
    return Table(header, [(today_label(front), *cells(front.today), "0"), *rows])


def finding(front: Front) -> str:
    """What the front is."""
    aims = [OBJECTIVES[name].aim for name in front.objectives]
    rules = "the target and every constraint" if front.problem.target else "every constraint"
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


def options(front: Front, places: Sequence[int]) -> list[Side]:
    """The plans at these positions, ready to be compared."""
    problem, found = front.problem, []
    for place in places:
        outcome, on_users = problem.outcome(front.plans[place]), effects(problem, front.plans[place])
        found.append(Side(f"Plan {place + 1}", outcome, on_users, cautions_on(problem, outcome, on_users)))
    return found
