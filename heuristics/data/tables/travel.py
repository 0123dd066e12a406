"""The travel table, and what its gaps mean.

Travel is kept as a matrix, unless a long table lists at most a quarter of over a million pairs. Then only those are
kept.
"""

import math
from dataclasses import replace

import numpy as np

from heuristics.data import limits
from heuristics.data.columns.column import Column
from heuristics.data.columns.ids import UNKNOWN, Ids, cell_id
from heuristics.data.columns.numbers import LARGEST, SMALLEST_NO_ROUTE
from heuristics.data.columns.repeats import pair_keys
from heuristics.data.columns.table import Table
from heuristics.data.problems import quote
from heuristics.data.tables.offers import Offers
from heuristics.data.tables.pairs import Pairs, read_pairs
from heuristics.errors import counted, some
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.geography.travel import ListedTravel, stays_listed

_MOST_SLIPS = 20
_NEARLY_ALL = 0.9
# For no route, a router may write the largest number of its type: a 32-bit integer, or a type that goes past 2^53.
_LARGEST_INTEGERS, _BEYOND_ANY_TRIP = (SMALLEST_NO_ROUTE, 2**32 - 1), 2.0**53


def read_travel(
    table: Table, zones: Ids, facilities: Ids, offers: Offers | None, active: Bools | None, *, is_written: bool
) -> Floats | ListedTravel | None:
    """The pairs of a long table, or a wide one as (Z, F). `active` (Z) marks the zones with demand, if known.

    A table that `is_written` by `write_network` has every reachable pair, so nothing is assumed of its cells.
    """
    pairs = read_pairs(table, zones, facilities, gap=math.nan, advice="; leave it empty if there is no way")
    if pairs is None:
        return None
    shape = len(zones), len(facilities)
    if is_written:
        pairs.values[np.isnan(pairs.values)] = np.inf
    _cut_off_largest(table, pairs.values, is_written)
    filled = _with_own_places(table, pairs, zones, facilities)
    travel = _listed(filled, shape) if pairs.values.ndim == 1 else filled.spread(shape, math.inf)
    needed_zones = np.ones(len(zones), dtype=bool) if active is None else active
    needed_facilities = (
        np.isin(np.arange(len(facilities)), offers.facility) if offers else np.ones(len(facilities), dtype=bool)
    )
    _check_coverage(table, pairs, (zones, facilities), (needed_zones, needed_facilities))
    if table.problems:
        return travel
    missing = _unreachable_counts(travel, needed_facilities) * needed_zones
    if table.mapping.no_routes == "drop":
        missing[missing == needed_facilities.sum()] = 0
    if missing.any():
        zone = int(np.flatnonzero(missing)[0])
        row = travel.dense(slice(zone, zone + 1))[0] if isinstance(travel, ListedTravel) else travel[zone]
        facility = int(np.flatnonzero(np.isinf(row) & needed_facilities)[0])
        table.problems.warn(
            f"{table.where}: no travel for {counted(int(missing.sum()), 'pair')} of zone and facility, such as "
            f"{quote(zones.names[zone])} and {quote(facilities.names[facility])}; taken as unreachable"
        )
    return travel


def _cut_off_largest(table: Table, values: Floats, is_written: bool) -> None:
    """Make the numbers that stand for no route infinite."""
    marks = np.isfinite(values) & (values >= SMALLEST_NO_ROUTE)
    large = values[marks]
    marks[marks] = large > LARGEST if is_written else np.isin(large, _LARGEST_INTEGERS) | (large >= _BEYOND_ANY_TRIP)
    if marks.any():
        numbers = some(f"{each:.10g}" for each in np.unique(values[marks]))
        table.problems.warn(
            f"{table.where}: {numbers} is read as a mark for no route, in {counted(int(marks.sum()), 'cell')}"
        )
        values[marks] = np.inf


def _with_own_places(table: Table, pairs: Pairs, zones: Ids, facilities: Ids) -> Pairs:
    """A zone and a facility of one id are 0 apart where the table leaves them out. Other gaps are unreachable.

    That is not so if the table shows the ids to be of different places: a zone is nearer to another than to its own.
    Nor is it if the match may be chance: at most half of the facilities have a namesake, or both lists are numbered
    from the start and differ much in length. Nor is it in a matrix with other gaps, where a gap means no way.
    """
    twin = np.array([*map(zones.position, facilities.names), UNKNOWN, UNKNOWN])  # negative positions land at the end
    is_wide, values = pairs.values.ndim == 2, pairs.values
    zone = pairs.zone[:, None] if is_wide else pairs.zone
    is_own = (twin[pairs.other] == zone) & (zone >= 0)
    if is_wide:
        gaps, nearest = np.isnan(values), np.fmin.reduce(values, axis=1, keepdims=True, initial=np.inf)
        values[gaps], missing = np.inf, int((gaps & is_own).sum())
        has_other_gaps = bool((gaps & ~is_own & (zone >= 0) & (pairs.other >= 0)).any())
    else:
        least = np.full(len(zones) + 2, np.inf)
        np.minimum.at(least, zone, values)
        absent = np.setdiff1d(np.flatnonzero(twin >= 0), pairs.other[is_own])
        nearest, missing, has_other_gaps = least[zone], len(absent), False
    shared = [name for name, position in zip(facilities.names, twin, strict=False) if position >= 0]
    most = max(len(zones), len(facilities))
    is_numbered = all(name.isdecimal() and int(name) <= most for name in shared)
    by_chance = 2 * len(shared) <= len(facilities) or (is_numbered and len(shared) < _NEARLY_ALL * most)
    if not missing or by_chance or (is_own & np.isfinite(values) & (values > nearest)).any():
        return pairs
    lack = f"{table.where}: no travel for {counted(missing, 'pair')} of a zone and a facility of one id"
    if has_other_gaps:
        table.problems.warn(f"{lack}; taken as unreachable, like the other empty cells. If they are one place, write 0")
        return pairs
    table.problems.warn(f"{lack}; taken as 0. If they are different places, give their travel, or the word unreachable")
    if is_wide:
        values[gaps & is_own] = 0.0
        return pairs
    zone, other = np.append(pairs.zone, twin[absent]), np.append(pairs.other, absent)
    return replace(pairs, zone=zone, other=other, values=np.append(values, np.zeros(missing)))


