"""CSV files, in whichever encoding and with whichever separator they were saved."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from heuristics.data import limits
from heuristics.data.formats.grid import Grid, Row
from heuristics.data.formats.packed import chunks
from heuristics.data.problems import Problems, quote
from heuristics.data.schema import COLUMNS, heading_key
from heuristics.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SEPARATOR_LINE = re.compile(r'"?sep=([\t !#-/:-@|~^])"?[,;\t ]*[\r\n]*', re.IGNORECASE)
_HEADINGS = {heading_key(column) for columns in COLUMNS.values() for column in columns}
_SAMPLE_LINES = 50
_ADVICE = "save the file as UTF-8, or set `encoding` in network.yaml"


def csv_grid(path: Path, table: str, problems: Problems, encoding: str | None = None) -> Grid:
    """The rows of a CSV file. `encoding` applies when the file has no byte-order mark and is not UTF-8."""
    where = str(path)
    rest = chunks(path, table, problems)
    start = next(rest, b"")
    separator, declared = _separator(start)
    cells, whole = 0, io.BytesIO()
    for chunk in chain([start], rest):
        cells += chunk.count(separator.encode()) + (chunk.count(b"\n") or chunk.count(b"\r"))
        limits.check(where, cells, limits.CELLS, "cells or more")
        whole.write(chunk)
    data = whole.getvalue().removesuffix(b"\x1a")  # DOS programs end a file with Ctrl-Z
    lines = io.TextIOWrapper(io.BytesIO(data), _encoding(where, data, encoding, problems), newline="")
    rows = _rows(where, chain(["\n"], islice(lines, 1, None)) if declared else lines, separator)
    return Grid(where, rows, assume_point=separator == ",")


def csv_preview(path: Path, table: str) -> Grid:
    """The first rows of a CSV file. Bytes that are no text are let pass, so that they cannot hide a header."""
    start = next(chunks(path, table, Problems(table)), b"")
    separator, declared = _separator(start)
    lines = islice(_lenient_lines(start), int(declared), None)
    return Grid(str(path), _rows(str(path), lines, separator), assume_point=separator == ",")


def _lenient_lines(start: bytes) -> Iterator[str]:
    return io.StringIO(start.decode(_marked_encoding(start) or "utf-8", "replace"), newline="")


def _separator(start: bytes) -> tuple[str, bool]:
    """The separator of a file that begins with these bytes, and whether its first line declares it."""
    sample = list(islice(_lenient_lines(start), _SAMPLE_LINES))
    if sample and (declared := _SEPARATOR_LINE.fullmatch(sample[0])):
        return declared[1], True
    return max(",\t;|", key=lambda each: _fit(sample, each)), False


def _encoding(where: str, data: bytes, declared: str | None, problems: Problems) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{where}: this is a workbook or an archive, not text; save it as .csv, .xlsx or .ods")
    if data.startswith(b"\x1f\x8b"):
        raise InputError(f"{where}: this is a gzipped file; let its name end in .gz")
    marked = _marked_encoding(data)
    encoding = marked or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        row = len((data[: error.start].decode(encoding, "replace") + ".").splitlines())
        place = f"{where}, row {row}"
        if marked or (not declared and _mostly_utf8(data)):
            raise InputError(
                f"{place}: damaged text, two encodings in one file, or an unknown one; {_ADVICE}"
            ) from None
        encoding = declared or "cp1252"
        try:
            text = data.decode(encoding)
        except UnicodeError:
            raise InputError(f"{place}: the text is neither UTF-8 nor {encoding}; {_ADVICE}") from None
        if not declared:
            start = max(text.rfind(mark, 0, error.start) for mark in ",;\t\r\n") + 1
            word = re.split(r"[,;\t\r\n]", text[start : error.start + 30])[0]
            problems.warn(f"{place}: not UTF-8, so read as Windows-1252; if {quote(word)} looks wrong, {_ADVICE}")
    if "\0" in text:
        raise InputError(f"{where}: this is not a text file (it holds zero bytes); save it again as CSV")
    return encoding


def _marked_encoding(data: bytes) -> str | None:
    """The encoding that a file shows by its byte-order mark, or by the zero bytes of UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    return None


def _mostly_utf8(data: bytes) -> bool:
    """Whether a good part of what is not ASCII is valid UTF-8, which text in a code page seldom is by chance."""
    valid = data.decode(errors="ignore")
    invalid_bytes = len(data) - len(valid.encode())
    return 4 * (len(valid) - len(valid.encode("ascii", "ignore"))) >= invalid_bytes


def _fit(sample: list[str], separator: str) -> tuple[int, bool, bool]:
    """How well a separator explains the first lines: by the headings it uncovers, then by rows of equal length."""
    try:
        rows = [row for row in csv.reader(sample, delimiter=separator, skipinitialspace=True) if row]
    except csv.Error:
        rows = []
    headings = max((len(_HEADINGS & set(map(heading_key, row[:20]))) for row in rows if len(row) > 1), default=0)
    lengths = Counter(len(row) for row in rows if len(row) > 1)
    regular = 2 * max(lengths.values(), default=0) > len(rows)
    # Decimal commas also make rows of equal length, so a tie goes against the comma.
    return headings, regular, regular and separator != ","


def _rows(where: str, lines: Iterator[str], separator: str) -> Iterator[Row]:
    number = 0
    try:
        # Strict, because a stray quotation mark would otherwise swallow the rows after it.
        for number, row in enumerate(
            csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ", strict=True), 1
        ):
            yield number, row
    except csv.Error as error:
        raise InputError(
            f"{where}, row {number + 1}: a quotation mark is not closed, or a cell is too long ({error})"
        ) from None
