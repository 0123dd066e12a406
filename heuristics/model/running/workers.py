"""Threads for compiled kernels. Tasks have their own seeds and budgets, so their number never changes a result."""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from heuristics.model.run import Run

Value = TypeVar("Value")


def one_blas_thread() -> AbstractContextManager[Any]:
    """Keep BLAS to one thread: more would compete with the workers, and change the order of sums."""
    limiter: AbstractContextManager[Any] = _controller("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas")
    return limiter


@cache
def _controller(scipy_loaded: bool) -> Any:
    """Finding the libraries takes milliseconds, so it is done again only once SciPy has brought its own."""
    return ThreadpoolController()


class Workers:
    """Runs tasks on `run.jobs` threads while the caller's thread watches the clock. Kernels poll `halt`."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.halt = np.zeros(1, dtype=bool)

    def quotas(self, tasks: int) -> list[int]:
        """Share out the evaluations that are left."""
        total = self._run.evaluations_left
        return [(total + number) // tasks for number in range(tasks)]

    def map(self, task: Callable[[int], Value], count: int) -> list[Value]:
        """The results of tasks 0 up to `count`, in order. Those not begun when the run is spent are left out."""
        numbers, results = iter(range(count)), {}

        def work() -> None:
            for number in numbers:
                if not self.halt[0]:
                    results[number] = task(number)

        self.halt[0] = self._run.spent
        with ThreadPoolExecutor(self._run.jobs) as pool:
            try:
                threads = [pool.submit(work) for _ in range(min(self._run.jobs, count))]
                while wait(threads, 0.05 if self.halt[0] else min(0.05, self._run.seconds_left)).not_done:
                    self.halt[0] = self._run.spent
            finally:
                self.halt[0] = True
        for thread in threads:
            thread.result()
        return [results[number] for number in sorted(results)]
