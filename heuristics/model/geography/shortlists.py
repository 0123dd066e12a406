"""The few smallest entries of each column of a large matrix, found many times faster than by sorting."""

import numpy as np

from heuristics.model.arrays import Floats, Ints

_BLOCK = 1 << 18  # entries handled at a time
_BUNDLES = 2  # for each entry that is wanted


def shortlists(matrix: Floats, rows: Ints, count: int, columns: Ints | None = None) -> tuple[Ints, Ints]:
    """(column, position in `rows`) of each column's `count` smallest finite entries, in order; ties by position.

    Given `columns`, only those are looked at, and counted by their positions there. The rows are dealt into bundles.
    The `count` lowest of the bundles' minima are that many entries, so the last of them is a threshold that few others
    are under, and only those are sorted.
    """
    wanted = slice(None) if columns is None else columns
    width, largest = len(matrix[0, wanted]), np.finfo(float).max
    threshold = np.full(width, largest)
    if len(rows) > _BUNDLES * count:
        minima = np.full((_BUNDLES * count, width), largest)
        for number, row in enumerate(rows.tolist()):
            bundle = minima[number % len(minima)]
            np.minimum(bundle, matrix[row][wanted], out=bundle)
        threshold = np.partition(minima, count - 1, axis=0)[count - 1]
    size = max(_BLOCK // width, 1)
    blocks = range(0, len(rows), size)
    cells = [
        first * width + np.flatnonzero(matrix[rows[first : first + size]][:, wanted] <= threshold) for first in blocks
    ]
    position, column = np.divmod(np.concatenate(cells), width)
    order = np.argsort(column.astype(np.min_scalar_type(width)), kind="stable")
    position, column = position[order], column[order]
    lengths = np.bincount(column, minlength=width)
    kept = sort_runs(matrix[rows[position], column if columns is None else columns[column]], lengths)
    kept = kept[np.arange(len(kept)) - np.repeat(np.cumsum(lengths) - lengths, lengths) < count]
    return column[kept], position[kept]


def sort_runs(keys: Floats, lengths: Ints) -> Ints:
    """The order that sorts each of the consecutive runs of these lengths, ties by position."""
    order, starts = np.empty(len(keys), dtype=np.int64), np.cumsum(lengths) - lengths
    for length in np.unique(lengths):  # runs of one length are the rows of a matrix
        places = starts[lengths == length, None] + np.arange(length)
        order[places] = np.take_along_axis(places, stable_order(keys[places]), axis=1)
    return order


def stable_order(keys: Floats) -> Ints:
    """Sort each row, ties by position. The stable sort is several times slower, so only rows with ties get it."""
    order = np.argsort(keys, axis=1)
    ordered = np.take_along_axis(keys, order, axis=1)
    tied = (ordered[:, 1:] == ordered[:, :-1]).any(axis=1)
    order[tied] = np.argsort(keys[tied], axis=1, kind="stable")
    return order
