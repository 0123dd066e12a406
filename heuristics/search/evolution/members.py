"""The population as a user's selection or replacement sees it, which is as DEAP's own selection operators expect."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from deap import base

from heuristics.errors import InputError
from heuristics.model.arrays import Bools, Floats, Ints


class Fitness(base.Fitness):  # type: ignore[misc]
    """One value, of which more is better."""

    weights = (1.0,)


@dataclass(frozen=True, eq=False)
class Member:
    """`cost` includes any penalty. `is_child` is true in replacement, for those that have just been bred."""

    place: int
    plan: Bools
    cost: float
    fitness: Fitness
    is_child: bool

    def __len__(self) -> int:
        """The number of closed offers, which DEAP's double tournament takes for a size."""
        return int(self.plan.sum())


Choice = Callable[[list[Member], int], Sequence[Member]]


def as_members(plans: Bools, costs: Floats, children: int = 0) -> list[Member]:
    """Plans (P, N) with their costs (P). So many at the end are `children`.

    Roulette wheels need a fitness above 0. So it is how far a cost lies below the worst, plus a P-th of the range.
    """
    fitness = costs.max() - costs + (np.ptp(costs) or 1.0) / len(costs)
    return [
        Member(place, plan.copy(), float(cost), Fitness((float(value),)), place >= len(plans) - children)
        for place, (plan, cost, value) in enumerate(zip(plans, costs, fitness, strict=True))
    ]


def chosen_places(key: str, choose: Choice, members: list[Member], count: int) -> Ints:
    """The places of the members that the user's function for `solver.<key>` chooses."""
    chosen = choose(list(members), count)
    given = {id(member) for member in members}
    if not isinstance(chosen, list | tuple) or not chosen or any(id(each) not in given for each in chosen):
        raise InputError(f"solver.{key} must return a list of one or more of the members that it is given")
    return np.array([member.place for member in chosen])
