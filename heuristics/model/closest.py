"""The closest rule: every zone uses its nearest open offer. Ties go to the facility whose id sorts first."""

import numpy as np

from heuristics.errors import InputError
from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.model.network import Network
from heuristics.model.rule import Rule

_BLOCK = 1 << 17  # plans x zones handled at a time


class Closest(Rule):
    """`order` (Z, F) lists each zone's facilities from the nearest; `rank` (F, Z) is its inverse."""

    def __init__(self, network: Network) -> None:
        if not network.has_travel:
            raise InputError(f"rule=closest needs a travel table or coordinates, and {network.name} has neither")
        super().__init__(network)
        facilities, zones = network.distance.shape
        kind = np.min_scalar_type(facilities)
        self.order: Array = np.empty((zones, facilities), dtype=kind)
        self.rank: Array = np.empty((facilities, zones), dtype=kind)
        size = max(_BLOCK // facilities, 1)
        for first in range(0, zones, size):
            block = slice(first, first + size)
            self.order[block] = order = _stable_order(np.ascontiguousarray(network.distance[:, block].T))
            np.put_along_axis(self.rank[:, block].T, order, np.arange(facilities, dtype=kind), axis=1)

    def _choices(self, service: int, is_open: Bools) -> tuple[Ints, Floats]:
        """(P, Z): each zone's facility, and the demand that it takes there (none if it can reach nothing open)."""
        facilities, zones = self.rank.shape
        sites = self.network.offer_facility[self.spans[service]]
        best = np.full((len(is_open), zones), facilities - 1, dtype=self.rank.dtype)
        hidden = np.where(is_open, 0, np.iinfo(best.dtype).max).astype(best.dtype)
        for offer in np.flatnonzero(is_open.any(axis=0)):
            np.minimum(best, self.rank[sites[offer]] | hidden[:, offer, None], out=best)
        chosen = self.order.take(best + np.arange(zones) * facilities).astype(np.int64)
        demand = self.demand[service] * is_open.any(axis=1, keepdims=True)
        if self.has_unreachable:
            demand *= np.isfinite(self.network.distance[chosen, np.arange(zones)])
        return chosen, demand

    def batch(self, service: int, is_open: Bools, with_travel: bool) -> tuple[Floats, Floats]:
        facilities, zones = self.rank.shape
        sites = self.network.offer_facility[self.spans[service]]
        loads, travel = np.empty(is_open.shape), np.zeros(len(is_open))
        size = max(_BLOCK // zones, 1)
        for first in range(0, len(is_open), size):
            block = slice(first, first + size)
            chosen, demand = self._choices(service, is_open[block])
            if with_travel:
                travel[block] = (self.trips[chosen, np.arange(zones)] * demand).sum(axis=1)
            chosen += np.arange(len(chosen))[:, None] * facilities
            totals = np.bincount(chosen.ravel(), demand.ravel(), len(chosen) * facilities)
            loads[block] = totals.reshape(-1, facilities)[:, sites]
        return loads, travel

    def shares(self, service: int, is_open: Bools) -> Floats:
        sites = self.network.offer_facility[self.spans[service]]
        chosen = self._choices(service, is_open[None])[0]
        used = (chosen == sites[:, None]) & is_open[:, None] & np.isfinite(self.network.distance[sites])
        return np.asarray(used, dtype=float)


def _stable_order(travel: Floats) -> Ints:
    """Sort each row, ties by position. The stable sort is several times slower, so only rows with ties get it."""
    order = np.argsort(travel, axis=1)
    ordered = np.take_along_axis(travel, order, axis=1)
    tied = (ordered[:, 1:] == ordered[:, :-1]).any(axis=1)
    order[tied] = np.argsort(travel[tied], axis=1, kind="stable")
    return order
