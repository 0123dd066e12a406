"""What formats with typed columns share: Parquet, GIS layers and data frames.

They know their headings before any row is read, so only the columns that a table uses are decoded.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from heuristics.data import limits
from heuristics.data.formats.grid import Row, cell_text

Chooser = Callable[[Sequence[str]], list[int]]  # from a table's headings to the positions of the columns that it uses
Block = dict[int, list[str]]  # the cells of some rows, by the position of their column

_GEOMETRY = re.compile(
    r"\s*(0[01][0-9a-f]{8}|SRID=|\{|[a-z ]+\(\s*[-+.(\dP])", re.IGNORECASE
)  # how WKB, GeoJSON and WKT begin


def typed_cells(values: Iterable[Any], *, is_float32: bool = False) -> list[str]:
    """A column as text. Text that is too long for an id is cut, unless it may be a geometry, and is still too long."""
    if is_float32:
        values = map(_as_written, values)
    most = limits.TEXT_LENGTH + 1
    return [cell if len(cell) <= most or _GEOMETRY.match(cell) else cell[:most] for cell in map(cell_text, values)]


def _as_written(value: Any) -> Any:
    """The shortest decimal that gives a 32-bit float: 0.7, and not 0.699999988."""
    is_fraction = isinstance(value, float | np.floating) and not float(value).is_integer()
    return float(str(np.float32(value))) if is_fraction else value


def typed_rows(where: str, headings: Sequence[str], blocks: Iterable[Block], first: int) -> Iterator[Row]:
    """The header, and then the rows, numbered from `first`. A column that the blocks lack has empty cells."""
    yield first - 1, list(headings)
    number, size = first, 0
    for block in blocks:
        size += sum(sum(map(len, cells)) for cells in block.values())
        limits.check(where, size, limits.UNPACKED_BYTES, "bytes or more once unpacked")
        count = max(map(len, block.values()), default=0)
        columns = (block.get(place) or repeat("", count) for place in range(len(headings)))
        yield from enumerate(map(list, zip(*columns, strict=True)), number)
        number += count


def rows_per_block(columns: int) -> int:
    """How many rows to decode at a time, so that a block's cells take some tens of megabytes."""
    return max(500_000 // max(columns, 1), 1)


def unread(headings: Sequence[str], chosen: Iterable[int]) -> frozenset[int]:
    """The positions of the columns that were not chosen."""
    return frozenset(range(len(headings))).difference(chosen)
