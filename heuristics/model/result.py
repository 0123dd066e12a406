"""What a solve returns."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from heuristics.model.arrays import Bools
from heuristics.model.problem import Outcome, Problem
from heuristics.model.tolerances import PROOF
from heuristics.version import __version__

FORMAT = 1
_OF_TODAY = ("cost", "expansion_cost", "uncovered_cost", "extra_cost", "fixed_cost", "travel", "utilisation")


class Offer(NamedTuple):
    """One service at one facility."""

    facility: str
    service: str


class TracePoint(NamedTuple):
    """The best cost at one moment of a run."""

    seconds: float
    evaluations: int
    cost: float


def gap(cost: float, reference: float) -> float | None:
    """(cost - reference) / reference. Against a reference of 0 it is 0 for a cost of 0, and else undefined."""
    if reference:
        return (cost - reference) / reference
    return None if cost else 0.0


def is_useful(bound: float | None, cost: float) -> bool:
    """Whether a bound leaves a gap under 100%. A wider one says more of the bound than of the plan."""
    return bound is not None and (cost < 2 * bound or not cost)


@dataclass(frozen=True, eq=False)
class Result:
    """The best plan of a run, as scored by the reference evaluator, and how it was found.

    `stopped` is `finished`, `proved`, `seconds`, `evaluations`, `stagnation`, `generations`, `cost`, `callback` or
    `interrupted`. `generations` counts those that a genetic algorithm bred after its first population.
    `options` holds the solver's parameters, the stopping rules and the starting plan; `details` is the solver's own.
    `series` and `operators` hold what it recorded and tallied. `whole_plans` of its evaluations scored a whole plan.
    """

    status: str
    cost: float
    bound: float | None
    seconds: float
    evaluations: int
    solver: str
    seed: int
    stopped: str
    problem: Problem = field(repr=False)
    outcome: Outcome = field(repr=False)
    trace: tuple[TracePoint, ...] = field(repr=False)
    options: dict[str, Any] = field(repr=False)
    details: dict[str, Any] = field(repr=False)
    series: dict[str, dict[str, list[float]]] = field(default_factory=dict, repr=False)
    operators: dict[str, dict[str, int]] = field(default_factory=dict, repr=False)
    whole_plans: int = field(default=0, repr=False)
    generations: int = field(default=0, repr=False)

    @property
    def plan(self) -> Bools:
        """(N): true for closed offers and for candidates that do not open, in the order of `network.offers`."""
        return self.outcome.closed

    @property
    def benefit(self) -> float:
        """The plan's benefit."""
        return self.outcome.benefit

    @property
    def target(self) -> float:
        """The target, in units of benefit."""
        return self.problem.target

    @property
    def closed(self) -> list[Offer]:
        """The offers that exist today, and close."""
        network = self.problem.network
        return [Offer(*network.offers[offer]) for offer in np.flatnonzero(self.plan & ~network.today_plan)]

    @property
    def opened(self) -> list[Offer]:
        """The candidates that open."""
        network = self.problem.network
        return [Offer(*network.offers[offer]) for offer in np.flatnonzero(~self.plan & network.today_plan)]

    @property
    def closed_facilities(self) -> list[str]:
        """The facilities that have an offer today, and are left with none."""
        network = self.problem.network
        shut = network.shut(self.plan) & ~network.shut(network.today_plan)
        return [network.facilities[facility] for facility in np.flatnonzero(shut)]

    @property
    def proved_gap(self) -> float | None:
        """The most by which the cost can exceed the optimum, as a share of the bound."""
        return None if self.bound is None else gap(self.cost, self.bound)

    @property
    def last_gain(self) -> float:
        """When the best plan was found, in seconds."""
        return self.trace[-1].seconds if self.trace else 0.0

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, in the form of `result.json`."""
        problem, network = self.problem, self.problem.network
        outcome = problem.outcome(self.plan)
        fit = problem.calibration
        return {
            "format": FORMAT,
            "status": self.status,
            "cost": self.cost,
            "bound": self.bound,
            "proved_gap": self.proved_gap,
            "benefit": self.benefit,
            "target": self.target,
            "expansion_cost": outcome.expansion_cost,
            "uncovered_cost": outcome.uncovered_cost,
            "extra_cost": outcome.extra_cost,
            "fixed_cost": outcome.fixed_cost,
            "move_cost": outcome.move_cost,
            "travel": outcome.travel,
            "utilisation": outcome.utilisation,
            "today": {key: getattr(problem.today, key) for key in _OF_TODAY},
            "closed": [offer._asdict() for offer in self.closed],
            "opened": [offer._asdict() for offer in self.opened],
            "closed_facilities": self.closed_facilities,
            "seconds": self.seconds,
            "last_gain": self.last_gain,
            "evaluations": self.evaluations,
            "whole_plans": self.whole_plans,
            "generations": self.generations,
            "stopped": self.stopped,
            "solver": self.solver,
            "seed": self.seed,
            "settings": problem.plain_settings(),
            "options": self.options,
            "calibration": fit and {**asdict(fit), "attractiveness": fit.attractiveness.tolist()},
            "network": {"name": network.name, "fingerprint": network.fingerprint},
            "details": self.details,
            "series": self.series,
            "operators": self.operators,
            "version": __version__,
        }


class Interrupted(KeyboardInterrupt):
    """Ctrl-C. `result` holds what there is so far: a `Result` from `solve`, or a `Frontier` from `frontier`."""

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result


def with_bound(result: Result, bound: float) -> Result:
    """The result with a bound that was proved elsewhere, if that is higher. One that meets the cost proves it."""
    if result.status == "optimal" or bound <= (result.bound or 0.0):
        return result
    if bound >= result.cost * (1 - PROOF):
        return replace(result, bound=result.cost, status="optimal")
    return replace(result, bound=bound)
