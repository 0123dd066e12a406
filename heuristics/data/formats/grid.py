"""Rows of text: what CSV files, sheets and data frames all become before anything is made of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

Row = tuple[int, list[str]]

HEADER_WITHIN = 30  # a table's header is among this many of the first rows that hold anything

# Starts a cell that was stored as a number, so that its point is known to be a decimal point.
# It is white space: `float` and `str.strip` both pass over it.
STORED_NUMBER = "\f"
_DAY_ZERO = datetime(1899, 12, 31)  # of a spreadsheet, which shows 25:00 in the format h:mm as a moment of January 1900


@dataclass(frozen=True)
class Grid:
    """Numbered rows, and how messages name their source.

    `assume_point` says that `1.234` may be read as a decimal when nothing speaks against it. `crs` is the coordinate
    system of its geometry, and it `is_layer` if it comes from a GIS file. The columns at the positions in `unread` were
    not decoded, and have empty cells. If the text `is_damaged`, each byte that is no character is a lone surrogate.
    `other_layers` has the layers beside this one, under the name of their file.
    """

    where: str
    rows: Iterator[Row]
    assume_point: bool
    has_merges: bool = False
    crs: str | None = None
    unread: frozenset[int] = frozenset()
    is_damaged: bool = False
    is_layer: bool = False
    other_layers: dict[str, list[str]] = field(default_factory=dict)


def cell_text(value: Any) -> str:
    """A typed cell as text. Whole numbers lose their `.0`, so that `101` and `101.0` are one id."""
    if isinstance(value, str):
        return value.replace("\0", "\ufffd")
    if isinstance(value, bool | np.bool_ | int | np.integer):
        return str(value)
    if isinstance(value, Decimal) and value.is_finite() and value == value.to_integral_value():
        return str(int(value))
    if isinstance(value, float | Real | Decimal):
        number = float(value)
        if math.isnan(number):
            return ""
        return str(int(number)) if number.is_integer() else f"{STORED_NUMBER}{number!r}"
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, bytes):
        is_geometry = value.startswith((b"\0", b"\1"))  # well-known binary begins with its byte order
        return value.hex() if is_geometry else cell_text(value.decode(errors="replace"))
    if hasattr(value, "wkb_hex"):  # a geometry of Shapely's
        return str(value.wkb_hex)
    if isinstance(value, date) and (value.year, value.month) == (1900, 1):
        value = datetime.fromisoformat(value.isoformat()).replace(tzinfo=None) - _DAY_ZERO
    if isinstance(value, timedelta) and value >= timedelta(0):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return cell_text(str(value))


def number_cell(number: float) -> str:
    """A number that was worked out, as a cell whose decimal mark is not in doubt."""
    return cell_text(float(number))


def column_letters(position: int) -> str:
    """A column's name in a spreadsheet: 0 is A, and 26 is AA."""
    ahead, last = divmod(position, 26)
    return (column_letters(ahead - 1) if ahead else "") + chr(ord("A") + last)
