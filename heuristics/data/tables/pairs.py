"""Tables with a number for each zone and service, or each zone and facility: long, wide, or wide and transposed."""

from dataclasses import dataclass

import numpy as np

from heuristics.data import limits
from heuristics.data.columns.column import Column
from heuristics.data.columns.ids import Ids, id_key
from heuristics.data.columns.numbers import holds_text, read_numbers
from heuristics.data.columns.table import Table, pair_keys, refuse_repeats
from heuristics.data.columns.times import has_times, in_minutes
from heuristics.data.problems import quote
from heuristics.data.schema import heading_key, spellings
from heuristics.data.steps.rows import replaced, settle_axis, settle_rows
from heuristics.model.arrays import Bools, Floats, Ints

# For a pair with no way. In a long table an empty cell is likelier a slip, and between two of one id it means 0.
UNREACHABLE = "unreachable"

_DESCRIPTIONS = spellings("zones")


@dataclass(frozen=True)
class Pairs:
    """Ids as written, their positions (negative if unknown), and the numbers.

    A long table has a zone, another id and a value for each row. In a wide one, `values` is (zones, others).
    `other_cells` is None if the table leaves out its one service.
    """

    zone_cells: Column
    other_cells: Column | None
    zone: Ints
    other: Ints
    values: Floats

    def spread(self, shape: tuple[int, int], absent: float) -> Floats:
        """The known pairs as a (zones, others) matrix."""
        limits.check_pairs(self.zone_cells.where, *shape)
        # Negative positions land in two spare rows and columns, which saves copying the values to filter them.
        matrix = np.full((shape[0] + 2, shape[1] + 2), absent)
        matrix[np.ix_(self.zone, self.other) if self.values.ndim == 2 else (self.zone, self.other)] = self.values
        return matrix[:-2, :-2]

    def positive(self) -> Bools:
        """For each of `other`, whether it has a number above 0."""
        return np.asarray(np.atleast_2d(self.values > 0).any(axis=0))


def read_pairs(table: Table, zones: Ids, others: Ids, *, gap: float | None, advice: str) -> Pairs | None:
    """Read `demand` or `travel`. An empty cell of a matrix is `gap`, or an error followed by `advice`."""
    headed_by_ids = any(c.heading in others and c not in table.named.values() for c in table.columns[1:])
    keyed, valued = {"zone", others.noun} <= table.named.keys(), table.name in table.named
    if (keyed and valued) or ((keyed or valued) and not headed_by_ids):
        return _long(table, zones, others)
    return _wide(table, zones, others, gap, advice)


def _long(table: Table, zones: Ids, others: Ids) -> Pairs | None:
    table.warn_of_ignored()
    optional = others.noun == "service" and len(others) <= 1
    if not table.require("zone", *([] if optional else [others.noun]), table.name):
        return None
    settle_rows(table, {"zone": zones, others.noun: others})
    zone_cells, other_cells = table.named["zone"], table.named.get(others.noun)
    zone = zones.match(zone_cells)
    other = np.zeros_like(zone) if other_cells is None else others.match(other_cells)
    what = "zone" if other_cells is None else f"zone and {others.noun}"
    refuse_repeats(zone_cells, pair_keys(zone, other, len(others) or 1), what)
    return Pairs(zone_cells, other_cells, zone, other, _values(table, [table.named[table.name]])[:, 0])


def _values(table: Table, columns: list[Column], gap: float | None = None, advice: str = "") -> Floats:
    """(rows, columns). Travel may also be a time, or `UNREACHABLE`."""
    if table.name != "travel":
        return read_numbers(table, columns, blank=gap, advice=advice)
    columns, cut_off = list(columns), {}
    for place, column in enumerate(columns):
        if any(UNREACHABLE in part.lower() for part in column.parts):
            cut_off[place] = column.marked(_is_unreachable)
            columns[place] = column.mapped(lambda cell: "0" if _is_unreachable(cell) else cell)
    if any(map(has_times, columns)):
        table.problems.warn(f"{table.where}: times are taken as h:mm or h:mm:ss, and read as minutes")
        columns, table.in_minutes = list(map(in_minutes, columns)), True
    values = read_numbers(table, columns, blank=gap, advice=advice)
    for place, rows in cut_off.items():
        values[rows, place] = np.inf
    return values


