"""Each zone's nearest facilities, however travel is stored."""

from collections.abc import Iterable

import numpy as np

from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.geography.travel import ListedTravel, row_blocks
from heuristics.model.network import Network

Pairs = tuple[Ints, Ints, Floats]


def nearest_pairs(network: Network, facilities: Ints, zones: Ints, count: int | None) -> Pairs:
    """For each of `zones`, its `count` nearest reachable ones among `facilities`; all reachable ones for None.

    Both must ascend. The result is three flat arrays, sorted by the first and then the second: the zone, the position
    in `facilities`, and the travel. A tie goes to the lower position.
    """
    count = len(facilities) if count is None else min(count, len(facilities))
    if count < 1 or not len(zones):
        return np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64), np.empty(0)
    if network.listed_travel is not None:
        return _from_list(network.listed_travel, facilities, zones, count)
    if network.has_travel_table:
        rows, everyone = np.arange(len(zones)), np.arange(len(facilities))
        candidates = ((rows[block], everyone) for block in row_blocks(len(zones), len(facilities)))
        return _from_candidates(network, facilities, zones, count, candidates)
    return _from_candidates(
        network, facilities, zones, count, network.coordinate_travel.candidates(zones, facilities, count)
    )


def _from_candidates(
    network: Network, facilities: Ints, zones: Ints, count: int, candidates: Iterable[tuple[Ints, Ints]]
) -> Pairs:
    """Choose within blocks of positions in `zones` (n) and in `facilities` (n, k; or k, if the rows are alike)."""
    parts = []
    for rows, positions in candidates:
        travel = network.travel_between(zones[rows, None], facilities[positions])
        kept = _nearest(travel, count)
        owners = np.repeat(zones[rows], kept.sum(axis=1))
        parts.append((owners, np.broadcast_to(positions, kept.shape)[kept], travel[kept]))
    zone, position, travel = map(np.concatenate, zip(*parts, strict=True))
    if (zone[1:] < zone[:-1]).any():  # a k-d tree settles zones with ties last
        order = np.argsort(zone, kind="stable")
        return zone[order], position[order], travel[order]
    return zone, position, travel


def _from_list(listed: ListedTravel, facilities: Ints, zones: Ints, count: int) -> Pairs:
    is_wanted = np.zeros(listed.shape[0], dtype=bool)
    is_wanted[zones] = True
    is_offered = np.zeros(listed.shape[1], dtype=bool)
    is_offered[facilities] = True
    pairs = np.flatnonzero(np.repeat(is_wanted, np.diff(listed.start)) & is_offered.take(listed.facility))
    lengths = np.diff(np.searchsorted(pairs, listed.start))
    if lengths.max() > count:
        pairs = pairs[_nearest_in_runs(listed.travel[pairs], lengths, count)]
        lengths = np.minimum(lengths, count)
    position = np.cumsum(is_offered) - 1
    return np.repeat(np.arange(len(lengths)), lengths), position.take(listed.facility[pairs]), listed.travel[pairs]


def _nearest_in_runs(travel: Floats, lengths: Ints, count: int) -> Bools:
    """`_nearest` for rows of different lengths, laid end to end. The rows of each length make one rectangle."""
    kept = np.ones(len(travel), dtype=bool)
    first = np.cumsum(lengths) - lengths
    for length in np.unique(lengths[lengths > count]):
        cells = first[lengths == length, None] + np.arange(length)
        kept[cells] = _nearest(travel[cells], count)
    return kept


def _nearest(travel: Floats, count: int) -> Bools:
    """(n, k): the `count` smallest finite values of each row. A tie goes to the left."""
    kept = np.isfinite(travel)
    if count >= travel.shape[1]:
        return kept
    cut = np.partition(travel, count - 1, axis=1)[:, count - 1, None]
    kept &= travel <= cut
    excess = kept.sum(axis=1) - count
    crowded = np.flatnonzero(excess > 0)
    tied = travel[crowded] == cut[crowded]
    room = tied.sum(axis=1) - excess[crowded]
    kept[crowded] &= ~tied | (np.cumsum(tied, axis=1) <= room[:, None])
    return kept
