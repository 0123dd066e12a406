"""Which offers each zone can use, and how far they are: as a matrix, or where pairs are few as a list of them.

A network of more than `MOST_DENSE_PAIRS` pairs is refused at once. The pairs are zones by facilities, or with flows
zones by offers, or under `transfer` each flow by its service's offers. With `nearest` or a sparse travel table they are
the pairs in reach, summed over the services, and each takes up to about 90 bytes.
"""

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from heuristics.errors import InputError
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.geography.nearest import nearest_pairs
from heuristics.model.geography.shortlists import shortlists
from heuristics.model.network import Network

MOST_DENSE_PAIRS = 500_000_000  # 4 GB a matrix, and a solve needs two or three
_LISTED_BYTES = 32  # that a listed pair takes at the least, with its weight or its rank
_LISTING_BYTES = 48  # that it takes besides, while its service is being listed


@dataclass(frozen=True)
class PairList:
    """One service's usable pairs, by zone and then offer. Offers are counted from the service's first."""

    zone: Ints
    offer: Ints
    travel: Floats

    @cached_property
    def start(self) -> Ints:
        """(G + 1): where the pairs of each of the G zones that have any begin, and where the last end."""
        return np.append(np.flatnonzero(np.diff(self.zone, prepend=-1)), len(self.zone))

    @cached_property
    def zones(self) -> Ints:
        """(G): those zones."""
        return self.zone[self.start[:-1]]

    def per_zone(self, operation: np.ufunc, values: Floats) -> Floats:
        """(..., G): values (..., pairs) reduced over each zone's pairs."""
        return np.asarray(operation.reduceat(values, self.start[:-1], axis=-1))

    def per_pair(self, values: Floats) -> Floats:
        """(..., pairs): values (..., G) repeated for each zone's pairs."""
        return np.repeat(values, np.diff(self.start), axis=-1)


class Reach(ABC):
    """`complete` says whether every zone can reach every offer."""

    complete: bool

    def __init__(self, network: Network) -> None:
        self.network = network
        self.spans = [slice(*ends) for ends in pairwise(network.service_start.tolist())]

    def sites(self, service: int) -> Ints:
        """(n): the facility of each of a service's offers."""
        return self.network.offer_facility[self.spans[service]]

    @abstractmethod
    def pair_counts(self) -> Ints:
        """(S): the pairs that one scoring of a service reads."""

    @abstractmethod
    def matrix(self, service: int) -> Floats:
        """(n, Z): travel, which is infinite out of reach, and 0 where the network has none."""

    def travel_to(self, service: int, zone: Ints, offer: Ints) -> Floats:
        """Travel for index arrays that broadcast. It is infinite out of reach, and to offer n, which is none."""
        sites = self.sites(service)
        return np.where(offer < len(sites), self.network.travel_between(zone, sites.take(offer, mode="clip")), np.inf)

    @abstractmethod
    def within(self, service: int, limit: Floats | float) -> tuple[Ints, Ints]:
        """The (zone, offer) pairs whose travel is at most a finite limit, which may be each zone's own (Z), by zone."""

    @abstractmethod
    def shortest(self, service: int, is_open: Bools) -> Floats:
        """(Z): each zone's travel to its nearest open offer."""

    @abstractmethod
    def neighbours(self, service: int, count: int) -> Ints:
        """(n, count): the offers nearest to each offer's nearest zone, from the nearest, and -1 where there are fewer.

        Travel between facilities is unknown, and these are the offers that compete for the same users.
        """


