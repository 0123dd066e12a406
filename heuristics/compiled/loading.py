"""Compile or load kernels outside the time limit."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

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


@contextmanager
def loading(run: Run | None) -> Iterator[None]:
    """Give notice of any compiling. At the end, take the time that Numba spent off the run's clock."""
    refund = run.refund if run else lambda _: None
    with event.install_timer("numba:compiler_lock", refund), event.install_listener("numba:compile", _Notice()):
        yield
