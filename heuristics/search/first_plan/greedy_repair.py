"""Repair any bitstring in plain NumPy, guided by how much load each closure displaces for its benefit."""

import math
import time
from functools import cache, partial

import numpy as np

from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.network import open_per_service
from heuristics.model.problem import Problem
from heuristics.model.tolerances import PROOF, ROUNDING

_SHAKE = 0.5  # the spread of the log-normal noise on each offer's ratio
_PRICE_RANGE, _BISECTIONS = 1e6, 24  # the price is sought from this far below the lowest ratio
_MOST_PAIRS = 1e9  # read in checking `max_expansion` during one repair, which is about a second's work
_MANY_OFFERS, _NEIGHBOURS = 128, 48  # in a service with more offers, so many neighbours are blamed for an overload
_SINGLE_STEPS = 8  # offers reopened one by one to relieve an overload, before the steps start to double


def closing_ratios(problem: Problem) -> Floats:
    """(N): each closure's harm for a unit of its benefit."""
    return _harm(problem) / np.maximum(problem.offer_benefit, ROUNDING * (problem.total_benefit or 1.0))


def _harm(problem: Problem) -> Floats:
    """(N): the cost of placing an offer's load elsewhere, were there no spare capacity. It is never quite 0."""
    network = problem.network
    mean_cost = np.bincount(network.offer_service, network.expansion_cost) / np.diff(network.service_start)
    return np.asarray(problem.rule.typical_load * (mean_cost[network.offer_service] + PROOF) + ROUNDING)


def paying_closures(problem: Problem) -> tuple[float, Bools]:
    """A first guess at the price of benefit, and the closures that pay at it, which fall just short of the target."""
    at, harm, ratio = problem.network.offer_facility, _harm(problem), closing_ratios(problem)

    def paying(price: float) -> Bools:
        gain = price * problem.offer_benefit - harm
        shut = np.bincount(at, np.minimum(gain, 0), len(problem.shared_benefit)) + price * problem.shared_benefit > 0
        return np.asarray(((gain > 0) | shut[at]) & problem.constraints.free | problem.constraints.base)

    low, high = float(ratio.min() / _PRICE_RANGE), float(ratio.max() * 2)
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if problem.benefit(paying(middle)) >= problem.target else (middle, high)
    return low, paying(low)


def repair_greedily(
    problem: Problem,
    plan: Bools,
    rng: np.random.Generator | None = None,
    guided: bool = True,
    seconds: float = math.inf,
) -> Bools:
    """A plan near this one that meets every constraint, and the target if flipping offers in order can do that in time.

    With `rng` the order is shaken; unless `guided`, it is wholly random.
    """
    ratio = closing_ratios(problem)
    if rng is not None:
        ratio = ratio * rng.lognormal(0, _SHAKE, len(ratio)) if guided else rng.random(len(ratio))
    draft = _Draft(problem, plan, seconds)
    # Reopening a shut facility's offer loses the facility's benefit, so those go last.
    in_shut = ((draft.open_at == 0) & (problem.shared_benefit > 0))[problem.network.offer_facility]
    reopening = np.argsort(np.where(in_shut, 1 / ratio, -ratio))
    draft.meet_constraints(reopening)
    if problem.settings.exactly:
        draft.shed_surplus(reopening)
    draft.reach_target(np.argsort(ratio))
    return draft.closed


class _Neighbours:
    """Each service's `Reach.neighbours`, found on first need."""

    def __init__(self, problem: Problem) -> None:
        self.of = cache(partial(problem.rule.reach.neighbours, count=_NEIGHBOURS))


