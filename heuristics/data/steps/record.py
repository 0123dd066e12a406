"""The sentences that say what a step did to a table."""

from dataclasses import replace

import numpy as np

from heuristics.data.columns.column import Column
from heuristics.data.columns.numbers import read_numbers
from heuristics.data.columns.table import Table
from heuristics.data.problems import Problems
from heuristics.errors import counted
from heuristics.model.arrays import Bools, Floats
from heuristics.model.words import number


def note(table: Table, text: str) -> None:
    """Record what a step did."""
    table.problems.notes.append(f"In {table.name}, {text}.")


def counted_rows(table: Table, rows: Bools, then: str = "") -> str:
    """How many of the table's rows these are, and their worth."""
    return f"{rows.sum():,} of {counted(len(rows), 'row')}{then}{worth(table, rows)}"


def worth(table: Table, rows: Bools, amounts: Floats | None = None) -> str:
    """How much of the table's demand or capacity is in these rows."""
    name = {"demand": "demand", "flows": "flow", "offers": "capacity"}.get(table.name, "")
    if amounts is None:
        matrix = [column for column in table.columns[1:] if table.is_id(column.heading)] if name == "demand" else []
        columns = [table.named[name]] if name in table.named else table.parts.get(name, matrix)
        amounts = row_sums(table, columns) if columns and len(rows) == len(table) else None
    if amounts is None or not rows.any():
        return ""
    return f", with {'capacity' if name == 'capacity' else 'demand'} of {number(amounts[rows].sum())}"


def row_sums(table: Table, columns: list[Column]) -> Floats:
    """Each row's sum, in which a cell that is no number counts 0 and is not reported."""
    return np.asarray(
        read_numbers(table, [replace(each, problems=Problems("")) for each in columns], blank=0).sum(axis=1)
    )
