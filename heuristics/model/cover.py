"""Set-covering constraints: each zone with demand keeps an open offer in reach."""

from functools import cached_property

import numpy as np

from heuristics.model.arrays import Array, Bools, Ints

_MOST_MATRIX_OFFERS = 256  # up to here a matrix is small, and many zones have the same offers in reach


class Cover:
    """Sets of one service's offers, each of which must keep one open. Set `k` is `offer[start[k] : start[k + 1]]`."""

    def __init__(self, offers: int, zones: Ints, zone: Ints, offer: Ints) -> None:
        """A set for each of `zones`, from the pairs in reach, which are sorted by `zone`."""
        self._offers = offers
        wanted = np.isin(zone, zones, kind="table") if len(zones) else np.zeros(len(zone), dtype=bool)
        owner, offer, count = np.searchsorted(zones, zone[wanted]), offer[wanted], len(zones)
        if count and offers <= _MOST_MATRIX_OFFERS:
            matrix = _distinct_rows(count, offers, owner, offer)
            (owner, offer), count = np.nonzero(matrix), len(matrix)
        self.start: Ints = np.searchsorted(owner, np.arange(count + 1))
        self.offer: Array = offer.astype(np.int32)

    def __len__(self) -> int:
        return len(self.start) - 1

    @cached_property
    def owner(self) -> Array:
        """The set of each entry of `offer`."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.start))

    @cached_property
    def by_offer(self) -> tuple[Ints, Array]:
        """`(start, sets)`: offer `j` is in `sets[start[j] : start[j + 1]]`."""
        order = np.argsort(self.offer.astype(np.min_scalar_type(self._offers)), kind="stable")
        return np.cumsum([0, *np.bincount(self.offer, minlength=self._offers)]), self.owner[order]

    @cached_property
    def _matrix(self) -> Array:
        matrix = np.zeros((self._offers, len(self)), dtype=np.float32)
        matrix[self.offer, self.owner] = 1
        return matrix

    def open_counts(self, closed: Bools) -> Ints:
        """The open offers of each set under one pattern (n)."""
        counts, filled = np.zeros(len(self), dtype=np.int64), np.diff(self.start) > 0
        counts[filled] = np.add.reduceat((~closed)[self.offer], self.start[:-1][filled], dtype=np.int32)
        return counts

    def holds(self, closed: Bools) -> Bools:
        """(P): whether each pattern (P, n) leaves every set an open offer."""
        if self._offers <= _MOST_MATRIX_OFFERS:
            return np.asarray(((~closed).astype(np.float32) @ self._matrix).all(axis=1))
        return np.array([self.open_counts(pattern).all() for pattern in closed], dtype=bool)


def _distinct_rows(count: int, offers: int, owner: Ints, offer: Ints) -> Bools:
    matrix = np.zeros((count, offers), dtype=bool)
    matrix[owner, offer] = True
    packed = np.packbits(matrix, axis=1)
    return matrix[np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)[1]]
