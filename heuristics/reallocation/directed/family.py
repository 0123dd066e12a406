"""The directed family's evaluator. Offers are counted from their service's first, and n is none."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from heuristics.errors import InputError
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.rules.reallocation import (
    CaseUse,
    Flows,
    Groups,
    Guarantees,
    Movement,
    Reallocation,
    Rows,
    Terms,
    Trips,
    Unplaced,
    grouped_destinations,
)
from heuristics.model.settings import Settings
from heuristics.reallocation.directed.transportation import Transportation
from heuristics.reallocation.ranked.family import Ranked

_MOST_ARCS = 60_000_000  # of all services; each takes about 80 bytes in a search
_REMEMBERED = 4096  # patterns; a new plan mostly shares those of all but a few services with the last
_LEAST_SHARE = 1e-6  # stands in for a case's weight of 0
_SHARING_FACTOR = 4  # by which it takes longer to score cases that share added capacity
_PATTERN_NANOSECONDS, _ARC_NANOSECONDS = 500_000, 150  # for scoring a pattern, fitted to timings


class _Use(NamedTuple):
    load: Floats
    travel: float
    moved: float


class Directed(Reallocation):
    """A group is the users of one offer from one zone, as they are `today` under a ranked rule.

    It knows today's users at once. It can assign them only once it is `within` the terms of a problem.
    """

    guarantees = Guarantees(reopening_relieves=True, least_cost=True)
    splits_zones = False
    _terms: Terms

    def __init__(self, today: Ranked, settings: Settings) -> None:
        super().__init__(today.reach)
        self._today, self._stay = today, settings.redirect == "displaced"
        self._travel_weight, self._move_weight = settings.travel_weight, settings.move_weight
        self._forget()

    def _forget(self) -> None:
        self._problems: dict[int, Transportation] = {}
        self._use = lru_cache(_REMEMBERED)(self._find_use)
        self._shared_uses = lru_cache(_REMEMBERED)(self._find_shared_uses)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("_problems", "_use", "_shared_uses")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._forget()

    def within(self, terms: Terms) -> "Directed":
        if "_terms" in vars(self) and terms.equals(self._terms):
            return self
        other = copy.copy(self)
        other._terms = terms
        return other

    @property
    def follows_flows(self) -> bool:
        return self._today.follows_flows

    def as_today(self, with_travel: bool) -> tuple[Floats, float]:
        return self._today.as_today(with_travel)

    def loads_today(self, service: int, zone_shares: Floats) -> Floats:
        return self._today.loads_today(service, zone_shares)

    def groups(self, service: int) -> Groups:
        return self._today.groups(service)

    def least_loads(self, closed: Bools) -> Floats:
        return self.load_today * ~closed * self._stay

    def _homes(self, service: int) -> tuple[Ints, Floats]:
        """(G): each group's offer today, and its trip there."""
        offers, trips = self._today.choices(service, self.open_today(service)[None], True)
        return offers[0], trips[0]

    def transportation(self, service: int) -> Transportation:
        """The service's problem. Its groups are those of `groups` that have any demand."""
        if service not in self._problems:
            self._problems[service] = self._build(service)
        return self._problems[service]

    def _build(self, service: int) -> Transportation:
        (zone, demand), (home, home_trip) = self.groups(service), self._homes(service)
        used = demand > 0
        zone, home, home_trip, demand = zone[used], home[used], home_trip[used], demand[used]
        span, terms, sites = self.spans[service], self._terms, self.reach.sites(service)
        start, near, trip = self._nearest_first(service)
        lengths = np.diff(start)[zone] + 1
        if lengths.sum() * len(self.spans) > _MOST_ARCS:
            raise InputError(
                f"rule=directed would weigh {lengths.sum():,} ways to send the users of "
                f"{self.network.services[service]}, which is too many to keep in memory; set max_travel, "
                "max_added_travel or nearest=30, say, so that users are sent only to offers nearby"
            )
        # Each group gets a place for its home, and then its zone's list. What is listed twice, or is none, is dropped.
        group, first = np.repeat(np.arange(len(zone), dtype=np.int32), lengths), np.cumsum(lengths) - lengths
        place = np.arange(len(group)) + (start[zone] - first - 1)[group]
        offer, travel = np.append(near, len(sites))[place].astype(np.int32), np.append(trip, 0.0)[place]
        kept = offer != home[group]
        offer[first], travel[first], kept[first] = home, home_trip, home < len(sites)
        group, offer, travel = group[kept], offer[kept], travel[kept]
        return Transportation(
            demand=demand,
            zone=zone,
            home=home,
            start=np.searchsorted(group, np.arange(len(zone) + 1)),
            offer=offer,
            cost=self._travel_weight * travel + self._move_weight * (offer != home[group]),
            travel=travel,
            stay=self._stay,
            least=terms.least[span],
            capacity=terms.capacity[span],
            most=terms.most[span],
            unit_cost=self.network.expansion_cost[span],
        )

    def _nearest_first(self, service: int) -> tuple[Ints, Ints, Floats]:
        """For each zone, the offers to which it may be sent and the trips there: their `start` (Z + 1), and both."""
        zone, offer = self.reach.within(service, self._terms.farthest[service])
        trip = self.network.travel_between(zone, self.reach.sites(service)[offer])
        start = np.searchsorted(zone, np.arange(len(self.network.zones) + 1))
        # One sort of each zone's row is many times quicker than a sort of all pairs by zone and trip.
        rows = np.full((len(start) - 1, np.diff(start).max()), np.inf)
        is_filled = np.arange(rows.shape[1]) < np.diff(start)[:, None]
        rows[is_filled] = trip
        order = (np.argsort(rows, axis=1, kind="stable") + start[:-1, None])[is_filled]
        return start, offer[order], trip[order]

    def _assigned(
        self, service: int, is_open: Bools, terms: dict[str, Any] | None = None
    ) -> tuple[Ints, Ints, Floats, Floats, Floats]:
        """Who goes where: groups, their offers, amounts and trips, and last each offer's load (n).

        A group that may be sent to no open offer goes to the nearest that it can reach. No feasible plan has one.
        Some `terms` of the service's `transportation` problem may be replaced.
        """
        from heuristics.reallocation.directed.assignment import cheapest_assignment

        problem, demand = self.transportation(service), self.groups(service).demand
        arcs, amount, load = cheapest_assignment(replace(problem, **terms) if terms else problem, is_open)
        group, offer, trip = np.flatnonzero(demand)[problem.group[arcs]], problem.offer[arcs], problem.travel[arcs]
        if (left_out := np.flatnonzero((demand > 0) & (np.bincount(group, minlength=len(demand)) == 0))).size:
            nearest, trips = (each[0, left_out] for each in self._today.choices(service, is_open[None], True))
            left_out, nearest, trips = (each[nearest < len(is_open)] for each in (left_out, nearest, trips))
            group, offer, trip = np.append(group, left_out), np.append(offer, nearest), np.append(trip, trips)
            amount, load = np.append(amount, demand[left_out]), load + np.bincount(nearest, demand[left_out], len(load))
        return group, offer, amount, trip, load

    def _find_use(self, service: int, bits: bytes, terms: dict[str, Any] | None = None) -> _Use:
        group, offer, amount, trip, load = self._assigned(service, np.frombuffer(bits, dtype=bool), terms)
        problem, has_demand = self.transportation(service), self.groups(service).demand > 0
        is_moved = offer != problem.home[np.cumsum(has_demand)[group] - 1]
        return _Use(load, float(amount @ trip), float(amount @ is_moved))

    def batch(self, service: int, is_open: Bools, with_travel: bool) -> tuple[Floats, Floats]:
        uses = [self._use(service, each.tobytes()) for each in is_open]
        loads = np.array([use.load for use in uses]).reshape(is_open.shape)
        return loads, np.array([use.travel * with_travel for use in uses], dtype=float)

    def moved(self, service: int, is_open: Bools) -> Floats:
        return np.array([self._use(service, each.tobytes()).moved for each in is_open], dtype=float)

    def ties_cases(self, count: int) -> bool:
        return count > 1 and bool(self.network.expansion_cost.any())

    def use_in_cases(
        self, rules: Sequence[Reallocation], shares: Floats, service: int, is_open: Bools, with_travel: bool
    ) -> CaseUse:
        if not (self.ties_cases(len(rules)) and len(is_open)):
            return super().use_in_cases(rules, shares, service, is_open, with_travel)
        by_pattern = [self._shared_uses(tuple(rules), tuple(shares), service, each.tobytes()) for each in is_open]
        loads, travel, moved = (np.array([[use[part] for use in uses] for uses in by_pattern]) for part in range(3))
        return CaseUse(loads.swapaxes(0, 1), travel.T * with_travel, moved.T)

    @staticmethod
    def _find_shared_uses(
        rules: Sequence["Directed"], shares: Sequence[float], service: int, bits: bytes
    ) -> list[_Use]:
        """Once it is settled what capacity to add, each case is a transportation problem again."""
        from heuristics.reallocation.directed.sharing import capacity_to_add

        problems, is_open = [rule.transportation(service) for rule in rules], np.frombuffer(bits, dtype=bool)
        has_users = any(len(problem.demand) for problem in problems) and is_open.any()
        added = capacity_to_add(problems, np.array(shares), is_open) if has_users else None
        if added is None:
            return [rule._find_use(service, bits) for rule in rules]
        # A case that added more would pay for all of it, and gain only its share.
        capacity, unit_cost = problems[0].capacity + added, problems[0].unit_cost
        terms = ({"capacity": capacity, "unit_cost": unit_cost / max(share, _LEAST_SHARE)} for share in shares)
        return [rule._find_use(service, bits, own) for rule, own in zip(rules, terms, strict=True)]

    def nanoseconds_in_cases(self, count: int, blocks: Floats) -> Floats:
        return super().nanoseconds_in_cases(count, blocks) * (_SHARING_FACTOR if self.ties_cases(count) else 1)

    def unplaced(self, service: int, is_open: Bools) -> list[Unplaced]:
        """At each offer that is over its limit, the zone that was sent there with the fewest other options.

        A zone is given once, with the places that are lacking at all its options together.
        """
        from heuristics.reallocation.directed.assignment import cheapest_assignment

        problem = replace(self.transportation(service), least=np.zeros(len(is_open)))
        (arcs, _, load), usable = cheapest_assignment(problem, is_open), problem.usable_arcs(is_open)
        arcs = arcs[~(problem.stay & problem.leads_home[arcs])]
        option_count, lacking = np.bincount(problem.group[usable]), np.maximum(load - problem.most, 0.0)
        found: dict[int, Unplaced] = {}
        for offer in np.flatnonzero(lacking).tolist():
            if (groups := problem.group[arcs[problem.offer[arcs] == offer]]).size:
                group = groups[option_count[groups].argmin()]
                zone, options = problem.zone[group], problem.offer[usable[problem.group[usable] == group]]
                found.setdefault(zone, Unplaced(zone, offer, lacking[options].sum(), options))
        return list(found.values())

    def flows(self, service: int, is_open: Bools) -> Flows:
        group, offer, amount, *_ = self._assigned(service, is_open)
        return Flows(self.groups(service).zone[group], offer, amount)

    def flows_today(self, service: int) -> Flows:
        return self._today.flows_today(service)

    def shares(self, service: int, is_open: Bools) -> Floats:
        (zone, offer, amount), shares = self.flows(service, is_open), np.zeros((len(is_open), len(self.network.zones)))
        np.add.at(shares, (offer, zone), amount / self.demand[service, zone])
        return shares

    def movement(self, service: int, closed: Bools) -> Movement:
        """A group's trip afterwards is the mean of its users', and so is that of its movers."""
        (zone, demand), (home, before) = self.groups(service), self._homes(service)
        group, offer, amount, trip, _ = self._assigned(service, ~closed)
        is_moved, before = offer != home[group], np.where(home < len(closed), before, np.nan)

        def mean_trip(users: Floats, otherwise: Floats) -> Floats:
            total = np.bincount(group, users, len(zone))
            return np.divide(np.bincount(group, users * trip, len(zone)), total, out=otherwise.copy(), where=total > 0)

        nearest = self.reach.shortest(service, ~closed)[zone]
        after = mean_trip(amount, np.where(np.isfinite(nearest), nearest, np.nan))
        is_displaced = np.append(closed, False)[home]
        movers = np.where(is_displaced, demand, np.bincount(group, amount * is_moved, len(zone)))
        leaves = is_displaced[group]
        destinations = grouped_destinations(home[group][leaves], offer[leaves], amount[leaves], closed)
        return Movement(before, after, Trips(zone, movers, before, mean_trip(amount * is_moved, after)), destinations)

    def journeys(self, service: int, closed: Bools) -> tuple[Trips, Trips]:
        """A row for each part of a group that goes to one offer, and for each group that can reach none."""
        (zone, demand), (home, before) = self.groups(service), self._homes(service)
        group, offer, amount, trip, _ = self._assigned(service, ~closed)
        lost = np.setdiff1d(np.flatnonzero(demand), group)
        group, offer = np.append(group, lost), np.append(offer, np.full(len(lost), len(closed)))
        amount, trip = np.append(amount, demand[lost]), np.append(trip, np.full(len(lost), np.nan))
        everyone = Trips(zone[group], amount, np.where(home < len(closed), before, np.nan)[group], trip)
        return everyone, everyone._replace(demand=amount * (offer != home[group]))

    def trips(self, service: int, is_open: Bools) -> Floats:
        """A group that is split has the longest trip of any of its users."""
        longest = np.zeros((len(is_open), len(self.groups(service).zone)))
        for row, mask in zip(longest, is_open, strict=True):
            group, _, _, trip, _ = self._assigned(service, mask)
            np.maximum.at(row, group, trip)
        return longest

    def milp_rows(self, service: int, groups: Ints, x: Ints, closed: Ints, widest_ratio: float) -> Iterator[Rows]:
        """There are none: a MILP takes the `transportation` problem as it is."""
        return iter(())

    def pattern_nanoseconds(self, blocks: Floats) -> Floats:
        groups = np.array([len(self.groups(service).zone) for service in range(len(self.spans))])
        arcs = self.reach.pair_counts() * groups / len(self.network.zones)
        existing = np.bincount(self.network.offer_service, ~self.network.today_plan)  # few candidates open at a time
        open_share = np.minimum((existing + 1) / np.diff(self.network.service_start), 1.0)
        return np.asarray(_PATTERN_NANOSECONDS + _ARC_NANOSECONDS * arcs * open_share)

    def kernels(self) -> Any:
        from heuristics.reallocation.directed.kernels import DirectedKernels

        return DirectedKernels(
            [self.transportation(service) for service in range(len(self.spans))], self._travel_weight
        )