def _is_unreachable(cell: str) -> bool:
    return cell.strip().lower() == UNREACHABLE


def _wide(table: Table, zones: Ids, others: Ids, gap: float | None, advice: str) -> Pairs | None:
    side = table.named.get("zone") or table.named.get(others.noun) or _side(table, zones, others)
    body = _body(table, side, zones, others)
    top = table.headings(body)
    straight = others.overlap(top) + zones.overlap(side)
    turned = zones.overlap(top) + others.overlap(side)
    is_renamed = others.noun in table.mapping.replace
    if not body or (others.source and not (is_renamed or others.overlap(top) or others.overlap(side))):
        table.require("zone", table.name, advice=f"; nor is it a matrix with a column for each {others.noun}")
        return None
    for number in table.short_rows:
        table.problems.add(
            table.where,
            f"{table.where}, row {number}: fewer cells than the header, so they may be under the wrong columns",
        )
    values = _values(table, replaced(table, table.name, body), gap, advice)
    # Where the same ids name both zones and facilities, only the corner cell can tell rows from columns.
    if side is table.named.get("zone") and (is_renamed or others.overlap(top) or not turned):
        transposed = False
    elif side is table.named.get(others.noun) and (others.overlap(side) or not straight):
        transposed = True
    else:
        transposed = turned > straight
        symmetric = list(map(id_key, top)) == list(map(id_key, side)) and np.array_equal(values, values.T, True)
        if turned == straight > 0 and not symmetric:
            corner = f"write 'zone' or {others.noun!r} in the corner cell, above {quote(side[0])}"
            table.problems.add(table.where, f"{table.where}: the zones could be the rows or the columns; {corner}")
    zone_cells, other_cells = (top, side) if transposed else (side, top)
    zone_cells, values = settle_axis(table, zone_cells, zones, values.T if transposed else values)
    other_cells, by_other = settle_axis(table, other_cells, others, values.T)
    zone, other = zones.match(zone_cells), others.match(other_cells)
    refuse_repeats(zone_cells, zone, "zone")
    refuse_repeats(other_cells, other, others.noun)
    return Pairs(zone_cells, other_cells, zone, other, by_other.T)


def _side(table: Table, zones: Ids, others: Ids) -> Column:
    """The column of ids in a matrix whose corner does not name it: the first, unless that only counts the rows."""
    first, second = table.columns[0], table.columns[min(1, len(table.columns) - 1)]
    counter = not first.heading and all(cell.strip().isdigit() for cell in first)
    data = second.heading in others or second.heading in zones or (second.heading and not holds_text(second))
    return second if counter and not data else first


def _body(table: Table, side: Column, zones: Ids, others: Ids) -> list[Column]:
    """The columns that hold a matrix's numbers, as opposed to those that describe its rows."""
    meaning = {c: _DESCRIPTIONS.get(heading_key(c.heading)) for c in table.columns if c is not side}
    descriptions = {"lat", "lon", "name"}
    if others.overlap(c.heading for c in meaning):  # otherwise `X` may be an id that no table has listed yet
        descriptions |= {"group", "x", "y"} if {"x", "y"} <= set(meaning.values()) else {"group"}
    body, ignored, first = [], [], table.columns[0]
    for column in meaning:
        if column.heading in others or column.heading in zones:
            body.append(column)
        elif column is first and not column.heading:
            continue
        elif meaning[column] in descriptions or not column.heading or column.is_blank() or holds_text(column):
            ignored.append(column)
        else:
            body.append(column)
    table.warn_of_ignored(ignored)
    return body