class _Draft:
    """A plan under repair, with the counts that its constraints concern."""

    def __init__(self, problem: Problem, plan: Bools, seconds: float) -> None:
        self._problem, self._network, self._constraints = problem, problem.network, problem.constraints
        self.closed = closed = plan & self._constraints.free | self._constraints.base
        self.benefit = float(problem.benefit(closed))
        self.open_at = np.bincount(self._network.offer_facility, ~closed, len(self._network.facilities))
        self._spare = open_per_service(self._network, closed) - self._constraints.min_open
        covers = zip(self._constraints.cover, problem.spans, strict=True) if self._constraints.has_cover else ()
        self._covered = [cover.open_counts(closed[span]) for cover, span in covers]
        self._pairs_left, self._deadline = _MOST_PAIRS, time.perf_counter() + seconds

    def _sets(self, offer: int) -> tuple[Ints, Ints]:
        """The counts of its service's covering sets, and which of those sets hold an offer."""
        service = self._network.offer_service[offer]
        (start, sets), own = self._constraints.cover[service].by_offer, offer - self._network.service_start[service]
        return self._covered[service], sets[start[own] : start[own + 1]]

    def _gain(self, offer: int) -> float:
        """The benefit of closing an open offer."""
        facility = self._network.offer_facility[offer]
        return float(
            self._problem.offer_benefit[offer] + self._problem.shared_benefit[facility] * (self.open_at[facility] == 1)
        )

    def _flip(self, offer: int) -> None:
        closing = self.closed[offer] = not self.closed[offer]
        step = -1 if closing else 1
        self.benefit += self._gain(offer) if closing else 0.0
        self.open_at[self._network.offer_facility[offer]] += step
        self.benefit -= 0.0 if closing else self._gain(offer)
        self._spare[self._network.offer_service[offer]] += step
        if self._covered:
            counts, sets = self._sets(offer)
            counts[sets] += step

    def _least_cover(self, offer: int) -> float:
        """The fewest open offers in any covering set that holds this one."""
        counts, sets = self._sets(offer)
        return float(counts[sets].min()) if len(sets) else math.inf

    def _can_check(self) -> bool:
        return self._pairs_left > 0 and time.perf_counter() < self._deadline

    def _overloaded(self, service: int) -> Ints:
        """The service's offers that are over their limits, counted from its first."""
        span = self._problem.spans[service]
        self._pairs_left -= self._problem.rule.reach.pair_counts()[service]
        return np.flatnonzero(self._problem.overloaded(service, self.closed[None, span]))

    def _fits(self, service: int) -> bool:
        """Whether the service's loads are within their limits.

        Among many offers, an overload is mostly due to the nearest closure. So there, the closed offer nearest to
        each overloaded one reopens, for as long as there is one.
        """
        span, over = self._problem.spans[service], self._overloaded(service)
        while over.size and span.stop - span.start > _MANY_OFFERS and self._can_check():
            near = self._problem.derived(_Neighbours).of(service)[over]
            guilty = (self.closed & self._constraints.free)[span][near] & (near >= 0)
            if not guilty.any():
                break
            for offer in np.unique(near[np.arange(len(near)), guilty.argmax(axis=1)][guilty.any(axis=1)]).tolist():
                self._flip(span.start + offer)
            over = self._overloaded(service)
        return not over.size

    def _reopenable(self, order: Ints) -> Ints:
        return order[(self.closed & self._constraints.free)[order]]

    def meet_constraints(self, order: Ints) -> None:
        """Reopen offers in this order. At the latest, all is well when only the required closures are left."""
        service_of = self._network.offer_service
        if not all(counts.all() for counts in self._covered):
            for offer in self._reopenable(order).tolist():
                if not self._least_cover(offer):
                    self._flip(offer)
        for offer in self._reopenable(order[self._spare[service_of[order]] < 0]).tolist():
            if self._spare[service_of[offer]] < 0:
                self._flip(offer)
        for service in range(len(self._spare) if self._constraints.has_limits else 0):
            self._relieve(service, order)

    def _relieve(self, service: int, order: Ints) -> None:
        own, done = order[self._network.offer_service[order] == service], 0
        while len(self._reopenable(own)) and not (self._can_check() and self._fits(service)):
            count = 1 if done < _SINGLE_STEPS else done
            for offer in self._reopenable(own)[:count].tolist():
                self._flip(offer)
            done += count

    def shed_surplus(self, order: Ints) -> None:
        """Reopen offers in this order until the benefit is not above the target."""
        while self.benefit > self._problem.target + self._problem.tolerance and len(self._reopenable(order)):
            for offer in self._reopenable(order).tolist():
                if self.benefit > self._problem.target + self._problem.tolerance:
                    self._flip(offer)
            self.meet_constraints(order)  # a reopened offer may be over its own limit

    def reach_target(self, order: Ints) -> None:
        """Close offers in this order. Loads are checked for a batch at a time, which grows while batches pass."""
        problem, limited = self._problem, self._constraints.has_limits
        waiting = order[(self._constraints.free & ~self.closed)[order]].tolist()
        done, size = 0, 1 if limited else len(waiting)
        while (
            done < len(waiting)
            and self.benefit < problem.target - problem.tolerance
            and (not limited or self._can_check())
        ):
            before = self.closed.copy()
            batch, tried = self._close_some(waiting[done : done + size])
            services = set(self._network.offer_service[batch].tolist()) if limited else ()
            if all(self._fits(service) for service in services):
                done, size = done + tried, size * 2
                continue
            for offer in np.flatnonzero(before != self.closed).tolist():
                self._flip(offer)
            done, size = done + (tried == 1), max(tried // 2, 1)

    def _close_some(self, offers: list[int]) -> tuple[list[int], int]:
        """Close those that only a load limit could forbid, up to the target. Return them, and how many were tried."""
        problem = self._problem
        closed: list[int] = []
        ceiling = problem.target + problem.tolerance if problem.settings.exactly else math.inf
        for tried, offer in enumerate(offers):
            if self.benefit >= problem.target - problem.tolerance:
                return closed, tried
            allowed = (
                self._spare[self._network.offer_service[offer]] > 0 and self.benefit + self._gain(offer) <= ceiling
            )
            if allowed and not (self._covered and self._least_cover(offer) < 2):
                self._flip(offer)
                closed.append(offer)
        return closed, len(offers)