class DenseReach(Reach):
    """Every pair of a zone and a facility has its place in `network.distance`."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self.require_room(len(network.facilities), "facilities")
        self.complete = not network.has_travel_table or bool(np.isfinite(network.distance.max()))

    def require_room(self, columns: int, noun: str) -> None:
        """Refuse a matrix of zones and this many columns, before the memory for it is taken."""
        network = self.network
        pairs = len(network.zones) * columns
        if pairs > MOST_DENSE_PAIRS:
            first = "" if network.has_travel else "give coordinates or a travel table, and "
            raise InputError(
                f"{network.name} is too large to keep every pair in memory: {len(network.zones):,} zones × "
                f"{columns:,} {noun} would take {pairs * 8 / 1e9:,.0f} GB or more; {first}set nearest=30, say, so "
                "that each zone uses only its nearest offers and those it is observed to use"
            )

    @cached_property
    def trips(self) -> Floats:
        """(F, Z): travel to weight by shares. Nobody makes an impossible trip, so it counts 0 and not infinity."""
        distance = self.network.distance
        return distance if self.complete else np.where(np.isinf(distance), 0.0, distance)

    def pair_counts(self) -> Ints:
        return np.diff(self.network.service_start) * len(self.network.zones)

    def matrix(self, service: int) -> Floats:
        sites = self.sites(service)
        return (
            self.network.distance[sites] if self.network.has_travel else np.zeros((len(sites), len(self.network.zones)))
        )

    def within(self, service: int, limit: Floats | float) -> tuple[Ints, Ints]:
        near = np.array([self.network.distance[site] <= limit for site in self.sites(service)])
        zone, offer = np.divmod(np.flatnonzero(near.T), len(near))
        return zone, offer

    def shortest(self, service: int, is_open: Bools) -> Floats:
        shortest = np.full(len(self.network.zones), np.inf)
        for site in self.sites(service)[is_open]:
            np.minimum(shortest, self.network.distance[site], out=shortest)
        return shortest

    @cached_property
    def _nearest_zone(self) -> Ints:
        return np.asarray(self.network.distance.argmin(axis=1))

    def neighbours(self, service: int, count: int) -> Ints:
        sites = self.sites(service)
        found, kept = np.full((len(sites), count), -1), min(count, len(sites))
        if not self.network.has_travel:
            found[:, :kept] = np.random.default_rng(0).integers(len(sites), size=(len(sites), kept))
            return found
        zones, zone_of = np.unique(self._nearest_zone[sites], return_inverse=True)
        zone, offer = shortlists(self.network.distance, sites, count, zones)
        near = np.full((len(zones), count), -1)
        near[zone, np.arange(len(zone)) - np.searchsorted(zone, zone)] = offer
        found[:] = near[zone_of]
        return found


class ListedReach(Reach):
    """Only the `pairs` of each service can be used: those of a sparse travel table, or each zone's `nearest`."""

    complete = False

    def __init__(self, network: Network, nearest: int | None) -> None:
        super().__init__(network)
        self._require_room(nearest)
        self.pairs = [self._list(service, nearest) for service in range(len(self.spans))]

    def _require_room(self, nearest: int | None) -> None:
        """Refuse lists that are too long, before the memory for them is taken.

        A listed pair takes several times the memory of a matrix's cell, so the machine's memory is a limit too.
        """
        counts = self._most_pairs(nearest)
        pairs = sum(counts)
        size = pairs * _LISTED_BYTES + max(counts) * _LISTING_BYTES
        if pairs > MOST_DENSE_PAIRS or size > _memory_bytes():
            cause = "its travel table" if nearest is None else f"nearest={nearest}"
            advice = "set nearest=30, say" if nearest is None or nearest > 30 else "lower nearest, or merge zones"
            raise InputError(
                f"{self.network.name} is too large to keep every pair in memory: {cause} leaves up to {pairs:,} pairs "
                f"of a zone and an offer, which would take {size / 1e9:,.0f} GB or more; {advice}, so that each zone "
                "uses fewer offers"
            )

    def _most_pairs(self, nearest: int | None) -> list[int]:
        """(S): the most pairs that each service's list can have, apart from those that flows add."""
        network, counts = self.network, []
        zones_in_reach = np.full(len(network.facilities), len(network.zones))
        if network.listed_travel is not None:
            zones_in_reach = np.bincount(network.listed_travel.facility, minlength=len(network.facilities))
        for service in range(len(self.spans)):
            count = int(zones_in_reach[self.sites(service)].sum())
            if nearest is not None:
                users = int(np.count_nonzero(network.demand[:, service]))
                count = min(count, users * min(int(nearest), len(self.sites(service))))
            counts.append(count)
        return counts

    def _list(self, service: int, nearest: int | None) -> PairList:
        network, sites = self.network, self.sites(service)
        zones = np.arange(len(network.zones)) if nearest is None else np.flatnonzero(network.demand[:, service])
        zone, offer, travel = nearest_pairs(network, sites, zones, nearest)
        existing = np.flatnonzero(~network.today_plan[self.spans[service]])
        if nearest is None or (network.flow is None and len(existing) == len(sites)):
            return PairList(zone, offer, travel)
        # Candidates must not crowd out a zone's nearest offers of today. Those that it is observed to use stay too.
        seen_zone, seen_offer = zone[:0], offer[:0]
        if len(existing) < len(sites):
            seen_zone, among_existing, _ = nearest_pairs(network, sites[existing], zones, nearest)
            seen_offer = existing[among_existing]
        if network.flow is not None:
            flow_zone, flow_offer, _ = observed_flows(network, self.spans[service])
            seen_zone, seen_offer = np.append(seen_zone, flow_zone), np.append(seen_offer, flow_offer)
        seen_travel = network.travel_between(seen_zone, sites[seen_offer])
        usable = np.isfinite(seen_travel)
        zone, offer = np.append(zone, seen_zone[usable]), np.append(offer, seen_offer[usable])
        distinct = np.unique(zone * len(sites) + offer, return_index=True)[1]
        return PairList(zone[distinct], offer[distinct], np.append(travel, seen_travel[usable])[distinct])

    def pair_counts(self) -> Ints:
        return np.array([len(pairs.zone) for pairs in self.pairs])

    def spread(self, service: int, values: Floats, absent: float) -> Floats:
        """(n, Z): a value for each of a service's pairs, as a matrix."""
        pairs = self.pairs[service]
        matrix = np.full((len(self.sites(service)), len(self.network.zones)), absent)
        matrix[pairs.offer, pairs.zone] = values
        return matrix

    def matrix(self, service: int) -> Floats:
        return self.spread(service, self.pairs[service].travel, np.inf)

    def travel_to(self, service: int, zone: Ints, offer: Ints) -> Floats:
        pairs, width = self.pairs[service], len(self.sites(service)) + 1
        is_listed = np.isin(zone * width + offer, pairs.zone * width + pairs.offer)
        return np.where(is_listed, super().travel_to(service, zone, offer), np.inf)

    def within(self, service: int, limit: Floats | float) -> tuple[Ints, Ints]:
        pairs = self.pairs[service]
        near = pairs.travel <= np.broadcast_to(limit, len(self.network.zones))[pairs.zone]
        return pairs.zone[near], pairs.offer[near]

    def shortest(self, service: int, is_open: Bools) -> Floats:
        pairs, shortest = self.pairs[service], np.full(len(self.network.zones), np.inf)
        shortest[pairs.zones] = pairs.per_zone(np.minimum, np.where(is_open[pairs.offer], pairs.travel, np.inf))
        return shortest

    def neighbours(self, service: int, count: int) -> Ints:
        pairs, offers = self.pairs[service], len(self.sites(service))
        least, found = np.full(offers, np.inf), np.full((offers, count), -1)
        np.minimum.at(least, pairs.offer, pairs.travel)
        nearest = np.flatnonzero(pairs.travel == least[pairs.offer])
        listed, first = np.unique(pairs.offer[nearest], return_index=True)
        groups = np.searchsorted(pairs.zones, pairs.zone[nearest[first]])
        for offer, group in zip(listed.tolist(), groups.tolist(), strict=True):
            own = slice(pairs.start[group], pairs.start[group + 1])
            ranked = pairs.offer[own][pairs.travel[own].argsort()[:count]]
            found[offer, : len(ranked)] = ranked
        return found


def reach_of(network: Network, nearest: int | None) -> Reach:
    """The form that suits a network and the `nearest` setting."""
    return DenseReach(network) if nearest is None and network.listed_travel is None else ListedReach(network, nearest)


def _memory_bytes() -> float:
    """The machine's memory, which is infinite where the system does not tell."""
    try:
        size = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return np.inf
    return size if size > 0 else np.inf


def observed_flows(network: Network, span: slice) -> tuple[Ints, Ints, Floats]:
    """One service's flows: zones, offers counted from its first, and amounts."""
    assert network.flow is not None and network.flow_zone is not None and network.flow_offer is not None
    own = slice(*np.searchsorted(network.flow_offer, [span.start, span.stop]))
    return network.flow_zone[own], network.flow_offer[own] - span.start, network.flow[own]
