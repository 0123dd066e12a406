"""The trees at the search's price: the way to a proof where only the target ties services together."""

from collections.abc import Iterator, Sequence

import numpy as np

from heuristics.bounds.trees.lagrangian import LagrangianBound, Relaxed
from heuristics.bounds.warm_start import promising, spread_benefits
from heuristics.decomposition.knapsack import relax
from heuristics.decomposition.patterns import score_patterns
from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.running.effort import Effort
from heuristics.model.tolerances import PROOF
from heuristics.search.annealing.levels import LevelSearch

_PRICE_DRIFT = 0.1  # the share by which the price must move for the trees to start again, at most once per doubling
_CARRIED_OVER = 8  # patterns that a tree hands to its successor
_TIE_NODES, _TIE_FACTOR = 30_000, 4  # the budget for ties: at least, and in proofs' nodes


class TreeProof:
    """With facility benefits it spreads them once, which is valid but loose."""

    def __init__(self, problem: Problem, run: Run, effort: Effort, levels: LevelSearch) -> None:
        self._problem, self._run, self._effort, self._levels = problem, run, effort, levels
        self._trees: LagrangianBound | None = None

    def steps(self) -> Iterator[bool]:
        """Raise the run's bound a step at a time. Yield False where only a better plan would let it go on."""
        run, levels = self._run, self._levels
        while trees := self._start(self._price(), spread_benefits(self._problem, run, levels)):
            cost, work, price = run.cost, self._effort.work, trees.relaxed.price
            while not self._has_drifted(price, work):
                if trees.full:
                    return
                if trees.exhausted and (run.cost < cost or trees.outdated):
                    break
                is_open = not trees.exhausted
                if is_open:
                    self._expand(trees)
                    self._prove(trees)
                yield is_open

    def settle_ties(self, price: float, benefit: Floats) -> bool:
        """List the plans as cheap as the best, within a budget since they can be countless. Return whether all were."""
        run, needed = self._run, self._problem.needed
        end = run.evaluations + max(_TIE_NODES, _TIE_FACTOR * self._effort.nodes)
        if not (trees := self._start(price, benefit, ties=True)):
            return False
        while not trees.exhausted and not run.spent and run.evaluations < end:
            self._expand(trees)
        if run.spent or not (self._problem.is_separable or trees.exhausted):
            return False
        trees.close_gap(needed)
        # By more than rounding, or a tie may be unlisted.
        margin = trees.window(needed, run.cost) - max(run.cost - trees.bound(needed), 0.0)
        return not run.spent and trees.bound(needed) + trees.beyond > run.cost + max(margin, 0.0) / 2

    def _price(self) -> float:
        return self._levels.price

    def _has_drifted(self, price: float, work: float) -> bool:
        """Whether trees that began at this price, and after this much work, should start again."""
        return abs(self._price() - price) > _PRICE_DRIFT * price and self._effort.work > 2 * work

    def _start(self, price: float, benefit: Floats, ties: bool = False) -> LagrangianBound | None:
        """New trees, unless the run is spent first."""
        problem, run, known = self._problem, self._run, []
        sources: list[Sequence[Bools]] = [[run.plan[None, span] for span in problem.spans]]
        sources += [[promising(front, price).closed for front in self._levels.fronts]]
        sources += [self._trees.best_patterns(_CARRIED_OVER)] if self._trees else []
        for service, parts in enumerate(zip(*sources, strict=True)):
            if run.spent:
                return None
            closed = np.unique(np.concatenate(parts), axis=0)
            known.append(score_patterns(problem, service, closed, with_travel=False))
        if not problem.has_shared_benefits and (hull := relax(known, problem.needed, problem.tolerance)):
            price = hull.price or price
        relaxed = Relaxed(price, benefit, problem.constraints.base, problem.needed, problem.needed)
        self._trees = LagrangianBound(problem, run, relaxed, known, ties=ties)
        return self._trees

    def _expand(self, trees: LagrangianBound) -> None:
        self._effort.nodes += trees.expand(trees.window(self._problem.needed, self._run.cost))

    def _prove(self, trees: LagrangianBound) -> None:
        run, needed = self._run, self._problem.needed
        run.prove(trees.bound(needed))
        if self._problem.constraints.links_services:  # the merge is then a slow MILP, which is worth only a proof
            should_merge = trees.exhausted and trees.bound(needed) + trees.beyond >= run.cost * (1 - PROOF)
        else:
            should_merge = trees.exhausted or (trees.beyond > 0 and self._problem.is_separable)
        if should_merge and not run.done:
            run.prove(trees.close_gap(needed))
