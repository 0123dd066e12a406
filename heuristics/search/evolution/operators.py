"""The genetic algorithm's crossovers and mutations. They may return infeasible plans.

Each takes one plan (N), or a batch (P, N) whose rows it varies independently. A user's own is given one at a time.
"""

from collections.abc import Callable

import numpy as np

from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.search.first_plan.greedy_repair import paying_closures
from heuristics.search.kicks import Kicks, needs

Crossover = Callable[[Problem, Bools, Bools, np.random.Generator], tuple[Bools, Bools]]
Mutation = Callable[[Problem, Bools, np.random.Generator], Bools]
_MEAN_FLIPS = 2
GRAFT = "graft"  # the crossover that looks at costs, and so belongs to the local search


def _traded(first: Bools, second: Bools, where: Bools) -> tuple[Bools, Bools]:
    changes = (first ^ second) & where
    return first ^ changes, second ^ changes


def _coins(rng: np.random.Generator, plans: Bools, count: int) -> Bools:
    """(..., count): fair coins for each of the plans, eight to a random byte."""
    packed = rng.integers(256, size=(*plans.shape[:-1], count // 8 + 1), dtype=np.uint8)
    return np.unpackbits(packed, axis=-1, count=count).view(bool)


def uniform(problem: Problem, first: Bools, second: Bools, rng: np.random.Generator) -> tuple[Bools, Bools]:
    """Each bit comes from either parent."""
    return _traded(first, second, _coins(rng, first, first.shape[-1]))


def two_point(problem: Problem, first: Bools, second: Bools, rng: np.random.Generator) -> tuple[Bools, Bools]:
    """The bits between two cuts change places."""
    places = np.arange(first.shape[-1])
    cut, other_cut = rng.integers(len(places) + 1, size=(2, *first.shape[:-1], 1))
    return _traded(first, second, (places < cut) != (places < other_cut))


def by_service(problem: Problem, first: Bools, second: Bools, rng: np.random.Generator) -> tuple[Bools, Bools]:
    """Each service's whole pattern comes from either parent, and so keeps its cost."""
    coins = _coins(rng, first, len(problem.spans))
    return _traded(first, second, coins.take(problem.network.offer_service, axis=-1))


def by_facility(problem: Problem, first: Bools, second: Bools, rng: np.random.Generator) -> tuple[Bools, Bools]:
    """All the offers of a facility come from the same parent, so a shut facility stays shut."""
    coins = _coins(rng, first, len(problem.offers_at))
    return _traded(first, second, coins.take(problem.network.offer_facility, axis=-1))


def flip(problem: Problem, plan: Bools, rng: np.random.Generator, bit_rate: float | None = None) -> Bools:
    """Each bit flips with a chance of `bit_rate`, which by default is two in the plan's length."""
    chance = min(_MEAN_FLIPS / plan.shape[-1], 1.0) if bit_rate is None else bit_rate
    child = plan.copy()
    child.reshape(-1)[rng.choice(child.size, rng.binomial(child.size, chance), replace=False)] ^= True
    return child


def swap(problem: Problem, plan: Bools, rng: np.random.Generator) -> Bools:
    """One closed offer reopens and one open offer closes."""
    child, row_starts = plan.copy(), np.arange(0, plan.size + 1, plan.shape[-1])
    for side in (np.flatnonzero(plan), np.flatnonzero(~plan)):
        ends = np.searchsorted(side, row_starts)
        has_any = ends[:-1] < ends[1:]
        child.reshape(-1)[side[rng.integers(ends[:-1][has_any], ends[1:][has_any])]] ^= True
    return child


def facility(problem: Problem, plan: Bools, rng: np.random.Generator) -> Bools:
    """One facility shuts, or reopens in full if it was shut."""
    own = problem.network.offer_facility == rng.choice(np.flatnonzero(problem.offers_at), (*plan.shape[:-1], 1))
    is_shut = (plan | ~own).all(axis=-1, keepdims=True)
    return np.asarray((plan | own) ^ (own & is_shut))


def service(problem: Problem, plan: Bools, rng: np.random.Generator) -> Bools:
    """One service closes all its offers but one."""
    services = problem.network.offer_service
    kept = rng.integers(len(services), size=(*plan.shape[:-1], 1))
    child = np.asarray(plan | (services == services[kept]))
    np.put_along_axis(child, kept, False, axis=-1)
    return child


def collapse(problem: Problem, plan: Bools, rng: np.random.Generator) -> Bools:
    """A few services collapse on to the offer that is cheapest to expand, or are restored. Links are kept."""
    kicks, price = Kicks(problem), paying_closures(problem)[0]
    return _each(plan, lambda one: kicks.drawn(one, price, rng))


def exchange(problem: Problem, plan: Bools, rng: np.random.Generator) -> Bools:
    """A shut facility reopens, and as a rule another shuts. Collapsed services that gain by it move there."""
    kicks, price = Kicks(problem), paying_closures(problem)[0]
    rough_cost = price * (problem.total_benefit or 1.0)
    return _each(plan, lambda one: kicks.exchanged(one, rough_cost, price, rng))


def _each(plan: Bools, vary: Callable[[Bools], Bools]) -> Bools:
    return np.array([vary(one) for one in plan.reshape(-1, plan.shape[-1])], dtype=bool).reshape(plan.shape)


def mixed(problem: Problem, plan: Bools, rng: np.random.Generator) -> Bools:
    """One of `mixed_from`, at random. It takes one plan only."""
    choices = mixed_from(problem)
    return choices[rng.integers(len(choices))](problem, plan, rng)


def mixed_from(problem: Problem) -> list[Mutation]:
    """A flip and a swap, and where facilities have benefits, which reward such leaps, the two larger mutations."""
    return [flip, swap, facility, service] if problem.has_shared_benefits else [flip, swap]


def kicks_for(problem: Problem) -> list[Mutation]:
    """What takes the place of `mixed_from` before a local search, which would undo any small mutation by itself."""
    if problem.has_shared_benefits:
        return [flip, collapse, exchange]
    return [flip, collapse] if len(needs(problem)[0]) else [flip, swap]


CROSSOVERS: dict[str, Crossover] = {
    "uniform": uniform,
    "two_point": two_point,
    "service": by_service,
    "facility": by_facility,
}
MUTATIONS: dict[str, Mutation] = {
    "flip": flip,
    "swap": swap,
    "facility": facility,
    "service": service,
    "collapse": collapse,
    "exchange": exchange,
    "mixed": mixed,
}
