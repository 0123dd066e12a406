"""A thin layer over HiGHS: models built from arrays, and solves that are quiet and can be stopped.

Every call's status is read: a model that HiGHS has not taken as it was given must not prove anything. HiGHS also errs
where a row's terms or its slack are near its tolerances, so two things guard each proof:

- Rows are relaxed to what it can resolve. A bound therefore holds for the rows as given, but a solution may break them
  slightly, and the caller must check it.
- "Infeasible" counts only if a second solve agrees, which starts afresh and has no presolve.
"""

import os
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heuristics.errors import InputError
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.run import Run

THREAD_NAME = "HiGHS"
_POLL_SECONDS = 0.02
_PATIENCE_SECONDS = 0.1  # that HiGHS gets to stop
_LEAST_COEFFICIENT = 1e-9  # HiGHS drops any that is not above this
_INFINITE = 1e20  # HiGHS takes a cost or a limit of this size for infinite, with no warning


@dataclass(frozen=True)
class Answer:
    """`values` is None if no solution was found. `bound` is infinite only if it is confirmed that there is none."""

    values: Floats | None
    bound: float
    finished: bool


class Model:
    """A minimisation problem. Once a solve has been `abandoned`, HiGHS may still be at work, so leave it alone.

    `resolution` is the least share of a row's largest coefficient that HiGHS is trusted to notice. It takes a variable
    that is within 1e-6 of a whole number as whole, so this must be more than that.
    """

    abandoned = False
    resolution = 4e-6

    def __init__(self, **options: Any) -> None:
        import highspy

        self._library = highspy
        self._highs, self._upper = highspy.Highs(), np.zeros(0)
        self._is_whole = np.zeros(0, dtype=bool)
        self._widened: dict[int, tuple[float, float]] = {}  # by how much a row's lower and upper limit were moved
        fixed = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
        for key, value in (fixed | options).items():
            self.set_option(key, value)

    def _require(self, status: Any, what: str) -> None:
        if status != self._library.HighsStatus.kOk:
            raise InputError(
                f"HiGHS cannot take the model's {what} as given ({status.name}); numbers that differ by very many "
                "powers of ten are the likely cause, so change the units of demand, cost or benefit"
            )

    def _checked(self, values: ArrayLike, count: int, what: str) -> Floats:
        filled = np.array(np.broadcast_to(np.asarray(values, dtype=float), count))
        if (np.abs(filled[np.isfinite(filled)]) >= _INFINITE).any():
            self._require(self._library.HighsStatus.kError, what)
        return filled

    def set_option(self, key: str, value: Any) -> None:
        """Set one of HiGHS's options."""
        self._require(self._highs.setOptionValue(key, value), f"option {key}")

    def columns(self, count: int, lower: ArrayLike = 0.0, upper: ArrayLike = 1.0, *, whole: bool = False) -> Ints:
        """Add variables, which range from 0 or more to a finite limit, and return their numbers."""
        numbers: Ints = np.arange(count) + len(self._upper)
        limits = self._checked(lower, count, "variables"), self._checked(upper, count, "variables")
        self._require(self._highs.addVars(count, *limits), "variables")
        self._upper = np.append(self._upper, limits[1])
        self._is_whole = np.append(self._is_whole, np.full(count, whole))
        if whole:
            kinds = np.ones(count, dtype=np.uint8)
            self._require(self._highs.changeColsIntegrality(count, numbers.astype(np.int32), kinds), "variables")
        return numbers

    def rows(self, columns: ArrayLike, values: ArrayLike, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> int:
        """Add a constraint for each row of `columns` and `values`, which broadcast. Return the first one's number."""
        index, value = np.broadcast_arrays(np.atleast_2d(columns), np.asarray(values, dtype=float))
        used = value != 0
        return self.sparse_rows(np.append(0, np.cumsum(used.sum(axis=1))), index[used], value[used], lower, upper)

    def rows_of_terms(
        self, terms: Iterable[tuple[Ints, Ints, ArrayLike]], lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> int:
        """The same from lists of terms, each with its row, its column and its value. One limit has an entry per row."""
        parts = zip(*(np.broadcast_arrays(*each) for each in terms), strict=True)
        row, columns, values = (np.concatenate(each) for each in parts)
        order = np.argsort(row, kind="stable")
        order = order[values[order] != 0]
        start = np.searchsorted(row[order], np.arange(np.broadcast(lower, upper).size + 1))
        return self.sparse_rows(start, columns[order], values[order], lower, upper)

    def sparse_rows(
        self, start: Ints, columns: Ints, values: ArrayLike, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> int:
        """The same, where constraint `k` has the entries from `start[k]` up to `start[k + 1]`."""
        count, first = len(start) - 1, int(self._highs.getNumRow())
        entries = self._checked(values, len(columns), "rows")
        kept, below, above = self._relaxation(start, columns, entries)
        lowest, highest = self._checked(lower, count, "rows") - below, self._checked(upper, count, "rows") + above
        self._widened |= {first + row: (below[row], above[row]) for row in np.flatnonzero(below + above).tolist()}
        start, columns, entries = np.append(0, np.cumsum(kept))[start], columns[kept], entries[kept]
        places = start[:-1].astype(np.int32), columns.astype(np.int32)
        status = self._highs.addRows(count, lowest, highest, len(columns), *places, entries)
        # Older versions warn of a lower limit above the upper one, but take the row, and find the model infeasible.
        if not (status == self._library.HighsStatus.kWarning and (lowest > highest).any()):
            self._require(status, "rows")
        return first

    def _relaxation(self, start: Ints, columns: Ints, entries: Floats) -> tuple[Bools, Floats, Floats]:
        """Which entries of some rows to keep, and how far to move each row's lower and upper limit outwards.

        A term that stays below the resolution is dropped, and the limits make room for all that it could add. A row
        of whole variables with fractional coefficients gets a margin too. A solution that lies on its limit is then
        clearly inside it.
        """
        count = len(start) - 1
        row, size = np.repeat(np.arange(count), np.diff(start)), np.abs(entries)
        noticed = np.zeros(count)
        np.maximum.at(noticed, row, self.resolution * size)
        most = size * self._upper.take(columns, mode="clip")  # HiGHS refuses a column that does not exist
        dropped = (size <= _LEAST_COEFFICIENT) | (most < noticed[row])
        is_discrete = np.bincount(row, ~self._is_whole.take(columns, mode="clip"), count) == 0
        has_fractions = np.bincount(row, entries != np.round(entries), count) > 0
        margin = noticed * (is_discrete & has_fractions)
        below = np.bincount(row, np.where(dropped & (entries > 0), most, 0), count)
        above = np.bincount(row, np.where(dropped & (entries < 0), most, 0), count)
        return ~dropped, below + margin, above + margin

    @property
    def loosened(self) -> float:
        """The most by which a row's limits were widened."""
        return max(map(sum, self._widened.values()), default=0.0)

    def set_limits(self, row: int, lower: float, upper: float) -> None:
        """Change a constraint's limits."""
        below, above = self._widened.get(row, (0.0, 0.0))
        limits = self._checked([lower - below, upper + above], 2, "rows")
        self._require(self._highs.changeRowBounds(row, *limits), "rows")

    def remove_row(self, row: int) -> None:
        """Take a constraint out, which renumbers those after it."""
        self._require(self._highs.deleteRows(1, np.array([row], dtype=np.int32)), "rows")
        self._widened = {other - (other > row): moves for other, moves in self._widened.items() if other != row}

    def limit(self, columns: Ints, upper: ArrayLike) -> None:
        """Let these variables range from 0 to `upper`, which is within their first range."""
        count = len(columns)
        limits = np.zeros(count), self._checked(upper, count, "variables")
        self._require(self._highs.changeColsBounds(count, columns.astype(np.int32), *limits), "variables")

    def minimise(self, columns: Ints, costs: ArrayLike) -> None:
        """Set the cost of these variables."""
        checked = self._checked(costs, len(columns), "costs")
        self._require(self._highs.changeColsCost(len(columns), columns.astype(np.int32), checked), "costs")

    def suggest(self, columns: Ints, values: ArrayLike) -> None:
        """Give some variables' values in a solution to start from."""
        checked = self._checked(values, len(columns), "starting plan")
        self._require(self._highs.setSolution(len(columns), columns.astype(np.int32), checked), "starting plan")

    def write(self, path: Path, names: Mapping[int, str]) -> None:
        """Write the model in the format of the path's suffix. Variables that have no name are `x_` and their number."""
        for column in range(len(self._upper)):
            self._require(self._highs.passColName(column, names.get(column, f"x_{column}")), "names")
        for row in range(self._highs.getNumRow()):
            self._require(self._highs.passRowName(row, f"r{row}"), "names")
        if self._highs.writeModel(str(path)) != self._library.HighsStatus.kOk:
            raise OSError(f"HiGHS could not write the model in {path.parent.parent}")
        if not path.read_bytes().endswith((b"\nENDATA\n", b"\nend\n", b"\nENDATA\r\n", b"\nend\r\n")):
            raise OSError(f"HiGHS wrote only a part of the model in {path.parent.parent}; that disk may be full")

    def solve(self, run: Run, seconds: float | None = None, found: Callable[[Floats], None] | None = None) -> Answer:
        """Solve until the run is spent, or for `seconds` if given. `found` receives each better solution.

        Once presolve has wrongly called the model infeasible, it stays off.
        """
        began = time.perf_counter()
        answer = self._solve_once(run, seconds, found)
        if answer.bound == np.inf:
            self._require(self._highs.clearSolver(), "second solve")
            self.set_option("presolve", "off")
            left = None if seconds is None else max(seconds - (time.perf_counter() - began), 0.0)
            answer = self._solve_once(run, left, found)
            if answer.bound == np.inf:
                self.set_option("presolve", "choose")
        return answer

    def _solve_once(self, run: Run, seconds: float | None, found: Callable[[Floats], None] | None) -> Answer:
        """HiGHS works in a thread, so that this one still sees Ctrl-C and serves the run's callback.

        It can take seconds to notice that it should stop, so it is then left to end alone, and the answer is the last
        solution that it reported.
        """
        highs, cancelled, ended = self._highs, threading.Event(), threading.Event()
        solutions: list[Floats] = []
        bound, outcome = [-np.inf], [self._library.HighsStatus.kError]

        def poll(event: Any) -> None:
            if event.data_out.mip_dual_bound < np.inf:
                bound[0] = event.data_out.mip_dual_bound
            event.interrupt(cancelled.is_set())

        def work() -> None:
            try:
                outcome[0] = highs.run()
            finally:
                ended.set()

        limit = run.seconds_left if seconds is None else seconds
        deadline, last = time.perf_counter() + limit, None
        self.set_option("time_limit", limit)
        # Left alone, HiGHS takes half of the machine. Its pool belongs to the calling thread, which is new each time.
        self.set_option("threads", min(run.jobs, ((os.cpu_count() or 1) + 1) // 2))
        highs.clearCallbacks()
        highs.cbMipInterrupt.subscribe(poll)
        highs.cbMipImprovingSolution.subscribe(lambda event: solutions.append(np.array(event.data_out.mip_solution)))
        threading.Thread(target=work, name=THREAD_NAME).start()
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
        if outcome[0] == self._library.HighsStatus.kError:  # a warning only says that it stopped early
            return Answer(last, -np.inf, False)
        if status == statuses.kInfeasible:
            return Answer(None, np.inf, True)
        values = np.array(highs.getSolution().col_value) if info.primal_solution_status == 2 else None
        trusted = status in (statuses.kOptimal, statuses.kTimeLimit, statuses.kInterrupt, statuses.kSolutionLimit)
        trusted = trusted and info.mip_dual_bound < np.inf
        return Answer(values, float(info.mip_dual_bound) if trusted else -np.inf, status == statuses.kOptimal)
