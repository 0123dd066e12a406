"""A solver that the tests steer: it logs its runs, and raises, dies, hangs or waits on chosen seeds."""

import os
import random
import signal
import threading
import time
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from heuristics.solvers.random import RandomSearch


@lru_cache
def one():
    """Such a function cannot be pickled by value, and must still reach a cluster."""
    return 1


def hang_for_a_day():
    """Put this worker's clock a day ahead, and never return. The watchdog reads the clock after any compiling."""
    from numba.core.compiler_lock import global_compiler_lock

    tomorrow = time.perf_counter() + 86_400
    time.perf_counter = lambda: tomorrow
    with global_compiler_lock:
        pass
    threading.Event().wait()


@dataclass
class Scripted:
    folder: str
    script: dict
    calls: int = 0

    def __call__(self, problem, run):
        seed = run.rng.bit_generator.seed_seq.entropy
        with Path(self.folder, "started").open("a") as log:
            log.write(f"{seed} {os.getpid()} {os.getppid()}\n")
        action = self.script.get(f"s{seed}")
        if action == "raise":
            raise ValueError("[red]no luck[/red]")
        if action == "exit":
            raise SystemExit(7)
        if action == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        if action == "hang":
            hang_for_a_day()
        while action == "wait" and not Path(self.folder, "go").exists():
            time.sleep(0.02)
        self.calls += one()
        run.details |= {"calls": self.calls, "draws": np.array([random.random(), np.random.random()])}
        RandomSearch()(problem, run)


@dataclass
class Dial:
    """Offers the plan whose place among all feasible plans, by cost, is set by how far `x` is from 7."""

    x: int
    unused: float

    def __post_init__(self):
        if self.x == 0:
            raise ValueError("x must not be 0")

    def __call__(self, problem, run):
        count = problem.network.offer_count
        plans = (np.arange(2**count)[:, None] >> np.arange(count)) % 2 == 1
        scores = problem.evaluate(plans)
        costs = np.unique(scores.cost[scores.feasible])
        wanted = costs[min(abs(self.x - 7), len(costs) - 1)]
        run.offer(plans[scores.feasible & (scores.cost == wanted)][0])
