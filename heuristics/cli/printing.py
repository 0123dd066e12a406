"""Standard output: summaries as plain text, in which a user's ids are never markup, and JSON."""

import errno
import json
import math
import os
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast

import numpy as np

from heuristics.data.problems import printable
from heuristics.model.consequences.standing import Standing
from heuristics.report import standards
from heuristics.report.tables import Table
from heuristics.review.cautions import Caution

IN_JSON = "; --json lists them all"
_DETAIL_ROWS = 10


def show(lines: Iterable[str]) -> None:
    """Print lines, with any character that a terminal would obey spelled out."""
    print("\n".join(map(printable, lines)), flush=True)


def show_json(data: Mapping[str, Any]) -> None:
    """Print one JSON object."""
    print(as_json(data), flush=True)


class _Forgiving:
    """A stream that goes quiet once its reader, such as `head`, has left. The command still does its work."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(lambda: self._stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second
                raise
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())


@contextmanager
def forgiving_streams() -> Iterator[None]:
    """In the block, a closed pipe on standard output or standard error is no error."""
    out, err = (stream and cast(TextIO, _Forgiving(stream)) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(out), redirect_stderr(err):
        try:
            yield
        finally:
            for stream in filter(None, (out, err)):
                stream.flush()


def caution_lines(cautions: Sequence[Caution]) -> list[str]:
    """A paragraph of them, or nothing."""
    return [*[""] * bool(cautions), *(f"Caution ({code}): {message}" for code, message in cautions)]


def detail_lines(found: Sequence[Standing], title: str = "Today → after") -> list[str]:
    """A paragraph for each table of the standards by service and by group."""
    lines = []
    for table in standards.details(found):
        lines += ["", f"{title}, by {table.header[0].lower()}:", *table_lines(table, _DETAIL_ROWS, IN_JSON)]
    return lines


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
