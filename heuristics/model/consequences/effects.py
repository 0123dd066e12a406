"""What a plan does to users: who has to move, where they go, who takes up what opens, and how far they travel.

A trip is the average travel of one group's users, as a rule a zone's of one service, and every statistic weighs trips
by demand. Under a ranked rule all of them make that very trip. Under gravity a sliver of each zone uses even the
farthest offer, so the longest single journey would say nothing about a plan. Under a forecast, the users are
those of today.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.consequences.catchments import catchments, has_catchments, redraws_freely
from heuristics.model.consequences.changes import (
    opens,
)
from heuristics.model.network import Network
from heuristics.model.problem import Problem
from heuristics.model.rules.reallocation import Trips
from heuristics.model.running.workers import one_blas_thread
from heuristics.model.tolerances import PROOF, ROUNDING

MAIN_SHARE = 0.1  # of a closed offer's users: a destination that takes as much is a main one
_DESTINATIONS = 5
_HARDEST_HIT = 10
_SLIVER = 1e-3  # of the longest trip; shorter ones play no part in choosing limits
_LIMITS = 4  # round limits on travel, at most
_ROUND, _FINER = (1, 2, 3, 5), (1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8)  # times a power of ten
_ROUND_MINUTES = (1, 1.5, 2, 3, 4.5, 6, 9)  # times ten


@dataclass(frozen=True)
class Travel:
    """The mean trip, the trip that 90% of demand does not exceed, and the longest."""

    mean: float
    p90: float
    worst: float


@dataclass(frozen=True)
class Impact:
    """The effect on some users. `displaced` demand has to move. Travel is None where it is unknown."""

    demand: float
    displaced: float
    before: Travel | None
    after: Travel | None


@dataclass(frozen=True)
class Move:
    """Where the users of one closed offer go: `to` the five that take the most and any main one, and `elsewhere`."""

    facility: str
    service: str
    demand: float
    to: dict[str, float]
    elsewhere: float


@dataclass(frozen=True)
class Uptake:
    """The `demand` that takes up one new offer: `sources` has the five offers that it mainly leaves, and `elsewhere`.

    Those from a closed offer are as in its `Move`. The others are shared out over the offers that stay open: by their
    losses in each zone or, under a weighted rule, by their users there.
    """

    facility: str
    service: str
    demand: float
    sources: dict[str, float]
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
    `by_group` counts each zone's demand by its share in the group, and has the zones that are in no group under "".
    If the network has a `groups` table, `outside_group` has for each group all the demand that is not in it.
    `moved` covers only the users who have to move, and `movers` has them for each service. `trips` has everyone.
    Their offer closes, except for the demand `moved_from_open`, which only `redirect=all` moves. Those who
    choose a new offer while their own stays open do not have to move, and count only in `uptake`.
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
    movers: tuple[Trips, ...] = field(repr=False)
    trips: Trips = field(repr=False)
    moved_from_open: float = 0.0
    uptake: tuple[Uptake, ...] = field(default=(), repr=False)
    outside_group: dict[str, Impact] = field(default_factory=dict, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The effects as plain data, in the form of `effects` in `result.json`."""

        def listed(key: str, impacts: dict[str, Impact]) -> list[dict[str, Any]]:
            return [{key: name, **asdict(impact)} for name, impact in impacts.items()]

        def places(demands: dict[str, float]) -> list[dict[str, Any]]:
            return [{"facility": name, "demand": demand} for name, demand in demands.items()]

        return {
            **asdict(self.overall),
            "unserved": self.unserved,
            "moved": asdict(self.moved),
            "moved_from_open": self.moved_from_open,
            "within": [asdict(each) for each in self.within],
            "by_service": listed("service", self.by_service),
            "by_group": listed("group", self.by_group),
            "outside_group": listed("group", self.outside_group),
            "hardest_hit": listed("zone", self.hardest_hit),
            "moves": [vars(move) | {"to": places(move.to)} for move in self.moves],
            "uptake": [vars(each) | {"sources": places(each.sources)} for each in self.uptake],
        }


def effects(problem: Problem, plan: ArrayLike) -> Effects:
    """The effects on users of a plan (N), against today."""
    with one_blas_thread():
        return _effects(problem, problem.as_plans(plan, dimensions=1))


