"""Search and bound in turns: the first finds plans and a price of benefit, and the second bounds them."""

from collections.abc import Iterable
from contextlib import nullcontext

from heuristics.bounds.lagrangian import LagrangianBound
from heuristics.bounds.warm_start import promising_patterns, spread_benefits
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.search.levels import LevelSearch

_EVALUATIONS_PER_NODE = 100  # about what a node costs
_LEAST_SHARE = 0.1  # of the work, for the bound
_REAL_GAIN = 1e-4  # a better plan by less than this share does not show that the search is still at work
_COUPLED_DAMPING = 3  # with facility benefits a proof is unlikely, and the search never quite ends
_LATE_SECONDS, _LATE_EVALUATIONS = 20, 50  # the next round may take this many times the work so far
_PRICE_DRIFT = 0.1  # the share by which the price must move for the trees to start again, at most once per doubling
_MOST_NODES = 20_000  # between two merges of the lists
_TIE_NODES, _TIE_FACTOR, _TIE_STEP = 30_000, 4, 5000  # the budget for ties: at least, in proofs' nodes, and per step


class Effort:
    """Work done, in seconds. Where evaluations are the budget it is in those, so that the run can be repeated."""

    def __init__(self, run: Run) -> None:
        self._run, self._counted = run, bool(run.stop.evaluations or run.stop.stagnation)

    def total(self, nodes: int) -> float:
        """The run's work, given that this many of its evaluations were nodes."""
        return self._run.evaluations + nodes * (_EVALUATIONS_PER_NODE - 1) if self._counted else self._run.seconds

    def is_late(self) -> bool:
        """Whether so much of the budget has gone that the first round of annealing may take the rest."""
        run = self._run
        if self._counted:
            return run.evaluations_left < _LATE_EVALUATIONS * run.evaluations
        return run.seconds_left < _LATE_SECONDS * run.seconds


class Alternation:
    """With `insist` it settles ties by travel, and returns only with a proof or when the trees can get no further."""

    def __init__(self, problem: Problem, run: Run, most_share: float, *, insist: bool) -> None:
        self._problem, self._run, self._most_share, self._insist = problem, run, most_share, insist
        self._bound, self._effort = LagrangianBound(problem, run), Effort(run)
        self._bounding = 0.0  # work spent on the bound
        self._node_work = 0.0
        self._start_cost = self._start_work = 0.0  # when the trees last started

    @property
    def _work(self) -> float:
        return self._effort.total(self._bound.nodes)

    def solve(self, rounds: Iterable[LevelSearch]) -> None:
        """Bound after each of the search's rounds. The longer it goes without a gain, the more the bound gets."""
        with self._bound.compiling_ahead() if self._most_share else nullcontext():
            self._alternate(rounds)

    def _alternate(self, rounds: Iterable[LevelSearch]) -> None:
        run, bound, levels = self._run, self._bound, None
        cost, gained_at = run.cost, 0.0
        for number, levels in enumerate(rounds):
            searching = self._work - self._bounding
            if run.cost < cost * (1 - _REAL_GAIN):
                cost, gained_at = run.cost, searching
            idle = 1 - gained_at / searching if searching else 0.0
            if self._problem.coupled and not self._insist:
                idle /= _COUPLED_DAMPING
            share = min(max(idle, _LEAST_SHARE), self._most_share)
            if share and not run.done and (number or self._effort.is_late()):
                self._advance(levels, searching * share / (1 - share))
            if self._insist and (bound.full or (bound.price and bound.exhausted and not self._can_get_further())):
                break
        if self._insist:
            run.details["least_travel"] = run.proved and levels is not None and self._settle_ties(levels)

    def _can_get_further(self) -> bool:
        """Whether new trees could get further than the present ones."""
        return self._run.cost < self._start_cost or self._bound.outdated

    def _start(self, levels: LevelSearch, ties: bool = False) -> None:
        benefit = spread_benefits(self._problem, self._run, levels)
        self._bound.start(levels.price, benefit, promising_patterns(levels), ties=ties)
        self._start_cost, self._start_work = self._run.cost, self._work

    def _advance(self, levels: LevelSearch, allowance: float) -> None:
        """Expand the trees until the bound's work reaches the allowance, and new ones at the least by their roots."""
        bound, run, before = self._bound, self._run, self._work
        moved = abs(levels.price - bound.price) > _PRICE_DRIFT * bound.price and before > 2 * self._start_work
        is_new = not bound.price or moved or (bound.exhausted and self._can_get_further())
        if is_new:
            self._start(levels)
        self._bounding += self._work - before
        while (is_new or self._bounding < allowance) and not bound.exhausted and not run.done:
            before, nodes, is_new = self._work, bound.nodes, False
            affordable = max(allowance - self._bounding, 0.0) / self._node_work if self._node_work else 0
            bound.expand(min(int(affordable), _MOST_NODES))
            self._bounding += self._work - before
            self._node_work = (self._work - before) / max(bound.nodes - nodes, 1)

    def _settle_ties(self, levels: LevelSearch) -> bool:
        """List the plans as cheap as the best, within a budget since they can be countless. Return whether all were."""
        bound, run = self._bound, self._run
        self._start(levels, ties=True)
        end = run.evaluations + max(_TIE_NODES, _TIE_FACTOR * bound.nodes)
        while not bound.exhausted and not run.spent and run.evaluations < end:
            bound.expand(_TIE_STEP)
        return bound.settled
