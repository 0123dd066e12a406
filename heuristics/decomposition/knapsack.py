"""Merge services: pick one pattern for each so that the target is met at least cost (a multiple-choice knapsack)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from heuristics.decomposition.patterns import Patterns, pareto_front
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.tolerances import CANCELLATION, PROOF, ROUNDING, TIE, TINY

_MOST_STATES = 200_000
SEARCH_STATES = 2000  # the most in a search's merge, where a plan soon is worth more than a proof
_HURRIED_STATES = 1000  # once the run is out of time
_BLOCK = 1 << 18  # pairs of a state and an option that are built at a time
_FEW_STATES = 64  # so few are carried along unsorted
_FEW_PATTERNS = 200  # so few are merged in the widest window at once
_FIRST_WINDOW, _WIDENING = 1 / 64, 4  # the first window's share of the widest, and the factor from one to the next
_MOST_TANGENTS = 100
BENEFIT, COST, TRAVEL, SLACK = range(4)  # the rows of a table of partial merges, which are called states
Select = Callable[[Floats, Floats, Floats], Ints]


@dataclass(frozen=True)
class Relaxation:
    """The linear relaxation. At `price` per unit of benefit, `least[s]` is the lowest cost - price × benefit
    of service `s`; `bound` is a lower bound on any merge, and `picks` is a merge that reaches the target."""

    price: float
    least: Floats
    bound: float
    picks: Ints
    cost: float


@dataclass(frozen=True)
class Curve:
    """The Pareto front of merges, by rising benefit. `complete` is false if there were too many to keep."""

    benefit: Floats
    cost: Floats
    complete: bool
    steps: list[tuple[Ints, Ints]]

    def picks(self, points: Ints) -> Ints:
        """(points, S): the position in each service's list of the pattern that each point uses."""
        picks = np.empty((len(points), len(self.steps)), dtype=np.int64, order="F")
        for service in reversed(range(len(self.steps))):
            parent, pick = self.steps[service]
            picks[:, service], points = pick[points], parent[points]
        return picks


@dataclass(frozen=True)
class Merge:
    """The best merge. `bound` equals `cost` unless states had to be dropped."""

    picks: Ints
    cost: float
    bound: float
    relaxation: Relaxation


def assemble(by_service: Sequence[Patterns], picks: Ints) -> Bools:
    """Plans (..., N) from picks (..., S)."""
    return np.concatenate(
        [patterns.closed[picks[..., service]] for service, patterns in enumerate(by_service)], axis=-1
    )


def relax(by_service: Sequence[Patterns], target: float, tolerance: float) -> Relaxation | None:
    """Find the price of benefit by intersecting tangents of the dual. None if the target is out of reach."""
    sizes = [len(patterns.cost) for patterns in by_service]
    if not all(sizes):
        return None
    first, owner = np.cumsum([0, *sizes[:-1]]), np.repeat(np.arange(len(by_service)), sizes)
    benefit, cost = (
        np.concatenate([patterns.benefit for patterns in by_service]),
        np.concatenate([patterns.cost for patterns in by_service]),
    )

    def lowest(values: Floats) -> Ints:
        is_lowest = values <= np.minimum.reduceat(values, first)[owner]
        return np.maximum.reduceat(np.where(is_lowest, np.arange(len(values)), 0), first)

    low, high, price = lowest(cost), lowest(-benefit), 0.0
    if benefit[high].sum() < target - tolerance:
        return None
    if benefit[low].sum() >= target - tolerance:
        high = low
    for _ in range(0 if high is low else _MOST_TANGENTS):
        price = max(float((cost[high].sum() - cost[low].sum()) / (benefit[high].sum() - benefit[low].sum())), 0.0)
        values = cost - price * benefit
        middle = lowest(values)
        if values[middle].sum() >= values[low].sum() - ROUNDING / 10 * (cost[high].sum() + price * target):
            break
        low, high = (low, middle) if benefit[middle].sum() >= target - tolerance else (middle, high)
    least = np.minimum.reduceat(cost - price * benefit, first)
    bound = least.sum() + price * target - CANCELLATION * (np.abs(least).sum() + price * abs(target))
    return Relaxation(price, least, float(bound), high - first, float(cost[high].sum()))


def merge(
    problem: Problem, by_service: Sequence[Patterns], target: float, most_states: int = _MOST_STATES, *, run: Run
) -> Merge | None:
    """The cheapest merge that meets `target`, and among equals the one with least travel. None if none is found.

    Only merges within a window above the relaxation's bound are built. The window widens until it holds one.
    """
    exactly, tolerance = problem.settings.exactly, problem.tolerance
    relaxed = relax(by_service, target, tolerance)
    if relaxed is None:
        return None
    slack = [
        patterns.cost - relaxed.price * patterns.benefit - least
        for patterns, least in zip(by_service, relaxed.least, strict=True)
    ]
    margin = PROOF * (relaxed.cost + relaxed.price * target)
    widest = sum(each.max() for each in slack) if exactly else relaxed.cost - relaxed.bound
    window = widest if sum(map(len, slack)) < _FEW_PATTERNS else widest * _FIRST_WINDOW
    while True:
        curve = _combine(problem, by_service, run, target, most_states, slack, window + margin)
        ends = np.flatnonzero(
            np.abs(curve.benefit - target) <= tolerance if exactly else curve.benefit >= target - tolerance
        )
        cost = float(curve.cost[ends[0]]) if ends.size else np.inf
        if cost <= relaxed.bound + window + margin or window >= widest or not (curve.complete or run.seconds_left):
            break
        window = min(window * _WIDENING, cost - relaxed.bound, widest)
    if ends.size:
        return Merge(curve.picks(ends[:1])[0], cost, cost if curve.complete else relaxed.bound, relaxed)
    return None if exactly else Merge(relaxed.picks, relaxed.cost, relaxed.bound, relaxed)


