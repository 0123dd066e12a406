"""A quick alternative for each closure or opening: undo it, and make up the benefit by the best mix of small moves.

Services do not interact in cost. So a knapsack over one move for each *other* service says, once, what any change in
this service's benefit costs to make up. With that added to its own cost, the service descends on its own.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heuristics.decomposition.knapsack import SEARCH_STATES, merge_all
from heuristics.decomposition.patterns import Patterns, pareto_front
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.review.alternatives import Alternatives
from heuristics.search.kernels.deltas import NO_OFFER
from heuristics.search.state import State

_MOST_STEPS = 30  # of a descent
_MOST_SWAPS = 3000  # of a service, beyond which only flips are tried
_SHARE = 0.8  # of the time, at most; full solves get the rest


class Moves(NamedTuple):
    """Moves (M, 2) of one service, and their changes in cost and benefit. The first does nothing."""

    offers: Ints
    cost: Floats
    benefit: Floats


def search_exchanges(found: Alternatives, run: Run) -> None:
    """First a single flip for each, so that every closure gets a figure, and then descents with swaps too."""
    part = run.part(found.problem, _SHARE * run.seconds_left)
    search = _Exchanges(found, part)
    for thorough in (False, True):
        for _ in search.steps(thorough):
            if part.spent:
                return


class _Others:
    """The best mixes of one move for each of some services."""

    def __init__(self, problem: Problem, by_service: list[Moves], run: Run) -> None:
        self._problem, self._moves, lists = problem, by_service, []
        for moves in by_service:  # the knapsack takes no negative amounts
            unused = np.zeros(len(moves.cost))
            shifted = moves.benefit - moves.benefit.min(), moves.cost - moves.cost.min()
            lists.append(Patterns(unused[:, None] > 0, *shifted, unused, unused))
        self._curve = merge_all(problem, lists, run, SEARCH_STATES)
        self._benefit = self._curve.benefit + sum(moves.benefit.min() for moves in by_service)

    def _locate(self, lacking: Floats) -> Ints:
        tolerance = self._problem.tolerance
        points = np.searchsorted(self._benefit, lacking - tolerance)
        if self._problem.settings.exactly:
            points[np.append(self._benefit, np.inf)[points] > lacking + tolerance] = len(self._benefit)
        return points

    def cost(self, lacking: Floats) -> Floats:
        """Of making up each of these benefits, apart from a constant. It is infinite where no mix does."""
        return np.asarray(np.append(self._curve.cost, np.inf)[self._locate(lacking)])

    def flips(self, lacking: float) -> list[int]:
        """The offers that the mix for a benefit flips."""
        picks = self._curve.picks(self._locate(np.array([lacking])))[0]
        moves = (moves.offers[pick].tolist() for moves, pick in zip(self._moves, picks, strict=True))
        return [offer for move in moves for offer in move if offer != NO_OFFER]


class _Exchanges:
    def __init__(self, found: Alternatives, run: Run) -> None:
        self._found, self._problem, self._run = found, found.problem, run
        self._state = State(found.problem, found.outcome.closed, run=run)
        self._costs: dict[tuple[int, bytes], float] = {}

    def steps(self, thorough: bool) -> Iterator[None]:
        """One pass over the unsettled closures, the most used first, with a pause after each bit of work."""
        problem, fronts, others = self._problem, [], dict[int, _Others]()
        for service in range(len(problem.spans)):
            moves = self._moves(service, NO_OFFER, thorough)
            best = pareto_front(problem, moves.benefit, moves.cost - moves.cost.min(), np.zeros(len(moves.cost)))
            fronts.append(Moves(moves.offers[best], moves.cost[best], moves.benefit[best]))
            yield
        for offer in self._found.unsettled():
            if (service := int(problem.network.offer_service[offer])) not in others:
                others[service] = _Others(problem, fronts[:service] + fronts[service + 1 :], self._run)
            self._reopen(offer, service, others[service], thorough)
            yield

    def _reopen(self, kept: int, service: int, others: _Others, thorough: bool) -> None:
        """Look for a plan that keeps an offer, and leave the state as it was."""
        state, needed = self._state, self._problem.needed
        if state.delta(kept)[0] == np.inf:
            return
        state.apply(kept)
        steps, is_found = 1, False
        while steps <= _MOST_STEPS and (thorough or not is_found) and not self._run.spent:
            moves = self._moves(service, kept, thorough)
            values = moves.cost + others.cost(needed - state.benefit - moves.benefit)
            if not (is_found := bool(np.isfinite(values).any())):  # too far from the target: gain benefit cheaply
                gains = moves.benefit > self._problem.tolerance
                values = np.divide(moves.cost, moves.benefit, out=np.full(len(gains), np.inf), where=gains)
            if not (best := int(values.argmin())):
                break
            state.apply(moves.offers[best])
            steps += 1
        if is_found:
            plan = state.plan
            plan[others.flips(needed - state.benefit)] ^= True
            self._offer(kept, plan)
        for _ in range(steps):
            state.undo()

    def _moves(self, service: int, kept: int, swaps: bool) -> Moves:
        span, closed = self._problem.spans[service], self._state.plan
        free = span.start + np.flatnonzero(self._problem.constraints.free[span])
        free = free[free != kept]
        offers = np.column_stack([free, np.full(len(free), NO_OFFER)])
        opening, closing = free[closed[free]], free[~closed[free]]
        if swaps and len(opening) * len(closing) <= _MOST_SWAPS:
            offers = np.vstack([offers, np.stack(np.meshgrid(opening, closing), axis=-1).reshape(-1, 2)])
        cost, benefit = (np.append(0.0, each) for each in self._state.deltas(offers))
        allowed = np.isfinite(cost)
        return Moves(np.vstack([[NO_OFFER, NO_OFFER], offers])[allowed], cost[allowed], benefit[allowed])

    def _offer(self, kept: int, plan: Bools) -> None:
        """Score the services that differ with the reference evaluator, which is as good as scoring all."""
        problem, old = self._problem, self._found.outcome
        changed = np.unique(problem.network.offer_service[plan != old.closed]).tolist()
        cost = old.cost + sum(self._cost(service, plan) - self._cost(service, old.closed) for service in changed)
        before, after = problem.cost_of_facilities(problem.network.shut(np.array([old.closed, plan])))
        cost += float(after - before)
        links_hold = problem.constraints.linking_rows.holds(plan).all()
        if cost < np.inf and links_hold and problem.meets_target(problem.benefit(plan)):
            self._found.add(kept, plan, max(cost, 0.0))

    def _cost(self, service: int, plan: Bools) -> float:
        problem = self._problem
        pattern = plan[None, problem.spans[service]]
        if (key := (service, pattern.tobytes())) not in self._costs:
            self._costs[key] = float(problem.score_patterns(service, pattern).cost_if_allowed[0])
        return self._costs[key]
