"""The hard limit: in a worker, end the process if a run never returns.

Python's fault handler keeps the time, since it needs no lock that a solver could be holding.
"""

import faulthandler
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_FACTOR, _EXTRA_SECONDS = 3, 10


def default_hard_seconds(seconds: float | None) -> float | None:
    """For a run with this time limit, if it has one."""
    return seconds and _FACTOR * seconds + _EXTRA_SECONDS


@contextmanager
def hard_limit(seconds: float | None, log: Path | None) -> Iterator[None]:
    """After this long, compiling aside, write where each thread is to the log, and end the process."""
    if not seconds or log is None:
        yield
        return
    from heuristics.compiled.loading import timing_compiler

    deadline = time.perf_counter() + seconds

    def arm(more_seconds: float) -> None:
        nonlocal deadline
        deadline += more_seconds
        faulthandler.dump_traceback_later(max(deadline - time.perf_counter(), 1e-3), exit=True, file=file)

    with log.open("w") as file, timing_compiler(faulthandler.cancel_dump_traceback_later, arm):
        arm(0.0)
        try:
            yield
        finally:
            faulthandler.cancel_dump_traceback_later()
