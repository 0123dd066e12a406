"""How much input is accepted. Each limit is checked before the memory for it is taken.

A packed text file is held to `FILE_BYTES` once it is unpacked. A workbook, a shapefile, and the used columns of a
Parquet file, a layer or a data frame are held to `UNPACKED_BYTES`. Their other columns are not decoded, except that
`duplicates: sum` looks at all but a geometry. `CELLS` limits a table, the rectangle from A1 to a sheet's last cell, and
each matrix of zones and services, groups or facilities. `TEXT_LENGTH` limits an id or a name, and `MAPPING_BYTES`
`network.yaml`.
"""

from heuristics.errors import InputError

FILE_BYTES = 1_000_000_000
UNPACKED_BYTES = 2_000_000_000
MAPPING_BYTES = 100_000
CELLS = 100_000_000
COLUMNS = 500_000
TEXT_LENGTH = 500
VERTICES = 20_000_000  # in the geometries of one table


def check_pairs(where: str, rows: int, columns: int) -> None:
    """Refuse a matrix that is about to be made, if it has too many cells."""
    check(where, rows * columns, CELLS, f"pairs ({rows:,} × {columns:,})")


def check(where: str, amount: int, limit: int, unit: str) -> None:
    """Refuse an amount that is past its limit."""
    if amount > limit:
        raise InputError(f"{where}: too large, with {amount:,} {unit}; the limit is {limit:,}")
