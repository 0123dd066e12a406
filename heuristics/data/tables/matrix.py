"""The layout of a matrix: which column has the ids, which have the numbers, and whether the zones are the rows."""

from array import array
from collections.abc import Callable
from dataclasses import replace
from itertools import compress

import numpy as np

from heuristics.data.columns.column import Column
from heuristics.data.columns.ids import Ids
from heuristics.data.columns.numbers import holds_text
from heuristics.data.columns.table import Table
from heuristics.data.problems import quote
from heuristics.data.schema import heading_key, is_geometry, spellings

_DESCRIPTIONS = spellings("zones")


def matrix_side(table: Table, zones: Ids, others: Ids) -> Column:
    """The column of ids in a matrix. If the corner does not name it, it is the first, unless that counts the rows."""
    if named := table.named.get("zone") or table.named.get(others.noun):
        return named
    first, second = table.columns[0], table.columns[min(1, len(table.columns) - 1)]
    counter = first.counts_rows() or (not first.heading and all(cell.strip().isdigit() for cell in first))
    data = second.heading in others or second.heading in zones or (second.heading and not holds_text(second))
    return second if counter and not data else first


def matrix_body(table: Table, side: Column, zones: Ids, others: Ids) -> list[Column]:
    """The columns that hold a matrix's numbers, as opposed to those that describe its rows."""
    ids = [side, *(table.named.values() if table.name == "flows" else ())]  # flows may have a column of services
    meaning = {c: _DESCRIPTIONS.get(heading_key(c.heading)) for c in table.columns if c not in ids}
    descriptions = {"lat", "lon", "name"}
    if others.overlap(c.heading for c in meaning):  # otherwise `X` may be an id that no table has listed yet
        descriptions |= {"group", "x", "y"} if {"x", "y"} <= set(meaning.values()) else {"group"}
    body, ignored, first = [], [], table.columns[0]
    for column in meaning:
        if column.heading in others or column.heading in zones:
            body.append(column)
        elif column is first and not column.heading:
            continue
        elif (
            (column is first and column.counts_rows() and others.overlap(c.heading for c in meaning))
            or is_geometry(column.heading)
            or meaning[column] in descriptions
            or not column.heading
            or column.is_blank()
            or holds_text(column)
        ):
            ignored.append(column)
        else:
            body.append(column)
    table.warn_of_ignored(ignored)
    return body


def refuse_short_rows(table: Table) -> None:
    """In a matrix, nothing shows which cell a short row lacks."""
    for number in table.short_rows:
        message = "fewer cells than the header, so they may be under the wrong columns"
        table.problems.add(table.where, f"{table.where}, row {number}: {message}")


def is_transposed(
    table: Table, side: Column, top: Column, zones: Ids, others: Ids, is_symmetric: Callable[[], bool]
) -> bool:
    """Whether the zones are the columns. Where the same ids name both kinds, only the corner cell can tell."""
    straight = others.overlap(top) + zones.overlap(side)
    turned = zones.overlap(top) + others.overlap(side)
    if side is table.named.get("zone") and (others.noun in table.mapping.revised or others.overlap(top) or not turned):
        return False
    if side is table.named.get(others.noun) and (others.overlap(side) or not straight):
        return True
    if turned == straight > 0 and not is_symmetric():
        corner = f"write 'zone' or {others.noun!r} in the corner cell, above {quote(side[0])}"
        table.problems.add(table.where, f"{table.where}: the zones could be the rows or the columns; {corner}")
    return turned > straight


def stack(table: Table, body: list[Column], heading_name: str, value_name: str, is_kept: Callable[[str], bool]) -> None:
    """Make a matrix into a long table, with a row for each cell of its `body` that `is_kept`.

    The cell goes into the column `value_name`, and its heading into the column `heading_name`.
    """
    kept = {column: column.marked(is_kept) for column in body}
    rows = np.concatenate([np.flatnonzero(marks) for marks in kept.values()]).tolist()

    def repeated(column: Column) -> Column | None:
        return column.holding(map(list(column).__getitem__, rows)) if column in table.named.values() else None

    def place(index: int) -> str:
        return f"row {table.row_numbers[index]}, column {table.named[heading_name][index]}"

    table.change(repeated)
    table.row_numbers[:] = array("q", map(table.row_numbers.__getitem__, rows))
    table.set_column(heading_name, (column.heading for column in body for _ in range(kept[column].sum())))
    table.set_column(value_name, (cell for column in body for cell in compress(column, kept[column].tolist())))
    added = table.named[heading_name], table.named[value_name]
    table.change(lambda column: replace(column, place=place) if column in added else column)
