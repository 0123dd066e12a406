"""The least cost of every benefit, as the lower envelope of merges, one for each set of shut facilities."""

import copy
from collections.abc import Callable, Sequence

import numpy as np

from heuristics.decomposition.knapsack import assemble, merge_all
from heuristics.decomposition.patterns import Patterns, pareto_front
from heuristics.decomposition.shut_sets import ShutSets
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.problem import Outcome, Problem
from heuristics.model.run import Run
from heuristics.model.tolerances import PROOF


class Envelope:
    """Pareto-optimal plans by rising benefit. Plans are built only when asked for, since there can be very many."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run = problem, run
        self._sources: list[Callable[[int], Bools]] = []
        self._columns = np.zeros((6, 0))  # benefit, cost, travel, total_capacity, source, position in the source
        self.ceiling = problem.total_benefit  # no plan has more benefit

    @property
    def benefit(self) -> Floats:
        """Each plan's benefit."""
        return np.asarray(self._columns[0])

    @property
    def cost(self) -> Floats:
        """Each plan's cost."""
        return np.asarray(self._columns[1])

    @property
    def total_capacity(self) -> Floats:
        """Each plan's open and added capacity."""
        return np.asarray(self._columns[3])

    def locate(self, targets: Floats) -> Ints:
        """The number of each target's plan, or -1."""
        tolerance = self._problem.tolerance
        found = np.searchsorted(self.benefit, targets - tolerance)
        benefit = np.append(self.benefit, np.inf)[found]
        return np.where(
            benefit <= targets + tolerance if self._problem.settings.exactly else benefit < np.inf, found, -1
        )

    def plans_for(self, target: float) -> list[Bools]:
        """The plan for a target, or none."""
        found = self.locate(np.array([target], dtype=float))
        return [
            self._sources[int(source)](int(position)) for source, position in self._columns[4:, found[found >= 0]].T
        ]

    def with_plan(self, outcome: Outcome) -> "Envelope":
        """A copy with one more plan."""
        other = copy.copy(self)
        other._sources = list(self._sources)
        other.add_plan(outcome)
        return other

    def add_merges(self, by_service: Sequence[Patterns]) -> bool:
        """Add the best merge of these patterns for every benefit. Return False if there were too many to keep."""
        if not all(len(patterns.cost) for patterns in by_service):
            return True
        problem = self._problem
        by_service = [patterns.pareto(problem) for patterns in by_service]
        curve = merge_all(problem, by_service, self._run)
        picks, benefit, cost = curve.picks(np.arange(len(curve.cost))), curve.benefit, curve.cost
        if problem.has_shared_benefits:
            blocks = np.array_split(picks, len(picks) // 2048 + 1)
            shut = np.concatenate([problem.network.shut(assemble(by_service, block)) for block in blocks])
            benefit, cost = benefit + shut @ problem.shared_benefit, cost + problem.cost_of_facilities(shut)
        travel = sum(patterns.travel[own] for patterns, own in zip(by_service, picks.T, strict=True))
        total_capacity = sum(patterns.total_capacity[own] for patterns, own in zip(by_service, picks.T, strict=True))
        self._add(
            np.array([benefit, cost, travel, total_capacity]),
            lambda position: assemble(by_service, picks[position]),
        )
        return curve.complete

    def add_plan(self, outcome: Outcome) -> None:
        """Add one plan that meets every constraint."""
        travel = self._problem.load_today[outcome.closed].sum() if outcome.travel is None else outcome.travel
        total_capacity = self._problem.total_capacity(outcome.closed, outcome.added).sum()
        self._add(np.array([[outcome.benefit], [outcome.cost], [travel], [total_capacity]]), lambda _: outcome.closed)

    def _add(self, values: Floats, source: Callable[[int], Bools]) -> None:
        count = values.shape[1]
        columns = np.hstack([self._columns, np.vstack([values, np.full(count, len(self._sources)), np.arange(count)])])
        columns = columns[:, pareto_front(self._problem, *columns[:3])]
        if (columns[4] == len(self._sources)).any():
            self._sources.append(source)
        self._columns = columns  # last, so that Ctrl-C leaves no plan without its source


def add_every_shut_set(problem: Problem, run: Run, by_service: Sequence[Patterns], envelope: Envelope) -> bool:
    """Merge every pattern under each set of shut facilities that no price bound rules out. Return if all were."""
    sets = ShutSets(problem, by_service)
    prices = sets.prices()
    floors, most = sets.limits(prices)
    is_complete = True
    regret = (floors - floors.min(axis=0)) / (prices + prices[1])
    for shut in np.argsort(regret.min(axis=1))[: np.isfinite(most).sum()].tolist():
        if run.spent:
            return False
        if _may_improve(envelope, prices, floors[shut], most[shut], problem.tolerance):
            is_complete &= envelope.add_merges(sets.patterns_under(shut))
    return is_complete


def _may_improve(envelope: Envelope, prices: Floats, floors: Floats, most: float, tolerance: float) -> bool:
    """Whether a plan within these limits could pass some plan's benefit at no more than the next one's cost."""
    if not len(envelope.cost) or most > envelope.benefit[-1]:
        return True
    passed = np.append(0.0, envelope.benefit[:-1])
    count = np.searchsorted(passed, most + tolerance)
    bounds = (floors[:, None] + np.outer(prices, passed[:count])).max(axis=0)
    return bool((bounds <= envelope.cost[:count] + PROOF * envelope.cost[-1]).any())
