"""Cross and mutate a generation's parents, as DEAP's `varAnd` does, but all of them at once."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.search.evolution.operators import (
    CROSSOVERS,
    GRAFT,
    MUTATIONS,
    Crossover,
    Mutation,
    flip,
    kicks_for,
    mixed,
    mixed_from,
)
from heuristics.search.parts import part

_UNGRAFTED = "facility"  # the crossover that stands in for grafts


@dataclass(frozen=True)
class Children:
    """Their `plans` (P, N), the fitness (P) of each one's better parent, and which of them (P) each operator made.

    `changed` (P, N) marks the offers that have changed with no regard to the cost, where a local search may gain.
    """

    plans: Bools
    to_beat: Floats
    made_by: dict[str, Bools]
    changed: Bools

    def select(self, chosen: Bools) -> "Children":
        """Only the chosen ones (P)."""
        made_by = {name: made[chosen] for name, made in self.made_by.items()}
        return Children(self.plans[chosen], self.to_beat[chosen], made_by, self.changed[chosen])


@dataclass(frozen=True)
class Breeding:
    """A problem's operators with their rates. `conf/solver/ga.yaml` describes each.

    `graft` is given where the children get the compiled local search, which has that crossover and wants larger
    mutations. Elsewhere `crossover=graft` crosses by facility.
    """

    problem: Problem
    crossover: str | Crossover
    crossover_rate: float
    mutation: str | Mutation
    mutation_rate: float
    bit_rate: float | None
    graft: Crossover | None = None

    def __call__(self, parents: Bools, fitness: Floats, rng: np.random.Generator) -> Children:
        """A child in the place of each parent (P, N). Neighbours mate, and no fixed offer changes."""
        children = Children(parents.copy(), fitness.copy(), {}, np.zeros_like(parents))
        self._cross(children, rng)
        settled = children.plans.copy() if self._grafts else parents
        self._mutate(children, rng)
        plans, constraints = children.plans, self.problem.constraints
        plans &= constraints.free
        plans |= constraints.base
        children.changed[:] = plans ^ settled
        return children

    @property
    def _grafts(self) -> bool:
        return self.crossover == GRAFT and self.graft is not None

    def _cross(self, children: Children, rng: np.random.Generator) -> None:
        problem, plans = self.problem, children.plans
        crossover = part("crossover", self.crossover, {**CROSSOVERS, GRAFT: self.graft or CROSSOVERS[_UNGRAFTED]})
        named = _UNGRAFTED if self.crossover == GRAFT and not self._grafts else self.crossover
        first = 2 * np.flatnonzero(rng.random(len(plans) // 2) < self.crossover_rate)
        second = first + 1
        if isinstance(self.crossover, str):
            plans[first], plans[second] = crossover(problem, plans[first], plans[second], rng)
        else:
            for one, other in zip(first, second, strict=True):
                pair = crossover(problem, plans[one].copy(), plans[other].copy(), rng)
                plans[one], plans[other] = (problem.as_plans(plan, dimensions=1) for plan in pair)
        children.to_beat[first] = children.to_beat[second] = children.to_beat[[first, second]].min(axis=0)
        crossed = children.made_by[f"crossover: {_name(named)}"] = np.zeros(len(plans), dtype=bool)
        crossed[first] = crossed[second] = True

    def _mutate(self, children: Children, rng: np.random.Generator) -> None:
        problem, plans, given = self.problem, children.plans, part("mutation", self.mutation, MUTATIONS)
        mix = kicks_for(problem) if self.graft else mixed_from(problem)
        mutations = mix if given is mixed else [given]
        mutates, drawn = rng.random(len(plans)) < self.mutation_rate, rng.integers(len(mutations), size=len(plans))
        for number, mutation in enumerate(mutations):
            chosen = children.made_by[f"mutation: {_name(mutation)}"] = mutates & (drawn == number)
            if mutation in MUTATIONS.values():
                vary = partial(flip, bit_rate=self.bit_rate) if mutation is flip else mutation
                plans[chosen] = vary(problem, plans[chosen], rng)
            else:
                for row in np.flatnonzero(chosen):
                    plans[row] = problem.as_plans(mutation(problem, plans[row].copy(), rng), dimensions=1)


def _name(operator: Any) -> str:
    named = getattr(operator, "func", operator)
    return named if isinstance(named, str) else str(getattr(named, "__name__", type(named).__name__))
