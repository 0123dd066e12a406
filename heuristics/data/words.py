"""Columns of free text, and of one word out of a few."""

from collections.abc import Mapping

import numpy as np

from heuristics.data import limits
from heuristics.data.ids import cell_id, id_key
from heuristics.data.table import Table
from heuristics.model.arrays import Array

_STATUSES = {"": "", "keep": "keep", "close": "close"}


def text_column(table: Table, name: str) -> Array:
    """(rows): a column of names or groups, empty if the table has none."""
    if name not in table.named:
        return np.full(len(table), "")
    column = table.named[name]
    texts = list(map(cell_id, column))
    too_long = [i for i, text in enumerate(texts) if len(text) > limits.TEXT_LENGTH]
    column.complain(too_long, f"is longer than {limits.TEXT_LENGTH} characters")
    return np.array([text[: limits.TEXT_LENGTH] for text in texts], dtype=str)


def choice_column(table: Table, name: str, meanings: Mapping[str, str], expected: str) -> Array:
    """(rows): the meaning of each cell, empty if the table has no such column."""
    if name not in table.named:
        return np.full(len(table), "")
    cells, codes = table.named[name].distinct()
    words = list(map(id_key, cells))
    known = np.array([word in meanings for word in words], dtype=bool)
    table.named[name].complain(np.flatnonzero(~known[codes]), f"is not {expected}")
    return np.array([meanings.get(word, "") for word in words], dtype=str)[codes]


def status_column(table: Table) -> Array:
    """(rows): keep, close or nothing."""
    return choice_column(table, "status", _STATUSES, "keep, close or empty")
