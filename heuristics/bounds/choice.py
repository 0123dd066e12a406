"""The choice of a bound. `auto` and the frontier both take the first in `BOUNDS` that applies to the problem."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import ClassVar

from heuristics.bounds.linear.bound import LinearBound
from heuristics.bounds.neighbourhoods.bound import NeighbourhoodBound, can_bound_by_neighbourhoods
from heuristics.bounds.pricing.branch_and_price import BranchAndPrice
from heuristics.bounds.transportation.proving import TransportationProof, bound_by_milp, is_warmed_up, suits_milp
from heuristics.bounds.trees.lagrangian import can_bound, compiling_trees_ahead
from heuristics.bounds.trees.proving import TreeProof
from heuristics.bounds.warm_start import spread_benefits
from heuristics.decomposition.enumeration import free_counts
from heuristics.model.forecast.rule import Forecasted
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.running.effort import Effort
from heuristics.reallocation.directed.family import Directed
from heuristics.search.annealing.chains import has_wide_service
from heuristics.search.annealing.levels import LevelSearch

_PAYING_SHARE, _TRANSPORTATION_SHARE, _HEAD_START = 0.35, 0.7, 0.6  # `Bound` defines these shares
LEAST_OFFERS = 45  # of the widest service, from which neighbourhoods give a better bound than trees


class Bound(ABC):
    """Raises a run's bound a short `step` at a time. It takes prices and patterns from the search."""

    method: ClassVar[str]  # what `details.method` calls the search with this bound
    can_prove: ClassVar[bool] = False  # whether its steps end in a proof, given the time

    def __init__(self, problem: Problem, run: Run, effort: Effort) -> None:
        self._problem, self._run, self._effort = problem, run, effort
        self._steps: Iterator[bool] | None = None

    @staticmethod
    @abstractmethod
    def applies(problem: Problem, run: Run, insist: bool) -> bool:
        """Whether it is valid for the problem, and worth its time. With `insist` a proof is wanted, however slow."""

    @abstractmethod
    def steps(self, levels: LevelSearch) -> Iterator[bool]:
        """Yield True after each step, and False while there is none to take until the search finds a better plan."""

    def step(self, levels: LevelSearch) -> bool:
        """Take the next of the `steps`. Return whether there was one to take."""
        if self._steps is None:
            self._steps = self.steps(levels)
        return not self._run.is_refuted and next(self._steps, False)

    @property
    def least_share(self) -> float:
        """Of the work. Where closures pay for themselves, the search is quick and the linear bound is slow."""
        return _PAYING_SHARE if self._problem.has_fixed_costs else 0.0

    @property
    def head_start(self) -> float:
        """The share of the budget that it gets as soon as there is a first plan, if it needs no more of the search."""
        return 0.0

    def settle_ties(self, levels: LevelSearch) -> bool:
        """List the plans that are as cheap as the run's, and offer it the one of least travel. Return if all were."""
        return False

    @contextmanager
    def at_work(self) -> Iterator[None]:
        """Take all steps within this."""
        try:
            yield
        finally:
            self._steps = None  # the steps refer to this object, and that cycle would keep every table in memory

    def _linear_steps(self, levels: LevelSearch) -> Iterator[bool]:
        """The linear bound is the cheapest, so the others may begin with it."""
        linear = LinearBound(self._problem, spread_benefits(self._problem, self._run, levels))
        for _ in linear.steps(self._run.plan, self._run.cost):
            self._record(linear.value, nodes=1)
            yield True

    def _record(self, bound: float, nodes: int) -> None:
        """Record a step's bound, and its work in nodes of a tree."""
        nodes = min(nodes, self._run.evaluations_left)
        self._run.prove(bound)
        self._run.spend(nodes)
        self._effort.nodes += nodes


class ByNeighbourhoods(Bound):
    """Dual decomposition by neighbourhood, for a ranked rule and a service of many offers."""

    method = "annealing and neighbourhoods"

    @staticmethod
    def applies(problem: Problem, run: Run, insist: bool) -> bool:
        if insist or (problem.has_shared_benefits and not has_wide_service(problem, run)):
            return False
        return free_counts(problem).max() >= LEAST_OFFERS and can_bound_by_neighbourhoods(problem)

    def steps(self, levels: LevelSearch) -> Iterator[bool]:
        problem, run = self._problem, self._run
        yield from self._linear_steps(levels)
        bound = NeighbourhoodBound(problem)
        passes = bound.passes(run, lambda: (spread_benefits(problem, run, levels), levels.price))
        for nodes in chain(bound.set_up(), passes):
            self._record(bound.value, nodes)
            yield True


