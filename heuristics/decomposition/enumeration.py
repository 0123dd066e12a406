"""Score every closure pattern of a service."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from heuristics.decomposition.openings import free_candidates, opening_count, openings
from heuristics.decomposition.patterns import Patterns, joined, score_patterns
from heuristics.decomposition.subset_sum import is_subset_sum
from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run

_BLOCK_BITS = 12
_FEW = 64  # patterns; so few are quicker merged than reduced to their Pareto front
_MOST_MASTER_PATTERNS = 40_000
_MOST_FACILITIES = 16  # with a shared benefit, whose every set is tried
_MOST_BITS = 200  # more free offers than this count as this many, so that the count stays finite
_KEPT_NANOSECONDS = 6000  # for a pattern, which is kept, and priced for each set of shut facilities
_SET_NANOSECONDS = 6  # for a pattern and each set of a cover that may be missed in part
_SERVICE_SECONDS = 2e-4


def free_counts(problem: Problem) -> Floats:
    """(S): the offers of each service that may close or stay."""
    return np.bincount(problem.network.offer_service, problem.constraints.free).astype(float)


def pattern_count(problem: Problem) -> float:
    """How many patterns all services have together."""
    return float(_pattern_counts(problem).sum())


def _pattern_counts(problem: Problem) -> Floats:
    """(S): every way to close the offers that exist, with each set of candidates that may open."""
    existing = np.bincount(problem.network.offer_service, problem.constraints.free & ~problem.network.today_plan)
    counts = np.exp2(np.minimum(existing, _MOST_BITS))
    if problem.network.today_plan.any():
        counts *= [float(min(opening_count(problem, service), 2**_MOST_BITS)) for service in range(len(counts))]
    return counts


def has_few_shut_sets(problem: Problem) -> bool:
    """Whether each set of facilities to shut can be tried in turn."""
    return int(np.count_nonzero(problem.shared_benefit)) <= _MOST_FACILITIES


def needs_master(problem: Problem) -> bool:
    """Whether merging takes a MILP, whose time cannot be forecast."""
    if problem.constraints.links_services:
        return True
    if problem.settings.exactly and not is_subset_sum(problem):  # a set's merge may shut more, and pass the target
        return problem.has_shared_benefits
    return not has_few_shut_sets(problem)


def enumeration_seconds(problem: Problem) -> float:
    """`listing_seconds`, or infinity if the patterns would be too many to merge."""
    too_many = needs_master(problem) and pattern_count(problem) > _MOST_MASTER_PATTERNS
    return np.inf if too_many else listing_seconds(problem)


def listing_seconds(problem: Problem) -> float:
    """A rough forecast for `enumerate_patterns` on one core. It reads no clock, so choices by it can be repeated."""
    counts = _pattern_counts(problem)
    each = problem.rule.pattern_nanoseconds(np.minimum(counts, 1 << _BLOCK_BITS))
    each = each + _KEPT_NANOSECONDS * problem.has_shared_benefits
    each += _SET_NANOSECONDS * np.array([sum(len(c.sets) for c in own) for own in problem.constraints.partial_covers])
    return float(counts @ each) * 1e-9 + _SERVICE_SECONDS * len(counts)


def can_enumerate(problem: Problem, run: Run, most_seconds: float) -> bool:
    """Whether listing every pattern is quick, and fits the run's budget."""
    seconds = min(most_seconds, (run.stop.seconds or np.inf) / 2)
    return enumeration_seconds(problem) <= seconds and pattern_count(problem) < run.evaluations_left


def enumerate_patterns(problem: Problem, run: Run) -> list[Patterns] | None:
    """Every service's patterns that can be part of a best plan, or None if the run is stopped first."""
    by_service = []
    for service in range(len(problem.spans)):
        keep_all = problem.is_tied(service)
        parts: list[Patterns] = []
        for closed, scored in pattern_blocks(problem, service):
            if run.spent or len(closed) > run.evaluations_left:
                return None
            run.spend(len(closed))
            patterns = score_patterns(problem, service, closed, scored)
            parts.append(patterns if keep_all or len(closed) <= _FEW else patterns.pareto(problem))
        by_service.append(parts[0] if len(parts) == 1 else joined(parts) if keep_all else joined(parts).pareto(problem))
    return by_service


def pattern_blocks(problem: Problem, service: int) -> Iterator[tuple[Bools, tuple[Floats, Floats] | None]]:
    """Blocks of patterns in which the first free offers take every value, with loads where there is a shortcut."""
    span = problem.spans[service]
    free = np.flatnonzero((problem.constraints.free & ~problem.network.today_plan)[span])
    low, high = free[:_BLOCK_BITS], free[_BLOCK_BITS:]
    template = np.repeat(problem.constraints.base[None, span], 1 << len(low), axis=0)
    template[:, low] = _bits(len(low))
    candidates, scorer = free_candidates(problem, service), None
    template[:, candidates] = True
    if not candidates.size:
        constraints = problem.constraints
        scorer = problem.rule.block_scorer(service, constraints.free[span], constraints.keep[span], _BLOCK_BITS)
    for opened in openings(problem, service) if candidates.size else [()]:
        for number in range(1 << len(high)):
            closed = template.copy()
            if number:
                closed[:, high] = number >> np.arange(len(high)) & 1
            if opened:
                closed[:, opened] = False
            yield closed, scorer(number, closed) if scorer else None


@cache
def _bits(count: int) -> Bools:
    return np.asarray(np.arange(1 << count)[:, None] >> np.arange(count) & 1, dtype=bool)
