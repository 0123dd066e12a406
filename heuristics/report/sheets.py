"""Results as rows of plain values, for CSV files and workbooks."""

from itertools import compress

import numpy as np

from heuristics.data.write import Content
from heuristics.model.arrays import Floats
from heuristics.model.consequences.changes import (
    capacity_today,
    has_candidates,
    in_use,
    opens,
)
from heuristics.model.consequences.standing import constraint_columns
from heuristics.model.problem import Outcome, Problem
from heuristics.model.result import Result
from heuristics.tradeoff import Frontier, Point


def plan_sheet(problem: Problem, outcome: Outcome) -> Content:
    """A row per offer that exists or opens. Utilisation is blank where there is no capacity, as at a closed offer."""
    network = problem.network
    room = problem.total_capacity(outcome.closed, outcome.added)
    facilities, services = zip(*network.offers, strict=True)
    columns = {
        "closed": outcome.closed,
        "capacity": problem.stated_capacity,
        "capacity_after": room,
        "load_before": problem.load_today,
        "load_after": outcome.load,
        "utilisation_before": _ratio(problem.load_today, capacity_today(problem)),
        "utilisation_after": _ratio(outcome.load, room),
        "added_capacity": outcome.added,
        "added_cost": problem.capacity_costs(outcome.added),
    }
    if any(network.facility_name.tolist()):
        columns["name"] = network.facility_name[network.offer_facility]
    columns |= {title: values for title, values in constraint_columns(problem).items() if title not in columns}
    columns["utilisation_without_added"] = _ratio(outcome.load, problem.stated_capacity * ~outcome.closed)
    if has_candidates(network):
        columns["opened"] = opens(network, outcome.closed)
    rows = zip(facilities, services, *(values.tolist() for values in columns.values()), strict=True)
    return ["facility", "service", *columns], compress(rows, in_use(network, outcome.closed))


def trace_sheet(result: Result) -> Content:
    """A row for each better plan of the run."""
    return ["seconds", "evaluations", "cost"], result.trace


def frontier_sheet(curve: Frontier) -> Content:
    """A row per target."""
    return [*Point._fields, "bound"], [(*point, point.bound) for point in curve.points]


def _ratio(load: Floats, capacity: Floats) -> Floats:
    return np.asarray(np.divide(load, capacity, out=np.full(len(load), np.nan), where=capacity > 0))
