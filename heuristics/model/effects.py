"""What a plan does to users: who has to move, where they go, and how far they travel.

A trip is the average travel of one zone's users of one service, and every statistic weighs trips by demand. Under
`closest` all of those users make that very trip. Under gravity a sliver of each zone uses even the farthest
offer, so the longest single journey would say nothing about a plan.
"""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.problem import Problem
from heuristics.model.reallocation import Movers
from heuristics.model.tolerances import PROOF, ROUNDING
from heuristics.model.workers import one_blas_thread

_DESTINATIONS = 5
_HARDEST_HIT = 10
_SLIVER = 1e-3  # of the longest trip; shorter ones play no part in choosing limits
_LIMITS = 4  # round limits on travel, at most
_ROUND = (1, 2, 3, 5), (1, 1.5, 2, 3, 4.5, 6, 9)  # times a power of ten: for any unit, and from 10 up for minutes


@dataclass(frozen=True)
class Travel:
    """The mean trip, the trip that 90% of demand does not exceed, and the longest."""

    mean: float
    p90: float
    worst: float


@dataclass(frozen=True)
class Impact:
    """The effect on some users. `displaced` demand used an offer that closes. Travel is None where it is unknown."""

    demand: float
    displaced: float
    before: Travel | None
    after: Travel | None


@dataclass(frozen=True)
class Move:
    """Where the users of one closed offer go: `to` the five facilities that take the most, and `elsewhere`."""

    facility: str
    service: str
    demand: float
    to: dict[str, float]
    elsewhere: float


@dataclass(frozen=True)
class Within:
    """The shares of all demand whose trip is at most `limit`."""

    limit: float
    before: float
    after: float


