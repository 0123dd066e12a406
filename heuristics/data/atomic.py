"""Writing a file, or a set of files, so that readers see all of it or none of it."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path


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


class _Changes:
    """Files that are to be replaced or deleted together. Their new contents wait in hidden drafts beside them."""

    def __init__(self) -> None:
        self._drafts: dict[Path, Path | None] = {}  # by target; a target that is to be deleted has none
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
            case _:
                self._exchange()

    def _exchange(self) -> None:
        """Move all the old files aside before the first new one comes, so that not even a kill can mix the two."""
        moves: list[tuple[Path, Path]] = []
        backups = {target: _hidden_file(target.parent, ".old") for target in self._drafts}
        try:
            for target, backup in backups.items():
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
        self._scraps += backups.values()

    def tidy(self) -> None:
        """Delete the drafts that were not used, and the files that were replaced."""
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
