"""The steps of `network.yaml` that prepare a table's rows. Each says how many rows, and how much demand, it touched."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import repeat

import numpy as np

from heuristics.data.columns.column import Column
from heuristics.data.columns.ids import Ids, cell_id, id_key
from heuristics.data.columns.numbers import read_numbers
from heuristics.data.columns.table import Table
from heuristics.data.formats.grid import number_cell
from heuristics.data.problems import Problems, quote
from heuristics.data.schema import ID_COLUMNS, squash
from heuristics.errors import InputError, counted, some
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.words import number

_WORDS = (*ID_COLUMNS, "name", "group", "status")
_ADDITIVE = ("demand", "flow", "capacity", "load", "benefit", "max_expansion", "share")
_MOST_COMPARED = 20  # unknown ids that are held against the known ones
_NEVER_BLANK = ("demand", "flow", "benefit")
_BLANK_IS_ALL = {"receivers": ("service",), "coverage": ("service", "group")}  # an empty id there stands for all ids


def prepare(table: Table) -> None:
    """`where`, `constants` and `replace`. Constants go in first, so that `where` can count a constant flow."""
    for name, value in table.mapping.constants.items():
        if name in table.named:
            raise InputError(f"{table.where}: network.yaml gives a constant {name}, but the table has that column")
        table.set_column(name, repeat(_as_cell(name, value), len(table)))
    for heading, values in table.mapping.where.items():
        _filter(table, heading, values)
    for name in table.mapping.replace:
        if name in table.named:
            table.set_column(name, replaced(table, name, [table.named[name]])[0])


def _as_cell(name: str, value: str) -> str:
    """A number in `network.yaml` has a decimal point, whatever the table has."""
    try:
        return value if name in _WORDS or not math.isfinite(float(value)) else number_cell(float(value))
    except ValueError:
        return value


def _filter(table: Table, heading: str, values: list[str]) -> None:
    found = [each for each in table.columns if each.heading == heading] or [
        each for each in table.columns if squash(each.heading) == squash(heading) != ""
    ]
    if len(found) != 1:
        headings = some((quote(each.heading) for each in table.columns if each.heading), 12)
        raise InputError(f"{table.where}: `where` needs one column {quote(heading)}; found {headings}")
    column, wanted = found[0], set(map(_key, values))
    kept, present = column.marked(lambda cell: _key(cell) in wanted), column.distinct()[0]
    if absent := [value for value in values if _key(value) not in set(map(_key, present))]:
        message = f"{table.where}: no row has {heading} {some(map(quote, absent))}, which `where` asks for"
        if not kept.any():
            raise InputError(f"{message}; it has {some(map(quote, present), 12)}")
        table.problems.warn(message)
    _note(table, f"`where` on {heading} left out {_rows(table, ~kept)}")
    if column not in table.named.values() or _is_other_status(table, column, wanted):
        table.change(lambda each: None if each is column else each)
    table.keep_rows(kept)


def _is_other_status(table: Table, column: Column, wanted: set[str]) -> bool:
    """Whether a column is a register's own Status, such as Open, that only shares its heading with ours."""
    is_meant = "status" in {*table.mapping.columns, *table.mapping.replace} or wanted & {"keep", "close"}
    return column is table.named.get("status") and not is_meant


def replaced(table: Table, name: str, columns: list[Column], amounts: Floats | None = None) -> list[Column]:
    """Columns that hold one of ours, after its `replace`. A matrix gives the `amounts` of demand under its ids."""
    if name not in table.mapping.replace:
        return columns
    swaps = {_key(old): _as_cell(name, new) for old, new in table.mapping.replace[name].items()}
    hits = [column.marked(lambda cell: _key(cell) in swaps) for column in columns]
    new = [column.mapped(lambda cell: swaps.get(_key(cell), cell)) for column in columns]
    seen = {_key(cell) for column in columns for cell in column.distinct()[0]}
    if absent := [old for old in table.mapping.replace[name] if _key(old) not in seen]:
        table.problems.warn(f"{table.where}: `replace` finds no {name} {some(map(quote, absent))} in the rows used")
    cells = counted(int(sum(each.sum() for each in hits)), "row" if name in table.named else "cell")
    if name in ID_COLUMNS:
        _note(table, f"`replace` changed the {name} in {cells}{_worth(table, hits[0], amounts)}")
    elif name in _ADDITIVE:
        total = sum(float(_lenient(table, [column])[hit].sum()) for column, hit in zip(new, hits, strict=True))
        _note(table, f"`replace` changed the {name} in {cells}, to {number(total)} in all")
    else:
        _note(table, f"`replace` changed the {name} in {cells}")
    return new


def settle_rows(table: Table, ids: Mapping[str, Ids]) -> None:
    """`unknown` and `duplicates`, for a table with a row to an entry. `ids` has those of each column of ids."""
    if lacking := [name for name in table.mapping.replace if name not in table.named]:
        table.problems.add(table.where, f"{table.where}: `replace` is for {some(lacking)}, but there is no such column")
    if table.mapping.unknown == "drop":
        unknown, culprits = np.zeros(len(table), dtype=bool), []
        for name in (name for name in ids if name in table.named):
            marks = table.named[name].marked(ids[name].lacks)
            if name in _BLANK_IS_ALL.get(table.name, ()):
                marks &= table.named[name].marked(lambda cell: bool(cell.strip()))
            unknown |= marks
            culprits += _unknown_ids(table, table.named[name], marks, ids[name])
        drop_rows(table, unknown, f"unknown ids ({some(culprits)})")
    if table.mapping.duplicates == "sum" and len(table):
        _sum_duplicates(table)


