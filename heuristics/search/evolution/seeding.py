"""Repeatable runs for the solvers that are built on DEAP."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from heuristics.model.run import Run

_GLOBAL_RANDOM = threading.Lock()


@contextmanager
def seeded(run: Run) -> Iterator[None]:
    """DEAP draws from the global `random`: seed it from the run, and leave it as it was found."""
    with _GLOBAL_RANDOM:
        state = random.getstate()
        random.seed(int(run.rng.integers(1 << 62)))
        try:
            yield
        finally:
            random.setstate(state)