@dataclass(frozen=True, eq=False)
class Effects:
    """`unserved` demand can reach no open offer, which no feasible plan allows; it is left out of travel.

    `hardest_hit` has the ten zones whose mean trip grows most or, without travel, with the largest share displaced.
    `zone_harm` (Z) is that measure for every zone, and `trips_before` and `trips_after` (S, Z) are NaN where unknown.
    `moved` covers only the users whose offer closes, and `movers` has them for each service.
    """

    overall: Impact
    unserved: float
    by_service: dict[str, Impact]
    by_group: dict[str, Impact]
    hardest_hit: dict[str, Impact]
    moves: tuple[Move, ...] = field(repr=False)
    zone_harm: Floats = field(repr=False)
    trips_before: Floats = field(repr=False)
    trips_after: Floats = field(repr=False)
    moved: Impact
    within: tuple[Within, ...]
    movers: tuple[Movers, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The effects as plain data, in the form of `effects` in `result.json`."""

        def listed(key: str, impacts: dict[str, Impact]) -> list[dict[str, Any]]:
            return [{key: name, **asdict(impact)} for name, impact in impacts.items()]

        return {
            **asdict(self.overall),
            "unserved": self.unserved,
            "moved": asdict(self.moved),
            "within": [asdict(each) for each in self.within],
            "by_service": listed("service", self.by_service),
            "by_group": listed("group", self.by_group),
            "hardest_hit": listed("zone", self.hardest_hit),
            "moves": [
                vars(move) | {"to": [{"facility": name, "demand": demand} for name, demand in move.to.items()]}
                for move in self.moves
            ],
        }


def effects(problem: Problem, plan: ArrayLike) -> Effects:
    """The effects on users of a plan (N), against today."""
    with one_blas_thread():
        return _effects(problem, problem.as_plans(plan, dimensions=1))


def _effects(problem: Problem, closed: Bools) -> Effects:
    network, rule = problem.network, problem.rule
    demand = rule.demand
    before, after, displaced = np.empty((3, *demand.shape))
    moves: list[Move] = []
    movers: list[Movers] = []
    unserved = 0.0
    for service, span in enumerate(problem.spans):
        before[service], after[service], own, destinations = rule.movement(service, closed[span])
        displaced[service] = np.bincount(own.zone, own.demand, len(network.zones))
        movers.append(Movers._make(column[own.demand > 0] for column in own))
        unserved += float(demand[service] @ np.isnan(after[service]))
        leaving = span.start + np.flatnonzero(closed[span])
        for offer, (receivers, amounts) in zip(leaving.tolist(), destinations, strict=True):
            moves.append(_move(problem, offer, span.start + receivers, amounts))
    if not network.has_travel:
        before[:] = after[:] = np.nan

    def impact(cells: Any) -> Impact:
        own = demand[cells]
        return Impact(
            float(own.sum()), float(displaced[cells].sum()), _travel(before[cells], own), _travel(after[cells], own)
        )

    # Averaged over the demand that is still served, so that a lost service does not pass for a shorter trip.
    harm = np.nansum((after - before) * demand if network.has_travel else displaced, axis=0)
    counted = np.where(np.isnan(after) & network.has_travel, 0, demand).sum(axis=0)
    harm = np.divide(harm, counted, out=np.zeros_like(harm), where=counted > 0)
    worst = [zone for zone in np.argsort(-harm, kind="stable")[:_HARDEST_HIT] if harm[zone] > PROOF]
    groups, group_of, sizes = np.unique(network.zone_group, return_inverse=True, return_counts=True)
    members = zip(groups.tolist(), np.split(np.argsort(group_of), np.cumsum(sizes)[:-1]), strict=True)
    return Effects(
        overall=impact(...),
        unserved=unserved,
        by_service={name: impact(service) for service, name in enumerate(network.services)},
        by_group={name: impact((..., zones)) for name, zones in members} if any(groups.tolist()) else {},
        hardest_hit={network.zones[zone]: impact((..., zone)) for zone in worst},
        moves=tuple(moves),
        zone_harm=harm,
        trips_before=before,
        trips_after=after,
        moved=_moved(movers, network.has_travel),
        within=_within(problem, before, after),
        movers=tuple(movers),
    )


def _moved(movers: list[Movers], has_travel: bool) -> Impact:
    _, demand, *trips = (np.concatenate(column) for column in zip(*movers, strict=True))
    before, after = (_travel(each, demand) if has_travel else None for each in trips)
    return Impact(float(demand.sum()), float(demand.sum()), before, after)


def _within(problem: Problem, before: Floats, after: Floats) -> tuple[Within, ...]:
    """Round limits that span the trips, from the lower quartile to nearly the worst, and `max_travel` if it is set."""
    demand = problem.rule.demand
    trips, weights = np.concatenate([before, after]).ravel(), np.tile(demand.ravel(), 2)
    if not (made := (trips > _SLIVER * np.nanmax(trips, initial=0)) & (weights > 0)).any():
        return ()
    low, high = np.quantile(trips[made], [0.25, 0.99], weights=weights[made], method="inverted_cdf")
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.floor(np.log10(high)) + 2)
    in_minutes = problem.network.units.get("travel", "").casefold().startswith("min")
    numbers = np.array([float(f"{p * each:.2g}") for p in powers for each in _ROUND[bool(in_minutes and p == 10)]])
    numbers = numbers[np.searchsorted(numbers, low) : np.searchsorted(numbers, high) + 1]
    limits = set(numbers[np.linspace(0, len(numbers) - 1, _LIMITS).round().astype(int)].tolist())
    if problem.settings.max_travel is not None:
        limits.add(float(problem.settings.max_travel))

    def share(trips: Floats, limit: float) -> float:
        return float(demand[trips <= limit * (1 + ROUNDING)].sum() / demand.sum())

    return tuple(Within(limit, share(before, limit), share(after, limit)) for limit in sorted(limits))


def _move(problem: Problem, offer: int, receivers: Ints, amounts: Floats) -> Move:
    offers, order = problem.network.offers, np.argsort(-amounts, kind="stable")
    to = {offers[receivers[i]][0]: float(amounts[i]) for i in order[:_DESTINATIONS] if amounts[i] > 0}
    facility, service = offers[offer]
    return Move(facility, service, float(problem.load_today[offer]), to, float(amounts[order[_DESTINATIONS:]].sum()))


def _travel(trips: Floats, demand: Floats) -> Travel | None:
    made = (demand > 0) & ~np.isnan(trips)
    if not made.any():
        return None
    trips, demand = trips[made], demand[made]
    order = np.argsort(trips)
    reached = np.cumsum(demand[order])
    p90 = order[np.searchsorted(reached, 0.9 * reached[-1] * (1 - ROUNDING))]
    return Travel(float(trips @ demand / reached[-1]), float(trips[p90]), float(trips[order[-1]]))
