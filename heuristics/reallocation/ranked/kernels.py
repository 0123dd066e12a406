"""Builds the ranked family's records, from any of its evaluators."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

import heuristics.reallocation.ranked.margins  # noqa: F401  # registers the family's `add_margins`
from heuristics.compiled.jit import compiled_for
from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.model.reach import PairList, Reach
from heuristics.reallocation.kernels import Kernels
from heuristics.reallocation.ledger import make_ledger
from heuristics.reallocation.ranked.lists import Lists, copy_ranking
from heuristics.reallocation.ranked.sums import RankedSums


class RankedKernels(Kernels):
    """Subclasses fill the lists, which have this many `entries` in all."""

    def __init__(self, reach: Reach, demand: Floats, by_travel: bool, entries: int) -> None:
        self._reach, self._demand = reach, demand
        start = np.cumsum([0, *np.count_nonzero(demand, axis=1)])
        zone, first, last = np.zeros((3, start[-1]), dtype=np.uint32)
        widest = int(np.diff(reach.network.service_start).max())
        self._lists = Lists(
            group_start=start,
            zone=zone,
            demand=np.zeros(start[-1]),
            first=first,
            last=last,
            offer=np.empty(entries, dtype=np.promote_types(np.min_scalar_type(widest), np.uint16)),
            trips=np.zeros(0),
            zones=0,
            by_travel=by_travel,
            cut_short=np.zeros(len(demand), dtype=bool),
            keys=np.zeros((0, 0)),
            row=np.zeros(0, dtype=np.int64),
        )

    def _use_travel_matrix(self) -> None:
        distance = self._reach.network.distance
        self._lists = replace(self._lists, trips=distance.ravel(), zones=distance.shape[1])

    def _set_groups(self, service: int, favourite: Array) -> tuple[slice, Ints]:
        """Zones with the same `favourite` (Z) go side by side, so that the groups that a flip touches share words."""
        lists, zones = self._lists, np.flatnonzero(self._demand[service])
        groups, zones = (
            slice(*lists.group_start[service : service + 2]),
            zones[np.argsort(favourite[zones], kind="stable")],
        )
        lists.zone[groups], lists.demand[groups] = zones, self._demand[service, zones]
        return groups, zones

    def make_sums(self, with_travel: bool) -> RankedSums:
        lists, offers, services = self._lists, self._reach.network.offer_count, len(self._demand)
        words = int(np.diff(lists.group_start).max()) // 64 + 1
        place, choice, touched = np.zeros((3, len(lists.zone)), dtype=np.uint32)
        trip, key = np.zeros((2, len(lists.zone)))
        members, used_words = (
            np.zeros((offers + services, count), dtype=np.int64) for count in (words, words // 64 + 1)
        )
        ledger, open_offers = make_ledger(offers, services), np.zeros(offers, dtype=np.uint32)
        return RankedSums(lists, ledger, place, choice, trip, key, members, used_words, touched, open_offers)

    def margin_tables(self) -> Lists:
        return self._lists


class FromRankings(RankedKernels):
    """For `DenseRanked`. Each service gives its ranking's `order` and `length`, and its offer in each column."""

    def __init__(
        self, reach: Reach, demand: Floats, by_travel: bool, rankings: Sequence[tuple[Array, Ints, Ints]]
    ) -> None:
        self._offers = np.diff(reach.network.service_start)
        self._entry_start = np.cumsum([0, *(self._offers + 1) * np.count_nonzero(demand, axis=1)])
        super().__init__(reach, demand, by_travel, self._entry_start[-1])
        self._use_travel_matrix()
        self._waiting = dict(enumerate(rankings))
        for ranking in {each[0].dtype: each for each in rankings}.values():
            compiled_for(copy_ranking, self._lists, 0, *ranking, 0)

    def prepare(self, service: int) -> None:
        if ranking := self._waiting.get(service):
            groups, zones = self._set_groups(service, ranking[0][:, 0])
            offers = int(self._offers[service])
            self._lists.first[groups] = self._entry_start[service] + np.arange(len(zones)) * (offers + 1)
            copy_ranking(self._lists, service, *ranking, offers)
            self._waiting.pop(service, None)


class FromPairs(RankedKernels):
    """From each service's pairs in the order of their rank. For shortlists, `beyond` is `keys`, `row`, `cut_short`."""

    def __init__(
        self,
        reach: Reach,
        demand: Floats,
        by_travel: bool,
        ranked: Sequence[PairList],
        beyond: tuple[Floats, Ints, Bools] | None = None,
    ) -> None:
        super().__init__(reach, demand, by_travel, sum(len(pairs.zone) for pairs in ranked))
        if beyond is None:
            self._lists = replace(self._lists, trips=np.concatenate([pairs.travel for pairs in ranked]))
        else:
            self._use_travel_matrix()
            self._lists = replace(self._lists, keys=beyond[0], row=beyond[1], cut_short=beyond[2])
            self.has_margins = not beyond[2].any()
        lists, offset = self._lists, 0
        for service, pairs in enumerate(ranked):
            favourite = np.zeros(demand.shape[1], dtype=lists.offer.dtype)
            favourite[pairs.zones] = pairs.offer[pairs.start[:-1]]
            groups, zones = self._set_groups(service, favourite)
            ends = offset + np.searchsorted(pairs.zone, np.arange(demand.shape[1] + 1))
            lists.first[groups], lists.last[groups] = ends[zones], ends[zones + 1]
            lists.offer[offset : ends[-1]], offset = pairs.offer, ends[-1]
