"""Standard output: summaries as plain text, in which a user's ids are never markup, and JSON."""

import json
import math
import os
import sys
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from heuristics.data.problems import printable
from heuristics.report.tables import Table


def show(lines: Iterable[str]) -> None:
    """Print lines, with any character that a terminal would obey spelled out."""
    _print("\n".join(map(printable, lines)))


def show_json(data: Mapping[str, Any]) -> None:
    """Print one JSON object."""
    _print(as_json(data))


def _print(text: str) -> None:
    try:
        print(text, flush=True)
    except BrokenPipeError:  # a reader such as `head` has seen enough; Python would complain again on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def table_lines(table: Table, most: int | None = None, rest: str = "") -> list[str]:
    """Aligned lines, or none for an empty table. Rows past `most` are counted, and `rest` says where they are."""
    if not table.rows:
        return []
    rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows[:most])]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        gaps = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = (cell + gaps[i] if i in table.text else gaps[i] + cell for i, cell in enumerate(row))
        lines.append(f"  {'  '.join(cells)}".rstrip())
    hidden = len(table.rows) + 1 - len(rows)
    return lines + [f"  and {hidden:,} more{rest}"] * (hidden > 0)


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(each) else 1 + (unicodedata.east_asian_width(each) in "WF") for each in text)


def as_json(data: Mapping[str, Any]) -> str:
    """Strict JSON, whatever a user's own solver put in its details: a number that is not finite becomes null."""
    return json.dumps(_plain(data), indent=2, allow_nan=False, default=str)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