def _effects(problem: Problem, closed: Bools) -> Effects:
    network, rule = problem.network, problem.rule.now
    demand = rule.demand
    before, after = np.empty((2, *demand.shape))
    moves, uptake = list[Move](), list[Uptake]()
    users, movers = list[Trips](), list[Trips]()
    for service, span in enumerate(problem.spans):
        old, new, own, destinations = rule.movement(service, closed[span])
        journeys = rule.journeys(service, closed[span]) or (Trips(*rule.groups(service), old, new), own)
        users.append(journeys[0])
        movers.append(journeys[1])
        before[service], after[service] = (
            np.bincount(own.zone, rule.zone_shares(service) * each) for each in (old, new)
        )
        leaving = span.start + np.flatnonzero(closed[span])
        sent = {
            offer: (span.start + receivers, amounts)
            for offer, (receivers, amounts) in zip(leaving.tolist(), destinations, strict=True)
            if not network.today_plan[offer]
        }
        moves += (_move(problem, offer, *where) for offer, where in sent.items())
        uptake += _uptake(problem, closed, service, sent)
    everyone, moved = _joined(users), _joined(movers)
    unserved = float(everyone.demand @ np.isnan(everyone.after))
    if not network.has_travel:
        for trips in (before, after, everyone.before, everyone.after, moved.before, moved.after):
            trips[:] = np.nan

    def impact(chosen: Any, trips: Trips = everyone, share: Floats | float = 1.0) -> Impact:
        own = trips.demand[chosen] * share
        travel = _travel(trips.before[chosen], own), _travel(trips.after[chosen], own)
        return Impact(float(own.sum()), float((moved.demand[chosen] * share).sum()), *travel)

    # Averaged over the demand that is still served, so that a lost service does not pass for a shorter trip.
    harm = np.nansum((after - before) * demand, axis=0) if network.has_travel else np.bincount(moved.zone, moved.demand)
    counted = np.where(np.isnan(after) & network.has_travel, 0, demand).sum(axis=0)
    harm = np.divide(harm, counted, out=np.zeros(len(harm)), where=counted > 0)
    worst = [zone for zone in np.argsort(-harm, kind="stable")[:_HARDEST_HIT] if harm[zone] > PROOF]
    ends = np.cumsum([0, *(len(each.zone) for each in users)])
    from_open = float(moved.demand.sum() - problem.load_today[closed].sum()) if redraws_freely(problem) else 0.0
    overlapping = {} if network.groups is None else network.group_shares
    return Effects(
        overall=impact(...),
        unserved=unserved,
        by_service={name: impact(slice(*ends[s : s + 2])) for s, name in enumerate(network.services)},
        by_group={
            name: impact(members, share=share) for name, members, share in _group_members(network, everyone.zone)
        },
        hardest_hit={network.zones[zone]: impact(everyone.zone == zone) for zone in worst},
        moves=tuple(moves),
        zone_harm=harm,
        trips_before=before,
        trips_after=after,
        moved=impact(..., moved),
        within=_within(problem, everyone),
        movers=tuple(Trips._make(column[each.demand > 0] for column in each) for each in movers),
        trips=everyone,
        moved_from_open=from_open if from_open > ROUNDING * demand.sum() else 0.0,
        uptake=tuple(uptake),
        outside_group={name: impact(..., share=1 - shares[everyone.zone]) for name, shares in overlapping.items()},
    )


def _uptake(problem: Problem, closed: Bools, service: int, sent: dict[int, tuple[Ints, Floats]]) -> Iterator[Uptake]:
    """For each of a service's candidates that opens. `sent` has where each closed offer's users go, and how many."""
    network, span = problem.network, problem.spans[service]
    if not (opened := span.start + np.flatnonzero(opens(network, closed)[span])).size:
        return
    found, zone_count = catchments(problem, closed, service), len(network.zones)
    giving = np.maximum(found.before - found.after, 0.0) if has_catchments(problem) else found.before
    in_zone = np.bincount(found.zone, giving, zone_count)[found.zone]
    part_of_zone = np.divide(giving, in_zone, out=np.zeros(len(giving)), where=in_zone > 0) * ~closed[found.offer]
    for offer in opened.tolist():
        joining = np.bincount(found.zone, found.after * (found.offer == offer), zone_count)
        from_closed = np.zeros(network.offer_count)
        from_closed[list(sent)] = [amounts[receivers == offer].sum() for receivers, amounts in sent.values()]
        from_open = np.bincount(found.offer, part_of_zone * joining[found.zone], network.offer_count)
        left = from_closed + from_open * (joining.sum() - from_closed.sum()) / (from_open.sum() or 1.0)
        order = np.argsort(-left, kind="stable")[: np.count_nonzero(left > ROUNDING * joining.sum())]
        sources = {network.offers[each][0]: float(left[each]) for each in order[:_DESTINATIONS]}
        facility, elsewhere = network.offers[offer][0], float(left[order[_DESTINATIONS:]].sum())
        yield Uptake(facility, network.services[service], float(joining.sum()), sources, elsewhere)


