"""What `schedule` returns."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from heuristics.model.arrays import Bools
from heuristics.model.problem import Outcome, Problem
from heuristics.model.result import FORMAT, Offer, TracePoint, gap
from heuristics.scheduling.movers import Movers, movers
from heuristics.scheduling.periods import Period
from heuristics.version import __version__


@dataclass(frozen=True, eq=False)
class PlannedPeriod(Period):
    """A period with the `outcome` of its plan, and the plan `before` it (N). Alone it would cost at least `bound`."""

    outcome: Outcome
    before: Bools
    bound: float | None

    @property
    def plan(self) -> Bools:
        """(N): true for all that has closed by then, and for the candidates that have not opened."""
        return self.outcome.closed

    @property
    def cost(self) -> float:
        """What `solve` would count for the plan. It is not discounted."""
        return self.outcome.cost

    @property
    def closes(self) -> list[Offer]:
        """The offers that close in this period."""
        return self._offers(self.plan & ~self.before)

    @property
    def opens(self) -> list[Offer]:
        """The candidates that open in this period."""
        return self._offers(self.before & ~self.plan)

    def _offers(self, chosen: Bools) -> list[Offer]:
        return [Offer(*self.problem.network.offers[offer]) for offer in np.flatnonzero(chosen)]

    def to_dict(self) -> dict[str, Any]:
        """The period as plain data. `closed` and `opened` have all the changes up to then."""
        today, outcome = self.problem.network.today_plan, self.outcome
        added = zip(self._offers(outcome.added > 0), outcome.added[outcome.added > 0].tolist(), strict=True)
        return {
            "period": self.number,
            "year": self.year,
            "target": self.problem.target,
            "benefit": outcome.benefit,
            "cost": self.cost,
            "bound": self.bound,
            "weight": self.weight,
            "expansion_cost": outcome.expansion_cost,
            "travel": outcome.travel,
            "closes": _plain(self.closes),
            "opens": _plain(self.opens),
            "closed": _plain(self._offers(self.plan & ~today)),
            "opened": _plain(self._offers(today & ~self.plan)),
            "added": [offer._asdict() | {"capacity": capacity} for offer, capacity in added],
        }


def _plain(offers: Iterable[Offer]) -> list[dict[str, str]]:
    return [offer._asdict() for offer in offers]


@dataclass(frozen=True, eq=False)
class Schedule:
    """A plan for each of the `periods`. `cost` is the discounted sum of theirs, and the rest is as in `Result`."""

    status: str
    cost: float
    bound: float | None
    discount: float
    seconds: float
    evaluations: int
    solver: str
    seed: int
    stopped: str
    periods: tuple[PlannedPeriod, ...] = field(repr=False)
    problem: Problem = field(repr=False)
    trace: tuple[TracePoint, ...] = field(repr=False)
    options: dict[str, Any] = field(repr=False)
    details: dict[str, Any] = field(repr=False)

    @property
    def plans(self) -> Bools:
        """(T, N): the plan of each period."""
        return np.array([period.plan for period in self.periods])

    @property
    def proved_gap(self) -> float | None:
        """The most by which the cost can exceed the optimum, as a share of the bound."""
        return None if self.bound is None else gap(self.cost, self.bound)

    @cached_property
    def movers(self) -> Movers:
        """Who of today's users has to move in each period, and who for the second time."""
        return movers(self.problem, self.plans)

    def to_dict(self) -> dict[str, Any]:
        """The schedule as plain data, in the form of `schedule.json`."""
        network, moved, twice = self.problem.network, self.movers.moved, self.movers.twice_from.sum(axis=1)
        return {
            "format": FORMAT,
            "status": self.status,
            "cost": self.cost,
            "bound": self.bound,
            "proved_gap": self.proved_gap,
            "discount": self.discount,
            "periods": [
                period.to_dict() | {"moved": float(moved[place]), "moved_twice": float(twice[place])}
                for place, period in enumerate(self.periods)
            ],
            "seconds": self.seconds,
            "evaluations": self.evaluations,
            "stopped": self.stopped,
            "solver": self.solver,
            "seed": self.seed,
            "settings": self.plain_settings(),
            "options": self.options,
            "network": {"name": network.name, "fingerprint": network.fingerprint},
            "details": self.details,
            "version": __version__,
        }

    def plain_settings(self) -> dict[str, Any]:
        """The settings as JSON can hold them, with the schedule's own in place of `target`."""
        own = {
            "targets": [period.problem.target for period in self.periods],
            "years": None if self.periods[0].year is None else [period.year for period in self.periods],
            "discount": f"{100 * self.discount:.12g}%",
        }
        return own | {key: value for key, value in self.problem.plain_settings().items() if key != "target"}
