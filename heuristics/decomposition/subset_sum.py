"""`exactly=true` with money: a plan whose benefit is the target to the cent is a subset sum.

The services are split into two halves, each half lists its partial merges of least reduced cost, and the lists are
matched by benefit. If nothing matches, a service's patterns are halved and both parts tried, so given the time it finds
a plan or shows that there is none. Sums count as equal only within 1e-12 of all benefit. Every solver gets its first
plan this way where patterns can be listed. The lists do not see rows that span services, which are left to the MILP.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from heuristics.decomposition.knapsack import assemble, relax
from heuristics.decomposition.meet_in_the_middle import meet
from heuristics.decomposition.patterns import Patterns
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.tolerances import PROOF, TIE

_FEW_SUMS = 200_000  # so few different benefits are left to the knapsack's dynamic programming
_TABLE_SIZES = (1 << 10, 1 << 13, 1 << 16, 1 << 19, 1 << 21)  # partial merges on each side, tried in turn
_STATES_PER_SECOND = 1e6  # about; a table is not begun if it would pass the time limit
_STATES_PER_EVALUATION = 100  # partial merges that count as one
_OFFERS_SHARE = 0.35  # of the offers' own benefits: facilities are first shut until the target asks for no more


@dataclass(frozen=True)
class Found:
    """The best plan found, if any, and a bound on all that were sought, which is infinite if there are none."""

    plan: Bools | None = None
    cost: float = np.inf
    travel: float = np.inf
    bound: float = np.inf

    def joined(self, other: "Found") -> "Found":
        """What two searches have found together."""
        is_tie = other.cost <= self.cost * (1 + TIE / 10) and other.travel < self.travel
        best = other if is_tie or other.cost < self.cost * (1 - TIE / 10) else self
        return replace(best, bound=min(self.bound, other.bound))


def is_subset_sum(problem: Problem) -> bool:
    """Whether the target must be met exactly, out of very many different benefits."""
    return problem.settings.exactly and problem.total_benefit > (problem.unit or 0) * _FEW_SUMS


def any_exact_plan(problem: Problem, by_service: Sequence[Patterns], run: Run) -> Found:
    """A plan of these patterns, whatever it costs. Given the time, it finds one or shows that there is none."""
    free, found = [replace(own, cost=np.zeros(len(own.cost))) for own in by_service], Found()
    for restricted, shut in _shut_sets(problem, free, np.flatnonzero(problem.shared_benefit).tolist(), []):
        found = found.joined(Found(bound=0.0) if run.spent else best_exact_plan(problem, restricted, shut, run))
        if found.bound < np.inf:
            break
    return found


def best_exact_plan(
    problem: Problem, by_service: Sequence[Patterns], shut: Sequence[int], run: Run, known: float = np.inf
) -> Found:
    """Among the plans that shut no other facility with a shared benefit than these, which the patterns all shut.

    It stops at a bound above a `known` cost. A merge that shuts one more is split by the offer that stays open there.
    """
    target, found = problem.target - problem.shared_benefit[list(shut)].sum(), Found()
    if problem.grain and abs(target - round(target / problem.grain) * problem.grain) > 2 * problem.tolerance:
        return found
    waiting = [list(by_service)]
    while waiting:
        lists = waiting.pop()
        part, is_crowded = _merge(problem, lists, target, run, min(known, found.cost))
        extra = [] if part.plan is None else sorted(set(_paying_facilities(problem, part.plan)) - set(shut))
        if extra and part.bound <= min(known, found.cost) * (1 + TIE) and not run.spent:
            waiting += _keeping_one_open(problem, lists, extra[0])
        elif is_crowded and min(known, found.cost, part.cost) == np.inf and not run.spent:
            waiting += _halved(lists)
        else:
            found = found.joined(Found(bound=part.bound) if extra else part)
        if run.spent or (found.plan is not None and not any(own.cost.any() for own in by_service)):
            return found.joined(Found(bound=0.0)) if waiting else found
    return found


def _paying_facilities(problem: Problem, plan: Bools) -> list[int]:
    return [int(facility) for facility in np.flatnonzero(problem.network.shut(plan) * problem.shared_benefit)]


def _merge(problem: Problem, lists: Sequence[Patterns], target: float, run: Run, known: float) -> tuple[Found, bool]:
    """The best merge of exactly this benefit, and whether there were too many to be sure."""
    mirrored = [replace(own, benefit=-own.benefit) for own in lists]
    enough, not_too_much = relax(lists, target, problem.tolerance), relax(mirrored, -target, problem.tolerance)
    if enough is None or not_too_much is None:
        return Found(), False
    price = enough.price if enough.bound >= not_too_much.bound else -not_too_much.price
    values: list[Floats] = [own.cost - price * own.benefit for own in lists]
    slack = [own - own.min() for own in values]
    floor = sum(own.min() for own in values) + price * target - abs(price) * problem.tolerance
    found = Found(bound=max(floor, 0.0))
    for size in _TABLE_SIZES:
        if found.bound > known * (1 + TIE):
            return found, False
        states = size * len(lists) // 2
        affordable = min(_STATES_PER_SECOND * run.seconds_left, _STATES_PER_EVALUATION * run.evaluations_left)
        if size > _TABLE_SIZES[0] and (run.spent or states > affordable):
            break
        run.spend(min(states // _STATES_PER_EVALUATION + 1, run.evaluations_left))
        met = meet(problem, lists, target, slack, size)
        found = Found(bound=min(max(floor + met.covered, found.bound), met.cost))
        if met.picks is not None:
            found = replace(found, plan=assemble(lists, met.picks), cost=met.cost, travel=_travel(lists, met.picks))
        if found.bound >= met.cost * (1 - PROOF / 2):
            return found, False
    return found, True


def _travel(lists: Sequence[Patterns], picks: Ints) -> float:
    return float(sum(own.travel[pick] for own, pick in zip(lists, picks, strict=True)))


def _halved(lists: list[Patterns]) -> list[list[Patterns]]:
    """Two smaller problems, each with half of the longest list."""
    longest = int(np.argmax([len(own.cost) for own in lists]))
    parts = np.array_split(np.argsort(-lists[longest].benefit), 2)
    return [[*lists[:longest], lists[longest][part], *lists[longest + 1 :]] for part in parts]


def _restricted(problem: Problem, lists: list[Patterns], offer: int, closed: bool) -> list[Patterns]:
    service = int(problem.network.offer_service[offer])
    fits = lists[service].closed[:, offer - problem.spans[service].start] == closed
    return [*lists[:service], lists[service][fits], *lists[service + 1 :]]


def _keeping_one_open(problem: Problem, lists: list[Patterns], facility: int) -> Iterator[list[Patterns]]:
    """The lists in which each of a facility's offers in turn is the first that stays open."""
    for offer in np.flatnonzero(problem.network.offer_facility == facility).tolist():
        yield _restricted(problem, lists, offer, closed=False)
        lists = _restricted(problem, lists, offer, closed=True)


def _shut_sets(
    problem: Problem, lists: list[Patterns], undecided: list[int], shut: list[int]
) -> Iterator[tuple[list[Patterns], list[int]]]:
    """Each set of facilities that leaves the target within reach, with the patterns that shut them."""
    if not all(len(own.cost) for own in lists):
        return
    least, most = (sum(end(own.benefit) for own in lists) for end in (np.min, np.max))
    lacking, margin = problem.target - problem.shared_benefit[shut].sum(), 2 * problem.tolerance
    if not least - margin <= lacking <= most + problem.shared_benefit[undecided].sum() + margin:
        return
    if not undecided:
        yield lists, shut
        return
    shutting = lists
    for offer in np.flatnonzero(problem.network.offer_facility == undecided[0]).tolist():
        shutting = _restricted(problem, shutting, offer, closed=True)
    choices = [(lists, shut), (shutting, [*shut, undecided[0]])]
    for own, facilities in choices[::-1] if lacking > least + _OFFERS_SHARE * (most - least) else choices:
        yield from _shut_sets(problem, own, undecided[1:], facilities)