def _group_members(network: Network, zone: Ints) -> Iterator[tuple[str, Ints, Floats | float]]:
    """For each group, its name, the trips that it has a share in, and those shares. `zone` has each trip's zone."""
    if network.groups is not None:
        in_no_group = ~np.any([shares > 0 for shares in network.group_shares.values()], axis=0)
        if in_no_group.any():
            yield "", np.flatnonzero(in_no_group[zone]), 1.0
        for name, shares in network.group_shares.items():
            members = np.flatnonzero(shares[zone])
            yield name, members, shares[zone[members]]
    elif (network.zone_group != "").any():
        # The column may name thousands of districts. One sort finds them all, without an array (Z) for each.
        names, name_of = np.unique(network.zone_group, return_inverse=True)
        parts = np.split(np.argsort(name_of[zone]), np.cumsum(np.bincount(name_of[zone]))[:-1])
        for name, members in zip(names.tolist(), parts, strict=True):
            yield name, members, 1.0


def _joined(parts: list[Trips]) -> Trips:
    return Trips._make(np.concatenate(column) for column in zip(*parts, strict=True))


def _within(problem: Problem, users: Trips) -> tuple[Within, ...]:
    """Round limits that span the trips, from the lower quartile to nearly the worst, and `max_travel` if it is set."""
    trips, weights = np.append(users.before, users.after), np.tile(users.demand, 2)
    if not (made := (trips > _SLIVER * np.nanmax(trips, initial=0)) & (weights > 0)).any():
        return ()
    low, high = np.quantile(trips[made], [0.25, 0.99], weights=weights[made], method="inverted_cdf")
    in_minutes = problem.network.units.get("travel", "").casefold().startswith("min")
    numbers = _round_numbers(low, high, _ROUND, in_minutes)
    if len(numbers) < _LIMITS:
        numbers = _round_numbers(low, high, _FINER, in_minutes)
    limits = set(numbers[np.linspace(0, len(numbers) - 1, _LIMITS).round().astype(int)].tolist())
    if problem.settings.max_travel is not None:
        limits.add(float(problem.settings.max_travel))

    def share(trips: Floats, limit: float) -> float:
        return float(users.demand[trips <= limit * (1 + ROUNDING)].sum() / users.demand.sum())

    return tuple(Within(limit, share(users.before, limit), share(users.after, limit)) for limit in sorted(limits))


def _round_numbers(low: float, high: float, steps: tuple[float, ...], in_minutes: bool) -> Floats:
    """Those from `low` up to `high`, or the next above `low` if there are none."""
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.floor(np.log10(high)) + 2)
    listed = (power * step for power in powers for step in (_ROUND_MINUTES if in_minutes and power == 10 else steps))
    numbers = np.array([float(f"{number:.2g}") for number in listed])
    first = int(np.searchsorted(numbers, low))
    return numbers[first : max(int(np.searchsorted(numbers, high, "right")), first + 1)]


def _move(problem: Problem, offer: int, receivers: Ints, amounts: Floats) -> Move:
    offers, order = problem.network.offers, np.argsort(-amounts, kind="stable")
    named = max(_DESTINATIONS, int(np.count_nonzero(amounts >= MAIN_SHARE * problem.load_today[offer])))
    to = {offers[receivers[i]][0]: float(amounts[i]) for i in order[:named] if amounts[i] > 0}
    facility, service = offers[offer]
    return Move(facility, service, float(problem.load_today[offer]), to, float(amounts[order[named:]].sum()))


def _travel(trips: Floats, demand: Floats) -> Travel | None:
    made = (demand > 0) & ~np.isnan(trips)
    if not made.any():
        return None
    trips, demand = trips[made], demand[made]
    order = np.argsort(trips)
    reached = np.cumsum(demand[order])
    p90 = order[np.searchsorted(reached, 0.9 * reached[-1] * (1 - ROUNDING))]
    return Travel(float(trips @ demand / reached[-1]), float(trips[p90]), float(trips[order[-1]]))
