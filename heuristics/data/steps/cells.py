"""The steps that need only a table's own cells: `constants`, `where`, several columns as one, and `revised`."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import repeat

import numpy as np

from heuristics.data.columns.column import Column
from heuristics.data.columns.ids import cell_id, cell_key, without_point_zero
from heuristics.data.columns.numbers import PERCENT_SIGN, SMALLEST_NO_ROUTE, read_numbers
from heuristics.data.columns.repeats import row_groups
from heuristics.data.columns.table import Table
from heuristics.data.columns.times import without_times
from heuristics.data.formats.grid import number_cell
from heuristics.data.formats.shapes import POINT
from heuristics.data.problems import quote
from heuristics.data.schema import ADDITIVE, ID_COLUMNS, POINT_COLUMNS, WORDS, matching
from heuristics.data.sources.mapping import Condition, TableMapping
from heuristics.data.steps.record import counted_rows, note, row_sums, worth
from heuristics.data.steps.sums import check_added_columns
from heuristics.data.suspicions.units import check_percentages, check_rate_heading
from heuristics.errors import InputError, counted, some
from heuristics.model.arrays import Floats
from heuristics.model.words import number

_DIGIT = re.compile(r"\d")
_WKT_POINT = re.compile(r"\s*(SRID=\d+;)?POINT\s*\(", re.IGNORECASE)
_ONE_NUMBER = re.compile(r"\s*[-+]?\d+,\d+\s*")  # with a decimal comma


def with_aliases(mapping: TableMapping, aliases: Mapping[str, Callable[[], list[tuple[str, str]]]]) -> TableMapping:
    """A mapping whose `replace` has the pairs of its files of aliases."""
    swaps = dict(mapping.replace)
    for name, read in aliases.items():
        swaps[name], meanings = {}, dict[str, str]()
        for old, new in read():
            if cell_key(earlier := meanings.setdefault(cell_key(old), new)) != cell_key(new):
                file = mapping.alias_files[name].file
                raise InputError(f"{file}: {quote(old)} is an alias of both {quote(earlier)} and {quote(new)}")
            swaps[name][old] = new
    return replace(mapping, replace=swaps)


def prepare(table: Table) -> None:
    """Take the steps in order. Constants go in first, so that `where` can count a constant flow."""
    for name, value in table.mapping.constants.items():
        if name in table.named or name in table.parts:
            raise InputError(f"{table.where}: network.yaml gives a constant {name}, but the table has that column")
        table.set_column(name, repeat(_as_cell(name, value), len(table)))
    for heading, condition in table.mapping.where.items():
        _filter(table, heading, condition)
    for name in POINT_COLUMNS.keys() & table.named.keys():
        _split_point(table, name)
    by_column = dict(table.mapping.rates)
    if lacking := by_column.keys() - {*table.named, *table.parts}:
        raise InputError(f"{table.where}: `multiply` by a column needs a column for {some(lacking)}, and not a matrix")
    check_percentages(table)
    for name in [name for name in table.parts if name not in ADDITIVE]:
        _join(table, name)
    # A rate may itself be one of our columns, which has then had its own steps.
    for name in sorted(dict.fromkeys([*table.mapping.revised, *table.parts]), key=by_column.__contains__):
        if name in table.parts:
            _add_up(table, name)
        elif name in table.named:
            revise(table, name)
    spent = {table.find(rate, "multiply") for _, rate in table.mapping.rates}.intersection(table.unused)
    table.change(lambda each: None if each in spent else each)


def revise(table: Table, *names: str) -> None:
    """Put in the `revised` cells of these named columns."""
    for name in table.mapping.revised:
        if name in names:
            table.set_column(name, revised(table, name, [table.named[name]])[0])


def revised(table: Table, name: str, columns: list[Column], amounts: Floats | None = None) -> list[Column]:
    """Columns that hold one of ours, after `pad`, `replace` and `multiply`. A matrix gives its ids' `amounts`."""
    if len(widths := table.mapping.pad.get(name, ())) == 1:
        columns = [_padded(table, column, widths[0]) for column in columns]
    if name in table.mapping.replace:
        columns = _replaced(table, name, columns, amounts)
    return _multiplied(table, name, columns) if name in table.mapping.multiply else columns


