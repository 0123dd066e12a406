"""Compile or load kernels outside the time limit."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import ClassVar

from numba.core import event

from heuristics.model.problem import Problem
from heuristics.model.run import Run

# What a kernel is for, by the start of its module's name. The first that fits counts.
_PURPOSES = {
    "heuristics.bounds": "the lower bound",
    "heuristics.search.kernels.batch": "the scoring of populations",
    "heuristics.search.kernels.deltas": "the scoring of single moves",
    "heuristics.search": "the search",
    "": "the computation of loads",
}


class _Notice(event.Listener):  # type: ignore[misc]
    """Says what is being compiled, the first time that Numba finds no kernel of that purpose in its cache."""

    given: ClassVar[set[str]] = set()
    _depth = threading.local()  # a kernel's callees are compiled within its own event

    def __init__(self, run: Run | None) -> None:
        self._run = run

    def on_start(self, compiling: event.Event) -> None:
        depth = getattr(self._depth, "value", 0)
        self._depth.value = depth + 1
        module = compiling.data["dispatcher"].py_func.__module__ or ""
        what = next(purpose for start, purpose in _PURPOSES.items() if module.startswith(start))
        if self._run:
            what += f" for {_kind(self._run.problem)}"
        if not depth and what not in self.given:
            self.given.add(what)
            notice = "compiling %s; it takes up to half a minute, outside the time limit, and is kept for later runs"
            logging.getLogger("heuristics").warning(notice, what)

    def on_end(self, _: object) -> None:
        self._depth.value -= 1


def _kind(problem: Problem) -> str:
    """What sets a problem's kernels apart from those of others."""
    rule = problem.settings.rule
    extras = {"service standards": problem.constraints.has_side_constraints, "a forecast": problem.settings.forecast}
    present = " and ".join(name for name, is_present in extras.items() if is_present)
    name = f"rule={rule}" if isinstance(rule, str) else "your own rule"
    return f"{name} with {present}" if present else name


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
    notice = event.install_listener("numba:compile", _Notice(run)) if is_outermost else nullcontext()
    try:
        with timing_compiler(lambda: None, refund), notice:
            yield
    finally:
        _LOADING.reset(token)


def refunding(run: Run) -> AbstractContextManager[None]:
    """The same for a user's code, which can compile at any moment. It leaves alone what `loading` sees to."""
    return timing_compiler(lambda: None, lambda seconds: None if _LOADING.get() else run.refund(seconds))
