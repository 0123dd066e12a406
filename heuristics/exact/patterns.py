"""Score every closure pattern of a service."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from heuristics.exact.menu import Menu, joined, score_patterns
from heuristics.exact.shutting import has_few_shut_sets
from heuristics.model.arrays import Bools, Floats
from heuristics.model.closest import Closest
from heuristics.model.problem import Problem
from heuristics.model.run import Run

_BLOCK_BITS = 12
_FEW = 64  # patterns; so few are quicker merged than trimmed
_MOST_MASTER_PATTERNS = 40_000


def free_counts(problem: Problem) -> Floats:
    """(S): the offers of each service that may close or stay."""
    return np.bincount(problem.network.offer_service, problem.constraints.free).astype(float)


def pattern_count(problem: Problem) -> float:
    """How many patterns all services have together."""
    return float(np.exp2(np.minimum(free_counts(problem), 200)).sum())


def needs_master(problem: Problem) -> bool:
    """Whether merging takes a MILP, whose time cannot be forecast."""
    return problem.coupled and not has_few_shut_sets(problem)


def enumeration_seconds(problem: Problem) -> float:
    """A rough forecast for `enumerate_menus` on one core. It reads no clock, so choices made by it can be repeated."""
    if needs_master(problem) and pattern_count(problem) > _MOST_MASTER_PATTERNS:
        return np.inf
    patterns, zones = np.exp2(np.minimum(free_counts(problem), 200)), len(problem.network.zones)
    offers = np.diff(problem.network.service_start)
    if isinstance(problem.rule, Closest):
        each = offers * (25 + 8 * zones / np.minimum(patterns, 1 << _BLOCK_BITS))
    else:
        each = offers * 20 + zones * (1.5 + 0.2 * offers)
    each += 6000 * problem.coupled  # every pattern is kept, and priced for each set of shut facilities
    return float(patterns @ each) * 1e-9 + 2e-4 * len(offers)


def enumerate_menus(problem: Problem, run: Run) -> list[Menu] | None:
    """Every service's complete menu, or None if the run is stopped first."""
    menus = []
    for service, span in enumerate(problem.spans):
        # Which offers a pattern closes matters too, where that can complete a facility's closure.
        keep_all = problem.shared_benefit[problem.network.offer_facility[span]].any()
        parts: list[Menu] = []
        for closed, scored in _blocks(problem, service):
            if run.spent or len(closed) > run.evaluations_left:
                return None
            run.spend(len(closed))
            menu = score_patterns(problem, service, closed, scored)
            parts.append(menu if keep_all or len(closed) <= _FEW else menu.trimmed(problem))
        menus.append(parts[0] if len(parts) == 1 else joined(parts) if keep_all else joined(parts).trimmed(problem))
    return menus


def _blocks(problem: Problem, service: int) -> Iterator[tuple[Bools, tuple[Floats, Floats] | None]]:
    """Blocks of patterns in which the first free offers take every value, with loads where there is a shortcut."""
    span = problem.spans[service]
    free = np.flatnonzero(problem.constraints.free[span])
    low, high = free[:_BLOCK_BITS], free[_BLOCK_BITS:]
    template = np.repeat(problem.constraints.base[None, span], 1 << len(low), axis=0)
    template[:, low] = _bits(len(low))
    sums = _SubsetSums(problem, problem.rule, service) if isinstance(problem.rule, Closest) and len(free) > 4 else None
    for number in range(1 << len(high)):
        closed = template.copy()
        if number:
            closed[:, high] = number >> np.arange(len(high)) & 1
        yield closed, sums.block(number, closed) if sums else None


@cache
def _bits(count: int) -> Bools:
    return np.asarray(np.arange(1 << count)[:, None] >> np.arange(count) & 1, dtype=bool)


@cache
def _subsets(count: int) -> Floats:
    """[a, b] is 1 where the bits of a are among those of b."""
    numbers = np.arange(1 << count)
    return np.asarray(numbers[:, None] & ~numbers == 0, dtype=float)


class _SubsetSums:
    """Closest-rule loads for a whole block, in a time that hardly depends on the zones.

    A zone uses an open offer exactly when all the offers nearer to it are closed. So an offer's load under a pattern
    is a sum over the pattern's subsets, of the demand whose nearer offers are that subset. Total travel is the same
    sum over the extra travel that each step down a zone's list adds.
    """

    def __init__(self, problem: Problem, rule: Closest, service: int) -> None:
        span = problem.spans[service]
        free, sites = problem.constraints.free[span], problem.network.offer_facility[span]
        self._columns, self._low = len(sites) + 1, min(int(free.sum()), _BLOCK_BITS)
        bit = np.where(free, 1 << np.maximum(np.cumsum(free) - 1, 0), 0)
        order = np.argsort(rule.rank[sites], axis=0)
        nearer = np.cumsum(bit[order], axis=0) - bit[order]
        kept = problem.constraints.keep[span][order]
        demand = rule.demand[service] * (np.cumsum(kept, axis=0) == kept)
        step = np.diff(np.take_along_axis(rule.trips[sites], order, axis=0), axis=0, prepend=0)
        keys = np.concatenate([nearer * self._columns + order, nearer * self._columns + len(sites)]).ravel()
        distinct, group = np.unique(keys, return_inverse=True)
        self._amount = np.bincount(group, np.concatenate([demand, demand * step]).ravel())
        nearer, column = np.divmod(distinct, self._columns)
        self._high, self._cell = nearer >> self._low, (column << self._low) + nearer % (1 << self._low)

    def block(self, number: int, closed: Bools) -> tuple[Floats, Floats]:
        counts = self._high & ~number == 0
        table = np.bincount(self._cell[counts], self._amount[counts], self._columns << self._low)
        inner, outer = _subsets(self._low // 2), _subsets(self._low - self._low // 2)
        sums = (outer.T @ table.reshape(-1, len(outer), len(inner)) @ inner).reshape(self._columns, -1)
        return sums[:-1].T * ~closed, np.maximum(sums[-1], 0.0)
