"""The ranked family's evaluator where users stay at their own offer, and go to its receiver if it closes."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from heuristics.errors import DataWarning, InputError
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.geography.reach import MOST_DENSE_PAIRS, PairList, observed_flows
from heuristics.model.rules.reallocation import Groups
from heuristics.reallocation.ranked.family import Ranked


class Heads(NamedTuple):
    """What each group tries before its zone's list: `offer` (2, G), its own and a receiver, or n; and the `trip`."""

    offer: Ints
    trip: Floats


class Transfers(Ranked):
    """A group is the users of one offer from one zone that share a receiver. Every zone has at least one.

    Its list is its own offer, the receiver, and then its zone's list under `rest`.
    """

    by_travel = False

    def __init__(self, rest: Ranked, *, with_receivers: bool = True) -> None:
        super().__init__(rest.reach)
        self.uses_receivers = with_receivers
        self._rest, self._cut_off = rest, 0.0
        self._groups, self._heads = zip(*map(self._split, range(len(self.spans))), strict=True)
        if (entries := sum(self.list_lengths(service).sum() for service in range(len(self.spans)))) > MOST_DENSE_PAIRS:
            raise InputError(
                f"this rule would rank {entries:,} pairs of a flow and an offer, and the limit is "
                f"{MOST_DENSE_PAIRS:,}; set nearest=30, say, so that each zone uses only its nearest offers"
            )
        if self._cut_off:
            warnings.warn(
                f"{self.network.name}: demand of {self._cut_off:,.6g} cannot reach its named receiver, for lack of "
                "travel or because of `nearest`, and would go to the nearest open offer",
                DataWarning,
                stacklevel=2,
            )

    def _split(self, service: int) -> tuple[Groups, Heads]:
        zone, own, demand = self._users(service)
        row, receiver, share = self._receivers(service, own)
        zone, offers = zone[row], np.array([own[row], receiver])
        trips, none = self.reach.travel_to(service, zone, offers), len(self.reach.sites(service))
        self._cut_off += float((demand[row] * share) @ ((receiver < none) & np.isinf(trips[1])))
        heads = Heads(np.where(np.isinf(trips), none, offers), np.where(np.isinf(trips), 0.0, trips))
        return Groups(zone, demand[row] * share), heads

    def _users(self, service: int) -> tuple[Ints, Ints, Floats]:
        """Zones, the offers that they use today, and their demand there. Flows are scaled to a zone's demand."""
        demand, zones = self.demand[service], len(self.network.zones)
        zone, offer, flow = np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0)
        if self.network.flow is not None:
            zone, offer, flow = observed_flows(self.network, self.spans[service])
            usable = np.isfinite(self.reach.travel_to(service, zone, offer)) & (demand[zone] > 0)
            zone, offer, flow = zone[usable], offer[usable], flow[usable]
        seen = np.bincount(zone, flow, zones)
        unseen = np.flatnonzero(seen == 0)
        nearest = self._rest.choices(service, self.open_today(service)[None], False)[0][0, unseen]
        scaled = flow * (demand[zone] / seen[zone])
        return np.append(zone, unseen), np.append(offer, nearest), np.append(scaled, demand[unseen])

    def _receivers(self, service: int, own: Ints) -> tuple[Ints, Ints, Floats]:
        """For each receiver of each of these offers: the offer's position among them, the receiver or n, its share."""
        network, span = self.network, self.spans[service]
        none = span.stop - span.start
        sender_offer = network.sender_offer if self.uses_receivers else None
        if sender_offer is None or network.receiver_offer is None or network.receiver_share is None:
            return np.arange(len(own)), np.full(len(own), none), np.ones(len(own))
        rows = (network.offer_service[sender_offer] == service) & (network.receiver_share > 0)
        named = sender_offer[rows] - span.start
        unnamed = np.setdiff1d(np.arange(none + 1), named)
        sender, share = np.append(named, unnamed), np.append(network.receiver_share[rows], np.ones(len(unnamed)))
        receiver = np.append(network.receiver_offer[rows] - span.start, np.full(len(unnamed), none))
        counts = np.bincount(sender)
        position, place = _runs((np.cumsum(counts) - counts)[own], counts[own])
        entry = np.argsort(sender, kind="stable")[place]
        return position, receiver[entry], (share / np.bincount(sender, share)[sender])[entry]

    @property
    def follows_flows(self) -> bool:
        return self.network.flow is not None

    def groups(self, service: int) -> Groups:
        groups: Groups = self._groups[service]
        return groups

    def choices(self, service: int, is_open: Bools, with_travel: bool) -> tuple[Ints, Floats]:
        zone, heads = self._groups[service].zone, self._heads[service]
        chosen, trips = self._rest.choices(service, is_open, with_travel)
        chosen, trips = chosen[:, zone], trips[:, zone] if with_travel else trips
        available = np.column_stack([is_open, np.zeros(len(is_open), dtype=bool)])
        for offer, trip in zip(heads.offer[::-1], heads.trip[::-1], strict=True):
            np.copyto(chosen, offer, where=available[:, offer])
            if with_travel:
                np.copyto(trips, trip, where=available[:, offer])
        return chosen, trips

    def lists(self, service: int, depth: int) -> tuple[Ints, Floats]:
        zone, heads, none = self._groups[service].zone, self._heads[service], len(self.reach.sites(service))
        offers, trips = self._rest.lists(service, depth)
        offers, trips = offers[:, zone], trips[:, zone]
        offers = np.where((offers == heads.offer[0]) | (offers == heads.offer[1]), none, offers)
        offers, trips = np.vstack([heads.offer, offers]), np.vstack([heads.trip, np.where(offers < none, trips, 0.0)])
        order = np.argsort(offers == none, axis=0, kind="stable")[:depth]
        return np.take_along_axis(offers, order, axis=0), np.take_along_axis(trips, order, axis=0)

    def keys_by_group(self, service: int) -> Floats:
        keys, heads = (
            self._rest.keys_by_group(service)[:, self._groups[service].zone].astype(float),
            self._heads[service],
        )
        for offer, key in zip(heads.offer, (-np.inf, np.finfo(float).min), strict=True):
            group = np.flatnonzero(offer < len(keys))
            keys[offer[group], group] = key
        return keys

    def list_lengths(self, service: int) -> Ints:
        return np.asarray(self._rest.list_lengths(service)[self._groups[service].zone] + 2)

    def listed_pairs(self, service: int) -> PairList:
        zone, heads, rest = self._groups[service].zone, self._heads[service], self._rest.listed_pairs(service)
        starts = np.searchsorted(rest.zone, np.arange(len(self.network.zones) + 1))
        group, place = _runs(starts[zone], np.diff(starts)[zone])
        is_new = (rest.offer[place] != heads.offer[0, group]) & (rest.offer[place] != heads.offer[1, group])
        is_head = heads.offer < len(self.reach.sites(service))
        group = np.append(np.nonzero(is_head)[1], group[is_new])
        order = np.argsort(group, kind="stable")
        offer = np.append(heads.offer[is_head], rest.offer[place[is_new]])
        return PairList(group[order], offer[order], np.append(heads.trip[is_head], rest.travel[place[is_new]])[order])

    def beyond(self) -> tuple[Floats, Ints, Bools] | None:
        return self._rest.beyond()

    def pattern_nanoseconds(self, blocks: Floats) -> Floats:
        per_zone = np.array([len(groups.zone) for groups in self._groups]) / len(self.network.zones)
        return self._rest.pattern_nanoseconds(blocks / per_zone)

    def kernels(self) -> Any:
        from heuristics.reallocation.ranked.kernels import FromPairs

        return FromPairs(self)


def _runs(starts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """Runs of consecutive numbers, laid end to end: the run of each entry, and its number."""
    run = np.repeat(np.arange(len(starts)), lengths)
    return run, (starts - np.cumsum(lengths) + lengths)[run] + np.arange(len(run))
