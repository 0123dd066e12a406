"""What single flips would change, scored in batches. One flip can take milliseconds, so hundreds need the clock."""

import numpy as np

from heuristics.compiled.jit import compiled_for
from heuristics.compiled.loading import loading
from heuristics.model.arrays import Floats, Ints
from heuristics.model.run import Run
from heuristics.search.kernels.deltas import try_moves
from heuristics.search.kernels.records import Walk

_BATCH = 16  # flips between two looks at the clock


def flip_changes(walk: Walk, offers: Ints, run: Run) -> tuple[Floats, Floats]:
    """The changes in cost and in benefit of flipping each offer alone, from a loaded walk, which stays as it is.

    A flip that is not allowed, or that the run has no budget left for, has an infinite cost.
    """
    with loading(run):
        compiled_for(try_moves, walk, offers[:, None].copy(), False, np.zeros((2, 0)))
    costs, benefits = np.full(len(offers), np.inf), np.zeros(len(offers))
    for first in range(0, len(offers), _BATCH):
        if run.spent:
            break
        batch = slice(first, first + _BATCH)
        flips = offers[batch, None].copy()
        changes = np.zeros((2, len(flips)))
        run.spend(try_moves(walk, flips, False, changes))
        costs[batch], benefits[batch] = changes
    return costs, benefits
