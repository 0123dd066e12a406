"""CSV files, in whichever encoding and with whichever separator they were saved.

The separator is a comma, a semicolon, a tab, a vertical bar, or the one on a first line such as `sep=;`.
"""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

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
DAMAGED_TEXT = f"damaged text, two encodings in one file, or an unknown one; {_ADVICE}"
_QUOTED_LINE = re.compile(r'"((?:[^"]|"")*+)"([\r\n]*)')
_OTHER_FORMATS = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a workbook or an archive, not text; save it as .csv, .xlsx or .ods",
    rb"\x1f\x8b": "a gzipped file; let its name end in .gz",
    rb"SQLite format 3": "a database; if it is a GeoPackage, let its name end in .gpkg",
    rb"PAR1\x15": "a Parquet file; let its name end in .parquet",
    rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*[\[{])': (
        "JSON; save the table as CSV, or if it is a GeoJSON FeatureCollection call it .geojson"
    ),
    rb"(\xef\xbb\xbf)?\s*<(\?xml|kml|OGR)|!table\s|(?i:version \d+\s+charset)": (
        "XML, or a GIS format that is not read; export it as CSV, a GeoPackage or GeoJSON"
    ),
}


def csv_grid(path: Path, table: str, problems: Problems, encoding: str | None = None) -> Grid:
    """The rows of a CSV file. `encoding` applies when the file has no byte-order mark and is not UTF-8."""
    where = str(path)
    rest = chunks(path, table, problems)
    start = next(rest, b"")
    separator, declared, is_wrapped = _dialect(start)
    cells, whole = 0, io.BytesIO()
    for chunk in chain([start], rest):
        cells += chunk.count(separator.encode()) + (chunk.count(b"\n") or chunk.count(b"\r"))
        limits.check(where, cells, limits.CELLS, "cells or more")
        whole.write(chunk)
    data = whole.getvalue().removesuffix(b"\x1a")  # DOS programs end a file with Ctrl-Z
    encoding, is_damaged = _encoding(where, data, encoding, problems)
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(data), encoding, "surrogateescape", newline="")
    if is_wrapped:
        lines = map(_unwrapped, lines)
    rows = _rows(where, chain(["\n"], islice(lines, 1, None)) if declared else lines, separator)
    return Grid(where, rows, assume_point=separator == ",", is_damaged=is_damaged)


def csv_preview(path: Path, table: str) -> Grid:
    """The first rows of a CSV file. Bytes that are no text are let pass, so that they cannot hide a header."""
    start = next(chunks(path, table, Problems(table)), b"")
    separator, declared, is_wrapped = _dialect(start)
    lines: Iterator[str] = islice(_lenient_lines(start), int(declared), None)
    if is_wrapped:
        lines = map(_unwrapped, lines)
    return Grid(str(path), _rows(str(path), lines, separator), assume_point=separator == ",")


def _lenient_lines(start: bytes) -> Iterator[str]:
    return io.StringIO(start.decode(_marked_encoding(start) or "utf-8", "replace"), newline="")


def _dialect(start: bytes) -> tuple[str, bool, bool]:
    """The separator of a file that begins with these bytes, whether its first line declares it, and if it is wrapped.

    A spreadsheet that opened a file with the wrong separator saves each line as one cell, wrapped in quotation marks.
    """
    # A polygon in one cell is far longer than the module's default limit, and the file's size is limited already.
    csv.field_size_limit(max(csv.field_size_limit(), limits.FILE_BYTES))
    sample = list(islice(_lenient_lines(start), _SAMPLE_LINES))
    if sample and (declared := _SEPARATOR_LINE.fullmatch(sample[0])):
        return declared[1], True, False
    best, separator = _best_fit(sample)
    quoted = [line for line in sample if _QUOTED_LINE.fullmatch(line)]
    if quoted:
        inner, inner_separator = _best_fit(list(map(_unwrapped, sample)))
        has_quoted_cells = any(f'{inner_separator}""' in line or line.startswith('"""') for line in quoted)
        is_all_quoted = len(quoted) == sum(bool(line.strip()) for line in sample)
        if inner.is_regular and inner >= best and (has_quoted_cells or (is_all_quoted and len(quoted) > 1)):
            return inner_separator, False, has_quoted_cells or inner.headings > 0 or inner_separator != ","
    return separator, False, False


def _unwrapped(line: str) -> str:
    quoted = _QUOTED_LINE.fullmatch(line)
    return quoted[1].replace('""', '"') + quoted[2] if quoted else line


def _encoding(where: str, data: bytes, declared: str | None, problems: Problems) -> tuple[str, bool]:
    """The encoding of a file, and whether it is UTF-8 with some damage, which matters only in the columns used."""
    for signature, what in _OTHER_FORMATS.items():
        if re.match(signature, data):
            raise InputError(f"{where}: this is {what}")
    marked = _marked_encoding(data)
    encoding = marked or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        row = len((data[: error.start].decode(encoding, "replace") + ".").splitlines())
        place = f"{where}, row {row}"
        if marked not in (None, "utf-8-sig"):
            raise InputError(f"{place}: {DAMAGED_TEXT}") from None
        if marked or (not declared and _mostly_utf8(data)):
            if b"\0" in data:
                raise InputError(f"{place}: {DAMAGED_TEXT}") from None
            return encoding, True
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
    return encoding, False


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


def is_utf8(data: bytes) -> bool:
    """Whether all of some bytes are valid UTF-8."""
    return data.isascii() or len(data.decode(errors="ignore").encode()) == len(data)


def _mostly_utf8(data: bytes) -> bool:
    """Whether a good part of what is not ASCII is valid UTF-8, which text in a code page seldom is by chance."""
    valid = data.decode(errors="ignore")
    invalid_bytes = len(data) - len(valid.encode())
    return 4 * (len(valid) - len(valid.encode("ascii", "ignore"))) >= invalid_bytes


class _Fit(NamedTuple):
    """How well a separator explains the first lines: by the headings it uncovers, then by rows of equal length."""

    headings: int
    is_regular: bool
    is_regular_without_commas: bool  # decimal commas also make rows of equal length, so a tie goes against the comma


def _best_fit(sample: list[str]) -> tuple[_Fit, str]:
    fits = {separator: _fit(sample, separator) for separator in ",\t;|"}
    separator = max(fits, key=fits.__getitem__)
    return fits[separator], separator


def _fit(sample: list[str], separator: str) -> _Fit:
    try:
        rows = [row for row in csv.reader(sample, delimiter=separator, skipinitialspace=True) if row]
    except csv.Error:
        rows = []
    headings = max((len(_HEADINGS & set(map(heading_key, row[:20]))) for row in rows if len(row) > 1), default=0)
    lengths = Counter(len(row) for row in rows if len(row) > 1)
    regular = 2 * max(lengths.values(), default=0) > len(rows)
    return _Fit(headings, regular, regular and separator != ",")


def _rows(where: str, lines: Iterator[str], separator: str) -> Iterator[Row]:
    number = 0
    try:
        # Strict, because a stray quotation mark would otherwise swallow the rows after it.
        for number, row in enumerate(
            csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ", strict=True), 1
        ):
            yield number, row
    except csv.Error as error:
        raise InputError(f"{where}, row {number + 1}: a quotation mark is not closed ({error})") from None
