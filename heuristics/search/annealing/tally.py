"""What came of the chains' proposals.

The acceptance rate counts all proposals, those that are screened out or not allowed included. The points of a restart's
series all have the time at which it ended.
"""

import numpy as np

from heuristics.model.arrays import Floats, Ints
from heuristics.model.run import Run
from heuristics.search.kernels.records import ACCEPTED, IMPROVED, MOVES, TRIED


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

    def take_acceptance(self, stages: int) -> Floats:
        """The share of proposals accepted at each stage since the last call, in chains of at least so many stages."""
        counts = sum(
            (own[:stages] for length, own in self._by_stage.items() if length >= stages), np.zeros((stages, 3))
        )
        self._by_stage.clear()
        tried = counts[:, TRIED]
        return np.asarray(np.divide(counts[:, ACCEPTED], tried, out=np.full(stages, np.nan), where=tried > 0))