def _listed(pairs: Pairs, shape: tuple[int, int]) -> ListedTravel:
    known = (pairs.zone >= 0) & (pairs.other >= 0)
    listed = ListedTravel.from_pairs(pairs.zone[known], pairs.other[known], pairs.values[known], shape)
    if not stays_listed(len(listed.travel), shape):
        limits.check_pairs(pairs.zone_cells.where, *shape)
    return listed


def _unreachable_counts(travel: Floats | ListedTravel, among: Bools) -> Ints:
    """(Z): how many of the facilities marked in `among` (F) each zone cannot reach."""
    if isinstance(travel, ListedTravel):
        reached = np.bincount(travel.pair_zones()[among[travel.facility]], minlength=travel.shape[0])
        return np.count_nonzero(among) - reached
    return np.asarray((np.isinf(travel) & among).sum(axis=1))


def _with_gaps(pairs: Pairs, needed: tuple[Bools, Bools], axis: int) -> Ints:
    """The needed zones (axis 0) or facilities (axis 1) for which a long table leaves out a needed partner."""
    known = (pairs.zone >= 0) & (pairs.other >= 0)
    keys = np.unique(pair_keys(pairs.zone, pairs.other, len(needed[1]))[known])  # a repeated row counts once
    positions = np.divmod(keys, len(needed[1]))
    own, partner = positions[axis], positions[1 - axis]
    partners = np.bincount(own[needed[1 - axis][partner]], minlength=len(needed[axis]))
    return np.flatnonzero(needed[axis] & (partners < np.count_nonzero(needed[1 - axis])))


def _check_coverage(table: Table, pairs: Pairs, ids: tuple[Ids, Ids], needed: tuple[Bools, Bools]) -> None:
    """A travel table may cover more than the network. But an extra id that is like one with a gap is misspelt."""
    sides = ((pairs.zone_cells, pairs.zone), (pairs.other_cells, pairs.other))
    for axis, (cells, positions) in enumerate(sides):
        assert cells is not None, "only the service may be left out"
        noun = ids[axis].noun
        unknown = np.flatnonzero(positions == UNKNOWN)
        unlisted = np.flatnonzero(needed[axis] & ~np.isin(np.arange(len(ids[axis])), positions))
        if axis == 0 and table.mapping.no_routes == "drop":
            unlisted = unlisted[:0]
        if unlisted.size:
            names = some(quote(ids[axis].names[i]) for i in unlisted)
            table.problems.add(
                table.where, f"{table.where}: no travel at all for {counted(unlisted.size, noun)}: {names}"
            )
            if axis == 0:
                table.problems.suggest_key("no_routes")
        suspects, doubt = unknown if unlisted.size else unknown[:0], ""
        if pairs.values.ndim == 1 and unknown.size and not unlisted.size:
            partners = sides[1 - axis][1][unknown]
            suspects = unknown[np.isin(partners, _with_gaps(pairs, needed, 1 - axis))]
            if 0 < len(suspects) <= _MOST_SLIPS:
                doubt = f". At {cells.place(int(suspects[0]))}, it may be a slip for a {noun} that is missing there"
            suspects = suspects[_are_slips(cells, suspects, ids[axis])]
        if suspects.size:
            ids[axis].refuse(cells, suspects)
        elif unknown.size:
            extra = _names(cells, positions == UNKNOWN)
            reason = "that no offer uses" if axis else f"not in {ids[0].source}"
            table.problems.warn(
                f"{table.where}: ignored {counted(len(extra), noun)} {reason}: {some(map(quote, extra))}{doubt}"
            )


def _are_slips(cells: Column, chosen: Ints, ids: Ids) -> Bools:
    """Whether each is near a known id. Very many different ones are a wider table, and would take long to compare."""
    names, codes = cells.distinct()
    distinct = np.unique(codes[chosen]).tolist()
    slips = [code for code in distinct if ids.suggestion(names[code])] if len(distinct) <= _MOST_SLIPS else []
    return np.isin(codes[chosen], slips)


def _names(cells: Column, chosen: Bools) -> list[str]:
    names, codes = cells.distinct()
    return [cell_id(names[code]) for code in np.unique(codes[chosen])]
