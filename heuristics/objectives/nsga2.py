"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002) on DEAP, in a textbook and a memetic variant."""

from dataclasses import dataclass
from typing import Any, ClassVar

import moocore
import numpy as np
from deap import algorithms, base, tools

from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.running.effort import Effort
from heuristics.model.settings import require_number
from heuristics.objectives.dominance import rounded, well_spread
from heuristics.objectives.run import FrontRun
from heuristics.search.evolution.operators import CROSSOVERS, MUTATIONS, Crossover, Mutation
from heuristics.search.evolution.seeding import seeded
from heuristics.search.parts import part

_TOURNAMENT_BLOCK = 4  # DEAP's crowded tournament draws parents in fours


class Fitness(base.Fitness):  # type: ignore[misc]
    """Values to minimise, with the `rank` of their front and DEAP's `crowding_dist` within it."""

    rank = 0

    def __init__(self, values: tuple[float, ...], violation: float) -> None:
        self.weights, self.violation = (-1.0,) * len(values), violation
        super().__init__(values)

    def dominates(self, other: "Fitness", obj: Any = None) -> bool:
        """The crowded comparison goes by rank first."""
        return self.rank < other.rank


@dataclass(eq=False)
class Individual:
    """A plan, which no operator changes in place."""

    plan: Bools
    fitness: Fitness


@dataclass(frozen=True)
class NSGA2:
    """`conf/solver/nsga2.yaml` describes each parameter."""

    name: ClassVar[str] = "nsga2"
    has_generations: ClassVar[bool] = True

    population: int = 100
    crossover: str | Crossover = "two_point"
    crossover_rate: float = 0.9
    mutation: str | Mutation = "mixed"
    mutation_rate: float = 0.5
    annealing: float = 0.7

    def __post_init__(self) -> None:
        require_number("solver.population", self.population, least=_TOURNAMENT_BLOCK, whole=True)
        for key in ("crossover_rate", "mutation_rate", "annealing"):
            require_number(f"solver.{key}", getattr(self, key), most=1)
        part("crossover", self.crossover, CROSSOVERS), part("mutation", self.mutation, MUTATIONS)

    def __call__(self, problem: Problem, run: FrontRun) -> None:
        toolbox, effort = self._toolbox(problem, run), Effort(run)
        population = _survivors(_scored(run, first_population(run, self.population), []), self.population)
        if self.annealing:
            with run.paused():  # the textbook variant needs no kernels
                from heuristics.objectives.subproblems import SubproblemSearch
            search = SubproblemSearch(run)
        annealed = 0.0
        while not run.done:
            plans = self._children(run, population, toolbox)
            if self.annealing and annealed <= self.annealing * effort.work:
                before = effort.work
                while not run.done and annealed + effort.work - before <= self.annealing * effort.work:
                    search.step()
                annealed += effort.work - before
                plans += list(run.archive.plans[well_spread(run.archive.values, self.population)])
            population = _survivors(population + _scored(run, np.array(plans), population), self.population)
            run.generations += 1
            run.details["generations"] = run.generations
            run.record(plans_on_front=len(run.archive.plans))

    def _children(self, run: FrontRun, population: list[Individual], toolbox: Any) -> list[Bools]:
        """Parents win a binary tournament on rank and then crowding distance, and are crossed and mutated."""
        count = self.population + -self.population % _TOURNAMENT_BLOCK
        entrants = [population[place % len(population)] for place in range(count)]
        with seeded(run):
            parents = tools.selTournamentDCD(entrants, count)[: self.population]
            return [one.plan for one in algorithms.varAnd(parents, toolbox, self.crossover_rate, self.mutation_rate)]

    def _toolbox(self, problem: Problem, run: FrontRun) -> Any:
        crossover, mutation = part("crossover", self.crossover, CROSSOVERS), part("mutation", self.mutation, MUTATIONS)

        def unscored(plan: Bools) -> Individual:
            return Individual(problem.as_plans(plan, dimensions=1), Fitness((), np.inf))

        def mate(first: Individual, second: Individual) -> tuple[Individual, ...]:
            return tuple(map(unscored, crossover(problem, first.plan.copy(), second.plan.copy(), run.rng)))

        toolbox = base.Toolbox()
        toolbox.register("clone", lambda one: one)
        toolbox.register("mate", mate)
        toolbox.register("mutate", lambda one: (unscored(mutation(problem, one.plan.copy(), run.rng)),))
        return toolbox


@dataclass(frozen=True)
class TextbookNSGA2(NSGA2):
    """Uniform crossover and bit flips, with no annealing."""

    name: ClassVar[str] = "nsga2_textbook"

    crossover: str | Crossover = "uniform"
    mutation: str | Mutation = "flip"
    annealing: float = 0.0


def first_population(run: FrontRun, size: int) -> Bools:
    """(size, N): the run's first plan, and random ones that close from the target's share of the offers to all."""
    problem = run.problem
    least = min(problem.target / (problem.total_benefit or 1.0), 1.0)
    shares = np.linspace(least, least if problem.settings.exactly else 1.0, size, endpoint=False)
    plans = run.rng.random((size, problem.network.offer_count)) < shares[:, None]
    plans[0] = run.archive.plans[0]
    return np.asarray(plans & problem.constraints.free | problem.constraints.base)


def _scored(run: FrontRun, plans: Bools, population: list[Individual]) -> list[Individual]:
    """Individuals for these plans (P, N), with their fixed offers put right, and without any duplicate."""
    constraints, known = run.problem.constraints, {one.plan.tobytes() for one in population}
    distinct = {plan.tobytes(): plan for plan in plans & constraints.free | constraints.base}
    new = [plan for key, plan in distinct.items() if key not in known]
    if not new:
        run.spend(min(len(plans), run.evaluations_left))  # so that a budget ends even a search that has seen every plan
        return []
    values, violation = run.score(new)
    fitnesses = map(Fitness, map(tuple, rounded(values).tolist()), violation.tolist())
    return list(map(Individual, new, fitnesses))


def _survivors(candidates: list[Individual], count: int) -> list[Individual]:
    """The best fronts, of which the last loses its most crowded members. Infeasible plans follow, by violation."""
    feasible = [one for one in candidates if not one.fitness.violation]
    ranks = moocore.pareto_rank([one.fitness.values for one in feasible]).tolist() if feasible else []
    fronts: dict[tuple[float, int], list[Individual]] = {}
    rank_of = dict(zip(feasible, ranks, strict=True))
    for one in candidates:
        fronts.setdefault((one.fitness.violation, rank_of.get(one, 0)), []).append(one)
    chosen: list[Individual] = []
    for rank, key in enumerate(sorted(fronts)):
        if len(chosen) >= count:
            break
        tools.emo.assignCrowdingDist(fronts[key])
        for one in fronts[key]:
            one.fitness.rank = rank
        chosen += sorted(fronts[key], key=lambda one: -one.fitness.crowding_dist)
    return chosen[:count]
