"""The genetic algorithm's crossovers and mutations. They may return infeasible plans, which are then repaired."""

from collections.abc import Callable

import numpy as np

from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem

Crossover = Callable[[Problem, Bools, Bools, np.random.Generator], tuple[Bools, Bools]]
Mutation = Callable[[Problem, Bools, np.random.Generator], Bools]
_MEAN_CHANGES = 2


def _exchange(first: Bools, second: Bools, where: Bools) -> tuple[Bools, Bools]:
    return np.where(where, second, first), np.where(where, first, second)


def uniform(problem: Problem, first: Bools, second: Bools, rng: np.random.Generator) -> tuple[Bools, Bools]:
    """Each bit comes from either parent."""
    return _exchange(first, second, rng.random(len(first)) < 0.5)


def two_point(problem: Problem, first: Bools, second: Bools, rng: np.random.Generator) -> tuple[Bools, Bools]:
    """The bits between two cuts change places."""
    low, high = np.sort(rng.integers(len(first) + 1, size=2))
    return _exchange(first, second, (np.arange(len(first)) >= low) & (np.arange(len(first)) < high))


def by_service(problem: Problem, first: Bools, second: Bools, rng: np.random.Generator) -> tuple[Bools, Bools]:
    """Each service's whole pattern comes from either parent, and so keeps its cost."""
    return _exchange(first, second, (rng.random(len(problem.spans)) < 0.5)[problem.network.offer_service])


def by_facility(problem: Problem, first: Bools, second: Bools, rng: np.random.Generator) -> tuple[Bools, Bools]:
    """All the offers of a facility come from the same parent, so a shut facility stays shut."""
    return _exchange(first, second, (rng.random(len(problem.offers_at)) < 0.5)[problem.network.offer_facility])


def flip(problem: Problem, plan: Bools, rng: np.random.Generator) -> Bools:
    """Each bit flips with a chance of two in the plan's length."""
    return np.asarray(plan ^ (rng.random(len(plan)) < _MEAN_CHANGES / len(plan)))


def swap(problem: Problem, plan: Bools, rng: np.random.Generator) -> Bools:
    """One closed offer reopens and one open offer closes."""
    child = plan.copy()
    for side in (np.flatnonzero(plan), np.flatnonzero(~plan)):
        if side.size:
            child[rng.choice(side)] ^= True
    return child


def facility(problem: Problem, plan: Bools, rng: np.random.Generator) -> Bools:
    """One facility shuts, or reopens in full if it was shut."""
    own = problem.network.offer_facility == rng.choice(np.flatnonzero(problem.offers_at))
    return np.where(own, not plan[own].all(), plan)


def mixed(problem: Problem, plan: Bools, rng: np.random.Generator) -> Bools:
    """A flip or a swap, or where facilities have benefits a facility mutation, at random."""
    return draw_mutation(problem, rng)(problem, plan, rng)


def draw_mutation(problem: Problem, rng: np.random.Generator) -> Mutation:
    """The one that `mixed` makes."""
    return (flip, swap, facility)[int(rng.integers(3 if problem.has_shared_benefits else 2))]


CROSSOVERS: dict[str, Crossover] = {
    "uniform": uniform,
    "two_point": two_point,
    "service": by_service,
    "facility": by_facility,
}
MUTATIONS: dict[str, Mutation] = {"flip": flip, "swap": swap, "facility": facility, "mixed": mixed}
