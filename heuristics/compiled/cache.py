"""Numba's cache on disk, made optional: with nowhere to write, or with a damaged file, kernels are compiled again."""

import logging
import os
import stat
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

from heuristics.data.atomic import probe

_CHECKSUM_BYTES = 4


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(_CHECKSUM_BYTES)


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Damaged machine code would load, and crash when run. So files end in a checksum, which unpickling passes over."""

    def _dump(self, value: Any) -> bytes:
        data: bytes = super()._dump(value)
        return data + _checksum(data)

    def _load_data(self, name: str) -> Any:
        data = Path(self._data_path(name)).read_bytes()
        if _checksum(data[:-_CHECKSUM_BYTES]) != data[-_CHECKSUM_BYTES:]:
            raise ValueError(f"{name} is damaged")
        return super()._load_data(name)


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that cannot be replaced
            super().save_overload(signature, compiled)


def keep_on_disk(kernel: Any) -> None:
    """What `cache=True` does for a Numba function, if there is a folder for it."""
    if (folder := _folder()) is None:
        return
    # Numba reads this setting as a cache is made. The user's own functions are left to theirs.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        with suppress(RuntimeError):  # Numba could not write there after all
            kernel._cache = _Cache(kernel.py_func)
    finally:
        numba.config.CACHE_DIR = theirs


@cache
def _folder() -> str | None:
    """The first folder that can be written to, or "" for those beside the source."""
    beside = Path(__file__).with_name("__pycache__")
    for folder in _candidates(beside):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            probe(folder)
            return "" if folder == beside else str(folder)
    logging.getLogger("heuristics").warning("no folder to keep compiled kernels in; set NUMBA_CACHE_DIR to one")
    return None


def _candidates(beside: Path) -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield beside
    own = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if os.path.isabs(own):
        yield Path(own, "rationalize")
    if hasattr(os, "getuid"):
        # A cache is code that gets run, so in a shared place it must be a folder that nobody else can write to.
        with suppress(OSError):
            private = Path(tempfile.gettempdir(), f"rationalize-kernels-{os.getuid()}")
            private.mkdir(mode=0o700, exist_ok=True)
            found = private.lstat()
            if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o022:
                yield private
