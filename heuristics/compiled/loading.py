"""Compile or load kernels outside the time limit."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

from numba.core import event

from heuristics.model.run import Run


class _Notice(event.Listener):  # type: ignore[misc]
    """Speaks up the first time that Numba finds nothing in its cache."""

    given = False

    def on_start(self, _: object) -> None:
        if not _Notice.given:
            _Notice.given = True
            notice = "compiling kernels; this is done once, takes up to half a minute and is outside the time limit"
            logging.getLogger("heuristics").warning(notice)

    def on_end(self, _: object) -> None:
        pass


class _Timer(event.Listener):  # type: ignore[misc]
    """Calls `begin` when Numba takes its compiler's lock, and `end` with the seconds when it lets go."""

    def __init__(self, begin: Callable[[], None], end: Callable[[float], None]) -> None:
        self._begin, self._end = begin, end
        self._depth, self._since, self._guard = 0, 0.0, threading.Lock()

    def on_start(self, _: object) -> None:
        with self._guard:
            self._depth += 1
            if self._depth == 1:
                self._since = time.perf_counter()
                self._begin()

    def on_end(self, _: object) -> None:
        with self._guard:
            self._depth -= 1
            if self._depth == 0:
                self._end(time.perf_counter() - self._since)


def timing_compiler(begin: Callable[[], None], end: Callable[[float], None]) -> AbstractContextManager[None]:
    """Within this, `begin` and `end` are called around each stretch that Numba spends compiling or loading."""
    listening: AbstractContextManager[None] = event.install_listener("numba:compiler_lock", _Timer(begin, end))
    return listening


_LOADING = ContextVar("loading", default=False)


@contextmanager
def loading(run: Run | None) -> Iterator[None]:
    """Give notice of any compiling, and take the time that Numba spends off the run's clock."""
    is_outermost = not _LOADING.get()
    token = _LOADING.set(True)
    refund = run.refund if run and is_outermost else lambda _: None
    try:
        with timing_compiler(lambda: None, refund), event.install_listener("numba:compile", _Notice()):
            yield
    finally:
        _LOADING.reset(token)


def refunding(run: Run) -> AbstractContextManager[None]:
    """The same for a user's code, which can compile at any moment. It leaves alone what `loading` sees to."""
    return timing_compiler(lambda: None, lambda seconds: None if _LOADING.get() else run.refund(seconds))
