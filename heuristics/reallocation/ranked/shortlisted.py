"""The ranked family's evaluator where every zone can reach very many offers, too many to sort."""

import numpy as np

from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.geography.reach import DenseReach, PairList
from heuristics.model.geography.shortlists import shortlists
from heuristics.model.network import open_per_service
from heuristics.reallocation.asking import BLOCK, Question
from heuristics.reallocation.ranked.listed import OnLists

DEPTH = 48  # of a shortlist; it reaches a zone's second choice even when 19 offers in 20 are closed
_FEW_CLOSABLE = 128  # offers; with so few, a shortlist goes on until it is sure to hold one that is kept


class Shortlisted(OnLists):
    """`ranked` holds each zone's best few offers. If all of those are closed, it compares the open offers' keys.

    An offer's key in each zone is `keys[row[offer]]`, which is infinite out of reach.
    """

    def __init__(self, question: Question) -> None:
        network, shared = question.reach.network, question.rule.same_for_every_service
        self.row: Ints = network.offer_facility if shared else np.arange(network.offer_count)
        self.keys = _keys(question, len(network.facilities) if shared else network.offer_count)
        kept = (network.status == "keep") | (
            (network.status == "") & (network.facility_status[network.offer_facility] == "keep")
        )
        closable = open_per_service(network, kept)
        self._cut_short = closable > _FEW_CLOSABLE
        self._depths, ranked = np.where(self._cut_short, DEPTH, closable + 1), []
        for span, depth in zip(question.reach.spans, self._depths.tolist(), strict=True):
            zone, offer = shortlists(self.keys, self.row[span], depth)
            ranked.append(PairList(zone, offer, network.distance[network.offer_facility[span][offer], zone]))
        super().__init__(question, ranked)

    def choices(self, service: int, is_open: Bools, with_travel: bool) -> tuple[Ints, Floats]:
        chosen, trips = super().choices(service, is_open, with_travel)
        rows, sites = self.row[self.spans[service]], self.reach.sites(service)
        for plan in np.flatnonzero((chosen == len(rows)).any(axis=1) & is_open.any(axis=1)):
            offers, beyond = np.flatnonzero(is_open[plan]), np.flatnonzero(chosen[plan] == len(rows))
            for zones in np.array_split(beyond, min(len(beyond) * len(offers) // BLOCK + 1, len(beyond))):
                keys = self.keys[rows[offers], zones[:, None]]
                in_reach = np.isfinite(keys.min(axis=1))
                zones, best = zones[in_reach], offers[keys.argmin(axis=1)[in_reach]]
                chosen[plan, zones], trips[plan, zones] = best, self.network.distance[sites[best], zones]
        return chosen, trips

    def lists(self, service: int, depth: int) -> tuple[Ints, Floats]:
        if depth <= self._depths[service]:
            return super().lists(service, depth)
        zone, offer = shortlists(self.keys, self.row[self.spans[service]], depth)
        return self._as_matrix(
            service, PairList(zone, offer, self.network.distance[self.reach.sites(service)[offer], zone]), depth
        )

    def keys_by_group(self, service: int) -> Floats:
        rows = self.row[self.spans[service]]
        return self.keys if len(rows) == len(self.keys) else self.keys[rows]

    def beyond(self) -> tuple[Floats, Ints, Bools]:
        return self.keys, self.row, self._cut_short


def _keys(question: Question, count: int) -> Floats:
    """(count, Z). If the keys are the travel itself, its matrix serves."""
    reach = question.reach
    assert isinstance(reach, DenseReach)
    reach.require_room(count, "offers")
    distance, size = reach.network.distance, max(BLOCK // len(reach.network.zones), 1)
    keys = distance if question.rule.same_for_every_service else np.empty((count, distance.shape[1]))
    for first in range(0, count, size):
        block = question.of_block(slice(first, min(first + size, count)), slice(None), out_of_reach=np.inf)
        if keys is distance and not question.gave_travel:
            keys = distance.copy()
        if keys is not distance:
            keys[first : first + size] = block
    return keys
