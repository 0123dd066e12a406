"""Tables in gzip and zip files. What they unpack to is held to the limits of a plain file."""

import gzip
import zipfile
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import IO

from heuristics.data import limits
from heuristics.data.problems import Problems, quote
from heuristics.data.schema import STANDARD_TABLES, table_called
from heuristics.errors import InputError, some

PACKED = (".gz", ".zip")
TEXT = (".csv", ".tsv", ".txt")
CHUNK_BYTES = 1 << 20


def is_hidden(name: str) -> bool:
    """Whether a file is the system's or a program's own, such as Excel's lock file or a Mac's resource fork."""
    return name.startswith((".", "~$"))


def members(archive: zipfile.ZipFile) -> list[PurePosixPath]:
    """The files in an archive, but for hidden ones."""
    names = (PurePosixPath(name) for name in archive.namelist() if not name.endswith("/"))
    return [name for name in names if name.name and not is_hidden(name.name) and "__MACOSX" not in name.parts]


def members_of(path: Path) -> list[PurePosixPath] | None:
    """The same for a path, or None if it is no sound zip archive. Reading it will then say what is wrong."""
    if path.suffix.lower() == ".zip" and path.is_file():
        with suppress(InputError, OSError), unpacking(path), zipfile.ZipFile(path) as archive:
            return members(archive)
    return None


def archive_holds(path: Path) -> str:
    """What a file holds: a "table", a "shapefile" or something "other". A `.txt` in a zip archive may be a licence."""
    if (names := members_of(path)) is None:
        return "table"
    suffixes = {name.suffix.lower() for name in names}
    if suffixes & {".csv", ".tsv"}:
        return "table"
    if ".shp" in suffixes:
        tables = {table_called(name.stem) for name in names if name.suffix.lower() == ".txt"}
        return "shapefile" if tables <= {None, *STANDARD_TABLES} else "table"
    return "table" if ".txt" in suffixes else "other"


def chunks(path: Path, table: str, problems: Problems) -> Generator[bytes, None, None]:
    """The bytes of a text file, or of the one that it holds."""
    size = 0
    with unpacking(path), ExitStack() as stack:
        file = _open(path, table, stack, problems)
        while chunk := file.read(CHUNK_BYTES):
            limits.check(str(path), size := size + len(chunk), limits.FILE_BYTES, "bytes or more once unpacked")
            yield chunk


@contextmanager
def unpacking(path: Path) -> Iterator[None]:
    """Report a damaged archive. Each kind of compression has its own errors, so all but the system's are caught."""
    try:
        yield
    except Exception as error:
        if isinstance(error, InputError | MemoryError) or getattr(error, "errno", None):
            raise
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
            f"{path}: expected one CSV file inside, or one called {table}.csv; found {some(names) or 'none'}. "
            "Unpack it, and name the file in network.yaml"
        )
    others = [name for name, each in names.items() if name != chosen[0] and each.suffix and not is_hidden(each.name)]
    if others:
        problems.warn(f"{path}: only {quote(chosen[0])} is read for {table}, and not {some(map(quote, others), 20)}")
    return stack.enter_context(archive.open(chosen[0]))
