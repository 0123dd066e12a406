"""Builds the ranked family's records, from any of its evaluators."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

import heuristics.reallocation.ranked.margins  # noqa: F401  # registers the family's `add_margins`
from heuristics.compiled.jit import compiled_for
from heuristics.model.arrays import Array, Ints
from heuristics.model.geography.reach import DenseReach
from heuristics.reallocation.kernels import Kernels
from heuristics.reallocation.ledger import make_ledger
from heuristics.reallocation.ranked.family import Ranked
from heuristics.reallocation.ranked.lists import Lists, copy_ranking
from heuristics.reallocation.ranked.sums import RankedSums


class RankedKernels(Kernels):
    """Subclasses fill the lists. Each group with demand has room for its list's length and one place to spare."""

    has_margins = True

    def __init__(self, rule: Ranked) -> None:
        self._rule, self._reach, reach, services = rule, rule.reach, rule.reach, range(len(rule.spans))
        self._groups = [rule.groups(service) for service in services]
        self._list_lengths = [(rule.list_lengths(s) + 1) * (self._groups[s].demand > 0) for s in services]
        self._entry_start = np.cumsum([0, *(lengths.sum() for lengths in self._list_lengths)])
        start, entries = np.cumsum([0, *map(np.count_nonzero, self._list_lengths)]), self._entry_start[-1]
        zone, first, last = np.zeros((3, start[-1]), dtype=np.uint32)
        widest = int(np.diff(reach.network.service_start).max())
        self._lists = Lists(
            group_start=start,
            zone=zone,
            demand=np.zeros(start[-1]),
            first=first,
            last=last,
            offer=np.empty(entries, dtype=np.promote_types(np.min_scalar_type(widest), np.uint16)),
            trips=reach.network.distance.ravel() if isinstance(reach, DenseReach) else np.zeros(entries),
            zones=len(reach.network.zones) if isinstance(reach, DenseReach) else 0,
            by_travel=rule.by_travel,
            cut_short=np.zeros(len(services), dtype=bool),
            keys=np.zeros((0, 0)),
            row=np.zeros(0, dtype=np.int64),
        )

    def _set_groups(self, service: int, favourite: Array) -> tuple[slice, Ints]:
        """Groups with the same `favourite` go side by side, so that those that a flip touches share words.

        Return their places in the lists, and their positions among the rule's groups.
        """
        lists, (zone, demand), lengths = self._lists, self._groups[service], self._list_lengths[service]
        places, chosen = slice(*lists.group_start[service : service + 2]), np.flatnonzero(demand)
        chosen = chosen[np.argsort(favourite[chosen], kind="stable")]
        lists.zone[places], lists.demand[places] = zone[chosen], demand[chosen]
        lists.first[places] = self._entry_start[service] + np.cumsum(lengths[chosen]) - lengths[chosen]
        return places, chosen

    def make_sums(self, with_travel: bool) -> RankedSums:
        lists, offers, services = self._lists, self._reach.network.offer_count, len(self._groups)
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

    def __init__(self, rule: Ranked, rankings: Sequence[tuple[Array, Ints, Ints]]) -> None:
        super().__init__(rule)
        self._waiting = dict(enumerate(rankings))
        for ranking in {each[0].dtype: each for each in rankings}.values():
            compiled_for(copy_ranking, self._lists, 0, *ranking, 0)

    def prepare(self, service: int) -> None:
        if ranking := self._waiting.get(service):
            self._set_groups(service, ranking[0][:, 0])
            copy_ranking(self._lists, service, *ranking, len(self._reach.sites(service)))
            self._waiting.pop(service, None)


class FromPairs(RankedKernels):
    """From `Ranked.listed_pairs`."""

    def __init__(self, rule: Ranked) -> None:
        super().__init__(rule)
        self._waiting = set(range(len(rule.spans)))
        if beyond := rule.beyond():
            self._lists = replace(self._lists, keys=beyond[0], row=beyond[1], cut_short=beyond[2])
            self.has_margins = not beyond[2].any()

    def prepare(self, service: int) -> None:
        if service not in self._waiting:
            return
        lists, pairs, count = self._lists, self._rule.listed_pairs(service), len(self._list_lengths[service])
        favourite, first = np.zeros(count, dtype=lists.offer.dtype), np.zeros(count, dtype=np.int64)
        favourite[pairs.zones] = pairs.offer[pairs.start[:-1]]
        places, chosen = self._set_groups(service, favourite)
        first[chosen], lengths = lists.first[places], np.bincount(pairs.zone, minlength=count)
        lists.last[places] = first[chosen] + lengths[chosen]
        used = self._list_lengths[service][pairs.zone] > 0
        entries = ((first - np.cumsum(lengths) + lengths)[pairs.zone] + np.arange(len(used)))[used]
        lists.offer[entries] = pairs.offer[used]
        if not lists.zones:
            lists.trips[entries] = pairs.travel[used]
        self._waiting.discard(service)
