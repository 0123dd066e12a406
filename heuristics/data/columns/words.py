"""Columns of free text, and of one word out of a few."""

import re
from collections.abc import Mapping

import numpy as np

from heuristics.data import limits
from heuristics.data.columns.ids import cell_id, id_key, text_fault
from heuristics.data.columns.table import Table
from heuristics.model.arguments import STATUSES
from heuristics.model.arrays import Array

_IDLE_DIGITS = re.compile(r"(?<=^\d)([.,]0+)?(e[+-]?0+)?$")  # a number format makes 1 into 1,00 or 1E+00
_STATUSES = {status: status for status in STATUSES}


def text_column(table: Table, name: str) -> Array:
    """(rows): a column of free text, empty if the table has none."""
    if name not in table.named:
        return np.full(len(table), "")
    column = table.named[name]
    texts = list(map(cell_id, column))
    column.complain([i for i, text in enumerate(texts) if text_fault(text)], lambda i: text_fault(texts[i]) or "")
    return np.array([text[: limits.TEXT_LENGTH] for text in texts], dtype=str)


def group_column(table: Table) -> Array:
    """(rows): groups match as ids do, so `Urban` and `urban` are one. Each takes its commonest spelling."""
    spellings, codes, counts = np.unique(text_column(table, "group"), return_inverse=True, return_counts=True)
    chosen = {id_key(spelling): spelling for spelling in spellings[np.argsort(counts, kind="stable")].tolist()}
    return np.array([chosen[id_key(spelling)] for spelling in spellings.tolist()], dtype=str)[codes]


def choice_column(table: Table, name: str, meanings: Mapping[str, str], expected: str) -> Array:
    """(rows): the meaning of each cell, empty if the table has no such column."""
    if name not in table.named:
        return np.full(len(table), "")
    cells, codes = table.named[name].distinct()
    words = [_IDLE_DIGITS.sub("", id_key(cell)) for cell in cells]
    known = np.array([word in meanings for word in words], dtype=bool)
    table.named[name].complain(np.flatnonzero(~known[codes]), f"is not {expected}")
    return np.array([meanings.get(word, "") for word in words], dtype=str)[codes]


def status_column(table: Table) -> Array:
    """(rows): keep, close, candidate or nothing."""
    return choice_column(table, "status", _STATUSES, "keep, close, candidate or empty")
