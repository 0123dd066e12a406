"""The encoding and the count of rows of a dBASE table, which is where a shapefile keeps its fields."""

import codecs
import re
import struct
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

from heuristics.data.formats.delimited import is_utf8
from heuristics.data.problems import Problems, quote

_DESCRIPTOR = 32  # the bytes that describe the table, and then each field
_NAME_BYTES, _WIDTH_AT, _LANGUAGE_AT = 11, 16, 29
_INDEX_HEADER, _INDEX_ENTRY = 100, 8  # bytes, in a shapefile's .shx
# The first bytes of a letter in UTF-8, without its last.
_CUT_LETTER = re.compile(rb"(?:[\xc2-\xdf]|[\xe0-\xef][\x80-\xbf]?|[\xf0-\xf4][\x80-\xbf]{0,2})(?![\x80-\xbf])")


def check_count(path: Path, table: Path, problems: Problems) -> None:
    """Warn of rows that GDAL leaves out, because the table or a shapefile's index counts fewer than there are."""
    with table.open("rb") as file:
        if len(header := file.read(_DESCRIPTOR)) < _DESCRIPTOR:
            return
        held, start, length = struct.unpack_from("<IHH", header, 4)
        counted = held
        file.seek(start + held * length)
        while length and len(row := file.read(length)) == length and row[:1] in b" *" and row.strip(b" \0\x1a"):
            held += 1
    if (index := table.with_suffix(".shx")).exists():
        with index.open("rb") as file:
            size = 2 * int.from_bytes(file.read(_INDEX_HEADER)[24:28])
        counted = min(counted, max(size - _INDEX_HEADER, 0) // _INDEX_ENTRY)
    if counted < held:
        problems.warn(
            f"{path}: it holds {held:,} rows but counts {counted:,}, and only those are read; get a sound copy of it"
        )


def settle_encoding(path: Path, table: Path, declared: str | None, problems: Problems) -> str | None:
    """The encoding in which to read the copy of a `table`, or None for the one that it states.

    As in a CSV file, text that is valid UTF-8 is read as that, and the `declared` encoding is for other text. Programs
    cut text at the width of its field, even within a letter. Such a part of a letter is taken out of the copy.
    """
    data, sidecar = table.read_bytes(), table.with_suffix(".cpg")
    if len(data) < _DESCRIPTOR:
        return None  # GDAL will say that it is damaged
    stated = sidecar.read_bytes()[:50].decode("ascii", "ignore").strip() if sidecar.exists() else ""
    start, length = struct.unpack_from("<HH", data, 8)
    fields = range(_DESCRIPTOR, min(start, len(data)) - _DESCRIPTOR, _DESCRIPTOR)
    ends = {end % max(length, 1) for end in accumulate((data[field + _WIDTH_AT] for field in fields), initial=1)}

    def blank(cut: re.Match[bytes]) -> bytes:
        return b" " * len(cut[0]) if cut.end() % max(length, 1) in ends else cut[0]

    names = [data[field : field + _NAME_BYTES] for field in fields]
    if b"".join(names).isascii() and data[start:].isascii():
        return None
    names = [
        _CUT_LETTER.sub(lambda cut: b"\0" * len(cut[0]), name) if len(name.rstrip(b"\0")) >= 10 else name
        for name in names
    ]
    records = _CUT_LETTER.sub(blank, data[start:])
    text = b"".join(names) + records
    # If nothing else is past ASCII, what looked like a cut letter may be a whole one of another encoding.
    is_said = _code(declared or stated) in ("8", "65001")
    used = "UTF-8" if is_utf8(text) and (is_said or not text.isascii()) else declared
    if used == "UTF-8":
        header = bytearray(data[:start])
        for field, name in zip(fields, names, strict=True):
            header[field : field + _NAME_BYTES] = name
        table.write_bytes(header + records)
    if used and stated and _code(stated) not in (_code(used), "65001"):
        why = "which it is" if used == "UTF-8" else "the `encoding` in network.yaml"
        problems.warn(f"{path}: its text is read as {used}, {why}, though its .cpg file says {quote(stated)}")
    elif not (used or stated or data[_LANGUAGE_AT]):
        problems.warn(
            f"{path}: it states no encoding, so it is read as Latin-1; `encoding` in network.yaml sets another"
        )
    return used


def _code(encoding: str) -> str:
    """The digits that tell an encoding, which is spelt in many ways: `cp1250`, `ANSI 1250` or `1250`."""
    with suppress(LookupError, ValueError):
        encoding = codecs.lookup(encoding).name
    return re.sub(r"\D", "", encoding)
