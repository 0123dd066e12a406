"""Cross and mutate a generation's parents, as DEAP's `varAnd` does, but all of them at once."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.search.evolution.operators import CROSSOVERS, MUTATIONS, Crossover, Mutation, flip, mixed, mixed_from
from heuristics.search.parts import part


@dataclass(frozen=True)
class Children:
    """Their `plans` (P, N), the fitness (P) of each one's better parent, and which of them (P) each operator made."""

    plans: Bools
    to_beat: Floats
    made_by: dict[str, Bools]

    def select(self, chosen: Bools) -> "Children":
        """Only the chosen ones (P)."""
        made_by = {name: made[chosen] for name, made in self.made_by.items()}
        return Children(self.plans[chosen], self.to_beat[chosen], made_by)


@dataclass(frozen=True)
class Breeding:
    """A problem's operators with their rates. `conf/solver/ga.yaml` describes each."""

    problem: Problem
    crossover: str | Crossover
    crossover_rate: float
    mutation: str | Mutation
    mutation_rate: float
    bit_rate: float | None

    def __call__(self, parents: Bools, fitness: Floats, rng: np.random.Generator) -> Children:
        """A child in the place of each parent (P, N). Neighbours mate, and no fixed offer changes."""
        children = Children(parents.copy(), fitness.copy(), {})
        self._cross(children, rng)
        self._mutate(children, rng)
        plans, constraints = children.plans, self.problem.constraints
        plans &= constraints.free
        plans |= constraints.base
        return children

    def _cross(self, children: Children, rng: np.random.Generator) -> None:
        problem, plans, crossover = self.problem, children.plans, part("crossover", self.crossover, CROSSOVERS)
        first = 2 * np.flatnonzero(rng.random(len(plans) // 2) < self.crossover_rate)
        second = first + 1
        if isinstance(self.crossover, str):
            plans[first], plans[second] = crossover(problem, plans[first], plans[second], rng)
        else:
            for one, other in zip(first, second, strict=True):
                pair = crossover(problem, plans[one].copy(), plans[other].copy(), rng)
                plans[one], plans[other] = (problem.as_plans(plan, dimensions=1) for plan in pair)
        children.to_beat[first] = children.to_beat[second] = children.to_beat[[first, second]].min(axis=0)
        crossed = children.made_by[f"crossover: {_name(self.crossover)}"] = np.zeros(len(plans), dtype=bool)
        crossed[first] = crossed[second] = True

    def _mutate(self, children: Children, rng: np.random.Generator) -> None:
        problem, plans, given = self.problem, children.plans, part("mutation", self.mutation, MUTATIONS)
        mutations = mixed_from(problem) if given is mixed else [given]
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
