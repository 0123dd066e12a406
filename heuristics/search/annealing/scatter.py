"""Starting patterns for a service whose constraints cut its patterns into islands that no single move links.

Under `max_expansion` an offer may be able to close only if others close with it: those that its load would overfill,
and so on in turn. A random pattern with that cascade added lands on some island.
"""

import numpy as np

from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run

_MOST_DRAWS, _MOST_PAIRS = 64, 2_000_000  # patterns drawn at a time, and the pairs that scoring them once may read
_NEAR_FLIPS = 2.0  # the mean number of flips in a draw near a known pattern
_MOST_STEPS = 12  # of a cascade


def scattered_pattern(problem: Problem, run: Run, service: int, near: Bools, required: Bools) -> Bools | None:
    """An allowed pattern that makes the `required` closures, or None. Half of the draws are `near` a known one."""
    rng, span, constraints = run.rng, problem.spans[service], problem.constraints
    draws = int(np.clip(_MOST_PAIRS // (problem.rule.reach.pair_counts()[service] + 1), 2, _MOST_DRAWS))
    free, chance = constraints.free[span], rng.random((draws, len(near)))
    closed = np.where(
        np.arange(draws)[:, None] % 2, chance < rng.random((draws, 1)), near ^ (chance < _NEAR_FLIPS / len(near))
    )
    closed = closed & free | required
    for _ in range(_MOST_STEPS):
        closed = closed[constraints.allows(service, closed)]
        if not constraints.has_limits or not len(closed) or len(closed) > run.evaluations_left or run.spent:
            break
        run.spend(len(closed))
        over = problem.overloaded(service, closed)
        if not over.any():
            break
        closed |= over
    closed = closed[(closed != near).any(axis=1)]
    return closed[rng.integers(len(closed))] if len(closed) else None
