"""A plan whose cost is kept up to date move by move."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heuristics.compiled.jit import compiled_for
from heuristics.compiled.loading import loading
from heuristics.decomposition.pool import PatternPool
from heuristics.errors import InputError, some
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.search.kernels.deltas import NO_OFFER, try_moves, try_pair
from heuristics.search.kernels.tables import Tables
from heuristics.search.kernels.walk import load

Move = int | np.integer[Any] | Sequence[int] | Ints
_MOST_UNDOS = 100_000
_WHOLE = (int, np.integer)


class State:
    """A plan that meets every constraint, though not necessarily the target, with its `cost` and `benefit`.

    A move is the position of an offer to flip, or a sequence of them: two make a swap. A move that would break a
    constraint has an infinite change in cost. Each service that a move touches counts as an evaluation in `run`, and
    its new pattern goes into `pool`.

    Under dense weights, loads are summed in single precision, so costs are good to about a millionth of the demand's.
    `run.offer(state.plan)` gives the exact one.
    """

    cost: float
    benefit: float

    def __init__(
        self, problem: Problem, plan: ArrayLike, *, run: Run | None = None, pool: PatternPool | None = None
    ) -> None:
        if pool is not None and pool.problem.rule is not problem.rule:
            raise InputError("the pool was made for another Problem")
        self._problem, self._run = problem, run
        # The walk counts benefit from the plan that opens everything.
        self._origin = problem.candidate_benefit + problem.from_today(0.0)
        self._history: deque[Any] = deque(maxlen=_MOST_UNDOS)
        with loading(run):
            tables = problem.from_all_open().derived(Tables)
            penalties = tables.penalties(strict=True) if problem.constraints.has_side_constraints else None
            self._walk = walk = tables.walk(tables.lane(penalties=penalties), None if pool is None else pool.table)
            for service in range(len(problem.spans)):
                tables.prepare(service)
            self._try_pair = compiled_for(try_pair, walk, 0, 0, False)
            self._try_moves = compiled_for(try_moves, walk, np.zeros((0, 0), dtype=np.int64), False, np.zeros((0, 0)))
            compiled_for(load, walk)
        self.reset(plan)

    @property
    def plan(self) -> Bools:
        """(N): a copy of the plan, true for closed offers."""
        return self._walk.closed.copy()

    def reset(self, plan: ArrayLike) -> None:
        """Jump to another plan, and forget the moves made."""
        closed, constraints = self._problem.as_plans(plan, dimensions=1), self._problem.constraints
        before = self.plan
        if (closed != constraints.base)[~constraints.free].any() or not self._load(closed):
            self._load(before)
            broken = constraints.violations(closed, self._problem.outcome(closed, with_travel=False).load)
            raise InputError(f"a State needs a plan that meets the constraints, so repair it first: {some(broken, 3)}")
        self._history.clear()

    def _load(self, closed: Bools) -> bool:
        self._walk.closed[:] = closed
        self.cost, self.benefit = load(self._walk), self._walk.benefit - self._origin
        return self.cost < math.inf and not (self._walk.side and self._walk.side.broken)

    def delta(self, move: Move) -> tuple[float, float]:
        """The changes in cost and in benefit that a move would make."""
        return self._try(move, False)

    def apply(self, move: Move) -> tuple[float, float]:
        """Make a move, and return its changes in cost and benefit. One that would break a constraint is refused."""
        changes = self._try(move, True)
        if changes[0] == math.inf:
            raise InputError(f"the move {move} would break a constraint; `delta` gives such a move an infinite cost")
        self._history.append(move if isinstance(move, _WHOLE) else tuple(move))
        self.cost, self.benefit = max(self._walk.total + self._walk.overhead, 0.0), self._walk.benefit - self._origin
        return changes

    def undo(self) -> None:
        """Take back the last move that `apply` made. Up to 100,000 can be taken back in turn."""
        if not self._history:
            raise InputError("there is no move to undo")
        move = self._history.pop()
        if self._try(move, True)[0] == math.inf:  # a load so near its limit that rounding decides
            self._load(self.plan ^ np.isin(np.arange(len(self.plan)), move))
        self.cost, self.benefit = max(self._walk.total + self._walk.overhead, 0.0), self._walk.benefit - self._origin

    def deltas(self, moves: ArrayLike) -> tuple[Floats, Floats]:
        """The changes in cost and benefit (M) of many moves (M, k), each on its own. -1 fills out a shorter move."""
        return self._try_many(moves, False)

    def flip_deltas(self) -> tuple[Floats, Floats]:
        """The changes in cost and benefit (N) of flipping each offer on its own."""
        return self._try_many(np.arange(len(self._walk.closed)), False)

    def _try(self, move: Any, keep: bool) -> tuple[float, float]:
        if isinstance(move, _WHOLE) and move is not True and move is not False:
            offer, other = int(move), NO_OFFER
        elif isinstance(move, tuple) and len(move) == 2 and isinstance(move[0], _WHOLE) and isinstance(move[1], _WHOLE):
            offer, other = move
        else:
            costs, benefits = self._try_many([move], keep)
            return float(costs[0]), float(benefits[0])
        try:
            change, gained, evaluations = self._try_pair(self._walk, offer, other, keep)
        except OverflowError:
            raise self._not_a_move(move) from None
        if change != change or offer == other:
            raise self._not_a_move(move)
        if self._run:
            self._run.evaluations += evaluations
        return change, gained

    def _try_many(self, given: ArrayLike, keep: bool) -> tuple[Floats, Floats]:
        try:
            moves = np.asarray(given)
        except ValueError:
            raise InputError("moves must be equally long; fill out the shorter ones with -1") from None
        if moves.ndim not in (1, 2) or (moves.size and moves.dtype.kind not in "iu"):
            raise InputError(f"a move lists positions of offers, as whole numbers; got {moves.dtype} {moves.shape}")
        moves = np.array(moves[:, None] if moves.ndim == 1 else moves, dtype=np.int64, order="C")
        changes = np.empty((2, len(moves)))
        evaluations = self._try_moves(self._walk, moves, keep, changes)
        if (bad := np.isnan(changes[0])).any():
            raise self._not_a_move(moves[bad.argmax()].tolist())
        if self._run:
            self._run.spend(evaluations)
        return changes[0], changes[1]

    def _not_a_move(self, move: object) -> InputError:
        return InputError(f"{move} is not a move; expected distinct offers from 0 to {len(self._walk.closed) - 1}")
