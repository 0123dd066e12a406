"""The least cost of every benefit, as the lower envelope of merges, one for each set of shut facilities."""

from collections.abc import Callable, Sequence

import numpy as np

from heuristics.bounds.shut_sets import ShutSets
from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Outcome, Problem
from heuristics.model.run import Run
from heuristics.model.tolerances import PROOF
from heuristics.search.knapsack import assemble, merge_all
from heuristics.search.patterns import Patterns, pareto_front


class Envelope:
    """Pareto-optimal plans by rising benefit. Plans are built only when asked for, since there can be very many."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run = problem, run
        self._sources: list[Callable[[int], Bools]] = []
        self._columns = np.zeros((6, 0))  # benefit, cost, travel, room, source, position in the source
        self.complete = True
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
    def room(self) -> Floats:
        """Each plan's open and added capacity."""
        return np.asarray(self._columns[3])

    def plan(self, number: int) -> Bools:
        """One of the plans."""
        source, position = self._columns[4:, number].astype(int).tolist()
        return self._sources[int(source)](position)

    def add_merges(self, by_service: Sequence[Patterns]) -> None:
        """Add the best merge of these patterns for every benefit."""
        if not all(len(patterns.cost) for patterns in by_service):
            return
        problem = self._problem
        by_service = [patterns.pareto(problem) for patterns in by_service]
        curve = merge_all(problem, by_service, self._run)
        self.complete &= curve.complete
        picks, benefit = curve.picks(np.arange(len(curve.cost))), curve.benefit
        if problem.coupled:
            blocks = np.array_split(picks, len(picks) // 2048 + 1)
            benefit = np.concatenate([problem.benefit(assemble(by_service, block)) for block in blocks])
        travel = sum(patterns.travel[own] for patterns, own in zip(by_service, picks.T, strict=True))
        room = sum(patterns.room[own] for patterns, own in zip(by_service, picks.T, strict=True))
        self._add(np.array([benefit, curve.cost, travel, room]), lambda position: assemble(by_service, picks[position]))

    def add_plan(self, outcome: Outcome) -> None:
        """Add one plan that meets every constraint."""
        travel = self._problem.load_today[outcome.closed].sum() if outcome.travel is None else outcome.travel
        room = self._problem.capacity[~outcome.closed].sum() + outcome.added.sum()
        self._add(np.array([[outcome.benefit], [outcome.cost], [travel], [room]]), lambda _: outcome.closed)

    def _add(self, values: Floats, source: Callable[[int], Bools]) -> None:
        count = values.shape[1]
        columns = np.hstack([self._columns, np.vstack([values, np.full(count, len(self._sources)), np.arange(count)])])
        self._columns = columns[:, pareto_front(self._problem, *columns[:3])]
        if (self._columns[4] == len(self._sources)).any():
            self._sources.append(source)


def add_every_shut_set(problem: Problem, run: Run, by_service: Sequence[Patterns], envelope: Envelope) -> None:
    """Merge every pattern under each set of shut facilities that a price bound cannot rule out."""
    sets = ShutSets(problem, by_service)
    prices = sets.prices()
    floors, most = sets.limits(prices)
    regret = (floors - floors.min(axis=0)) / (prices + prices[1])
    for shut in np.argsort(regret.min(axis=1))[: np.isfinite(most).sum()].tolist():
        if run.spent:
            envelope.complete = False
            return
        if _may_improve(envelope, prices, floors[shut], most[shut], problem.tolerance):
            envelope.add_merges(sets.patterns_under(shut))


def _may_improve(envelope: Envelope, prices: Floats, floors: Floats, most: float, tolerance: float) -> bool:
    """Whether a plan within these limits could pass some plan's benefit at no more than the next one's cost."""
    if not len(envelope.cost) or most > envelope.benefit[-1]:
        return True
    passed = np.append(0.0, envelope.benefit[:-1])
    count = np.searchsorted(passed, most + tolerance)
    bounds = (floors[:, None] + np.outer(prices, passed[:count])).max(axis=0)
    return bool((bounds <= envelope.cost[:count] + PROOF * envelope.cost[-1]).any())
