"""The kernels behind `State`: moves that the caller chooses. A change of NaN says that a move names no offer."""

import numpy as np

from heuristics.compiled.jit import inner, kernel, pasted
from heuristics.model.arrays import Floats, Ints
from heuristics.search.kernels.records import Walk
from heuristics.search.kernels.side import penalty
from heuristics.search.kernels.walk import WHOLE_MOVE, accept, flip, score_move, undo

NO_OFFER = -1


@inner
def _stage(walk: Walk, offer: int) -> float:
    """Flip an offer for the move in hand. Return what that is known to add to its cost: 0, infinity or NaN."""
    if offer == NO_OFFER:
        return 0.0
    if not 0 <= offer < len(walk.closed) or walk.closed[offer] != walk.committed[offer]:
        return np.nan
    flip(walk, offer)
    return 0.0 if walk.structure.free[offer] else np.inf


@pasted
def _finish(walk: Walk, known: float, benefit: float, overhead: float, keep: bool) -> tuple[float, float]:
    """Score the move in hand, given the plan's `benefit` and `overhead` before it."""
    change = score_move(walk) if known == 0 else known
    gained, added_overhead = walk.benefit - benefit, walk.overhead - overhead
    if change < np.inf and penalty(walk.side) == np.inf:
        change = np.inf
    if keep and change < np.inf:
        accept(walk, change)
    else:
        undo(walk, WHOLE_MOVE)
    return change + added_overhead, gained


@kernel
def try_pair(walk: Walk, offer: int, other: int, keep: bool) -> tuple[float, float, int]:
    """The changes in cost and benefit of flipping one offer or two, and the evaluations that it took.

    With `keep` the move is made, if it is allowed.
    """
    benefit, overhead, before = walk.benefit, walk.overhead, walk.evaluations
    change, gained = _finish(walk, _stage(walk, offer) + _stage(walk, other), benefit, overhead, keep)
    return change, gained, walk.evaluations - before


@kernel
def try_moves(walk: Walk, moves: Ints, keep: bool, changes: Floats) -> int:
    """The same for each row of `moves`, into the two rows of `changes`. Return the evaluations."""
    before = walk.evaluations
    for number in range(len(moves)):
        known, benefit, overhead = 0.0, walk.benefit, walk.overhead
        for offer in moves[number]:
            known += _stage(walk, offer)
        changes[0, number], changes[1, number] = _finish(walk, known, benefit, overhead, keep)
    return walk.evaluations - before
