"""Travel that needs no zones × facilities array: listed pairs, or a formula on coordinates."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heuristics.model.arrays import Floats, Ints

EARTH_RADIUS_KM = 6371.0088

LISTED_ABOVE_CELLS = 1_000_000  # a smaller matrix takes at most 8 MB, and is quicker to index
LISTED_MOST_SHARE = 0.25  # a fuller list, with its search keys, saves too little over a matrix
TREE_ABOVE_CELLS = 4_000_000  # fewer pairs are all measured in less time than SciPy takes to import
BLOCK_CELLS = 32_768  # a block and its temporaries stay in the processor's cache

_TREE_MOST_SHARE = 0.125  # to find more of the facilities than this, measuring them all beats a k-d tree
_TREE_MARGIN = 1e-12  # far above the rounding by which a tree's distances and ours can disagree on an order
_HALF_DEGREE = np.pi / 360  # in radians


def stays_listed(pairs: int, shape: tuple[int, int]) -> bool:
    """Whether this many reachable pairs are better kept as a list than as a (Z, F) matrix."""
    cells = shape[0] * shape[1]
    return cells > LISTED_ABOVE_CELLS and pairs <= LISTED_MOST_SHARE * cells


def row_blocks(rows: int, width: int) -> Iterator[slice]:
    """The rows of a (rows, width) array, in runs of about `BLOCK_CELLS` cells."""
    step = max(BLOCK_CELLS // max(width, 1), 1)
    for first in range(0, rows, step):
        yield slice(first, min(first + step, rows))


@dataclass(frozen=True, eq=False)
class ListedTravel:
    """The P reachable pairs of Z zones and F facilities, in compressed rows. Any other pair is unreachable.

    - `start` (Z + 1): zone `z` owns the pairs from `start[z]` up to `start[z + 1]`.
    - `facility` (P): ascending within a zone.
    - `travel` (P): finite.
    """

    start: Ints
    facility: NDArray[np.int32]
    travel: Floats
    shape: tuple[int, int]

    def __post_init__(self) -> None:
        for values in (self.start, self.facility, self.travel):
            values.flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that a copy is read-only too and the search keys stay behind.
        return ListedTravel, (self.start, self.facility, self.travel, self.shape)

    @classmethod
    def from_pairs(cls, zone: Ints, facility: Ints, travel: Floats, shape: tuple[int, int]) -> "ListedTravel":
        """From pairs in any order. Those of infinite travel are left out."""
        order = np.argsort(zone * shape[1] + facility, kind="stable")
        order = order[np.isfinite(travel[order])]
        start = np.searchsorted(zone[order], np.arange(shape[0] + 1))
        return cls(start, facility[order].astype(np.int32), travel[order], shape)

    def pair_zones(self) -> Ints:
        """(P): the zone of each pair."""
        return np.repeat(np.arange(self.shape[0]), np.diff(self.start))

    def between(self, zone: Ints, facility: Ints) -> Floats:
        """Travel for index arrays that broadcast; infinite where the pair is not listed."""
        zones, facilities = self.shape
        # Indexing a range treats negative and stray positions as a matrix would, where a bare key would alias.
        wanted = np.arange(zones)[zone] * facilities + np.arange(facilities)[facility]
        if not self.travel.size:
            return np.full(wanted.shape, np.inf)
        nearest = np.minimum(np.searchsorted(self._keys, wanted), self.travel.size - 1)
        return np.where(self._keys[nearest] == wanted, self.travel[nearest], np.inf)

    def dense(self, zones: slice = slice(None)) -> Floats:
        """(zones, F): a run of rows of the matrix, or all of it."""
        first, last, _ = zones.indices(self.shape[0])
        pairs = slice(self.start[first], self.start[last])
        row = np.repeat(np.arange(last - first), np.diff(self.start[first : last + 1]))
        matrix = np.full((last - first, self.shape[1]), np.inf)
        matrix[row, self.facility[pairs]] = self.travel[pairs]
        return matrix

    def by_facility(self) -> Floats:
        """(F, Z): the whole matrix, transposed."""
        matrix = np.full(self.shape[::-1], np.inf)
        matrix[self.facility, self.pair_zones()] = self.travel
        return matrix

    @cached_property
    def _keys(self) -> Ints:
        return self.pair_zones() * self.shape[1] + self.facility


class CoordinateTravel:
    """Straight lines between points (Z, 2) and (F, 2), or great-circle kilometres if they are `geographic`."""

    def __init__(self, zone_xy: Floats, facility_xy: Floats, geographic: bool) -> None:
        self.shape = len(zone_xy), len(facility_xy)
        self._geographic = geographic
        self._zones, self._facilities = _Points(zone_xy), _Points(facility_xy)

    def between(self, zone: Ints | slice, facility: Ints) -> Floats:
        """Travel for index arrays that broadcast."""
        zones, facilities = self._zones, self._facilities
        # Arrays even for a single pair, so that the formulas can work in place.
        dx = np.asarray(zones.x[zone] - facilities.x[facility])
        dy = np.asarray(zones.y[zone] - facilities.y[facility])
        if self._geographic:
            return _great_circle(dx, dy, zones.cos_latitude[zone] * facilities.cos_latitude[facility])
        return _straight_line(dx, dy)

    def facility_blocks(self) -> Iterator[tuple[slice, Floats]]:
        """The (F, Z) matrix a few rows at a time, each block with the rows that it fills."""
        zones, facilities = self.shape
        for rows in row_blocks(facilities, zones):
            yield rows, self.between(slice(None), np.arange(rows.start, rows.stop)[:, None])

    def by_facility(self) -> Floats:
        """(F, Z): the whole matrix."""
        matrix = np.empty(self.shape[::-1])
        for rows, block in self.facility_blocks():
            matrix[rows] = block
        return matrix

    def candidates(self, zones: Ints, facilities: Ints, count: int) -> Iterator[tuple[Ints, Ints]]:
        """Blocks of positions in `zones` (n) and, ascending in each row, in `facilities` (n, k).

        Each zone comes once, in no set order, and its row holds its `count` nearest facilities and all that tie with
        them. A k-d tree is asked for more and more neighbours until the last is clearly beyond the cut.
        """
        pending = np.arange(len(zones))
        asked = count + 1
        most = _TREE_MOST_SHARE * len(facilities)
        if len(zones) * len(facilities) > TREE_ABOVE_CELLS and asked <= most:
            from scipy.spatial import KDTree

            tree = KDTree(self._facilities.in_space(self._geographic)[facilities])
            points = self._zones.in_space(self._geographic)[zones]
            while pending.size and asked <= most:
                settled = np.zeros(len(pending), dtype=bool)
                for block in row_blocks(len(pending), asked):
                    reach, found = tree.query(points[pending[block]], asked)
                    cut, last = reach[:, count - 1], reach[:, -1]
                    settled[block] = clear = np.isfinite(last) & (last > cut + _TREE_MARGIN * (1 + cut))
                    yield pending[block][clear], np.sort(found[clear], axis=1)
                pending = pending[~settled]
                asked *= 2
        for block in row_blocks(len(pending), len(facilities)):
            rows = pending[block]
            yield rows, np.broadcast_to(np.arange(len(facilities)), (len(rows), len(facilities)))

    def smallest(self) -> float:
        """The smallest positive finite travel; infinite if there is none."""
        zones = np.arange(self.shape[0])
        _, distinct = np.unique(self._facilities.xy, axis=0, return_index=True)
        # A zone lies on at most one of the distinct points, so its two nearest include one at a positive distance.
        blocks = self.candidates(zones, distinct, 2)
        return min(smallest_positive(self.between(rows[:, None], distinct[found])) for rows, found in blocks)


def smallest_positive(travel: Floats) -> float:
    """The smallest value above 0, or infinity, with no temporary the size of `travel`."""
    flat = travel.ravel(order="K")
    blocks = (flat[block] for block in row_blocks(len(flat), 1))
    return min((float(block.min(initial=np.inf, where=block > 0)) for block in blocks), default=np.inf)


class _Points:
    """Coordinates as contiguous columns, with what the formulas need of each point worked out once."""

    def __init__(self, xy: Floats) -> None:
        self.xy = xy
        self.x, self.y = np.ascontiguousarray(xy.T)

    @cached_property
    def cos_latitude(self) -> Floats:
        return np.asarray(np.cos(np.radians(self.y)))

    def in_space(self, geographic: bool) -> Floats:
        """Points whose straight lines rank as travel does. On the unit sphere, a chord grows with its arc."""
        if not geographic:
            return self.xy
        longitude, latitude = np.radians(self.x), np.radians(self.y)
        across = self.cos_latitude
        return np.column_stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)])


def _straight_line(dx: Floats, dy: Floats) -> Floats:
    """Overwrites its arguments."""
    dx *= dx
    dy *= dy
    dx += dy
    return np.sqrt(dx, out=dx)


def _great_circle(d_longitude: Floats, d_latitude: Floats, cosines: Floats) -> Floats:
    """The haversine formula, from differences in degrees, which it overwrites, and the latitudes' cosines' product."""
    across = _haversine(d_longitude)
    across *= cosines
    arc = _haversine(d_latitude)
    arc += across
    np.minimum(arc, 1.0, out=arc)
    np.sqrt(arc, out=arc)
    np.arcsin(arc, out=arc)
    arc *= 2 * EARTH_RADIUS_KM
    return arc


def _haversine(degrees: Floats) -> Floats:
    degrees *= _HALF_DEGREE
    np.sin(degrees, out=degrees)
    return np.square(degrees, out=degrees)