def _as_cell(name: str, value: str) -> str:
    """A number in `network.yaml` has a decimal point, whatever the table has."""
    try:
        return value if name in WORDS or not math.isfinite(float(value)) else number_cell(float(value))
    except ValueError:
        return value


def _filter(table: Table, heading: str, condition: Condition) -> None:
    column, listed = table.find(heading, "where"), set(map(cell_key, condition.values))
    kept, present = column.marked(lambda cell: (cell_key(cell) in listed) != condition.excludes), column.distinct()[0]
    if condition.excludes and not kept.any():
        raise InputError(f"{table.where}: `where` on {heading} leaves out every row")
    keys = set(map(cell_key, present))
    if absent := [value for value in condition.values if cell_key(value) not in keys]:
        verb = "leaves out" if condition.excludes else "asks for"
        message = f"{table.where}: no row has {heading} {some(map(quote, absent))}, which `where` {verb}"
        if not kept.any():
            raise InputError(f"{message}; it has {some(map(quote, present), 12)}")
        table.problems.warn(message)
    note(table, f"`where` on {heading} left out {counted_rows(table, ~kept)}")
    # Values that were listed are meant to be there. Those that merely remain may still include a total.
    is_settled = column in table.unused and not (condition.excludes and table.mapping.duplicates == "sum")
    is_rate = any(matching([column.heading], rate) for _, rate in table.mapping.rates)
    if (is_settled and not is_rate) or _is_other_status(table, column, listed):
        table.change(lambda each: None if each is column else each)
    table.keep_rows(kept)


def _join(table: Table, name: str) -> None:
    """Make one column of its parts. An id with an empty part is empty."""
    parts = originals = table.parts.pop(name)
    if name in table.mapping.pad:
        parts = [_padded(table, part, width) for part, width in zip(parts, table.mapping.pad[name], strict=True)]
    rows = ([without_point_zero(cell_id(cell)) for cell in cells] for cells in zip(*parts, strict=True))
    cells = (table.mapping.separator.join(row) if all(row) or name not in ID_COLUMNS else "" for row in rows)
    joined = replace(parts[0], heading=_joint_heading(table, originals)).holding(cells)
    table.put_column(name, joined, instead_of=originals)
    if name in ID_COLUMNS:
        # 1 and 11 make the same id as 11 and 1.
        is_new = row_groups(parts)[1] & ~row_groups([joined])[1] & joined.marked(bool)
        why = 'is also joined from other parts in an earlier row; put separator: "-" in network.yaml'
        joined.complain(np.flatnonzero(is_new), why)


def _add_up(table: Table, name: str) -> None:
    """Make one amount of its parts. They are revised first, since a mark such as `<5` cannot be added."""
    parts = table.parts[name]
    values = read_numbers(table, revised(table, name, parts))
    if len(table):
        check_added_columns(table, name, parts, values)
    sums = values.sum(axis=1)
    total = replace(parts[0], heading=_joint_heading(table, parts)).holding(map(number_cell, sums.tolist()))
    table.put_column(name, total, instead_of=table.parts.pop(name))
    note(table, f"{len(parts):,} columns were added up as the {name}, to {number(sums.sum())} in all")


def _joint_heading(table: Table, parts: list[Column]) -> str:
    return " + ".join(each.heading or table.label(each) for each in parts)


def _split_point(table: Table, name: str) -> None:
    """Make `lat` and `lon` of a column that has both in each cell."""
    column = table.named.pop(name)
    points = [POINT.fullmatch(cell.strip()) for cell in column]
    if name == "lat_lon" and any(map(_WKT_POINT.match, column)):
        table.problems.warn(
            f"{table.where}: {table.label(column)} is read with the latitude first, but a POINT has the longitude "
            "first; put `lon_lat` in place of `lat_lon` in network.yaml"
        )
    faults = [
        row for row, cell in enumerate(column) if cell.strip() and (not points[row] or _ONE_NUMBER.fullmatch(cell))
    ]
    column.complain(faults, "is not two numbers with decimal points, such as 48.61, 9.21")
    halves = [column.holding(number_cell(float(each[side])) if each else "" for each in points) for side in (1, 2)]
    table.put_column(POINT_COLUMNS[name][0], halves[0], instead_of=[column])
    table.put_column(POINT_COLUMNS[name][1], halves[1], instead_of=[halves[0]])


