"""Tables in gzip and zip files, and in Parquet. What they unpack to is held to the limits of a plain file."""

import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import IO, Any

from heuristics.data import limits
from heuristics.data.formats.grid import Grid, Row, cell_text
from heuristics.data.problems import Problems, quote
from heuristics.data.schema import STANDARD_TABLES, table_called
from heuristics.errors import InputError, some

PACKED = (".gz", ".zip")
TEXT = (".csv", ".tsv", ".txt")
_CHUNK_BYTES = 1 << 20


def is_hidden(name: str) -> bool:
    """Whether a file is the system's or a program's own, such as Excel's lock file or a Mac's resource fork."""
    return name.startswith((".", "~$"))


def is_other_archive(path: Path) -> bool:
    """Whether a file is a sound zip archive with no table in it, such as a shapefile's. A `.txt` may be a licence."""
    if path.suffix.lower() != ".zip" or not path.is_file():
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name for name in map(PurePosixPath, archive.namelist()) if not is_hidden(name.name)]
    except (OSError, zipfile.BadZipFile, RuntimeError, UnicodeError):
        return False  # reading it will say what is wrong
    suffixes = {name.suffix.lower() for name in names}
    if suffixes & {".csv", ".tsv"}:
        return False
    if ".shp" in suffixes:
        tables = {table_called(name.stem) for name in names if name.suffix.lower() == ".txt"}
        return tables <= {None, *STANDARD_TABLES}
    return ".txt" not in suffixes


def chunks(path: Path, table: str, problems: Problems) -> Iterator[bytes]:
    """The bytes of a text file, or of the one that it holds."""
    size = 0
    try:
        with ExitStack() as stack:
            file = _open(path, table, stack, problems)
            while chunk := file.read(_CHUNK_BYTES):
                limits.check(str(path), size := size + len(chunk), limits.FILE_BYTES, "bytes or more once unpacked")
                yield chunk
    except (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be unpacked ({error}); download it again, or unpack it yourself") from None


def _open(path: Path, table: str, stack: ExitStack, problems: Problems) -> IO[bytes] | gzip.GzipFile:
    if path.suffix.lower() == ".gz":
        return stack.enter_context(gzip.open(path))
    if path.suffix.lower() != ".zip":
        return stack.enter_context(path.open("rb"))
    archive = stack.enter_context(zipfile.ZipFile(path))
    names = {name: PurePosixPath(name) for name in archive.namelist()}
    texts = [name for name, each in names.items() if each.suffix.lower() in TEXT and not is_hidden(each.name)]
    tables = [name for name in texts if names[name].suffix.lower() != ".txt"] or texts
    if len(chosen := [name for name in texts if table_called(names[name].stem) == table] or tables) != 1:
        raise InputError(
            f"{path}: expected one CSV file inside, or one called {table}.csv; found {some(names) or 'none'}"
        )
    others = [name for name, each in names.items() if name != chosen[0] and each.suffix and not is_hidden(each.name)]
    if others:
        problems.warn(f"{path}: only {quote(chosen[0])} is read for {table}, and not {some(map(quote, others), 20)}")
    return stack.enter_context(archive.open(chosen[0]))


def parquet_grid(path: Path) -> Grid:
    """The rows of a Parquet file, numbered from 1."""
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError(f'{path}: Parquet needs pyarrow; pip install "rationalize[parquet]"') from None
    return Grid(str(path), _parquet_rows(path, parquet), assume_point=True)


def _parquet_rows(path: Path, parquet: Any) -> Iterator[Row]:
    from pyarrow import ArrowException

    with path.open("rb") as stream:
        try:
            file = parquet.ParquetFile(stream)
            about, number = file.metadata, 0
            limits.check(str(path), about.num_rows * about.num_columns, limits.CELLS, "cells")
            unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
            limits.check(str(path), unpacked, limits.UNPACKED_BYTES, "bytes once unpacked")
            # pandas stores an index last, or if it is a range only describes it. It goes first, as in a CSV file.
            names, index = file.schema_arrow.names, (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
            ranges = [each for each in index if isinstance(each, dict) and each["name"] not in (None, *names)]
            order = sorted(range(len(names)), key=lambda place: names[place] not in index)
            headings = [*(str(each["name"]) for each in ranges), *(names[place] for place in order)]
            yield 0, ["" if heading.startswith("__index_level_") else heading for heading in headings]
            for batch in file.iter_batches(max(limits.COLUMNS // max(len(names), 1), 1)):
                for values in zip(*(batch.column(place).to_pylist() for place in order), strict=True):
                    counters = [each["start"] + number * each["step"] for each in ranges]
                    yield (number := number + 1), list(map(cell_text, [*counters, *values]))
        except (ArrowException, OSError) as error:
            raise InputError(f"{path}: not a readable Parquet file ({error})") from None
