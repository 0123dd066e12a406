"""Scored patterns of one service, and their Pareto front. A pattern is that service's part of a plan."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.problem import Problem
from heuristics.model.tolerances import TIE

_MOST_BINS = 1 << 16
_FEW = 256  # entries; so few are sorted without being screened first
_LEAST_COST = 1e-200  # that has a logarithm here


@dataclass(frozen=True)
class Patterns:
    """Patterns `closed` (k, n), each with its `benefit`, `cost`, `travel`, and `total_capacity`, open and added (k).

    `travel` settles ties in cost. Where it is unknown or not computed, the demand displaced stands in for it.
    """

    closed: Bools
    benefit: Floats
    cost: Floats
    travel: Floats
    total_capacity: Floats

    def __getitem__(self, chosen: Ints | Bools) -> "Patterns":
        return Patterns(*(column[chosen] for column in vars(self).values()))

    def pareto(self, problem: Problem) -> "Patterns":
        """The Pareto front: without the patterns that another beats."""
        return self[pareto_front(problem, self.benefit, self.cost, self.travel)]


def joined(parts: Sequence[Patterns]) -> Patterns:
    """Several lists of one service's patterns as one."""
    return Patterns(*(np.concatenate([getattr(patterns, key) for patterns in parts]) for key in vars(parts[0])))


def score_patterns(
    problem: Problem,
    service: int,
    closed: Bools,
    loads_and_travel: tuple[Floats, Floats] | None = None,
    *,
    with_travel: bool = True,
) -> Patterns:
    """The allowed ones among a service's patterns (k, n), as the reference evaluator scores them.

    Their travel is computed only `with_travel`, or if it is part of the cost.
    """
    if loads_and_travel is None:  # leave out what is not allowed before scoring, which is the costly part
        closed = closed[problem.constraints.allows(service, closed)]
    scores = problem.score_patterns(service, closed, with_travel=with_travel, known=loads_and_travel)
    span, ones = problem.spans[service], np.ones(closed.shape[1])
    has_travel = problem.network.has_travel and (with_travel or problem.settings.travel_weight > 0)
    travel = scores.travel if has_travel else closed @ problem.load_today[span]
    total_capacity = problem.total_capacity(closed, problem.mean_added(scores, span), span) @ ones
    patterns = Patterns(closed, closed @ problem.offer_benefit[span], scores.cost, travel, total_capacity)
    return patterns if scores.allowed.all() else patterns[scores.allowed]


def pareto_front(problem: Problem, benefit: Floats, cost: Floats, travel: Floats, enough: float = np.inf) -> Ints:
    """Positions of the entries that no other beats, by rising benefit.

    An entry is beaten by one with less cost, or equal cost and less travel, and at least its benefit (with `exactly`,
    the same benefit). Benefit beyond `enough` is worth nothing.
    """
    exactly = problem.settings.exactly
    if exactly:
        alive = np.flatnonzero(benefit <= enough + problem.tolerance)
    else:
        benefit = np.where(benefit >= enough - problem.tolerance, enough, benefit)
        alive = _screen(benefit, cost, problem.unit) if len(cost) > _FEW else np.arange(len(cost))
    order = alive[np.lexsort((-benefit[alive], travel[alive], _rounded(cost[alive])))]
    ranked = benefit[order]
    if exactly:
        return order[np.unique(equal_runs(ranked, problem.tolerance), return_index=True)[1]]
    keep = np.ones(len(order), dtype=bool)
    keep[1:] = ranked[1:] > np.maximum.accumulate(ranked)[:-1] + problem.tolerance / 8
    return order[keep]


def equal_runs(values: Floats, tolerance: float) -> Ints:
    """A number for each value, rising with it, and the same for values that differ only by rounding.

    Bins would not do: two sums of the same amount can fall on either side of a bin's edge.
    """
    order, numbers = np.argsort(values), np.zeros(len(values), dtype=np.int64)
    numbers[order[1:]] = np.cumsum(np.diff(values[order]) > tolerance)
    return numbers


def _rounded(cost: Floats) -> Floats:
    """To 11 digits, so that costs which differ only by the order of summing tie."""
    scale = 10.0 ** (10 - np.floor(np.log10(np.maximum(cost, _LEAST_COST))))
    return np.asarray(np.round(cost * scale) / scale)


def _screen(benefit: Floats, cost: Floats, unit: float | None) -> Ints:
    """Drop most beaten entries in linear time, by the least cost in each bin of benefit, so that few need sorting."""
    low, high = benefit.min(), benefit.max()
    whole = unit is not None and high - low <= unit * _MOST_BINS
    width = unit if unit and whole else (high - low) / min(len(cost), _MOST_BINS) or 1.0
    bins = ((benefit - low) / width).astype(np.int64)
    least = np.full(bins.max() + 2, np.inf)
    np.minimum.at(least, bins, cost)
    least = np.minimum.accumulate(least[::-1])[::-1] * (1 + TIE)
    # With real benefits, only a higher bin is sure to hold more benefit.
    return np.flatnonzero(cost <= least[bins if whole else bins + 1])
