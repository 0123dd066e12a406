"""Tables with a number for each zone and service, or each zone and facility: long, wide, or wide and transposed."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from heuristics.data import limits
from heuristics.data.columns.column import Column
from heuristics.data.columns.ids import Ids, id_key
from heuristics.data.columns.numbers import holds_text, read_numbers
from heuristics.data.columns.repeats import pair_keys, refuse_repeats
from heuristics.data.columns.table import Table
from heuristics.data.columns.times import without_times
from heuristics.data.problems import quote
from heuristics.data.steps.cells import revise, revised
from heuristics.data.steps.record import row_sums
from heuristics.data.steps.rows import settle_axis, settle_rows
from heuristics.data.steps.sums import check_parts, names_years
from heuristics.data.tables.matrix import is_transposed, matrix_body, matrix_side, refuse_short_rows, stack
from heuristics.errors import InputError, some
from heuristics.model.arrays import Bools, Floats, Ints

UNREACHABLE = "unreachable"
_NO_WAY = {UNREACHABLE, "inf", "+inf", "infinity"}
_NO_VALUE = {"na", "n/a", "nan", "null", "<null>", "none"}  # how R, pandas, QGIS and ArcGIS write an empty cell
_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")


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
    if table.name == "travel":
        _refuse_reversed(table, zones, others)
    settle_rows(table, {"zone": zones, others.noun: others})
    zone_cells, other_cells = table.named["zone"], table.named.get(others.noun)
    zone = zones.match(zone_cells)
    other = np.zeros_like(zone) if other_cells is None else others.match(other_cells)
    what = "zone" if other_cells is None else f"zone and {others.noun}"
    refuse_repeats(table, zone_cells, pair_keys(zone, other, len(others) or 1), what)
    column = table.named[table.name]
    if table.name != "travel":
        return Pairs(zone_cells, other_cells, zone, other, read_numbers(table, [column])[:, 0])
    if table.short_rows:
        is_cut = np.isin(table.row_numbers, table.short_rows) & ~column.marked(lambda cell: bool(cell.strip()))
        column.complain(np.flatnonzero(is_cut), "is missing from a short row; is the file cut off?")
    return Pairs(zone_cells, other_cells, zone, other, _travel(table, [column], math.inf, "")[:, 0])


def _refuse_reversed(table: Table, zones: Ids, facilities: Ids) -> None:
    """A router may have been run from the facilities to the zones, as for ambulances. Its first row shows that."""
    origins, destinations = table.named["zone"], table.named["facility"]
    is_turned = origins[0] in facilities and destinations[0] in zones
    if is_turned and not zones.overlap(origins.distinct()[0]):
        raise InputError(
            f"{table.where}: its trips seem to run from facilities to zones; to use them, put `travel: {{columns: "
            f"{{zone: {quote(destinations.heading)}, facility: {quote(origins.heading)}}}}}` in network.yaml"
        )


def _travel(table: Table, columns: list[Column], gap: float | None, advice: str) -> Floats:
    """(rows, columns). Travel may also be a time, or a word for no way, which is infinite. An empty cell is `gap`."""
    columns, cut_off = list(columns), {}
    for place, column in enumerate(columns):
        if any("n" in part or "N" in part for part in column.parts):  # as all those words have
            cut_off[place] = column.marked(lambda cell: cell.strip().lower() in _NO_WAY)
            columns[place] = column.mapped(_without_words)
    values = read_numbers(table, without_times(table, columns), blank=gap, advice=advice, largest=math.inf)
    for place, rows in cut_off.items():
        values[rows, place] = np.inf
    return values


def _without_words(cell: str) -> str:
    word = cell.strip().lower()
    return "0" if word in _NO_WAY else "" if word in _NO_VALUE else cell


def year_advice(headings: Iterable[str]) -> str:
    """The end of a message about columns of demand that were taken for services, if they look like years."""
    years = list(headings)
    if not years or not all(map(_YEAR.search, years)):
        return ""
    return (
        f"; the columns {some(map(quote, years))} look like years, so pick one in network.yaml, as in "
        f"`demand: {{columns: {{demand: {quote(years[-1])}}}}}`"
    )


def _without_side(table: Table, body: list[Column], zones: Ids, services: Ids) -> Pairs | None:
    """The demand for one service, with a column for each zone. `where` may have taken the one that named the rows."""
    refuse_short_rows(table)
    if table.mapping.duplicates == "sum":
        table.set_column("zone", ["every zone"] * len(table))
        check_parts(table, [table.named["zone"]], row_sums(table, body), body)
    stack(table, body, "zone", "demand", lambda cell: True)
    revise(table, "zone", "demand")
    return _long(table, zones, services)


def _wide(table: Table, zones: Ids, others: Ids, gap: float | None, advice: str) -> Pairs | None:
    side = matrix_side(table, zones, others)
    body = matrix_body(table, side, zones, others)
    top = table.headings(body)
    may_have_zones_on_top = table.name == "demand" and body and not (others.overlap(top) or others.overlap(side))
    if may_have_zones_on_top and not table.named and not holds_text(side):
        # If no table has listed the zones yet, only a column of years shows that they are on top.
        is_by_year = not zones.source and names_years(side.heading)
        is_one_row = len(table) == 1 and len(body) > 1
        is_year_picked = not zones.source and is_one_row and any(map(names_years, table.mapping.where))
        if is_year_picked or (zones.overlap(top) and side.heading in zones):
            return _without_side(table, [side, *body], zones, others)
        is_of_years = all(_YEAR.fullmatch(cell.strip()) for cell in side)
        if is_of_years and (is_by_year or (zones.overlap(top) and len(table) > 1)):
            raise InputError(
                f"{table.where}: its rows look like years, so pick one in network.yaml, as in "
                f"`demand: {{where: {{{table.label(side)}: {side[len(side) - 1].strip()}}}}}`"
            )
    is_renamed = others.noun in table.mapping.revised
    if not body or (others.source and not (is_renamed or others.overlap(top) or others.overlap(side))):
        years = year_advice(top) if table.name == "demand" else ""
        table.require("zone", table.name, advice=f"; nor is it a matrix with a column for each {others.noun}{years}")
        return None
    refuse_short_rows(table)
    columns = revised(table, table.name, body)
    if table.name == "travel":
        values = _travel(table, columns, gap, advice)
    else:
        values = read_numbers(table, columns, blank=gap, advice=advice)
        if table.mapping.duplicates == "sum":
            check_parts(table, [side], values.sum(axis=1), body)

    def is_symmetric() -> bool:
        return list(map(id_key, top)) == list(map(id_key, side)) and np.array_equal(values, values.T, True)

    transposed = is_transposed(table, side, top, zones, others, is_symmetric)
    zone_cells, other_cells = (top, side) if transposed else (side, top)
    zone_cells, values = settle_axis(table, zone_cells, zones, values.T if transposed else values)
    other_cells, by_other = settle_axis(table, other_cells, others, values.T)
    zone, other = zones.match(zone_cells), others.match(other_cells)
    refuse_repeats(table, zone_cells, zone, "zone")
    refuse_repeats(table, other_cells, other, others.noun)
    return Pairs(zone_cells, other_cells, zone, other, by_other.T)
