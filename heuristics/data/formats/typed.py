"""What formats with typed columns share: Parquet, GIS layers and data frames.

They know their headings before any row is read, so only the columns that a table uses are decoded.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from heuristics.data import limits
from heuristics.data.formats.grid import Row, cell_text
from heuristics.data.schema import is_geometry

Chooser = Callable[[Sequence[str]], list[int]]  # from a table's headings to the positions of the columns that it uses
Block = dict[int, list[str]]  # the cells of some rows, by the position of their column


def typed_cells(values: Iterable[Any], heading: str, *, is_float32: bool = False) -> list[str]:
    """A column as text. Text that is too long for an id is cut, and is still too long for one."""
    if is_float32:
        values = map(_as_written, values)
    most = None if is_geometry(heading) else limits.TEXT_LENGTH + 1
    return [cell_text(value)[:most] for value in values]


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
