"""While one process compiles what it needs first, another can fill the cache with a kernel that it will need later.

Run as a program, this is that other process.
"""

import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
from numba.core import event


class _Starter(event.Listener):  # type: ignore[misc]
    """Starts the helper when Numba first finds nothing in its cache."""

    def __init__(self, order: Callable[[], bytes]) -> None:
        self._order = order
        self.helper: subprocess.Popen[bytes] | None = None

    def on_start(self, _: object) -> None:
        if self.helper is None:
            with suppress(OSError):  # without a helper, the kernel is compiled when it is needed
                command, quiet, root = [sys.executable, "-m", __name__], subprocess.DEVNULL, Path(__file__).parents[2]
                self.helper = subprocess.Popen(command, cwd=root, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
                assert self.helper.stdin
                with self.helper.stdin as pipe:
                    pipe.write(self._order())

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def compiling_ahead(kernel: Any, examples: Callable[[], Sequence[Any]], implemented_in: str) -> Iterator[None]:
    """If anything is compiled within this block, have a kernel compiled meanwhile for arguments like the examples.

    `implemented_in` names a module that the helper must import, for the generic functions that the kernel calls.
    """

    def order() -> bytes:
        return pickle.dumps((implemented_in, kernel.__module__, kernel.__name__, tuple(map(numba.typeof, examples()))))

    starter = _Starter(order)
    try:
        with event.install_listener("numba:compile", starter):
            yield
    finally:
        if starter.helper:
            starter.helper.kill()
            starter.helper.wait()


if __name__ == "__main__":
    needed, module, name, signature = pickle.load(sys.stdin.buffer)
    import_module(needed)
    getattr(import_module(module), name).compile(signature)
