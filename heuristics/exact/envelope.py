"""The least cost of every benefit, as the lower envelope of merges, one for each set of shut facilities."""

from collections.abc import Callable, Sequence

import numpy as np

from heuristics.exact.menu import Menu, efficient
from heuristics.exact.merge import assemble, merge_all
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.problem import Outcome, Problem
from heuristics.model.run import Run

MOST_SHARED_FACILITIES = 16
_PRICES = 48


class Envelope:
    """Efficient plans by rising benefit. Plans are built only when asked for, since there can be very many."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._sources: list[Callable[[int], Bools]] = []
        self._columns = np.zeros((6, 0))  # benefit, cost, travel, room, source, position in the source
        self.complete = True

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

    def add_merges(self, menus: Sequence[Menu]) -> None:
        """Add the best merge of these menus for every benefit."""
        if not all(len(menu.cost) for menu in menus):
            return
        problem = self._problem
        menus = [menu.trimmed(problem) for menu in menus]
        curve = merge_all(problem, menus)
        self.complete &= curve.complete
        picks, benefit = curve.picks(np.arange(len(curve.cost))), curve.benefit
        if problem.coupled:
            blocks = np.array_split(picks, len(picks) // 2048 + 1)
            benefit = np.concatenate([problem.benefit(assemble(menus, block)) for block in blocks])
        travel = sum(menu.travel[own] for menu, own in zip(menus, picks.T, strict=True))
        room = sum(menu.room[own] for menu, own in zip(menus, picks.T, strict=True))
        self._add(np.array([benefit, curve.cost, travel, room]), lambda position: assemble(menus, picks[position]))

    def add_plan(self, outcome: Outcome) -> None:
        """Add one plan that meets every constraint."""
        travel = self._problem.load_today[outcome.closed].sum() if outcome.travel is None else outcome.travel
        room = self._problem.capacity[~outcome.closed].sum() + outcome.added.sum()
        self._add(np.array([[outcome.benefit], [outcome.cost], [travel], [room]]), lambda _: outcome.closed)

    def _add(self, values: Floats, source: Callable[[int], Bools]) -> None:
        count = values.shape[1]
        columns = np.hstack([self._columns, np.vstack([values, np.full(count, len(self._sources)), np.arange(count)])])
        self._columns = columns[:, efficient(self._problem, *columns[:3])]
        if (self._columns[4] == len(self._sources)).any():
            self._sources.append(source)


def add_every_shut_set(problem: Problem, run: Run, menus: Sequence[Menu], envelope: Envelope) -> None:
    """Merge complete menus under each set of shut facilities that a price bound cannot rule out."""
    sites = np.flatnonzero(problem.shared_benefit)
    bit = np.zeros(len(problem.shared_benefit), dtype=np.int64)
    bit[sites] = 1 << np.arange(len(sites))
    sets = np.arange(1 << len(sites))
    bonus = (sets[:, None] & bit[sites] > 0) @ problem.shared_benefit[sites]
    bits = [bit[problem.network.offer_facility[span]] for span in problem.spans]
    closes = [menu.closed @ own for menu, own in zip(menus, bits, strict=True)]
    prices = _prices(menus)

    # Under a set, no plan of benefit b costs less than floors[set, k] + prices[k] * b, and none passes most[set].
    floors, most = -np.outer(bonus, prices), bonus.copy()
    for menu, own, closed in zip(menus, bits, closes, strict=True):
        demands, which = np.unique(sets & own.sum(), return_inverse=True)
        values = np.column_stack([menu.cost[:, None] - np.outer(menu.benefit, prices), -menu.benefit])
        lowest = np.array([values[closed & each == each].min(axis=0, initial=np.inf) for each in demands])[which]
        floors, most = floors + lowest[:, :-1], most - lowest[:, -1]

    regret = (floors - floors.min(axis=0)) / (prices + prices[1])
    for shut in np.argsort(regret.min(axis=1))[: np.isfinite(most).sum()].tolist():
        if run.spent:
            envelope.complete = False
            return
        if _may_improve(envelope, prices, floors[shut], most[shut], problem.tolerance):
            allowed: list[Ints] = [
                np.flatnonzero(~closed & shut & own.sum() == 0) for closed, own in zip(closes, bits, strict=True)
            ]
            envelope.add_merges([menu[rows] for menu, rows in zip(menus, allowed, strict=True)])


def _prices(menus: Sequence[Menu]) -> Floats:
    """0, and a spread of the costs per benefit that the patterns show."""
    ratios = np.concatenate(
        [(menu.cost - menu.cost.min())[menu.benefit > 0] / menu.benefit[menu.benefit > 0] for menu in menus]
    )
    ratios = ratios[ratios > 0] if (ratios > 0).any() else np.ones(1)
    return np.append(0.0, np.geomspace(np.quantile(ratios, 0.02) / 4, ratios.max(), _PRICES))


def _may_improve(envelope: Envelope, prices: Floats, floors: Floats, most: float, tolerance: float) -> bool:
    """Whether a plan within these limits could pass some plan's benefit at no more than the next one's cost."""
    if not len(envelope.cost) or most > envelope.benefit[-1]:
        return True
    passed = np.append(0.0, envelope.benefit[:-1])
    count = np.searchsorted(passed, most + tolerance)
    bounds = (floors[:, None] + np.outer(prices, passed[:count])).max(axis=0)
    return bool((bounds <= envelope.cost[:count] + 1e-9 * envelope.cost[-1]).any())
