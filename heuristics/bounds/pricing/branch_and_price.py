"""Branch and price on the facilities that shut, for networks whose facility benefits tie services together.

Column generation estimates each branch's bound, and the search tree grows by those estimates. Only the services' trees
prove anything, and they take longer. So they run where they would end a branch, and on all open branches whenever
the search tree has doubled.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from heuristics.bounds.linear.bound import Line
from heuristics.bounds.pricing.columns import Branch, Prices
from heuristics.bounds.pricing.generation import ColumnGeneration, Estimate
from heuristics.bounds.trees.lagrangian import LagrangianBound, Relaxed
from heuristics.bounds.warm_start import spread_benefits
from heuristics.decomposition.patterns import score_patterns
from heuristics.model.arrays import Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.running.effort import Effort
from heuristics.model.tolerances import PROOF
from heuristics.search.annealing.chains import typical_benefit
from heuristics.search.annealing.levels import LevelSearch


@dataclass(frozen=True)
class BranchingParameters:
    """Tuned on generated networks. Softness and windows are in prices of a typical offer."""

    root_rounds: int = 60
    root_softness: tuple[float, float] = (0.1, 0.003)
    """In the first round and the last."""
    root_share: float = 0.08
    """The most of the run's budget for the root's first rounds. The softness falls sooner if they would take more."""
    rounds: int = 8
    softness: tuple[float, float] = (0.03, 0.003)
    """The same two for every other branch."""
    window: float = 0.15
    """A branch whose estimate is this near the incumbent is ended by listing patterns, and is not split."""
    surprise: float = 0.1
    """A branch is priced again if the trees lower its estimate by this share of its gap."""
    known: int = 6
    """The patterns of each service that its tree starts from, and that it gives back as columns."""
    most_leaves: int = 10_000


TUNED = BranchingParameters()


@dataclass(eq=False)
class Leaf:
    """An open branch, whose `bound` is proved."""

    branch: Branch
    estimate: Estimate
    bound: float


class BranchAndPrice:
    """It takes its first prices and columns from the level search."""

    def __init__(self, problem: Problem, run: Run, effort: Effort, levels: LevelSearch) -> None:
        self._problem, self._run, self._effort, self._levels = problem, run, effort, levels
        spread = spread_benefits(problem, run, levels)
        price = levels.plan_price
        worth = price + problem.settings.benefit_weight
        self._unit = worth * typical_benefit(spread)
        self._generation = ColumnGeneration(levels.chains, self._unit)
        self._all = Branch(*np.zeros((2, len(problem.shared_benefit)), dtype=bool))
        self._root = Prices(price, worth * np.maximum(spread - problem.offer_benefit, 0.0))
        self._leaves: list[Leaf] = []
        self._ended_bound = np.inf  # the lowest bound of the branches that have been ended
        self.line = Line(0.0, 0.0)  # from the root, for all targets

    @property
    def root(self) -> tuple[float, Floats]:
        """The price of benefit and the spread benefits (N) that serve all plans best, as far as is known."""
        return self._root.benefit, self._root.spread(self._problem, self._all)

    def steps(self) -> Iterator[bool]:
        """Raise the run's bound a step at a time."""
        yield from self._bound_root()
        splits, due = 0, 2
        while self._leaves and len(self._leaves) < TUNED.most_leaves:
            leaf = min(self._leaves, key=lambda each: each.estimate.value)
            if splits >= due:
                for each in list(self._leaves):
                    yield from self._certify(each, leaf.estimate.value, lists=False)
                due = 2 * splits + 2
            elif leaf.branch.at_stake(self._problem).any():
                yield from self._split(leaf)
                splits += 1
            else:
                yield from self._certify(leaf, np.inf, lists=True)
                if leaf in self._leaves:
                    return

    def _bound_root(self) -> Iterator[bool]:
        """While its rounds are cut short for an early bound, they begin again with twice the share."""
        yield from self._generation.seed(self._levels.fronts)
        root = Leaf(self._all, Estimate(self._root, 0.0, np.zeros(0)), 0.0)
        self._leaves = [root]
        share, is_cut_short = TUNED.root_share, True
        while is_cut_short and self._leaves:
            is_cut_short = yield from self._estimate_root(root, share)
            yield from self._certify(root, root.estimate.value, lists=False)
            share *= 2

    def _estimate_root(self, root: Leaf, share: float) -> Generator[bool, None, bool]:
        """Return whether this share of the budget ran out first."""
        effort, (first, last), used = self._effort, TUNED.root_softness, 0.0
        for number in range(TUNED.root_rounds):
            before, progress = effort.fraction, max(number / TUNED.root_rounds, used / share)
            if progress >= 1:
                return True
            root.estimate = self._generation.round(self._all, root.estimate.prices, first * (last / first) ** progress)
            self._root, used = root.estimate.prices, used + effort.fraction - before
            yield True
        return False

    def _estimate(self, branch: Branch, estimate: Estimate) -> Generator[bool, None, Estimate]:
        for softness in np.geomspace(*TUNED.softness, TUNED.rounds):
            estimate = self._generation.round(branch, estimate.prices, softness)
            yield True
        return estimate

    def _split(self, leaf: Leaf) -> Iterator[bool]:
        """On the facility whose benefit is most in doubt."""
        problem, shutting, at_stake = self._problem, leaf.estimate.shutting, leaf.branch.at_stake(self._problem)
        chosen = np.arange(len(at_stake)) == (at_stake * (shutting * (1 - shutting) + PROOF)).argmax()
        shut, kept, children = leaf.branch.shut, leaf.branch.kept, []
        for branch in (Branch(shut | chosen, kept), Branch(shut, kept | chosen)):
            if branch.may_have_plans(problem):
                children.append(Leaf(branch, (yield from self._estimate(branch, leaf.estimate)), leaf.bound))
        self._leaves += children
        self._leaves.remove(leaf)
        self._prove()
        for child in children:
            if child.estimate.value > self._run.cost - TUNED.window * self._unit:
                yield from self._certify(child, np.inf, lists=True)

    def _certify(self, leaf: Leaf, goal: float, *, lists: bool) -> Iterator[bool]:
        """Raise a leaf's bound towards a goal, or the incumbent's cost, if need be by merging `lists` of patterns."""
        run, needed = self._run, leaf.branch.needed(self._problem)
        self._raise(leaf, leaf.bound)
        while leaf in self._leaves and leaf.bound < goal:
            trees = self._trees(leaf)
            assumed = trees.lowest
            while not trees.exhausted and leaf in self._leaves:
                window = trees.window(needed, min(goal, run.cost))
                self._effort.nodes += trees.expand(window if lists else min(window, 0.0))
                if leaf.branch is self._all and trees.bound(needed) > leaf.bound:
                    self.line = Line(trees.intercept, trees.relaxed.price)
                self._raise(leaf, trees.bound(needed))
                yield True
            if lists and leaf in self._leaves:
                self._raise(leaf, trees.close_gap(needed))
            for service, closed in enumerate(trees.best_patterns(TUNED.known)):
                self._generation.learn(service, closed)
            yield True
            # Lists lack whatever was dropped before a lower value turned up, however slightly lower.
            slight = PROOF * run.cost if lists else TUNED.surprise * abs(run.cost - leaf.estimate.value)
            if leaf not in self._leaves or assumed - trees.lowest <= slight:
                return
            leaf.estimate = yield from self._estimate(leaf.branch, leaf.estimate)

    def _trees(self, leaf: Leaf) -> LagrangianBound:
        problem, branch, prices = self._problem, leaf.branch, leaf.estimate.prices
        spread, required = prices.spread(problem, branch), branch.required(problem)
        offer_prices, known = np.multiply(*prices.of_offers(problem, branch)), []
        for service in range(len(problem.spans)):
            closed = self._generation.columns.lowest(service, offer_prices, required, TUNED.known)[0]
            known.append(score_patterns(problem, service, closed, with_travel=False))
        least = 0.0 if branch is self._all else branch.needed(problem)
        relaxed = Relaxed(prices.benefit, spread, required, least, problem.total_benefit, branch.overhead(problem))
        return LagrangianBound(problem, self._run, relaxed, known)

    def _raise(self, leaf: Leaf, bound: float) -> None:
        leaf.bound = max(leaf.bound, bound)
        if leaf.bound >= self._run.cost * (1 - PROOF) and leaf in self._leaves:
            self._leaves.remove(leaf)
            self._ended_bound = min(self._ended_bound, leaf.bound)
        self._prove()

    def _prove(self) -> None:
        """The open and the ended branches together hold every plan."""
        self._run.prove(min([self._ended_bound, *(leaf.bound for leaf in self._leaves)]))
