"""Compile or load kernels outside the time limit. Run as a program, it compiles the bounding kernels."""

import logging
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numba.core import event

from heuristics.kernels.bounding import Worth, expand, make_scratch
from heuristics.kernels.tables import Tables, make_tables
from heuristics.model.network import Network
from heuristics.model.problem import Problem
from heuristics.model.run import Run


class _Compiling(event.Listener):  # type: ignore[misc]
    """Hears when Numba finds nothing in its cache."""

    announced = False

    def __init__(self, use_spare_core: bool) -> None:
        self._use_spare_core = use_spare_core
        self.helper: subprocess.Popen[bytes] | None = None

    def on_start(self, _: object) -> None:
        if _Compiling.announced:
            return
        _Compiling.announced = True
        notice = "compiling kernels; this is done once, takes up to half a minute and is outside the time limit"
        logging.getLogger("heuristics").warning(notice)
        if self._use_spare_core:
            command, quiet = [sys.executable, "-m", __name__], subprocess.DEVNULL
            self.helper = subprocess.Popen(command, cwd=Path(__file__).parents[2], stdout=quiet, stderr=quiet)

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def loading(run: Run, *, use_spare_core: bool = False) -> Iterator[None]:
    """Stop the clock, and give notice of any compiling. A spare core meanwhile fills the cache for the bound."""
    listener = _Compiling(use_spare_core and run.jobs > 1)
    with run.paused(), event.install_listener("numba:compile", listener):
        try:
            yield
            if listener.helper:
                listener.helper.wait()
        finally:
            if listener.helper:
                listener.helper.kill()
                listener.helper.wait()


def load_bounding(tables: Tables) -> None:
    """Call the bounding kernel with nothing to do."""
    none, nodes, halt = np.zeros(0), np.zeros((0, 0), dtype=np.int8), np.zeros(1, dtype=bool)
    expand(tables, 0, Worth(none, 0.0, 0.0, 0.0), nodes, none, 0.0, 0.0, nodes, none, none, make_scratch(0, 0), halt)


if __name__ == "__main__":
    ids, ones = ["a", "b"], np.ones((2, 2))
    smallest = Network(
        zones=ids,
        facilities=ids,
        services=ids,
        offer_facility=[0, 1],
        offer_service=[0, 1],
        capacity=1,
        demand=ones,
        travel=ones,
    )
    load_bounding(make_tables(Problem(smallest), np.float64))
