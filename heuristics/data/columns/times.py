"""Travel written as h:mm or h:mm:ss, which is also what a spreadsheet's times and durations become."""

import re

import numpy as np

from heuristics.data.columns.column import Column
from heuristics.data.columns.table import Table
from heuristics.data.formats.grid import number_cell

# The second spelling, PT25H05M00S, is that of a day or more in an .ods file.
TIME = re.compile(r"\s*(?:PT)?(\d{1,6})[:H]([0-5]\d)(?:[:M]([0-5]\d(?:\.\d+)?)S?)?\s*")
_NOT_ZERO = re.compile(r"[^:H]*[1-9][^:H]*")


def has_times(column: Column) -> bool:
    """Whether any cell is a time."""
    return any(":" in part or "H" in part for part in column.parts) and any(map(TIME.fullmatch, column))


def without_times(table: Table, columns: list[Column]) -> list[Column]:
    """Columns of travel, in minutes if any of them has times."""
    if not any(map(has_times, columns)):
        return columns
    table.problems.warn(f"{table.where}: times are taken as h:mm or h:mm:ss, and read as minutes")
    table.in_minutes = True
    return list(map(in_minutes, columns))


def in_minutes(column: Column) -> Column:
    """The column with its times as minutes. A plain number among times could be in any unit, and is reported."""
    plain = column.marked(lambda cell: bool(_NOT_ZERO.fullmatch(cell)))
    column.complain(np.flatnonzero(plain), "is not a time, as others in the table are; write all as h:mm, or none")
    return column.mapped(_minutes)


def _minutes(cell: str) -> str:
    if not (time := TIME.fullmatch(cell)):
        return "0" if _NOT_ZERO.fullmatch(cell) else cell
    return number_cell((3600 * int(time[1]) + 60 * int(time[2]) + round(float(time[3] or 0), 3)) / 60)
