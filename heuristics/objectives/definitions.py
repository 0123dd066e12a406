"""A class for each objective. M is objectives, P plans, N all offers, and n one service's offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from heuristics.errors import InputError
from heuristics.model.arrays import Bools, Floats
from heuristics.model.constraints.forms import Cover, Form, LoadRange
from heuristics.model.constraints.sets import OfferSets
from heuristics.model.network import Network
from heuristics.model.problem import PatternScores, Problem
from heuristics.model.words import titled, unit


class Objective(ABC):
    """An objective on one problem. Each is either `Priced` or `Bounded`, which says how a subproblem pursues it."""

    name: ClassVar[str]
    title: ClassVar[str]
    aim: ClassVar[str]  # completes "the best plan for ..."
    unit: ClassVar[str] = "demand"  # or travel, cost or benefit
    sign: ClassVar[int] = 1  # -1 if more is better; times this, every objective is minimised
    is_sum: ClassVar[bool] = True  # of the services' values; if not, it is the worst of them
    needs_travel: ClassVar[bool] = False
    needs_whole_plans = False  # if so, a partial plan that looks worse than another may still end better

    def __init__(self, problem: Problem) -> None:
        self.problem, network = problem, problem.network
        if self.needs_travel and not network.has_travel:
            raise InputError(
                f"the objective {self.name} needs a travel table or coordinates, and {network.name} has neither"
            )

    @classmethod
    def heading(cls, network: Network) -> str:
        """The title, with the network's unit."""
        return titled(network, cls.unit, cls.title)

    @abstractmethod
    def of_patterns(self, service: int, closed: Bools, scores: PatternScores) -> Floats:
        """(P): the value of each of one service's patterns (P, n)."""

    def of_plans(self, plans: Bools, of_services: Floats, wanted: Bools) -> Floats:
        """(P): the values of plans (P, N), from their services' combined. Only the `wanted` ones must be exact."""
        return of_services

    def forms(self, level: float) -> Iterator[Form]:
        """What a subproblem gains, to give the objective this weight or this bound."""
        yield from ()


class Priced(Objective):
    """A subproblem adds a multiple of it to the cost."""

    def typical_size(self) -> float:
        """A rough size, which stands in for its range on the front while that is not known."""
        return self.problem.network.total_demand


class Bounded(Objective):
    """A subproblem keeps it within a bound."""

    def tightened(self, bound: float, share: float) -> float:
        """A bound that is harder to meet by about this share."""
        return bound * (1 - share)


class Cost(Priced):
    name = unit = "cost"
    title, aim = "Cost", "a lower cost"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.needs_whole_plans = problem.extra_cost is not None

    def of_patterns(self, service: int, closed: Bools, scores: PatternScores) -> Floats:
        return scores.cost

    def of_plans(self, plans: Bools, of_services: Floats, wanted: Bools) -> Floats:
        problem, cost = self.problem, of_services.copy()
        if problem.facility_cost.any():
            cost += problem.cost_of_facilities(problem.network.shut(plans))
        if problem.extra_cost and wanted.any():
            loads = [problem.score_patterns(each, plans[wanted, span]).loads for each, span in enumerate(problem.spans)]
            cost[wanted] += problem.extra_cost(plans[wanted], np.hstack(loads))
        return cost

    def typical_size(self) -> float:
        problem = self.problem.without_extra_cost()
        return problem.today.cost + float(problem.capacity_costs(problem.load_today).sum())


class Benefit(Bounded):
    """Its bound is a subproblem's target."""

    name = unit = "benefit"
    title, aim = "Benefit", "more benefit"
    sign = -1

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        if problem.settings.exactly:
            raise InputError("exactly=true fixes the benefit, so benefit cannot be an objective too")

    def of_patterns(self, service: int, closed: Bools, scores: PatternScores) -> Floats:
        return np.asarray(closed @ self.problem.offer_benefit[self.problem.spans[service]])

    def of_plans(self, plans: Bools, of_services: Floats, wanted: Bools) -> Floats:
        return self.problem.benefit(plans)

    def tightened(self, bound: float, share: float) -> float:
        return self.problem.total_benefit  # the search gets as near to it as it can


class Travel(Priced):
    """Its weight is added to a subproblem's `travel_weight`."""

    name = unit = "travel"
    title, aim = "Total travel", "less travel"
    needs_travel = True

    @classmethod
    def heading(cls, network: Network) -> str:
        demand, travel = unit(network, "demand") or "demand", unit(network, "travel")
        return f"{cls.title} ({demand} × {travel})" if travel else cls.title

    def of_patterns(self, service: int, closed: Bools, scores: PatternScores) -> Floats:
        return scores.travel

    def typical_size(self) -> float:
        return self.problem.today.travel or 0.0


