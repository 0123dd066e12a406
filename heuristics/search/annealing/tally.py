"""What came of the chains' proposals.

The acceptance rate counts all proposals, those that are screened out or not allowed included. The points of a restart's
series all have the time at which it ended.
"""

import numpy as np

from heuristics.model.arrays import Floats, Ints
from heuristics.model.run import Run
from heuristics.search.kernels.records import ACCEPTED, IMPROVED, MOVES, TALLIED_STAGES, TRIED


class Tally:
    """It passes each move's counts on to the run, and adds up each stage's for chains of each number of stages."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._by_stage: dict[int, Ints] = {}

    def add(self, counts: Ints, stages: int) -> None:
        """Take the sum of some walks' `tally`."""
        self._by_stage[stages] = self._by_stage.get(stages, 0) + counts.sum(axis=1)
        for name, own in zip(MOVES, counts.sum(axis=0).tolist(), strict=True):
            if own[TRIED]:
                self._run.tally(f"move: {name}", own[TRIED], own[IMPROVED])

    def record(self, restart: int, temperatures: Floats) -> None:
        """Give the run each stage's rate in restarts 0, 1, 2, 4, 8 and so on: there can be thousands, mostly alike."""
        if len(temperatures) > TALLIED_STAGES:
            # The last count covers all later stages, so it gets their middle temperature.
            temperatures = np.append(temperatures[: TALLIED_STAGES - 1], np.median(temperatures[TALLIED_STAGES - 1 :]))
        stages = len(temperatures)
        long_enough = [own[:stages] for length, own in self._by_stage.items() if length >= stages]
        self._by_stage.clear()
        if restart.bit_count() > 1 or not long_enough:
            return
        for temperature, counts in zip(temperatures, np.sum(long_enough, axis=0), strict=True):
            if counts[TRIED]:
                self._run.record(temperature=temperature, acceptance_rate=counts[ACCEPTED] / counts[TRIED])
