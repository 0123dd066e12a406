"""The ranked family's evaluator where every zone ranks every offer."""

from typing import Any, NamedTuple

import numpy as np

from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.model.geography.reach import DenseReach
from heuristics.model.geography.shortlists import stable_order
from heuristics.model.network import Network
from heuristics.reallocation.asking import BLOCK, Question
from heuristics.reallocation.ranked.family import Ranked


class Ranking(NamedTuple):
    """`order` (Z, C) lists each zone's columns from the best, and `rank` (C, Z) is its inverse.

    Only the first `length` (Z) of them are in reach. Columns are all the facilities, or one service's offers.
    """

    order: Array
    rank: Array
    length: Ints


class DenseRanked(Ranked):
    """Each service has a `ranking`, which may be shared, and in it the `columns` of its offers."""

    reach: DenseReach

    def __init__(self, question: Question) -> None:
        super().__init__(question.reach)
        network = self.network
        if question.rule.same_for_every_service:
            self.ranking = [_ranking(question, slice(0, len(network.facilities)))] * len(self.spans)
            self.columns = [network.offer_facility[span] for span in self.spans]
        else:
            self.reach.require_room(network.offer_count, "offers")
            self.ranking = [_ranking(question, span) for span in self.spans]
            self.columns = [np.arange(span.stop - span.start) for span in self.spans]
        self.by_travel = question.gave_travel

    def for_demand(self, network: Network) -> "DenseRanked":
        return self._with_demand(network)

    def offer_in_column(self, service: int) -> Ints:
        """(C): the service's offer in each column of its ranking, or n."""
        columns = self.columns[service]
        offers = np.full(len(self.ranking[service].rank), len(columns))
        offers[columns] = np.arange(len(columns))
        return offers

    def choices(self, service: int, is_open: Bools, with_travel: bool) -> tuple[Ints, Floats]:
        (order, rank, length), columns = self.ranking[service], self.columns[service]
        last = np.iinfo(rank.dtype).max
        best, hidden = np.full((len(is_open), len(order)), last, dtype=rank.dtype), (~is_open * last).astype(rank.dtype)
        for offer in np.flatnonzero(is_open.any(axis=0)):
            np.minimum(best, rank[columns[offer]] | hidden[:, offer, None], out=best)
        chosen = self.offer_in_column(service)[order.take(best + np.arange(len(order)) * len(rank), mode="clip")]
        chosen[best >= length] = len(columns)
        return chosen, self._trips(service, chosen) if with_travel else np.zeros(0)

    def _trips(self, service: int, offers: Ints) -> Floats:
        sites = self.reach.sites(service)
        trips = self.network.distance[sites.take(offers, mode="clip"), np.arange(offers.shape[1])]
        return np.where(offers < len(sites), trips, 0.0)

    def lists(self, service: int, depth: int) -> tuple[Ints, Floats]:
        ranking, columns = self.ranking[service], self.columns[service]
        rank = ranking.rank[columns]
        offers = np.argsort(rank, axis=0, kind="stable")[:depth]
        offers = np.where(np.take_along_axis(rank, offers, axis=0) < ranking.length, offers, len(columns))
        return offers, self._trips(service, offers)

    def keys_by_group(self, service: int) -> Array:
        return np.asarray(self.ranking[service].rank[self.columns[service]])

    def kernels(self) -> Any:
        from heuristics.reallocation.ranked.kernels import FromRankings

        services = range(len(self.spans))
        rankings = [(self.ranking[s].order, self.ranking[s].length, self.offer_in_column(s)) for s in services]
        return FromRankings(self, rankings)


def _ranking(question: Question, rows: slice) -> Ranking:
    count, zones = rows.stop - rows.start, len(question.reach.network.zones)
    kind = np.min_scalar_type(count)
    ranking = Ranking(np.empty((zones, count), kind), np.empty((count, zones), kind), np.full(zones, count))
    size = max(BLOCK // count, 1)
    for first in range(0, zones, size):
        block = slice(first, first + size)
        keys = np.ascontiguousarray(question.of_block(rows, block, out_of_reach=np.inf).T)
        ranking.order[block] = order = stable_order(keys)
        rank = np.empty(order.shape, kind)
        rank.ravel()[order + np.arange(len(order))[:, None] * count] = np.arange(count, dtype=kind)
        ranking.rank[:, block] = rank.T
        if not question.reach.complete:
            ranking.length[block] = np.isfinite(keys).sum(axis=1)
    return ranking
