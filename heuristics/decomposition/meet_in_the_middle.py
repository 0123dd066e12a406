"""Merge to an exact amount of money, by meeting in the middle (Horowitz and Sahni, 1974).

No partial merge beats another here, since any sum may be the one that is needed. Two tables of a million partial merges
each stand for a million million whole ones, which as a rule hit every cent.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heuristics.decomposition.knapsack import BENEFIT, COST, SLACK, TRAVEL
from heuristics.decomposition.patterns import Patterns, equal_runs
from heuristics.model.arrays import Floats, Ints
from heuristics.model.problem import Problem
from heuristics.model.tolerances import PROOF, TIE, TINY

_BISECTIONS = 50


@dataclass(frozen=True)
class Meeting:
    """The best merge found, if any. Every merge with less slack than `covered` was among those tried."""

    picks: Ints | None
    cost: float
    covered: float


@dataclass(frozen=True)
class _Table:
    """Partial merges by rising benefit, as columns of (benefit, cost, travel, slack), and how each was made."""

    states: Floats
    steps: list[tuple[int, Ints, Ints]]  # a service, and each state's parent and pick
    covered: float

    def fill(self, picks: Ints, state: int) -> None:
        """Write a state's picks (S)."""
        for service, parent, pick in reversed(self.steps):
            picks[service], state = pick[state], int(parent[state])


def meet(
    problem: Problem, by_service: Sequence[Patterns], target: float, slack: list[Floats], most_states: int
) -> Meeting:
    """The cheapest merge of exactly this benefit, from the `most_states` of least slack on each side."""
    options, nudged = _options(by_service, target, slack)
    sides: tuple[list[int], list[int]] = [], []
    sizes = [0.0, 0.0]
    for service in np.argsort([-each.shape[1] for each in options], kind="stable").tolist():
        smaller = int(sizes[1] < sizes[0])
        sides[smaller].append(service)
        sizes[smaller] += np.log(options[service].shape[1])
    left, right = (_table(problem, options, side, target, most_states) for side in sides)
    covered = min(left.covered, right.covered) - nudged
    wanted = target - left.states[BENEFIT]
    partner = np.searchsorted(right.states[BENEFIT], wanted - problem.tolerance)
    met = np.flatnonzero(np.append(right.states[BENEFIT], np.inf)[partner] <= wanted + problem.tolerance)
    if not met.size:
        return Meeting(None, np.inf, covered)
    _, cost, travel, _ = left.states[:, met] + right.states[:, partner[met]]
    best = int(np.where(cost <= cost.min() * (1 + TIE), travel, np.inf).argmin())
    picks = np.zeros(len(by_service), dtype=np.int64)
    left.fill(picks, int(met[best]))
    right.fill(picks, int(partner[met[best]]))
    return Meeting(picks, float(cost[best]), covered)


def _options(by_service: Sequence[Patterns], target: float, slack: list[Floats]) -> tuple[list[Floats], float]:
    """Each service's patterns as states, and the most by which a merge's slack has been raised.

    Slacks are often equal. A nudge then favours the patterns near their service's share of the target.
    """
    least, most = (np.array([end(own.benefit) for own in by_service]) for end in (np.min, np.max))
    shares = least + (most - least) * (target - least.sum()) / ((most - least).sum() + TINY)
    nudge = PROOF * (max(own.max() for own in slack) or 1.0) / len(by_service)
    options = []
    for own, own_slack, share, span in zip(by_service, slack, shares, most - least + TINY, strict=True):
        nudges = nudge * np.minimum(np.abs(own.benefit - share) / span, 1.0)
        options.append(np.array([own.benefit, own.cost, own.travel, own_slack + nudges]))
    return options, nudge * len(by_service)


def _table(problem: Problem, options: list[Floats], services: list[int], target: float, most_states: int) -> _Table:
    states, steps, covered = np.zeros((4, 1)), [], np.inf
    # The range of benefit of the services still to come.
    least, most = (sum(end(own[BENEFIT]) for own in options) for end in (np.min, np.max))
    for service in services:
        own, order = options[service], np.argsort(options[service][SLACK])
        least, most = least - own[BENEFIT].min(), most - own[BENEFIT].max()
        counts, window = _affordable(states[SLACK], own[SLACK, order], most_states)
        parent = np.repeat(np.arange(len(counts)), counts)
        pick = order[np.arange(len(parent)) - np.repeat(np.cumsum(counts) - counts, counts)]
        states, covered = states[:, parent] + own[:, pick], min(covered, window)
        lacking, margin = target - states[BENEFIT], 2 * problem.tolerance
        alive = np.flatnonzero((lacking >= least - margin) & (lacking <= most + margin))
        alive = alive[_best_of_equal_sums(states[:, alive], problem.tolerance / len(options) / 4)]
        states = states[:, alive]
        steps.append((service, parent[alive], pick[alive]))
    return _Table(states, steps, covered)


def _affordable(used: Floats, slack: Floats, most_states: int) -> tuple[Ints, float]:
    """How many options, by rising slack, each state can take within the widest window that fits; and that window."""
    if len(used) * len(slack) <= most_states:
        return np.full(len(used), len(slack)), np.inf
    ordered = np.sort(used)
    low, high = float(ordered[0] + slack[0]), float(ordered[-1] + slack[-1])
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if np.searchsorted(ordered, middle - slack).sum() <= most_states else (low, middle)
    return np.searchsorted(slack, low - used), low


def _best_of_equal_sums(states: Floats, tolerance: float) -> Ints:
    """By rising benefit, the cheapest state of each sum, and among equals the one with least travel."""
    sums = equal_runs(states[BENEFIT], tolerance)
    cheapest = np.full(sums.max(initial=-1) + 1, np.inf)
    np.minimum.at(cheapest, sums, states[COST])
    travel = np.where(states[COST] <= cheapest[sums] * (1 + TIE / 10), states[TRAVEL], np.inf)
    shortest, best = np.full(len(cheapest), np.inf), np.zeros(len(cheapest), dtype=np.int64)
    np.minimum.at(shortest, sums, travel)
    winners = np.flatnonzero(travel == shortest[sums])
    best[sums[winners]] = winners
    return best
