"""The sets of candidates that a plan can open. There may be hundreds of candidates, of which the target affords one."""

import math
from collections.abc import Iterator
from itertools import chain, combinations

import numpy as np

from heuristics.model.arrays import Ints
from heuristics.model.problem import Problem


def free_candidates(problem: Problem, service: int) -> Ints:
    """A service's candidates that may open or not, counted from its first offer."""
    return np.flatnonzero((problem.constraints.free & problem.network.today_plan)[problem.spans[service]])


def most_openings(problem: Problem, service: int) -> int:
    """The most of those that any plan opens, by `max_opened` and by the benefit that it can do without."""
    benefits = np.sort(problem.offer_benefit[problem.spans[service]][free_candidates(problem, service)])
    attainable = problem.offer_benefit @ ~problem.constraints.keep + problem.shared_benefit.sum()
    affordable = int(np.count_nonzero(np.cumsum(benefits) <= attainable - problem.target + 2 * problem.tolerance))
    return affordable if problem.settings.max_opened is None else min(affordable, int(problem.settings.max_opened))


def opening_count(problem: Problem, service: int) -> int:
    """How many sets `openings` gives."""
    candidates = len(free_candidates(problem, service))
    return sum(math.comb(candidates, size) for size in range(most_openings(problem, service) + 1))


def openings(problem: Problem, service: int) -> Iterator[tuple[int, ...]]:
    """Each set of a service's candidates that is not too large, from the empty one."""
    candidates = free_candidates(problem, service).tolist()
    return chain.from_iterable(combinations(candidates, size) for size in range(most_openings(problem, service) + 1))
