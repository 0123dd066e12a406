"""The run whose solver is at work, for parts of the toolkit that score plans but are given no run."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from heuristics.model.run import Run

_RUN: ContextVar[Run | None] = ContextVar("counting_run", default=None)


@contextmanager
def counting_in(run: Run) -> Iterator[None]:
    """Within this block, `count_plans` adds to the evaluations of this run."""
    token = _RUN.set(run)
    try:
        yield
    finally:
        _RUN.reset(token)


def count_plans(count: int) -> None:
    """Count a batch of whole plans that are about to be scored, if a solver is at work."""
    if (run := _RUN.get()) is not None:
        run.spend(0)  # the plans offered so far did not come of this batch, even if it passes the budget
        run.spend(count)
        run.whole_plans += count
