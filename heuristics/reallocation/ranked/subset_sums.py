"""Loads under a ranked rule for a whole block of patterns, in a time that hardly depends on the zones.

A zone uses an open offer exactly when all the offers before it on its list are closed. So an offer's load under a
pattern is a sum over the pattern's subsets (a zeta transform), of the demand whose earlier offers are that subset.
Total travel is the same sum over the extra travel that each step down a list adds.
"""

from functools import cache

import numpy as np

from heuristics.model.arrays import Bools, Floats, Ints


class SubsetSums:
    """A `BlockScorer`, from `Ranked.lists` and each zone's demand. Its table's last column is travel."""

    def __init__(self, order: Ints, trips: Floats, demand: Floats, free: Bools, keep: Bools, low_bits: int) -> None:
        count = len(free)
        self._columns, self._low = count + 1, min(int(free.sum()), low_bits)
        bit = np.append(np.where(free, 1 << np.maximum(np.cumsum(free) - 1, 0), 0), 0)[order]
        earlier = np.cumsum(bit, axis=0) - bit
        kept = np.append(keep, False)[order]
        reached = (np.cumsum(kept, axis=0) == kept) & (order < count)
        demand, step = (demand * reached)[reached], np.diff(trips, axis=0, prepend=0)[reached]
        cell = earlier[reached] * self._columns
        distinct, group = np.unique(np.concatenate([cell + order[reached], cell + count]), return_inverse=True)
        self._amount = np.bincount(group, np.concatenate([demand, demand * step]))
        subset, column = np.divmod(distinct, self._columns)
        self._high, self._cell = subset >> self._low, (column << self._low) + subset % (1 << self._low)

    def __call__(self, number: int, closed: Bools) -> tuple[Floats, Floats]:
        counts = (self._high & ~number) == 0
        table = np.bincount(self._cell[counts], self._amount[counts], self._columns << self._low)
        inner, outer = _subsets(self._low // 2), _subsets(self._low - self._low // 2)
        sums = (outer.T @ table.reshape(-1, len(outer), len(inner)) @ inner).reshape(self._columns, -1)
        return sums[:-1].T * ~closed, np.maximum(sums[-1], 0.0)


@cache
def _subsets(count: int) -> Floats:
    """[a, b] is 1 where the bits of a are among those of b."""
    numbers = np.arange(1 << count)
    return np.asarray((numbers[:, None] & ~numbers) == 0, dtype=float)
