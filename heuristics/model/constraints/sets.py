"""Sets of one service's offers, such as those within reach of each zone, and which sets a pattern leaves with none."""

from functools import cached_property

import numpy as np

from heuristics.model.arrays import Array, Bools, Ints

_MOST_MATRIX_OFFERS = 256  # up to here a matrix is small, and many zones have the same offers in reach


class OfferSets:
    """Set `k` is `offer[start[k] : start[k + 1]]`, with offers counted from the first of a service's `offers`."""

    def __init__(self, offers: int, start: Ints, offer: Array) -> None:
        self.offers, self.start = offers, start
        self.offer: Array = offer.astype(np.int32)

    @classmethod
    def empty(cls, offers: int) -> "OfferSets":
        """No sets at all."""
        return cls(offers, np.zeros(1, dtype=np.int64), np.zeros(0))

    @classmethod
    def of_zones(cls, offers: int, zones: Ints, zone: Ints, offer: Ints) -> tuple["OfferSets", Ints]:
        """The sets of some `zones`, from pairs that are sorted by `zone`, and the number of each zone's set.

        Zones with the same offers share a set, where the offers are few enough for that to be common.
        """
        wanted = np.isin(zone, zones, kind="table") if len(zones) else np.zeros(len(zone), dtype=bool)
        owner, offer, count = np.searchsorted(zones, zone[wanted]), offer[wanted], len(zones)
        set_of_zone = np.arange(count)
        if count and offers <= _MOST_MATRIX_OFFERS:
            matrix = np.zeros((count, offers), dtype=bool)
            matrix[owner, offer] = True
            packed = np.packbits(matrix, axis=1)
            rows = packed.view(f"V{packed.shape[1]}").ravel()
            _, first, set_of_zone = np.unique(rows, return_index=True, return_inverse=True)
            (owner, offer), count = np.nonzero(matrix[first]), len(first)
        return cls(offers, np.searchsorted(owner, np.arange(count + 1)), offer), set_of_zone

    def __len__(self) -> int:
        return len(self.start) - 1

    def __add__(self, other: "OfferSets") -> "OfferSets":
        if not len(self):
            return other
        start = np.append(self.start, self.start[-1] + other.start[1:])
        return OfferSets(self.offers, start, np.append(self.offer, other.offer))

    def select(self, chosen: Bools) -> "OfferSets":
        """Those of the sets that are chosen."""
        if chosen.all():
            return self
        start = np.append(0, np.cumsum(np.diff(self.start)[chosen]))
        return OfferSets(self.offers, start, self.offer[chosen[self.owner]])

    @cached_property
    def owner(self) -> Array:
        """The set of each entry of `offer`."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.start))

    @cached_property
    def by_offer(self) -> tuple[Ints, Array]:
        """`(start, sets)`: offer `j` is in `sets[start[j] : start[j + 1]]`."""
        order = np.argsort(self.offer.astype(np.min_scalar_type(self.offers)), kind="stable")
        return np.cumsum([0, *np.bincount(self.offer, minlength=self.offers)]), self.owner[order]

    @cached_property
    def _matrix(self) -> Array:
        matrix = np.zeros((self.offers, len(self)), dtype=np.float32)
        matrix[self.offer, self.owner] = 1
        return matrix

    def open_counts(self, closed: Bools) -> Ints:
        """The open offers of each set under one pattern (n)."""
        counts, filled = np.zeros(len(self), dtype=np.int64), np.diff(self.start) > 0
        counts[filled] = np.add.reduceat((~closed)[self.offer], self.start[:-1][filled], dtype=np.int32)
        return counts

    def uncovered(self, closed: Bools) -> Bools:
        """(P, K): the sets that each pattern (P, n) leaves with no open offer."""
        if self.offers <= _MOST_MATRIX_OFFERS:
            return np.asarray((~closed).astype(np.float32) @ self._matrix == 0)
        counts = np.array([self.open_counts(pattern) for pattern in closed])
        return np.asarray(counts.reshape(len(closed), len(self)) == 0)