def _padded(table: Table, column: Column, width: int) -> Column:
    """Ids of digits alone, with the leading zeros that a spreadsheet dropped."""

    def is_short(cell: str) -> bool:
        return (key := cell_key(cell)).isdecimal() and len(key) < width

    note(table, f"`pad` put zeros before {counted(int(column.marked(is_short).sum()), 'id')}")
    return column.mapped(lambda cell: cell_key(cell).zfill(width) if is_short(cell) else cell)


def _multiplied(table: Table, name: str, columns: list[Column]) -> list[Column]:
    """A cell without a digit, such as `unreachable`, stays as it is. So does a router's mark for no route."""
    factors = table.mapping.multiply[name]
    rates = math.prod(_rates(table, name, each) if isinstance(each, str) else np.array(each) for each in factors)
    if name == "travel":
        columns = without_times(table, columns)
    figures = [column.mapped(lambda cell: cell if _DIGIT.search(cell) else "") for column in columns]
    before = read_numbers(table, figures, blank=math.nan, largest=math.inf)
    after = np.where((before >= SMALLEST_NO_ROUTE) & (name == "travel"), before, before * rates)
    totals = f", from {number(np.nansum(before))} to {number(np.nansum(after))} in all" * (name in ADDITIVE)
    by = " and ".join(each if isinstance(each, str) else format(each, "g") for each in factors)
    note(table, f"`multiply` scaled the {name} by {by}{totals}")
    return [
        column.holding(cell if math.isnan(new) else number_cell(new) for cell, new in zip(column, values, strict=True))
        for column, values in zip(columns, after.T.tolist(), strict=True)
    ]


def _rates(table: Table, name: str, heading: str) -> Floats:
    """(rows, 1): a column of rates, each written as 0.012 or as 1.2%."""
    column = table.find(heading, "multiply", ". A number is written without quotes, as 0.012 or 1.2%")
    is_percent = column.marked(lambda cell: bool(PERCENT_SIGN.search(cell)))
    if not is_percent.all():
        check_rate_heading(table, name, column.heading)
    rates = read_numbers(table, [column.mapped(lambda cell: PERCENT_SIGN.sub("", cell))])
    return np.where(is_percent[:, None], rates / 100, rates)


def _is_other_status(table: Table, column: Column, wanted: set[str]) -> bool:
    """Whether a column is a register's own Status, such as Open, that only shares its heading with ours."""
    is_meant = "status" in {*table.mapping.columns, *table.mapping.replace} or wanted & {"keep", "close"}
    return column is table.named.get("status") and not is_meant


def _replaced(table: Table, name: str, columns: list[Column], amounts: Floats | None) -> list[Column]:
    swaps = {cell_key(old): _as_cell(name, new) for old, new in table.mapping.replace[name].items()}
    hits = [column.marked(lambda cell: cell_key(cell) in swaps) for column in columns]
    new = [column.mapped(lambda cell: swaps.get(cell_key(cell), cell)) for column in columns]
    seen = {cell_key(cell) for column in columns for cell in column.distinct()[0]}
    absent = [old for old in table.mapping.replace[name] if cell_key(old) not in seen]
    # A file of aliases often serves several tables and years, so it need only be of some use.
    if absent and (name not in table.mapping.alias_files or len(absent) == len(table.mapping.replace[name])):
        table.problems.warn(f"{table.where}: `replace` finds no {name} {some(map(quote, absent))} in the rows used")
    cells = counted(int(sum(each.sum() for each in hits)), "row" if name in table.named else "cell")
    if name in ID_COLUMNS:
        note(table, f"`replace` changed the {name} in {cells}{worth(table, hits[0], amounts)}")
    elif name in ADDITIVE:
        total = sum(float(row_sums(table, [column])[hit].sum()) for column, hit in zip(new, hits, strict=True))
        note(table, f"`replace` changed the {name} in {cells}, to {number(total)} in all")
    else:
        note(table, f"`replace` changed the {name} in {cells}")
    return new