class Uncovered(Priced):
    name, title, aim = "uncovered", "Demand not covered", "wider coverage"
    needs_travel = True

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        if not problem.settings.within_limits():
            raise InputError(
                "the objective uncovered needs `within`, the travel up to which demand counts as covered, such as "
                "within=30"
            )
        self._covers = list(self.forms(0.0))

    def of_patterns(self, service: int, closed: Bools, scores: PatternScores) -> Floats:
        return self._covers[service].uncovered(closed)

    def forms(self, level: float) -> Iterator[Cover]:
        return _covers_within(self.problem, self.problem.settings.within_limits()[0], weight=level)


class Moved(Priced):
    name, title, aim = "moved", "Demand that has to move", "fewer users who move"

    def of_patterns(self, service: int, closed: Bools, scores: PatternScores) -> Floats:
        rule = self.problem.rule
        if rule.guarantees.monotone:  # an offer that stays open keeps its users
            return np.asarray(closed @ rule.load_today[rule.spans[service]])
        return np.array([rule.movement(service, pattern).movers.demand.sum() for pattern in closed])

    def forms(self, level: float) -> Iterator[Form]:
        for service, span in enumerate(self.problem.spans):  # an offer's users today are a set that it alone covers
            count = span.stop - span.start
            sets = OfferSets(count, np.arange(count + 1), np.arange(count))
            yield Cover(service, sets, self.problem.load_today[span], weight=level)


class WorstTravel(Bounded):
    name, title, aim = "worst_travel", "Worst trip", "a shorter worst trip"
    unit, is_sum, needs_travel = "travel", False, True

    def of_patterns(self, service: int, closed: Bools, scores: PatternScores) -> Floats:
        rule = self.problem.rule
        blocks = np.array_split(closed, len(closed) * len(rule.network.zones) // _BLOCK + 1)
        is_made = rule.groups(service).demand > 0
        trips = (rule.trips(service, ~block) for block in blocks if len(block))
        return np.concatenate([each.max(axis=1, where=is_made, initial=0.0) for each in trips])

    def forms(self, level: float) -> Iterator[Form]:
        return _covers_within(self.problem, level)  # exact under `closest`; other rules send some users farther


class LargestLoad(Bounded):
    name, title, aim = "largest_load", "Largest load", "a lower largest load"
    is_sum = False

    def of_patterns(self, service: int, closed: Bools, scores: PatternScores) -> Floats:
        return np.asarray(scores.loads.max(axis=1))

    def forms(self, level: float) -> Iterator[Form]:
        yield LoadRange(most=level)


class SmallestLoad(Bounded):
    name, title, aim = "smallest_load", "Smallest load", "a higher smallest load"
    sign, is_sum = -1, False

    def of_patterns(self, service: int, closed: Bools, scores: PatternScores) -> Floats:
        return np.asarray(np.where(closed, scores.loads.max(axis=1, keepdims=True), scores.loads).min(axis=1))

    def forms(self, level: float) -> Iterator[Form]:
        yield LoadRange(least=level)

    def tightened(self, bound: float, share: float) -> float:
        return bound + share * max(bound, float(self.problem.load_today.mean()))


OBJECTIVES: dict[str, type[Objective]] = {
    each.name: each for each in (Cost, Benefit, Travel, Uncovered, Moved, WorstTravel, LargestLoad, SmallestLoad)
}
DEFAULT_OBJECTIVES = (Cost.name, Benefit.name)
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


def default_settings(objectives: object) -> dict[str, float]:
    """The defaults that differ from those of `solve`: if benefit is an objective, it needs no target."""
    return {"target": 0} if Benefit.name in objective_names(objectives) else {}


def signs(names: Sequence[str]) -> Floats:
    """(M): the factors that turn these objectives' values into values to minimise, and back."""
    return np.array([OBJECTIVES[name].sign for name in names], dtype=float)


def _covers_within(problem: Problem, limit: float, weight: float = 0.0) -> Iterator[Cover]:
    """The cover of each service's demand by the offers within a limit on travel."""
    rule = problem.rule
    for service, span in enumerate(problem.spans):
        zones = np.flatnonzero(rule.demand[service])
        sets, set_of_zone = OfferSets.of_zones(span.stop - span.start, zones, *rule.reach.within(service, limit))
        yield Cover(service, sets, np.bincount(set_of_zone, rule.demand[service, zones], len(sets)), weight=weight)
