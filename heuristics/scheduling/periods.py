"""The periods of a schedule, each with a problem of its own. T is periods, and N is offers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from heuristics.errors import InputError, counted, some
from heuristics.model.arrays import Bools
from heuristics.model.checks import read_amount, read_share, require_number
from heuristics.model.constraints.base import Baseline, Constraint
from heuristics.model.constraints.combined import Constraints, Stated
from heuristics.model.constraints.forms import Fixed
from heuristics.model.forecast.rule import Forecasted
from heuristics.model.problem import Problem

_LAST_YEAR = 9999


@dataclass(frozen=True)
class Timing:
    """A schedule's own settings: a target for each period, perhaps its year, and the rate of discount."""

    targets: tuple[float | str, ...]
    years: tuple[int, ...] | None
    discount: float

    @classmethod
    def read(cls, targets: Any, years: Any, discount: Any) -> "Timing":
        """From what a user gave. Raises InputError."""
        if targets is None:
            raise InputError("a schedule needs a target for each period, such as 'targets=[10%,20%,30%]'")
        targets = _listed("targets", targets, "[10%,20%,30%]")
        for target in targets:
            read_amount("targets", target, signed=True)
        if years is not None:
            years = _listed("years", years, "[2027,2029,2031]")
            for year in years:
                require_number("years", year, most=_LAST_YEAR, whole=True)
            years = tuple(map(int, years))
            if len(years) != len(targets):
                given = f"{counted(len(targets), 'target')} and {counted(len(years), 'year')}"
                raise InputError(f"targets and years need one entry for each period; got {given}")
            if any(later <= earlier for earlier, later in pairwise(years)):
                raise InputError(f"years must rise; got {', '.join(map(str, years))}")
        return cls(targets, years, read_share("discount", discount))


def _listed(name: str, given: Any, example: str) -> tuple[Any, ...]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    if not (values := tuple(given) if is_list else ()):
        raise InputError(f"{name}={given} is not valid; expected a list such as '{name}={example}'")
    return values


@dataclass(frozen=True, eq=False)
class Period:
    """Its `number` counts from 1, and `weight` is its discount factor. `problem` has its target and its demand."""

    number: int
    year: int | None
    weight: float
    problem: Problem

    @property
    def name(self) -> str:
        """`2030`, or without years `period 2`."""
        return f"period {self.number}" if self.year is None else str(self.year)


def make_periods(problem: Problem, timing: Timing) -> list[Period]:
    """The periods of a problem, whose own target plays no part."""
    periods = []
    for place, given in enumerate(timing.targets):
        target = replace(problem.settings, target=given).absolute_target(problem.total_benefit)
        if target < 0 and not problem.network.today_plan.any():
            raise InputError(f"targets has {given}, but only a network with candidates can have a negative target")
        year = timing.years[place] if timing.years else None
        elapsed = timing.years[place] - timing.years[0] if timing.years else place
        weight = (1 + timing.discount) ** -elapsed
        periods.append(Period(place + 1, year, weight, _in_year(problem, year).with_target(target)))
    return periods


def _in_year(problem: Problem, year: int | None) -> Problem:
    """The problem with the cases of one year, if it has a forecast."""
    if not isinstance(problem.rule, Forecasted):
        return problem
    cases = problem.rule.cases
    known = some(sorted({case.year for case in cases if case.year}), 12)
    if year is None and known:
        raise InputError(f"with forecast, each period has the demand of its year, so set years; there are {known}")
    positions = [place for place, case in enumerate(cases) if case.start_year == year]
    if not positions:
        has = f"only {known}" if known else "no years"
        raise InputError(f"years has {year}, but forecast={problem.settings.forecast} has {has}")
    if not any(cases[place].weight for place in positions):
        raise InputError(f"years has {year}, for which the forecast has only scenarios whose weight is 0")
    return problem.for_cases(positions)


def is_nested(plans: Bools, today: Bools) -> bool:
    """Whether each of these plans (T, N) makes all the changes to today's plan (N) that the one before it does."""
    changed = plans ^ today
    return not (changed[:-1] & ~changed[1:]).any()


def between(problem: Problem, earlier: Bools | None, later: Bools | None) -> Problem:
    """The problem of a plan that makes all the changes of an `earlier` plan (N), and only those of a `later` one."""
    today = problem.network.today_plan
    made = np.zeros_like(today) if earlier is None else earlier ^ today
    barred = np.zeros_like(today) if later is None else later == today
    keep, close = np.where(today, made, barred), np.where(today, barred, made)
    others = _OtherPeriods(Fixed(keep=keep, close=close, key="schedule").fitted(problem.network))
    constraints = problem.constraints
    return problem.under(Constraints(constraints.baseline, [*constraints.stated, Stated(others, others.form)]))


class _OtherPeriods(Constraint):
    """What the plans of the other periods have decided."""

    def __init__(self, form: Fixed) -> None:
        self.form = form

    def forms(self, baseline: Baseline) -> list[Fixed]:
        return [self.form]
