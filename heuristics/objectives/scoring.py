"""The objectives, and their values for a batch of plans. M is objectives, P plans, and n one service's offers.

Within this package every objective is minimised, so one that is wanted high is held with its sign changed. An objective
is the sum or the largest of its values for each service, apart from facility benefits and an `extra_cost`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heuristics.errors import InputError
from heuristics.model.arrays import Bools, Floats
from heuristics.model.constraints.forms import Cover
from heuristics.model.constraints.sets import OfferSets
from heuristics.model.geography.reach import DenseReach
from heuristics.model.problem import Problem
from heuristics.model.tolerances import ROUNDING
from heuristics.reallocation.ranked.family import Ranked


class Objective(NamedTuple):
    """An objective's title, the kind of its unit, its `sign` (-1 for the most), and whether services add up to it."""

    title: str
    unit: str
    sign: int = 1
    is_sum: bool = True


OBJECTIVES = {
    "cost": Objective("Cost", "cost"),
    "benefit": Objective("Benefit", "benefit", sign=-1),
    "travel": Objective("Total travel", "travel"),
    "uncovered": Objective("Demand not covered", "demand"),
    "moved": Objective("Demand that has to move", "demand"),
    "worst_travel": Objective("Worst trip", "travel", is_sum=False),
    "largest_load": Objective("Largest load", "demand", is_sum=False),
    "smallest_load": Objective("Smallest load", "demand", sign=-1, is_sum=False),
}
DEFAULT_OBJECTIVES = ("cost", "benefit")
_MOST_REMEMBERED = 200_000  # patterns, of all services together
_BLOCK = 1 << 20  # plans × zones handled at a time


def objective_names(given: object) -> tuple[str, ...]:
    """The setting `objectives`, checked."""
    if isinstance(given, str) or not isinstance(given, Sequence) or len(given) < 2:
        raise InputError(
            f"objectives={given} is not valid; list two or more, as in 'objectives=[cost,benefit]'. "
            "`solve` finds the best plan for one"
        )
    for name in given:
        if not isinstance(name, str) or name not in OBJECTIVES:
            raise InputError(f"objectives: {name} is not valid; choose from {', '.join(OBJECTIVES)}")
        if given.count(name) > 1:
            raise InputError(f"objectives: {name} is listed twice")
    return tuple(given)


def signs(names: Sequence[str]) -> Floats:
    """(M): the factors that turn these objectives' values into values to minimise, and back."""
    return np.array([OBJECTIVES[name].sign for name in names], dtype=float)


def cover_within(problem: Problem, service: int, limit: float, weight: float = 0.0) -> Cover:
    """The cover of one service's demand by the offers within a limit on travel."""
    rule, span = problem.rule, problem.spans[service]
    zones = np.flatnonzero(rule.demand[service])
    sets, set_of_zone = OfferSets.of_zones(span.stop - span.start, zones, *rule.reach.within(service, limit))
    return Cover(service, sets, np.bincount(set_of_zone, rule.demand[service, zones], len(sets)), weight=weight)


class Scored(NamedTuple):
    """The `values` (P, M) to minimise, and each plan's `violation` (P), which is 0 only if the plan is feasible."""

    values: Floats
    violation: Floats


