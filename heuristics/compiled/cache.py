"""The cache of compiled kernels on disk. A kernel that it lacks, or cannot vouch for, is compiled again.

It takes the place of Numba's cache, which notices changes to a kernel's own file only, and whose index can come to
point at another kernel's code. Here there is no index. A file is named after its key, which is made of the kernel's
fingerprint and the processor, and it begins with a checksum of that key and of the machine code.
"""

import hashlib
import logging
import os
import pickle
import stat
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from heuristics.compiled.fingerprint import NoFingerprintError, fingerprint
from heuristics.data.atomic import probe, write_atomic

_MOST_BYTES = 100_000_000
_SUFFIX = ".kernel"
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def keep_on_disk(kernel: Any) -> None:
    """What `cache=True` does for a Numba function, if there is a folder for it."""
    if folder := _folder():
        kernel._cache = _Cache(kernel, folder)


class _Cache(NullCache):  # type: ignore[misc]
    """One kernel's files. Numba calls `load_overload` before it compiles, and `save_overload` afterwards."""

    def __init__(self, kernel: Any, folder: Path) -> None:
        self._kernel, self._folder = kernel, folder

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            key = self._key(signature, context.codegen())
            content = self._file(key).read_bytes()
        except NoFingerprintError as error:
            logging.getLogger("heuristics").warning("the kernel %s is not cached: %s", self._kernel.__name__, error)
            return None
        except OSError:
            return None
        checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != _checksum(key, code):
            return None
        with suppress(OSError):
            os.utime(self._file(key))  # this marks it as in use, for `_trim`
        context.refresh()
        try:
            return CompileResult._rebuild(context, *pickle.loads(code))
        except Exception:  # the file can name a class that has moved, and unpickling can then raise anything
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # it holds addresses that are good for this process only
            return
        with suppress(NoFingerprintError, OSError, pickle.PicklingError):
            key, code = self._key(signature, compiled.codegen), serialize.dumps(compiled._reduce())
            write_atomic(self._file(key), _checksum(key, code) + code)
            _trim(self._folder)

    def _key(self, signature: Any, codegen: Any) -> str:
        argument_types, return_type = sigutils.normalize_signature(signature)
        parts = fingerprint(self._kernel, argument_types), str(return_type), codegen.magic_tuple()
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def _file(self, key: str) -> Path:
        return self._folder / f"{self._kernel.__name__}-{key[:32]}{_SUFFIX}"


def _checksum(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()


def _trim(folder: Path) -> None:
    """Delete the files that have gone unused for longest, until the rest fit in `_MOST_BYTES`."""
    files = []
    for file in [*folder.glob(f"*{_SUFFIX}"), *folder.glob(".*.tmp")]:  # a killed process can leave a draft
        with suppress(FileNotFoundError):  # another process can be trimming too
            found = file.stat()
            files.append((found.st_mtime, found.st_size, file))
    total = 0
    for _, size, file in sorted(files, reverse=True):
        total += size
        if total > _MOST_BYTES:
            file.unlink(missing_ok=True)


@cache
def _folder() -> Path | None:
    """The first folder that can be written to."""
    for folder in _candidates():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            probe(folder)
            return folder.absolute()
    logging.getLogger("heuristics").warning("no folder to keep compiled kernels in; set NUMBA_CACHE_DIR to one")
    return None


def _candidates() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, "rationalize")
    yield Path(__file__).with_name("__pycache__") / "kernels"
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
