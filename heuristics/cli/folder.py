"""The folder that results go to. Earlier results are replaced only on request, and new ones are never dropped.

A command holds its folder from the start, so a second command or a sweep is refused at once. If the folder is taken or
lost during the run, the results go to a new folder `rationalize-result`, with a warning. With `--overwrite`, an earlier
file that the new run does not write is left in place, and named in a warning.
"""

import argparse
import os
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import count, takewhile
from pathlib import Path

from heuristics.data.atomic import all_or_none, finish_exchanges, probe, remove
from heuristics.errors import InputError, some

_SWEEP_MARKER, _LOCK_FILE = "sweep.json", ".rationalize.lock"
_REPORT = "report.html"
# By these, another command's run is recognised.
_RECORDS = ("result.json", "check.json", "frontier.json", "pareto.json", "schedule.json")
_TAKEN = "another rationalize command is writing to {}; choose another --out"


def add_out(parser: argparse.ArgumentParser, files: str) -> None:
    """The `--out` and `--overwrite` options."""
    parser.add_argument("--out", metavar="DIR", type=Path, help=f"write {files} to this folder")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results")


@dataclass(frozen=True)
class Destination:
    """A folder, and the patterns of the file names that a command may write there."""

    path: Path
    patterns: Sequence[str]
    overwrite: bool = False

    def _earlier(self) -> list[Path]:
        return [file for pattern in self.patterns for file in sorted(self.path.glob(pattern))]

    def require_usable(self) -> None:
        """Raise InputError unless results can be written here. Nothing is created."""
        nearest = next(
            each for each in (self.path, *self.path.absolute().parents) if each.exists() or each.is_symlink()
        )
        if not nearest.is_dir():
            raise InputError(f"--out {self.path}: {nearest} is not a folder")
        if (self.path / _SWEEP_MARKER).exists():
            raise InputError(f"{self.path} is the folder of a sweep; choose another --out")
        earlier = self._earlier()
        if folders := [file.name for file in earlier if file.is_dir()]:
            raise InputError(f"--out {self.path}: {some(folders)} is a folder, where a file has to go")
        if earlier and not self.overwrite:
            names = some(file.name for file in earlier)
            raise InputError(f"{self.path} already holds {names}; choose another --out, or add --overwrite")
        try:
            probe(nearest)
        except OSError as error:
            raise InputError(f"--out {self.path}: cannot write in {nearest}: {error.strerror}") from None

    def claim(self, names: Sequence[str]) -> Path:
        """The folder to write these files to now: this one, unless it became unusable while the solver ran."""
        try:
            self.require_usable()
        except InputError as error:
            spare = new_folder("rationalize-result")
            warnings.warn(f"{error}. This run's results go to {spare}", stacklevel=2)
            return spare
        earlier = {*self._earlier(), *(self.path / name for name in _RECORDS if (self.path / name).exists())}
        if stale := sorted(file.name for file in earlier if file.name not in names):
            warnings.warn(f"{self.path} also holds {some(stale)} from an earlier run, left unchanged", stacklevel=2)
        return self.path


@dataclass
class Saving:
    """The saving of one run: first all of its results together, and then its report.

    A failure is kept for `raise_failure`, so that the command can print its result first. `folder` is where the results
    are, once they are saved.
    """

    destination: Destination | None
    folder: Path | None = None
    failure: str | None = None

    def save_results(self, names: Sequence[str], write: Callable[[Path], None], interrupted: bool = False) -> None:
        """Have `write` fill the folder that it is given. An interrupted run is saved even without a destination."""
        try:
            if self.destination:
                folder = self.destination.claim(names)
            elif interrupted:
                folder = new_folder("rationalize-interrupted")
            else:
                return
            with all_or_none():
                remove(folder / _REPORT)  # if the new report is not reached, an old one must not pass for it
                write(folder)
            self.folder = folder
        except OSError as error:
            self.failure = f"{cannot_write(error)}. This run is not saved, and any earlier results are unchanged"

    def save_report(self, write: Callable[[Path], None]) -> None:
        """Have `write` add the report to the results, if they were saved."""
        if self.folder is None:
            return
        try:
            with all_or_none():
                write(self.folder)
        except OSError as error:
            self.failure = f"{cannot_write(error)}. This run is saved in {self.folder}, but without its report"

    def announce_interruption(self, found: str) -> None:
        """Say that the run was interrupted, and where the thing that it `found` is saved."""
        saved = f"; {found} so far is saved in {self.folder}" if self.folder else ""
        print(f"interrupted{saved}", file=sys.stderr)

    def closing_lines(self) -> list[str]:
        """The end of a summary, which says where the results are."""
        if self.folder is None or self.failure:
            return []
        return ["", f"The results are in {self.folder}; open {self.folder / _REPORT}"]

    def raise_failure(self) -> None:
        """Raise OSError if a file could not be written."""
        if self.failure:
            raise OSError(self.failure)


def cannot_write(error: OSError) -> str:
    """The start of a message about a failed write, with the file and the cause."""
    return f"cannot write {error.filename}: {error.strerror}" if error.filename else str(error)


@contextmanager
def reserved(path: Path | None, patterns: Sequence[str], overwrite: bool) -> Iterator[Destination | None]:
    """Keep other commands out of a folder during the block. One that was made for nothing is removed again."""
    if path is None:
        yield None
        return
    finish_exchanges(path)
    destination = Destination(path, patterns, overwrite)
    destination.require_usable()
    made = list(takewhile(lambda each: not each.exists(), (path, *path.parents)))
    path.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        if not _lock(path, stack):
            raise InputError(_TAKEN.format(path))
        try:
            destination.require_usable()  # again, now that nobody else can write
            yield destination
        except BaseException:
            stack.close()
            for folder in made:
                with suppress(OSError):
                    folder.rmdir()
            raise


def require_unreserved(path: Path) -> None:
    """For a sweep, which shares its folder with other sweeps but with no other command."""
    finish_exchanges(path)
    with ExitStack() as stack:
        if path.is_dir() and not _lock(path, stack, shared=True):
            raise InputError(_TAKEN.format(path))


def _lock(folder: Path, stack: ExitStack, *, shared: bool = False) -> bool:
    """Take a lock that the system frees when the process ends, however it ends. Return False if another has it."""
    try:
        if os.name == "nt" and shared:
            return not (folder / _LOCK_FILE).exists()
        if os.name == "nt":  # a folder cannot be opened there, but a file can be made to go with its handle
            flags = os.O_CREAT | os.O_EXCL | getattr(os, "O_TEMPORARY", 0)
            stack.callback(os.close, os.open(folder / _LOCK_FILE, flags))
        else:
            import fcntl

            stack.callback(os.close, handle := os.open(folder, os.O_RDONLY))
            fcntl.flock(handle, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except (FileExistsError, BlockingIOError):
        return False
    except OSError:  # a file system without locks; `claim` still looks before anything is written
        pass
    return True


def new_folder(name: str) -> Path:
    """Make a folder that did not exist, in the working folder if that can be written to."""
    with suppress(OSError):
        for number in count(1):
            folder = Path(name if number == 1 else f"{name}-{number}")
            with suppress(FileExistsError):
                folder.mkdir()
                return folder
    return Path(tempfile.mkdtemp(prefix=f"{name}-"))
