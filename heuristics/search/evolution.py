"""The genetic algorithm's loop, on DEAP."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from deap import algorithms, base, tools

from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.search.operators import CROSSOVERS, MUTATIONS
from heuristics.search.parts import part
from heuristics.search.repair import Repair

if TYPE_CHECKING:
    from heuristics.search.genetic import Genetic
    from heuristics.search.memetic import Memetic

_GLOBAL_RANDOM = threading.Lock()
_MOST_LOG_ROWS = 200


class Cost(base.Fitness):  # type: ignore[misc]
    """Lower is fitter."""

    weights = (-1.0,)


class Individual:
    """A plan with its fitness. Plans are replaced and never changed in place, so clones can share them."""

    def __init__(self, plan: Bools, values: tuple[float, ...] = ()) -> None:
        self.plan, self.fitness = plan, Cost(values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Individual) and np.array_equal(self.plan, other.plan)


class Evolution:
    """Each generation: select, cross, mutate, repair, improve, evaluate in a batch, and add the elite."""

    def __init__(self, settings: "Genetic", problem: Problem, run: Run, repair: Repair) -> None:
        self._settings, self._problem, self._run, self._repair = settings, problem, run, repair
        self._crossover = part("crossover", settings.crossover, CROSSOVERS)
        self._mutation = part("mutation", settings.mutation, MUTATIONS)
        self._toolbox = base.Toolbox()
        self._toolbox.register("clone", lambda one: Individual(one.plan, one.fitness.values))
        self._toolbox.register("mate", self._mate)
        self._toolbox.register("mutate", self._mutate)
        self._toolbox.register("select", self._select)
        self._memetic: Memetic | None = None
        if settings.archive or settings.local_search != "none":
            with run.paused():
                from heuristics.search import memetic

            self._memetic = memetic.Memetic(settings, problem, run, repair)

    def evolve(self) -> None:
        """Run until the run is done, and leave a thinned logbook in its details."""
        settings, run = self._settings, self._run
        hall, logbook = tools.HallOfFame(max(settings.elitism, 1)), tools.Logbook()
        share = min(self._problem.target / (self._problem.total_benefit or 1.0), 1.0)
        children = [Individual(run.plan, (run.cost,))]
        children += [Individual(run.rng.random(len(run.plan)) < share) for _ in range(settings.population - 1)]
        try:
            while not run.done:
                children = self._develop(children)
                population = [*hall[: settings.elitism], *children]
                hall.update(children)
                costs = [one.fitness.values[0] for one in population]
                logbook.record(
                    generation=len(logbook), evaluations=run.evaluations, best=min(costs), mean=sum(costs) / len(costs)
                )
                with self._seeded():
                    parents = self._toolbox.select(population, settings.population - settings.elitism)
                    children = algorithms.varAnd(
                        parents, self._toolbox, settings.crossover_rate, settings.mutation_rate
                    )
        finally:
            run.details.update(generations=len(logbook), logbook=logbook[:: len(logbook) // _MOST_LOG_ROWS + 1])

    def _develop(self, children: list[Individual]) -> list[Individual]:
        """The children with fitness, less those that the budget did not reach, and with the archive's merge."""
        run, guided = self._run, self._settings.repair == "greedy"
        unchanged = [one for one in children if one.fitness.valid]
        fresh = [one for one in children if not one.fitness.valid] or [unchanged.pop()]
        plans = [self._repair(one.plan, run.rng, guided=guided) for one in fresh if not run.spent]
        if self._memetic:
            plans = self._memetic.improve(plans)
        # Batches are kept to a fraction of a second, so that the time limit holds on the largest networks.
        size = max(1_000_000_000 // (len(run.plan) * len(self._problem.network.zones)), 1)
        for first in range(0, len(plans), size):
            if not run.spent:
                batch = plans[first : first + min(size, run.evaluations_left)]
                scores = run.evaluate(batch)
                costs = np.where(scores.feasible, scores.cost, np.inf).tolist()
                unchanged += [
                    Individual(plan, (cost,)) for plan, cost in zip(batch, costs, strict=True) if cost < np.inf
                ]
        return unchanged or [Individual(run.plan, (run.cost,))]

    @contextmanager
    def _seeded(self) -> Iterator[None]:
        """DEAP draws from the global `random`: seed it from the run, and leave it as it was found."""
        with _GLOBAL_RANDOM:
            state = random.getstate()
            random.seed(int(self._run.rng.integers(1 << 62)))
            try:
                yield
            finally:
                random.setstate(state)

    def _select(self, population: list[Individual], count: int) -> Any:
        if self._settings.selection == "tournament":
            return tools.selTournament(population, count, self._settings.tournament)
        if self._settings.selection == "truncation":
            population = tools.selBest(population, (len(population) + 1) // 2)
        return tools.selRandom(population, count)

    def _mate(self, first: Individual, second: Individual) -> tuple[Individual, ...]:
        plans = self._crossover(self._problem, first.plan.copy(), second.plan.copy(), self._run.rng)
        return tuple(Individual(self._problem.as_plans(plan, dimensions=1)) for plan in plans)

    def _mutate(self, one: Individual) -> tuple[Individual]:
        plan = self._mutation(self._problem, one.plan.copy(), self._run.rng)
        return (Individual(self._problem.as_plans(plan, dimensions=1)),)
