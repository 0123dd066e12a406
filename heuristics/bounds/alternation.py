"""Search and bound in turns: the first finds plans and a price of benefit, and the second bounds them."""

from collections.abc import Iterable, Iterator
from contextlib import nullcontext

from heuristics.bounds.branch_and_price import BranchAndPrice
from heuristics.bounds.effort import Effort
from heuristics.bounds.lagrangian import can_bound, compiling_trees_ahead
from heuristics.bounds.linear import LinearBound
from heuristics.bounds.proving import TreeProof
from heuristics.bounds.restarts import restart_if_useless
from heuristics.bounds.warm_start import spread_benefits
from heuristics.model.problem import Problem
from heuristics.model.run import Run, Solver
from heuristics.search.chains import tables_of
from heuristics.search.levels import LevelSearch

_LEAST_SHARE = 0.1  # of the work, for the bound
_WIDE_SHARE = 0.15  # the most where a service is wide, since no proof is to be had there
_COUPLED_LEAST_SHARE = 0.33  # with facility benefits, where a first bound takes column generation
_COUPLED_PATIENCE = 6  # there the search never quite ends, so its share of idle work counts to this power
_REAL_GAIN = 1e-4  # a better plan by less than this share does not show that the search is still at work
_RESTARTS_DUE, _WIDE_RESTARTS_DUE = 0.7, 0.35  # of the budget; a wide search's round may take most of the rest
_LATE = 0.03  # once this share of the budget has gone, the first round of annealing may take the rest


class Alternation:
    """With `insist` it settles ties by travel, and returns only with a proof or when the trees can get no further.

    `search` is the solver for independent restarts.
    """

    def __init__(self, problem: Problem, run: Run, most_share: float, search: Solver, *, insist: bool) -> None:
        self._problem, self._run, self._search, self._insist = problem, run, search, insist
        self._effort, self._is_wide = Effort(run), bool(tables_of(problem, run).wide.any())
        self._most_share = min(most_share, _WIDE_SHARE) if self._is_wide else most_share
        self.has_trees = bool(most_share) and can_bound(problem, run, however_slowly=insist)
        self._bounding = 0.0  # work spent on the bound
        self._branching: BranchAndPrice | None = None

    def solve(self, rounds: Iterable[LevelSearch]) -> None:
        """Bound after each of the search's rounds. The longer it goes without a gain, the more the bound gets."""
        with compiling_trees_ahead(self._problem, self._run) if self.has_trees else nullcontext():
            self._alternate(rounds)

    def _alternate(self, rounds: Iterable[LevelSearch]) -> None:
        run, effort, levels, steps = self._run, self._effort, None, None
        cost, gained_at = run.cost, 0.0
        for number, levels in enumerate(rounds):
            searching = effort.work - self._bounding
            if run.cost < cost * (1 - _REAL_GAIN):
                cost, gained_at = run.cost, searching
            share = self._share(1 - gained_at / searching if searching else 0.0)
            if share and not run.done and not run.is_refuted and (number or effort.fraction > _LATE):
                steps = steps or self._steps(levels)
                if not self._advance(steps, searching * share / (1 - share)) and self._insist:
                    break
            if self._insist and run.is_refuted:
                break
        if self._insist:
            run.details["least_travel"] = run.proved and levels is not None and self._settle_ties(levels)

    def _share(self, idle: float) -> float:
        """The bound's share of the work, given the share of the search's that has come since its last gain."""
        if not self._problem.coupled or self._insist:
            return min(max(idle, _LEAST_SHARE), self._most_share)
        return min(max(idle**_COUPLED_PATIENCE, _COUPLED_LEAST_SHARE), self._most_share)

    def _advance(self, steps: Iterator[bool], allowance: float) -> bool:
        """Take steps until the bound's work reaches the allowance. Return whether there are more to take."""
        going = True
        while going and self._bounding < allowance and not self._run.done:
            before = self._effort.work
            going = next(steps, False) and not self._run.is_refuted
            self._restart_if_due()
            self._bounding += self._effort.work - before
        return going

    def _restart_if_due(self) -> None:
        if self._effort.fraction > (_WIDE_RESTARTS_DUE if self._is_wide else _RESTARTS_DUE) and not self._run.done:
            restart_if_useless(self._problem, self._run, self._effort, self._search)

    def _steps(self, levels: LevelSearch) -> Iterator[bool]:
        """Each bound that suits the problem, from the cheapest."""
        problem, run, effort = self._problem, self._run, self._effort
        if self._is_wide or not self.has_trees or problem.settings.travel_weight:
            linear = LinearBound(problem, spread_benefits(problem, run, levels))
            for _ in linear.steps(run.plan, run.cost):
                run.prove(linear.value)
                run.spend(1)
                effort.nodes += 1
                yield True
        if self.has_trees and problem.coupled and not self._is_wide:
            self._branching = BranchAndPrice(problem, run, effort, levels)
            yield from self._branching.steps()
        elif self.has_trees:
            yield from TreeProof(problem, run, effort, levels).steps()

    def _settle_ties(self, levels: LevelSearch) -> bool:
        problem, run = self._problem, self._run
        prices = self._branching.root if self._branching else (levels.price, spread_benefits(problem, run, levels))
        return TreeProof(problem, run, self._effort, levels).settle_ties(*prices)
