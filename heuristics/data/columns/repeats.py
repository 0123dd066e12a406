"""Rows that have the same ids."""

import numpy as np

from heuristics.data.columns.column import Column
from heuristics.data.columns.ids import cell_key
from heuristics.data.columns.table import Table
from heuristics.data.schema import ADDITIVE, ID_COLUMNS
from heuristics.errors import some
from heuristics.model.arrays import Bools, Ints


def pair_keys(first: Ints, second: Ints, second_count: int) -> Ints:
    """One key for each pair of positions, negative if either is."""
    return np.where((first < 0) | (second < 0), -1, first * second_count + second)


def refuse_repeats(table: Table, column: Column, keys: Ints, what: str, rows: Ints | None = None) -> None:
    """Report the cells whose key an earlier one has. A negative key has been reported already.

    If a cell has several keys, `rows` gives the cell of each. Adding the rows up is advised only if no other column
    tells them apart, since they may be other places, other years, or a total and its parts.
    """
    rows = np.arange(len(keys)) if rows is None else rows
    order = np.argsort(keys, kind="stable")
    ranked = keys[order]
    repeats = np.sort(order[1:][(ranked[1:] == ranked[:-1]) & (ranked[1:] >= 0)])
    if not repeats.size:
        return
    later, earlier = rows[repeats], rows[order[np.searchsorted(ranked, keys[repeats])]]
    ending, key = "; remove or merge the duplicate", "duplicates"
    if column in table.columns:
        # Only amounts are added up, and only polygons are joined.
        fixed = [each for name, each in table.named.items() if name not in (*ID_COLUMNS, *ADDITIVE, "geometry")]
        unlike = [each for each in fixed if ((codes := id_codes(each))[later] != codes[earlier]).any()]
        if telling := telling_apart(table, later, earlier) or unlike:
            ending, key = f"; such rows differ in {some(map(table.label, telling))}", "apart"
        elif unread := [each for each in table.unused if table.is_unread(each)]:
            ending, key = f"; such rows may differ in {some(map(table.label, unread))}", "apart"

    def why(index: int) -> str:
        place = column.place(int(earlier[later == index][0])).removesuffix(f", column {column.heading}")
        return f"repeats the {what} of {place}{ending}"

    column.complain(np.unique(later), why, key)


def telling_apart(table: Table, rows: Ints, others: Ints) -> list[Column]:
    """The unused columns in which some of `rows` differ from the same entry of `others`."""
    telling = []
    for column in table.unused:
        if not table.is_id(column.heading) and not column.counts_rows():
            codes = column.distinct()[1]
            if (codes[rows] != codes[others]).any():
                telling.append(column)
    return telling


def row_groups(columns: list[Column]) -> tuple[Ints, Bools]:
    """A number for each different set of ids, in order of first appearance, and which rows are those first ones."""
    group = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        _, first, group = np.unique(group * len(group) + id_codes(column), return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[group], first[group] == np.arange(len(group))


def id_codes(column: Column) -> Ints:
    """A number for each cell, which is the same for cells that match as ids do."""
    cells, codes = column.distinct()
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(cell_key(cell), len(numbers)) for cell in cells], dtype=np.int64)[codes]