def _unknown_ids(table: Table, column: Column, marks: Bools, ids: Ids) -> list[str]:
    """The commonest first. One that is near a known id gets a warning, since its rows may well be wanted."""
    cells, codes = column.distinct()
    counts = np.bincount(codes[marks], minlength=len(cells))
    found = [cells[code] for code in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]]
    for cell in found[:_MOST_COMPARED]:
        if cell.strip() and (hint := ids.suggestion(cell)):
            table.problems.warn(f"{table.where}: `unknown: drop` leaves out the {ids.noun} {quote(cell)}{hint}")
    return list(map(quote, found))


def drop_rows(table: Table, rows: Bools, what: str) -> None:
    """Leave rows out under `unknown: drop`."""
    if rows.all():
        table.problems.add(table.where, f"{table.where}: `unknown: drop` would leave out every row, for {what}")
    elif rows.any():
        _note(table, f"`unknown: drop` left out {_rows(table, rows, f' for {what}')}")
        table.keep_rows(~rows)


def settle_axis(table: Table, cells: Column, ids: Ids, values: Floats) -> tuple[Column, Floats]:
    """The same for the ids along one side of a matrix, which has a row of `values` for each."""
    amounts = np.nansum(values, axis=1) if table.name == "demand" else None
    if cells is not table.named.get(ids.noun):
        (cells,) = replaced(table, ids.noun, [cells], amounts)
    if table.mapping.unknown == "drop" and (unknown := cells.marked(ids.lacks)).any():
        names = _unknown_ids(table, cells, unknown, ids)
        left_out = f"{counted(len(names), f'unknown {ids.noun}')} ({some(names)})"
        _note(table, f"`unknown: drop` left out {left_out}{_worth(table, unknown, amounts)}")
        cells, values = cells.only(~unknown), values[~unknown]
    if table.mapping.duplicates != "sum":
        return cells, values
    group, is_first = _groups([cells])
    if table.name == "travel":  # it does not add up, so only exact repeats go
        is_copy = ~is_first & np.isclose(values, values[is_first][group], 0, 0, equal_nan=True).all(axis=1)
        if is_copy.any():
            _note(table, f"`duplicates: sum` left out {counted(int(is_copy.sum()), f'repeated {ids.noun}')}")
        return cells.only(~is_copy), values[~is_copy]
    if not is_first.all():
        sums = np.zeros((is_first.sum(), values.shape[1]))
        np.add.at(sums, group, values)
        merged = counted(int((~is_first).sum()), f"repeated {ids.noun}")
        _note(table, f"`duplicates: sum` added {merged} to earlier ones{_worth(table, ~is_first, values.sum(axis=1))}")
        cells, values = cells.only(is_first), sums
    return cells, values


def _sum_duplicates(table: Table) -> None:
    """Amounts add up. Anything else, such as travel or a unit cost, must be the same in all of an entry's rows."""
    ids = (*ID_COLUMNS, "group") if table.name == "groups" else ID_COLUMNS
    if not (keys := [column for name, column in table.named.items() if name in ids]):
        return
    group, is_first = _groups(keys)
    if is_first.all():
        return
    _note(table, f"`duplicates: sum` added {_rows(table, ~is_first, ' to earlier ones')}")
    first_row, sums = np.flatnonzero(is_first)[group], {}
    for name, column in table.named.items():
        if name in _ADDITIVE and not (name == "benefit" and name in table.mapping.constants):
            values = read_numbers(table, [column], blank=None if name in _NEVER_BLANK else math.nan)[:, 0]
            sums[name] = np.bincount(group, values)
        elif name not in ids:
            codes = _codes(column)
            why = "differs from an earlier row of the same ids, and cannot be added to it"
            column.complain(np.flatnonzero(codes != codes[first_row]), why)
    table.keep_rows(is_first)
    for name, totals in sums.items():
        table.set_column(name, map(number_cell, totals.tolist()))


def _groups(columns: list[Column]) -> tuple[Ints, Bools]:
    """A number for each different set of ids, in order of first appearance, and which rows are those first ones."""
    group = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        _, first, group = np.unique(group * len(group) + _codes(column), return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[group], first[group] == np.arange(len(group))


def _codes(column: Column) -> Ints:
    cells, codes = column.distinct()
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(_key(cell), len(numbers)) for cell in cells], dtype=np.int64)[codes]


def _key(cell: str) -> str:
    return id_key(cell_id(cell))


def _note(table: Table, text: str) -> None:
    table.problems.notes.append(f"In {table.name}, {text}.")


def _rows(table: Table, rows: Bools, then: str = "") -> str:
    return f"{rows.sum():,} of {counted(len(rows), 'row')}{then}{_worth(table, rows)}"


def _worth(table: Table, rows: Bools, amounts: Floats | None = None) -> str:
    """How much of the table's demand or capacity is in these rows."""
    name = {"demand": "demand", "flows": "flow", "offers": "capacity"}.get(table.name, "")
    if amounts is None:
        matrix = [column for column in table.columns[1:] if table.is_id(column.heading)] if name == "demand" else []
        columns = [table.named[name]] if name in table.named else matrix
        amounts = _lenient(table, columns) if columns and len(rows) == len(table) else None
    if amounts is None or not rows.any():
        return ""
    return f", with {'capacity' if name == 'capacity' else 'demand'} of {number(amounts[rows].sum())}"


def _lenient(table: Table, columns: list[Column]) -> Floats:
    """Each row's sum, in which a cell that is no number counts 0 and is not reported."""
    return np.asarray(
        read_numbers(table, [replace(each, problems=Problems("")) for each in columns], blank=0).sum(axis=1)
    )
