"""The steps `unknown` and `duplicates`, which need the network's ids, and so are taken by each table's reader."""

from collections.abc import Mapping

import numpy as np

from heuristics.data.columns.column import Column
from heuristics.data.columns.ids import Ids
from heuristics.data.columns.repeats import row_groups
from heuristics.data.columns.table import Table
from heuristics.data.problems import quote
from heuristics.data.steps.cells import revised
from heuristics.data.steps.record import counted_rows, note, worth
from heuristics.data.steps.sums import sum_duplicates
from heuristics.errors import counted, some
from heuristics.model.arrays import Bools, Floats

_MOST_COMPARED = 20  # unknown ids that are held against the known ones
_BLANK_IS_ALL = {  # an empty id there stands for all ids
    "receivers": ("service",),
    "coverage": ("service", "group"),
    "forecast": ("zone", "group", "facility", "service"),
}


def settle_rows(table: Table, ids: Mapping[str, Ids]) -> None:
    """`unknown` and `duplicates`, for a table with a row to an entry. `ids` has those of each column of ids."""
    for name, key in table.mapping.revised.items():
        if name not in table.named:
            table.problems.add(table.where, f"{table.where}: `{key}` is for {name}, but there is no such column")
    if table.mapping.unknown == "drop":
        unknown, culprits = np.zeros(len(table), dtype=bool), []
        for name in (name for name in ids if name in table.named):
            marks = table.named[name].marked(ids[name].lacks)
            if name in _BLANK_IS_ALL.get(table.name, ()):
                marks &= table.named[name].marked(lambda cell: bool(cell.strip()))
            unknown |= marks
            culprits += _unknown_ids(table, table.named[name], marks, ids[name])
        drop_rows(table, unknown, f"unknown ids ({some(dict.fromkeys(culprits))})")
    if table.mapping.duplicates == "sum" and len(table):
        sum_duplicates(table)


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
        note(table, f"`unknown: drop` left out {counted_rows(table, rows, f' for {what}')}")
        table.keep_rows(~rows)


def settle_axis(table: Table, cells: Column, ids: Ids, values: Floats) -> tuple[Column, Floats]:
    """The same for the ids along one side of a matrix, which has a row of `values` for each."""
    amounts = np.nansum(values, axis=1) if table.name == "demand" else None
    if cells is not table.named.get(ids.noun):
        (cells,) = revised(table, ids.noun, [cells], amounts)
    if table.mapping.unknown == "drop" and (unknown := cells.marked(ids.lacks)).any():
        names = _unknown_ids(table, cells, unknown, ids)
        left_out = f"{counted(len(names), f'unknown {ids.noun}')} ({some(names)})"
        note(table, f"`unknown: drop` left out {left_out}{worth(table, unknown, amounts)}")
        cells, values = cells.only(~unknown), values[~unknown]
    if table.mapping.duplicates != "sum":
        return cells, values
    group, is_first = row_groups([cells])
    if table.name == "travel":  # it does not add up, so only exact repeats go
        is_copy = ~is_first & np.isclose(values, values[is_first][group], 0, 0, equal_nan=True).all(axis=1)
        if is_copy.any():
            note(table, f"`duplicates: sum` left out {counted(int(is_copy.sum()), f'repeated {ids.noun}')}")
        return cells.only(~is_copy), values[~is_copy]
    if not is_first.all():
        sums = np.zeros((is_first.sum(), values.shape[1]))
        np.add.at(sums, group, values)
        merged = counted(int((~is_first).sum()), f"repeated {ids.noun}")
        note(table, f"`duplicates: sum` added {merged} to earlier ones{worth(table, ~is_first, values.sum(axis=1))}")
        cells, values = cells.only(is_first), sums
    return cells, values
