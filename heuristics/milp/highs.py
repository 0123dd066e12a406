"""A thin layer over HiGHS: models built from arrays, and solves that are quiet and can be stopped."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heuristics.model.arrays import Floats, Ints
from heuristics.model.run import Run

_POLL_SECONDS = 0.02
_PATIENCE_SECONDS = 0.1  # that HiGHS gets to stop


@dataclass(frozen=True)
class Answer:
    """`values` is None if no solution was found. `bound` is infinite if there is none."""

    values: Floats | None
    bound: float
    finished: bool


class Model:
    """A minimisation problem. Once a solve has been `abandoned`, HiGHS may still be at work, so leave it alone."""

    abandoned = False

    def __init__(self, **options: Any) -> None:
        import highspy

        self._library = highspy
        self.highs = highspy.Highs()
        fixed = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
        for key, value in (fixed | options).items():
            self.highs.setOptionValue(key, value)

    def columns(self, count: int, lower: ArrayLike = 0.0, upper: ArrayLike = 1.0, *, whole: bool = False) -> Ints:
        """Add variables and return their numbers."""
        numbers: Ints = np.arange(count) + self.highs.getNumCol()
        self.highs.addVars(count, _filled(lower, count), _filled(upper, count))
        if whole:
            self.highs.changeColsIntegrality(count, numbers.astype(np.int32), np.ones(count, dtype=np.uint8))
        return numbers

    def rows(self, columns: ArrayLike, values: ArrayLike, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> int:
        """Add a constraint for each row of `columns` and `values`, which broadcast. Return the first one's number."""
        index, value = np.broadcast_arrays(np.atleast_2d(columns), np.asarray(values, dtype=float))
        used = value != 0
        return self.sparse_rows(np.append(0, np.cumsum(used.sum(axis=1))), index[used], value[used], lower, upper)

    def sparse_rows(
        self, start: Ints, columns: Ints, values: ArrayLike, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> int:
        """The same, where constraint `k` has the entries from `start[k]` up to `start[k + 1]`."""
        count, first = len(start) - 1, int(self.highs.getNumRow())
        limits, entries = (_filled(lower, count), _filled(upper, count)), _filled(values, len(columns))
        self.highs.addRows(count, *limits, len(columns), start[:-1].astype(np.int32), columns.astype(np.int32), entries)
        return first

    def limit(self, columns: Ints, upper: ArrayLike) -> None:
        """Let these variables range from 0 to `upper`."""
        count = len(columns)
        self.highs.changeColsBounds(count, columns.astype(np.int32), np.zeros(count), _filled(upper, count))

    def minimise(self, columns: Ints, costs: ArrayLike) -> None:
        """Set the cost of these variables."""
        self.highs.changeColsCost(len(columns), columns.astype(np.int32), _filled(costs, len(columns)))

    def solve(self, run: Run, seconds: float | None = None, found: Callable[[Floats], None] | None = None) -> Answer:
        """Solve until the run is spent, or for `seconds` if given. `found` receives each better solution.

        HiGHS works in a thread, so that this one still sees Ctrl-C and serves the run's callback. It can take seconds
        to notice that it should stop, so it is then left to end alone, and the answer is the last solution that it
        reported.
        """
        highs, cancelled, ended = self.highs, threading.Event(), threading.Event()
        solutions: list[Floats] = []
        bound = [-np.inf]

        def poll(event: Any) -> None:
            bound[0] = event.data_out.mip_dual_bound
            event.interrupt(cancelled.is_set())

        def work() -> None:
            try:
                highs.run()
            finally:
                ended.set()

        limit = run.seconds_left if seconds is None else seconds
        deadline, last = time.perf_counter() + limit, None
        highs.setOptionValue("time_limit", limit)
        highs.clearCallbacks()
        highs.cbMipInterrupt.subscribe(poll)
        highs.cbMipImprovingSolution.subscribe(lambda event: solutions.append(np.array(event.data_out.mip_solution)))
        threading.Thread(target=work).start()
        try:
            while not ended.wait(_POLL_SECONDS) or solutions:
                while solutions:
                    last = solutions.pop(0)
                    if found:
                        found(last)
                if time.perf_counter() > deadline or (seconds is None and run.spent):
                    cancelled.set()
                    if not ended.wait(_PATIENCE_SECONDS):
                        self.abandoned = True
                        return Answer(last, bound[0], False)
        finally:
            cancelled.set()
        statuses, status, info = self._library.HighsModelStatus, highs.getModelStatus(), highs.getInfo()
        if status == statuses.kInfeasible:
            return Answer(None, np.inf, True)
        values = np.array(highs.getSolution().col_value) if info.primal_solution_status == 2 else None
        trusted = status in (statuses.kOptimal, statuses.kTimeLimit, statuses.kInterrupt)
        return Answer(values, float(info.mip_dual_bound) if trusted else -np.inf, status == statuses.kOptimal)


def _filled(values: ArrayLike, count: int) -> Floats:
    return np.array(np.broadcast_to(np.asarray(values, dtype=float), count))
