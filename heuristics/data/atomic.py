"""Writing a file, or a set of files, so that readers see all of it or none of it.

While a set is exchanged, a hidden journal lists the drafts. If the process is killed, `finish_exchanges` completes it.
"""

import errno
import json
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import IO

_JOURNAL = ".exchange"


def probe(folder: Path) -> None:
    """Raise OSError unless a file can be made in a folder.

    `tempfile` would not do: on Windows it takes a refusal for a clash of names, and tries billions of others.
    """
    file = _hidden_file(folder, ".tmp")
    file.touch(exist_ok=False)
    file.unlink()


def write_atomic(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Create or replace `path`, making its folder if need be. Text is saved as UTF-8 with its line ends untouched.

    Of several concurrent writers the last to finish wins. A failure leaves the old file as it was, and its OSError
    names `path`. Within `all_or_none`, the file appears when that block ends.
    """
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    with _joined_or_new() as changes:
        changes.write(Path(path), data)


def remove(path: Path) -> None:
    """Delete a file, if it is there. Within `all_or_none`, it goes when that block ends."""
    with _joined_or_new() as changes:
        changes.remove(path)


@contextmanager
def all_or_none() -> Iterator[None]:
    """A block in which this thread's calls of `write_atomic` and `remove` take effect together, as it ends.

    If the block raises, or a file cannot be written, no file changes. The OSError of a failed write is held back until
    the block ends, so that the block can still work out and print its result.
    """
    with _joined_or_new() as changes:
        token = _OPEN_CHANGES.set(changes)
        try:
            yield
        finally:
            _OPEN_CHANGES.reset(token)


def finish_exchanges(folder: Path) -> None:
    """Complete any exchange of a folder's files whose process was killed. Its drafts were all whole by then."""
    for journal in sorted(folder.glob(f".*{_JOURNAL}")):
        with suppress(OSError, ValueError, TypeError):  # it is in use, cut short, or none of ours
            if os.name == "nt":
                journal.rename(journal)  # which fails there while its writer has it open
            if journal.is_file() and not journal.is_symlink():
                with journal.open("r+b") as file:
                    _hold(file, wait=False)
                    _roll_forward(folder, json.load(file))
                    file.truncate(0)
                journal.unlink()
                warnings.warn(
                    f"{folder}: a command was killed while it saved its files, which are now in place", stacklevel=2
                )


def _roll_forward(folder: Path, entries: list[tuple[str, str | None, str]]) -> None:
    """Make the changes that are still to be made. As in the exchange, all old files go before a new one comes."""
    drafts, old_files = {}, []
    for name, draft, backup in entries:
        target = folder / name
        if not target.parent.resolve().is_relative_to(folder.resolve()):
            raise ValueError(f"{name} is outside {folder}")
        if draft and target.with_name(draft).exists():
            drafts[target] = target.with_name(draft)
        if not draft or target in drafts:
            old_files.append(target)
        old_files.append(target.with_name(backup))
    for file in old_files:
        file.unlink(missing_ok=True)
    for target, file in drafts.items():
        os.replace(file, target)


def _hold(file: IO[bytes], *, wait: bool) -> None:
    """Lock a file until it is closed or its process ends. Unless told to wait, raise BlockingIOError if it is held."""
    if os.name != "nt":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise
        except OSError:  # a file system without locks
            pass


class _Changes:
    """Files that are to be replaced or deleted together. Their new contents wait in hidden drafts beside them."""

    def __init__(self) -> None:
        self._drafts: dict[Path, Path | None] = {}  # by target; a target that is to be deleted has none
        self._backups: dict[Path, Path] = {}  # by target
        self._scraps: list[Path] = []
        self._failure: OSError | None = None

    def write(self, target: Path, data: bytes) -> None:
        if self._failure:
            return
        draft = self._drafts[target] = _hidden_file(target.parent, ".tmp")
        self._scraps.append(draft)
        try:
            with _naming(target):
                target.parent.mkdir(parents=True, exist_ok=True)
                with draft.open("xb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
        except OSError as error:
            self._failure = error

    def remove(self, target: Path) -> None:
        self._drafts[target] = None

    def apply(self) -> None:
        """Make every change, or raise and make none."""
        if self._failure:
            raise self._failure
        match list(self._drafts.items()):
            case [(target, Path() as draft)]:  # a lone file is replaced in one step, so a reader never misses it
                with _naming(target):
                    os.replace(draft, target)
            case [_, *_]:
                with self._journal():
                    self._exchange()

    @contextmanager
    def _journal(self) -> Iterator[None]:
        """Keep a locked list of the changes during the block, in the folder that holds them all."""
        folder = Path(os.path.commonpath([os.path.abspath(target.parent) for target in self._drafts]))
        finish_exchanges(folder)
        self._backups = {target: _hidden_file(target.parent, ".old") for target in self._drafts}
        changes = [
            (os.path.relpath(target, folder), draft and draft.name, self._backups[target].name)
            for target, draft in self._drafts.items()
        ]
        self._scraps.append(journal := _hidden_file(folder, _JOURNAL))
        with _naming(next(iter(self._drafts))):
            file = journal.open("xb", buffering=0)
        with file:
            try:
                _hold(file, wait=True)
                with _naming(next(iter(self._drafts))):
                    file.write(json.dumps(changes).encode())
                yield
            finally:
                file.truncate(0)  # it must say nothing by the time that it is unlocked

    def _exchange(self) -> None:
        """Move all the old files aside before the first new one comes, so that not even a kill can mix the two."""
        moves: list[tuple[Path, Path]] = []
        try:
            for target, backup in self._backups.items():
                with _naming(target), suppress(FileNotFoundError):
                    if target.is_dir():
                        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
                    moves.append((target, backup))
                    os.replace(target, backup)
            for target, draft in self._drafts.items():
                if draft:
                    with _naming(target):
                        moves.append((draft, target))
                        os.replace(draft, target)
        except BaseException:
            # A move is listed before it is made, since Ctrl-C can come between the two. So the last may not be made.
            for source, destination in reversed(moves):
                if not os.path.lexists(source):
                    with suppress(OSError):
                        os.replace(destination, source)
            raise
        for backup in self._backups.values():
            with suppress(OSError):
                backup.unlink()

    def tidy(self) -> None:
        """Delete the drafts that were not used, and the journal."""
        for file in self._scraps:
            with suppress(OSError):
                file.unlink()


_OPEN_CHANGES: ContextVar[_Changes | None] = ContextVar("open_changes", default=None)


@contextmanager
def _joined_or_new() -> Iterator[_Changes]:
    """The changes of the surrounding `all_or_none`, or else new ones that are applied as this block ends."""
    if surrounding := _OPEN_CHANGES.get():
        yield surrounding
        return
    changes = _Changes()
    try:
        yield changes
        changes.apply()
    finally:
        changes.tidy()


@contextmanager
def _naming(target: Path) -> Iterator[None]:
    """In the block, an OSError names this file. Left alone, it would name a draft or no file at all."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(target)) from None


def _hidden_file(folder: Path, suffix: str) -> Path:
    """A name that no file has. `tempfile` makes files private to their owner, and results are made to be shared."""
    return folder / f".{os.urandom(8).hex()}{suffix}"