def merge_all(problem: Problem, by_service: Sequence[Patterns], run: Run, most_states: int = _MOST_STATES) -> Curve:
    """The best merge for every target at once."""
    return _combine(
        problem, by_service, run, None, most_states, [np.zeros(len(patterns.cost)) for patterns in by_service], np.inf
    )


def _combine(
    problem: Problem,
    by_service: Sequence[Patterns],
    run: Run,
    target: float | None,
    most_states: int,
    slack: list[Floats],
    window: float,
) -> Curve:
    """Dynamic programming over services. A state is a column of (benefit, cost, travel, slack used).

    Beyond `most_states`, or once the run is out of time, states are thinned.
    """
    usable = [np.flatnonzero(each <= window) for each in slack]
    most = np.array([patterns.benefit[kept].max() for patterns, kept in zip(by_service, usable, strict=True)])
    to_come = most.sum() - np.cumsum(most)
    enough = np.inf if target is None else target
    states, complete = np.zeros((4, 1)), True
    steps: list[tuple[Ints, Ints]] = []
    on_grid = target is None and most.sum() <= (problem.unit or 0) * _MOST_STATES

    def select(benefit: Floats, cost: Floats, travel: Floats) -> Ints:
        nonlocal complete
        chosen = pareto_front(problem, benefit, cost, travel, enough)
        most_kept = most_states if run.seconds_left else _HURRIED_STATES
        if len(chosen) <= most_kept:
            return chosen
        complete = False
        return chosen[np.linspace(0, len(chosen) - 1, most_kept).astype(np.int64)]

    def is_late() -> bool:
        nonlocal complete
        complete &= bool(run.seconds_left)
        return not run.seconds_left

    for patterns, kept, own_slack, later in zip(by_service, usable, slack, to_come, strict=True):
        options = np.array([patterns.benefit, patterns.cost, patterns.travel, own_slack])[:, kept]
        floor = -np.inf if target is None else target - later - 2 * problem.tolerance
        lazy = len(steps) + 1 < len(by_service)  # beaten states do no harm until the end
        if problem.unit and on_grid and lazy and states.shape[1] > _FEW_STATES:
            parent, pick = _extend_on_grid(states, options, problem.unit)
        else:
            parent, pick = _extend(states, options, floor, window, select, is_late, lazy)
        states = states[:, parent] + options[:, pick]
        steps.append((parent, kept[pick]))
    return Curve(states[BENEFIT], states[COST], complete, steps)


def _extend(
    states: Floats,
    options: Floats,
    floor: float,
    window: float,
    select: Select,
    is_late: Callable[[], bool],
    lazy: bool,
) -> tuple[Ints, Ints]:
    """The Pareto-optimal pairs of a state and an option, as positions in each. Built in blocks, to bound memory.

    If `lazy`, a few pairs are all kept, since sorting them costs more than carrying them along. Once it `is_late`, the
    blocks between the first and the last are skipped.
    """
    count = states.shape[1]
    size = max(_BLOCK // max(count, 1), 4)
    pairs, values = np.empty(0, dtype=np.int64), np.empty((3, 0))
    for first in range(0, options.shape[1], size):
        if 0 < first < options.shape[1] - size and count > _HURRIED_STATES and is_late():
            continue
        sums = (options[:, first : first + size, None] + states[:, None, :]).reshape(4, -1)
        alive = np.flatnonzero((sums[BENEFIT] >= floor) & (sums[SLACK] <= window))
        if lazy and len(alive) <= _FEW_STATES and options.shape[1] <= size:
            pairs = alive
            break
        pairs = np.concatenate([pairs, alive + first * count])
        values = np.concatenate([values, sums[:SLACK] if len(alive) == sums.shape[1] else sums[:SLACK, alive]], axis=1)
        chosen = select(*values)
        pairs, values = pairs[chosen], values[:, chosen]
    pick, parent = np.divmod(pairs, max(count, 1))
    return parent, pick


def _extend_on_grid(states: Floats, options: Floats, unit: float) -> tuple[Ints, Ints]:
    """The best pair for each whole benefit. It needs no sorting, since an option just shifts the array of costs."""
    levels, shifts = (states[BENEFIT] / unit).astype(np.int64), (options[BENEFIT] / unit).astype(np.int64).tolist()
    cost, least = np.full(levels.max() + 1, np.inf), np.full(levels.max() + 1 + max(shifts), 1 / TINY)
    cost[levels] = states[COST]
    reached = [least[shift : shift + len(cost)] for shift in shifts]
    for view, added in zip(reached, options[COST], strict=True):
        np.minimum(view, cost + added, out=view)
    least *= 1 + TIE
    hits = [np.flatnonzero(cost + added <= view) for view, added in zip(reached, options[COST], strict=True)]
    state_at = np.zeros(len(cost), dtype=np.int64)
    state_at[levels] = np.arange(len(levels))
    parent, pick = state_at[np.concatenate(hits)], np.repeat(np.arange(len(hits)), list(map(len, hits)))
    level, travel = levels[parent] + np.array(shifts)[pick], states[TRAVEL, parent] + options[TRAVEL, pick]
    shortest, chosen = np.full(len(least), np.inf), np.full(len(least), -1)
    np.minimum.at(shortest, level, travel)
    winners = np.flatnonzero(travel == shortest[level])
    chosen[level[winners]] = winners
    return parent[chosen[chosen >= 0]], pick[chosen[chosen >= 0]]
