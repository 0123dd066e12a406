"""How much input is accepted. Each limit is checked before the memory for it is taken."""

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
