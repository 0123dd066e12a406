"""What a problem's constraints say of a plan and of themselves, gathered for summaries, reports and JSON."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from heuristics.model.arrays import Bools, Floats
from heuristics.model.consequences.catchments import redraws_freely
from heuristics.model.consequences.forecasts import has_forecast
from heuristics.model.constraints.base import Constraint, built_in_constraints
from heuristics.model.constraints.forms import Form
from heuristics.model.constraints.measure import Measure
from heuristics.model.network import Network
from heuristics.model.problem import Outcome, Problem


class Standing(NamedTuple):
    """One measure, with nothing closed and under a plan."""

    today: Measure
    after: Measure

    def to_dict(self, network: Network) -> dict[str, Any]:
        """As in `standards` of `result.json`."""
        shared = "key", "name", "service", "group", "within", "least", "most", "is_share", "is_detail"
        record = {key: getattr(self.after, key) for key in shared}
        for when, measure in self._asdict().items():
            offers = [network.offers[offer] for offer in measure.offers]
            record[when] = {
                "value": float(measure.value),
                "met": None if measure.met is None else bool(measure.met),
                "offers": [{"facility": facility, "service": service} for facility, service in offers],
                "notes": list(measure.notes),
            }
        return record


def standings(problem: Problem, outcome: Outcome) -> tuple[Standing, ...]:
    """Every measure of every standard, today and under a plan. There are none if the problem has no standards."""
    baseline, found = problem.constraints.baseline, list[Standing]()
    for constraint, forms in _with_forms(problem):
        if not constraint.is_standard:
            continue
        today = constraint.measures(baseline, forms, problem.today.closed, problem.today.load)
        after = constraint.measures(baseline, forms, outcome.closed, outcome.load)
        found += (Standing(*pair) for pair in zip(today, after, strict=True))
    return tuple(found)


def constraint_sentences(problem: Problem) -> list[str]:
    """What each constraint asks, for the assumptions of a report."""
    baseline = problem.constraints.baseline
    return [line for constraint, forms in _with_forms(problem) for line in constraint.assumptions(baseline, forms)]


def constraint_columns(problem: Problem) -> dict[str, Floats]:
    """The columns (N) that constraints add to the table of a plan, by their headings."""
    columns: dict[str, Floats] = {}
    for constraint, forms in _with_forms(problem):
        columns |= constraint.columns(problem.constraints.baseline, forms)
    return columns


def calling_for_closures(problem: Problem) -> list[str]:
    """The keys of the constraints that only changes of a solver's choosing can meet, whatever the target.

    Those are the ones that the network breaks when it makes only the closures that are marked or forced.
    """
    constraints = problem.constraints
    if not constraints.has_side_constraints:
        return []
    closed: Bools = constraints.close | constraints.forced | (problem.network.today_plan & ~constraints.keep)
    is_as_today = not (closed.any() or redraws_freely(problem) or has_forecast(problem))
    load = problem.load_today if is_as_today else problem.rule.single(~closed, False)[0]
    return list(dict.fromkeys(form.key for _, form in constraints.stated if form.broken(closed, load).size))


def _with_forms(problem: Problem) -> list[tuple[Constraint, Sequence[Form]]]:
    """Each constraint with its forms, in the order of a report. A built-in one may report without having any."""
    by_identity: dict[int, tuple[Constraint, list[Form]]] = {}
    for constraint, form in problem.constraints.stated:
        by_identity.setdefault(id(constraint), (constraint, []))[1].append(form)
    found: list[tuple[Constraint, Sequence[Form]]] = list(by_identity.values())
    kinds = {type(getattr(constraint, "inner", constraint)) for constraint, _ in found}
    found += [(constraint, []) for constraint in built_in_constraints() if type(constraint) not in kinds]
    return sorted(found, key=lambda each: each[0].report_order)