class Scorer:
    """Scores plans with the reference evaluator, and remembers each service's patterns, since children inherit them."""

    def __init__(self, problem: Problem, objectives: object) -> None:
        self.problem, self.names = problem, objective_names(objectives)
        self._require_inputs()
        self.is_sum: Bools = np.array([OBJECTIVES[name].is_sum for name in self.names])
        services = range(len(problem.spans))
        self._covers = []
        if "uncovered" in self.names:
            self._covers = [cover_within(problem, each, problem.settings.within_limits()[0]) for each in services]
        self._remembered: list[dict[bytes, list[float]]] = [{} for _ in services]

    def _require_inputs(self) -> None:
        problem, network = self.problem, self.problem.network
        if problem.overrides:
            raise problem.override_error("which pareto would ignore")
        for name in ("travel", "uncovered", "worst_travel"):
            if name in self.names and not network.has_travel:
                raise InputError(
                    f"the objective {name} needs a travel table or coordinates, and {network.name} has neither"
                )
        if "uncovered" in self.names and not problem.settings.within_limits():
            raise InputError(
                "the objective uncovered needs `within`, the travel up to which demand counts as covered, such as "
                "within=30"
            )
        if "benefit" in self.names and problem.settings.exactly:
            raise InputError("exactly=true fixes the benefit, so benefit cannot be an objective too")

    def __call__(self, plans: Bools) -> Scored:
        """Score plans (P, N)."""
        problem = self.problem
        parts = np.array([self._recalled(service, plans[:, span]) for service, span in enumerate(problem.spans)])
        values = np.where(self.is_sum, parts[..., :-1].sum(axis=0), parts[..., :-1].max(axis=0))
        benefit = problem.benefit(plans)
        missed = np.abs(benefit - problem.target) * ~problem.meets_target(benefit) / (problem.total_benefit or 1.0)
        violation = parts[..., -1].sum(axis=0) + missed + (~problem.constraints.linking_rows.holds(plans)).sum(axis=1)
        if "benefit" in self.names:
            values[:, self.names.index("benefit")] = -benefit
        if "cost" in self.names and problem.extra_cost and (feasible := violation == 0).any():
            spans = enumerate(problem.spans)
            loads = [problem.rule.batch(service, ~plans[feasible, span], False)[0] for service, span in spans]
            values[feasible, self.names.index("cost")] += problem.extra_cost(plans[feasible], np.hstack(loads))
        return Scored(values, violation)

    def _recalled(self, service: int, closed: Bools) -> Floats:
        """(P, M + 1): the values of one service's patterns (P, n), and then their violation."""
        known, keys = self._remembered[service], [row.tobytes() for row in np.packbits(closed, axis=1)]
        if len(known) * len(self._remembered) > _MOST_REMEMBERED:
            known.clear()
        if new := {key: place for place, key in enumerate(keys) if key not in known}:
            scored = self.patterns(service, closed[list(new.values())])
            known.update(zip(new, np.column_stack(scored).tolist(), strict=True))
        return np.array([known[key] for key in keys]).reshape(len(keys), len(self.names) + 1)

    def patterns(self, service: int, closed: Bools, loads_and_travel: tuple[Floats, Floats] | None = None) -> Scored:
        """Score one service's patterns (P, n). Their benefit is that of their offers alone."""
        problem = self.problem
        with_travel = "travel" in self.names or problem.settings.travel_weight > 0
        loads, travel = loads_and_travel or problem.rule.batch(service, ~closed, with_travel)
        values = [OBJECTIVES[name].sign * self._value(name, service, closed, loads, travel) for name in self.names]
        violation, broken = np.zeros(len(closed)), ~problem.constraints.allows(service, closed, loads)
        violation[broken] = self._violation(service, closed[broken], loads[broken])
        return Scored(np.column_stack(values), violation)

    def _value(self, name: str, service: int, closed: Bools, loads: Floats, travel: Floats) -> Floats:
        problem, span = self.problem, self.problem.spans[service]
        match name:
            case "cost":
                return problem.pattern_cost(service, closed, loads, travel)
            case "benefit":
                return np.asarray(closed @ problem.offer_benefit[span])
            case "travel":
                return travel
            case "uncovered":
                return self._covers[service].uncovered(closed)
            case "moved":
                return np.asarray(closed @ problem.load_today[span])
            case "worst_travel":
                blocks = np.array_split(closed, len(closed) * len(problem.network.zones) // _BLOCK + 1)
                return np.concatenate([self._worst_trips(service, block) for block in blocks if len(block)])
            case "largest_load":
                return np.asarray(loads.max(axis=1))
            case _:
                return np.asarray(np.where(closed, loads.max(axis=1, keepdims=True), loads).min(axis=1))

    def _worst_trips(self, service: int, closed: Bools) -> Floats:
        """(P): the longest trip as `effects` defines it, which under a weighted rule is a zone's mean travel."""
        rule = self.problem.rule
        if isinstance(rule, Ranked):
            trips = rule.choices(service, ~closed, True)[1]
        elif isinstance(rule.reach, DenseReach):  # a zone's shares keep their proportions when offers close
            shares = rule.shares(service, rule.open_today(service))
            length, weight = ~closed @ (shares * rule.reach.trips[rule.reach.sites(service)]), ~closed @ shares
            trips = np.divide(length, weight, out=np.zeros_like(length), where=weight > 0)
        else:
            trips = np.nan_to_num([rule.movement(service, pattern).after for pattern in closed])
        return np.asarray(trips.max(axis=1, where=rule.groups(service).demand > 0, initial=0.0))

    def _violation(self, service: int, closed: Bools, loads: Floats) -> Floats:
        """(P): how far patterns that break a constraint are from meeting them all.

        It counts the offers that are lacking and the sets that are left without one. Load and demand beyond a limit
        count in units of an offer's mean load.
        """
        constraints, span = self.problem.constraints, self.problem.spans[service]
        count = np.maximum(constraints.min_open[service] - (~closed).sum(axis=1), 0)
        count += constraints.cover[service].uncovered(closed).sum(axis=1)
        beyond = np.maximum(loads - constraints.most[span], 0) + np.maximum(constraints.least[span] - loads, 0)
        demand = (beyond * ~closed).sum(axis=1)
        for cover in constraints.partial_covers[service]:
            demand += np.maximum(cover.uncovered(closed) - cover.most, 0)
        return np.asarray(np.maximum(count + demand / (self.problem.load_today[span].mean() or 1.0), ROUNDING))
