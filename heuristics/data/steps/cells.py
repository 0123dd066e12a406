"""The steps that need only a table's own cells: `constants`, `where`, the joining of ids, and `replace`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import repeat

import numpy as np

from heuristics.data.columns.column import Column
from heuristics.data.columns.ids import cell_id, cell_key, without_point_zero
from heuristics.data.columns.repeats import row_groups
from heuristics.data.columns.table import Table
from heuristics.data.formats.grid import number_cell
from heuristics.data.problems import quote
from heuristics.data.schema import ADDITIVE, ID_COLUMNS
from heuristics.data.sources.mapping import Condition, TableMapping
from heuristics.data.steps.record import counted_rows, note, row_sums, worth
from heuristics.errors import InputError, counted, some
from heuristics.model.arrays import Floats
from heuristics.model.words import number

_WORDS = (*ID_COLUMNS, "name", "group", "status", "year", "scenario")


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
    for name in list(table.parts):
        _join(table, name)
    apply_replace(table, *table.named)


def apply_replace(table: Table, *names: str) -> None:
    """`replace`, for those of these named columns that it is given for."""
    for name in table.mapping.replace:
        if name in names:
            table.set_column(name, replaced(table, name, [table.named[name]])[0])


def _as_cell(name: str, value: str) -> str:
    """A number in `network.yaml` has a decimal point, whatever the table has."""
    try:
        return value if name in _WORDS or not math.isfinite(float(value)) else number_cell(float(value))
    except ValueError:
        return value


def _filter(table: Table, heading: str, condition: Condition) -> None:
    found = table.find(heading) or [each for name, each in table.named.items() if name == heading == each.heading]
    if len(found) != 1:
        headings = some((quote(each.heading) for each in table.columns if each.heading), 12)
        raise InputError(f"{table.where}: `where` needs one column {quote(heading)}; found {headings}")
    column, listed = found[0], set(map(cell_key, condition.values))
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
    if is_settled or _is_other_status(table, column, listed):
        table.change(lambda each: None if each is column else each)
    table.keep_rows(kept)


def _join(table: Table, name: str) -> None:
    """Make one column of its parts. An id with an empty part is empty."""
    parts = table.parts.pop(name)
    rows = ([without_point_zero(cell_id(cell)) for cell in cells] for cells in zip(*parts, strict=True))
    cells = (table.mapping.separator.join(row) if all(row) or name not in ID_COLUMNS else "" for row in rows)
    joined = replace(parts[0], heading=" + ".join(each.heading or table.label(each) for each in parts)).holding(cells)
    table.put_column(name, joined, instead_of=parts)
    if name in ID_COLUMNS:
        # 1 and 11 make the same id as 11 and 1.
        is_new = row_groups(parts)[1] & ~row_groups([joined])[1] & joined.marked(bool)
        why = 'is also joined from other parts in an earlier row; put separator: "-" in network.yaml'
        joined.complain(np.flatnonzero(is_new), why)


def _is_other_status(table: Table, column: Column, wanted: set[str]) -> bool:
    """Whether a column is a register's own Status, such as Open, that only shares its heading with ours."""
    is_meant = "status" in {*table.mapping.columns, *table.mapping.replace} or wanted & {"keep", "close"}
    return column is table.named.get("status") and not is_meant


def replaced(table: Table, name: str, columns: list[Column], amounts: Floats | None = None) -> list[Column]:
    """Columns that hold one of ours, after its `replace`. A matrix gives the `amounts` of demand under its ids."""
    if name not in table.mapping.replace:
        return columns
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
