"""The bounds that suit a problem, as one sequence of short steps, from the cheapest bound to the strongest."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from itertools import chain

from heuristics.bounds.linear.bound import LinearBound
from heuristics.bounds.neighbourhoods.bound import NeighbourhoodBound, can_bound_by_neighbourhoods
from heuristics.bounds.pricing.branch_and_price import BranchAndPrice
from heuristics.bounds.trees.lagrangian import can_bound, compiling_trees_ahead
from heuristics.bounds.trees.proving import TreeProof
from heuristics.bounds.warm_start import spread_benefits
from heuristics.decomposition.enumeration import free_counts
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.running.effort import Effort
from heuristics.search.annealing.chains import tables_of
from heuristics.search.annealing.levels import LevelSearch

LEAST_OFFERS = 45  # of the widest service, from which neighbourhoods give a better bound than trees


class BoundSequence:
    """Raises a run's bound a `step` at a time. It takes prices and patterns from the search that it `follow`s.

    Trees are grown only `with_trees`, and where a node is quick to expand, unless they are wanted `however_slowly`.
    """

    def __init__(self, problem: Problem, run: Run, effort: Effort, *, with_trees: bool, however_slowly: bool) -> None:
        self._problem, self._run, self.effort = problem, run, effort
        self.is_wide = bool(tables_of(problem, run).wide.any())
        self.has_neighbourhoods = with_trees and suits_neighbourhoods(problem, run)
        is_replaced = self.has_neighbourhoods and not however_slowly
        self.has_trees = with_trees and not is_replaced and can_bound(problem, run, however_slowly=however_slowly)
        self._levels: LevelSearch | None = None
        self._steps: Iterator[bool] = iter(())
        self._branching: BranchAndPrice | None = None

    @contextmanager
    def at_work(self) -> Iterator[None]:
        """Take all steps within this. A spare core compiles the trees' kernel while the search's are compiled."""
        try:
            with compiling_trees_ahead(self._problem, self._run) if self.has_trees else nullcontext():
                yield
        finally:
            self._steps = iter(())  # the steps refer to this object, and that cycle would keep every table in memory

    def follow(self, levels: LevelSearch) -> None:
        """Name the search, which must come before the first step."""
        if self._levels is None:
            self._levels, self._steps = levels, self._all_steps(levels)

    def step(self) -> bool:
        """Take one step. Return False if there is none to take, or none until the search finds a better plan."""
        return not self._run.is_refuted and next(self._steps, False)

    def settle_ties(self) -> bool:
        """List the plans that are as cheap as the run's, and offer it the one of least travel. Return if all were."""
        problem, run, levels = self._problem, self._run, self._levels
        if levels is None:
            return False
        prices = self._branching.root if self._branching else (levels.price, spread_benefits(problem, run, levels))
        return TreeProof(problem, run, self.effort, levels).settle_ties(*prices)

    def _all_steps(self, levels: LevelSearch) -> Iterator[bool]:
        problem, run, effort = self._problem, self._run, self.effort
        if self.is_wide or not self.has_trees or problem.settings.travel_weight:
            linear = LinearBound(problem, spread_benefits(problem, run, levels))
            for _ in linear.steps(run.plan, run.cost):
                yield self._count(linear.value, 1)
        if self.has_trees and problem.has_shared_benefits and not self.is_wide:
            self._branching = BranchAndPrice(problem, run, effort, levels)
            yield from self._branching.steps()
        elif self.has_trees:
            yield from TreeProof(problem, run, effort, levels).steps()
        elif self.has_neighbourhoods:
            bound = NeighbourhoodBound(problem)
            passes = bound.passes(run, lambda: (spread_benefits(problem, run, levels), levels.price))
            for nodes in chain(bound.set_up(), passes):
                yield self._count(bound.value, nodes)

    def _count(self, bound: float, nodes: int) -> bool:
        """Record a step's bound, and its work in nodes of a tree."""
        self._run.prove(bound)
        self._run.spend(nodes := min(nodes, self._run.evaluations_left))
        self.effort.nodes += nodes
        return True


def suits_neighbourhoods(problem: Problem, run: Run) -> bool:
    """Whether the neighbourhood bound takes the place of the trees. With facility benefits it does so only if wide."""
    if problem.has_shared_benefits and not tables_of(problem, run).wide.any():
        return False
    return free_counts(problem).max() >= LEAST_OFFERS and can_bound_by_neighbourhoods(problem)
