"""What the Lagrangian bound takes from the search."""

import numpy as np

from heuristics.decomposition.patterns import Patterns
from heuristics.model.arrays import Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.search.annealing.levels import LevelSearch

_PROMISING = 6  # patterns of each service
_LEAST_LOSS = 1e-3  # of a typical benefit, so that a facility whose offers lose nothing is spread evenly


def promising(front: Patterns, price: float) -> Patterns:
    """A front's patterns of least reduced cost, and its free one of most benefit."""
    lowest = np.argsort(front.cost - price * front.benefit)[:_PROMISING]
    return front[np.union1d(lowest, np.flatnonzero(front.cost == 0)[-1:])]


def spread_benefits(problem: Problem, run: Run, levels: LevelSearch) -> Floats:
    """(N): offer benefits with each facility's benefit spread over its offers.

    Any spread is valid. It is tightest when each offer's part follows what closing that offer would lose.
    """
    if not problem.has_shared_benefits:
        return problem.offer_benefit
    at, plan = problem.network.offer_facility, levels.plan
    effect = np.zeros(len(at))
    for service, span in enumerate(problem.spans):
        if run.spent:
            break
        count = span.stop - span.start
        patterns = plan[span] ^ np.eye(count + 1, count, dtype=bool)  # each flip, and last none
        scores = problem.score_patterns(service, patterns)
        cost = np.where(scores.allowed, scores.cost, np.nan)
        effect[span] = np.where(plan[span], -1, 1) * (cost[:-1] - cost[-1])
    loss = np.maximum(np.nan_to_num(effect / levels.worth, nan=problem.total_benefit) - problem.offer_benefit, 0)
    loss += _LEAST_LOSS * levels.typical_benefit
    return np.asarray(problem.offer_benefit + problem.shared_benefit[at] * loss / np.bincount(at, loss)[at])
