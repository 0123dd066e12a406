"""The ranked family's evaluator where each zone ranks only its listed offers."""

from typing import Any

import numpy as np

from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.model.geography.reach import ListedReach, PairList
from heuristics.model.geography.shortlists import sort_runs
from heuristics.reallocation.asking import Question
from heuristics.reallocation.ranked.family import Ranked


class OnLists(Ranked):
    """`ranked` holds each service's pairs by zone and then from the best."""

    def __init__(self, question: Question, ranked: list[PairList]) -> None:
        super().__init__(question.reach)
        self.ranked, self.by_travel = ranked, question.gave_travel

    def choices(self, service: int, is_open: Bools, with_travel: bool) -> tuple[Ints, Floats]:
        pairs, zones = self.ranked[service], len(self.network.zones)
        chosen, trips = np.full(len(is_open) * zones, is_open.shape[1]), np.zeros(len(is_open) * zones)
        # Every zone of every plan steps down its list, and leaves the walk at an open offer or at the end.
        plan, group = np.divmod(np.arange(len(is_open) * len(pairs.zones)), max(len(pairs.zones), 1))
        place, end = pairs.start[group], pairs.start[group + 1]
        while len(place):
            found = is_open[plan, pairs.offer[place]]
            taken = place[found]
            cells = plan[found] * zones + pairs.zone[taken]
            chosen[cells], trips[cells] = pairs.offer[taken], pairs.travel[taken]
            going = ~found & (place + 1 < end)
            plan, place, end = plan[going], place[going] + 1, end[going]
        return chosen.reshape(-1, zones), trips.reshape(-1, zones)

    def lists(self, service: int, depth: int) -> tuple[Ints, Floats]:
        return self._as_matrix(service, self.ranked[service], depth)

    def list_lengths(self, service: int) -> Ints:
        return np.bincount(self.ranked[service].zone, minlength=len(self.network.zones))

    def listed_pairs(self, service: int) -> PairList:
        return self.ranked[service]

    def kernels(self) -> Any:
        from heuristics.reallocation.ranked.kernels import FromPairs

        return FromPairs(self)

    def _as_matrix(self, service: int, pairs: PairList, depth: int) -> tuple[Ints, Floats]:
        shape = depth, len(self.network.zones)
        rank = np.arange(len(pairs.zone)) - np.repeat(pairs.start[:-1], np.diff(pairs.start))
        offers, trips, early = np.full(shape, len(self.reach.sites(service))), np.zeros(shape), rank < depth
        cells = rank[early], pairs.zone[early]
        offers[cells], trips[cells] = pairs.offer[early], pairs.travel[early]
        return offers, trips


class ListedRanked(OnLists):
    """The lists are all that is in reach."""

    def __init__(self, question: Question) -> None:
        assert isinstance(question.reach, ListedReach)
        super().__init__(
            question, [_by_rank(pairs, question.of_list(s)) for s, pairs in enumerate(question.reach.pairs)]
        )

    def keys_by_group(self, service: int) -> Array:
        pairs, count = self.ranked[service], len(self.reach.sites(service))
        keys = np.full((count, len(self.network.zones)), count, dtype=np.min_scalar_type(count))
        keys[pairs.offer, pairs.zone] = np.arange(len(pairs.zone)) - np.repeat(pairs.start[:-1], np.diff(pairs.start))
        return keys

    def pattern_nanoseconds(self, blocks: Floats) -> Floats:
        return super().pattern_nanoseconds(blocks) + self.reach.pair_counts() / 4  # the cover of every pattern


def _by_rank(pairs: PairList, keys: Floats) -> PairList:
    order = sort_runs(keys, np.diff(pairs.start))
    return PairList(pairs.zone, pairs.offer[order], pairs.travel[order])