class ByTrees(Bound):
    """Branch and bound on each service's Lagrangian subproblem."""

    method = "annealing and branch and bound"
    can_prove = True

    @staticmethod
    def applies(problem: Problem, run: Run, insist: bool) -> bool:
        return can_bound(problem, run, however_slowly=insist)

    def steps(self, levels: LevelSearch) -> Iterator[bool]:
        if self._problem.settings.travel_weight or has_wide_service(self._problem, self._run):
            yield from self._linear_steps(levels)
        yield from TreeProof(self._problem, self._run, self._effort, levels).steps()

    def settle_ties(self, levels: LevelSearch) -> bool:
        if isinstance(self._problem.rule, Forecasted):
            return False
        benefit = spread_benefits(self._problem, self._run, levels)
        return TreeProof(self._problem, self._run, self._effort, levels).settle_ties(levels.price, benefit)

    @contextmanager
    def at_work(self) -> Iterator[None]:
        """A spare core compiles the trees' kernel while the search's are compiled."""
        with super().at_work(), compiling_trees_ahead(self._problem, self._run):
            yield


class ByBranchAndPrice(ByTrees):
    """The trees where facilities have benefits, which column generation spreads over their offers."""

    _branching: BranchAndPrice | None = None

    @staticmethod
    def applies(problem: Problem, run: Run, insist: bool) -> bool:
        if not problem.has_shared_benefits or has_wide_service(problem, run):
            return False
        return ByTrees.applies(problem, run, insist)

    def steps(self, levels: LevelSearch) -> Iterator[bool]:
        if self._problem.settings.travel_weight:
            yield from self._linear_steps(levels)
        self._branching = BranchAndPrice(self._problem, self._run, self._effort, levels)
        yield from self._branching.steps()

    def settle_ties(self, levels: LevelSearch) -> bool:
        if self._branching is None:
            return super().settle_ties(levels)
        return TreeProof(self._problem, self._run, self._effort, levels).settle_ties(*self._branching.root)


class ByTransportation(ByTrees):
    """Where users are directed: the whole model on HiGHS if that is small, and then the transportation trees."""

    @property
    def least_share(self) -> float:
        """It finds plans as well as the search does."""
        return _TRANSPORTATION_SHARE

    @staticmethod
    def applies(problem: Problem, run: Run, insist: bool) -> bool:
        return isinstance(problem.rule, Directed) or suits_milp(problem)

    @property
    def head_start(self) -> float:
        return _HEAD_START if len(self._problem.spans) == 1 or isinstance(self._problem.rule, Forecasted) else 0.0

    def steps(self, levels: LevelSearch) -> Iterator[bool]:
        problem, run = self._problem, self._run
        if suits_milp(problem):
            while not is_warmed_up(problem, run, self._effort):
                yield False
            run.details["method"] = "annealing and MILP"
            bound_by_milp(problem, run)
            yield True
            if not isinstance(problem.rule, Directed):  # the trees know no forecast
                return
            run.details["method"] = "annealing, MILP and branch and bound"
        if problem.has_shared_benefits and not has_wide_service(problem, run):
            yield from BranchAndPrice(problem, run, self._effort, levels).steps()
        else:
            yield from TransportationProof(problem, run, self._effort, levels).steps()

    @contextmanager
    def at_work(self) -> Iterator[None]:
        """There is no kernel to compile ahead."""
        with Bound.at_work(self):
            yield


class Linear(Bound):
    """The linear bound alone, which holds under any rule."""

    method = "annealing"

    @staticmethod
    def applies(problem: Problem, run: Run, insist: bool) -> bool:
        return True

    def steps(self, levels: LevelSearch) -> Iterator[bool]:
        return self._linear_steps(levels)


BOUNDS: tuple[type[Bound], ...] = (ByTransportation, ByNeighbourhoods, ByBranchAndPrice, ByTrees, Linear)


def choose_bound(problem: Problem, run: Run, *, insist: bool = False) -> type[Bound]:
    """The first of the `BOUNDS` that applies."""
    return next(bound for bound in BOUNDS if bound.applies(problem, run, insist))
