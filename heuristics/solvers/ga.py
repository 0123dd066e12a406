"""`solver=ga`: a generational genetic algorithm over closure bitstrings, on DEAP.

Each of its parts has a file in `search/evolution/`, as do the parameters and their checks.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from deap import tools

from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.search.evolution.breeding import Breeding, Children
from heuristics.search.evolution.history import hand_in_log, record_generation, tally_operators
from heuristics.search.evolution.operators import Crossover, flip
from heuristics.search.evolution.parameters import GeneticParameters
from heuristics.search.evolution.population import Population
from heuristics.search.evolution.scoring import Improve, Penalising, Repairing
from heuristics.search.evolution.seeding import seeded
from heuristics.search.evolution.selection import cull, replace_generation, select_parents
from heuristics.search.first_plan.repair import random_plans, repair
from heuristics.search.first_plan.start import begin_at

_NEARLY_COLD = np.array([0.02, 0.005, 0.0])  # the temperatures of a child's local search under an extra cost
_EXTRA_COST_LENGTH = 0.25  # its share of the sweeps, since it covers all offers
_FIRST_FLIPS = 50  # under a penalty, the mean number of bits in which a first member differs from the start


@dataclass(frozen=True)
class Genetic(GeneticParameters):
    """With a local search or a pool it is a memetic algorithm, which improves the children before it scores them."""

    name: ClassVar[str] = "ga"
    has_generations: ClassVar[bool] = True

    def __call__(self, problem: Problem, run: Run) -> None:
        begin_at(self.start, problem, run)
        if not self.archive and not self.searches_locally:
            self._evolve(problem, run, self.first_plans(problem, run))
        elif problem.extra_cost:
            self._evolve_with_extra_cost(problem, run)
        else:
            self._evolve_memetically(problem, run)

    def _evolve(
        self, problem: Problem, run: Run, first: Bools, improve: Improve | None = None, graft: Crossover | None = None
    ) -> None:
        """The main loop: score the children, add the survivors, select, cross, mutate and replace."""
        scoring: Penalising | Repairing
        if self.repair == "penalty":
            scoring = Penalising(problem, run, improve)
        else:
            scoring = Repairing(problem, run, improve, guided=self.repair == "greedy")
        breed = Breeding(
            problem, self.crossover, self.crossover_rate, self.mutation, self.mutation_rate, self.bit_rate, graft
        )
        logbook = tools.Logbook()

        survivors = start = Population.of_feasible(problem, run.plan[None], np.array([run.cost]))
        children = Children(first, np.zeros(len(first)), {}, first ^ run.plan)
        try:
            while not run.done:
                scored = scoring.score(children)
                tally_operators(run, children, scoring.fitness(scored))
                viable, is_bred = scored[scored.cost < np.inf], len(logbook) > 0
                population = survivors + viable
                if not population:
                    population = start
                if self.replacement and is_bred and viable:
                    with seeded(run):
                        population = cull(problem, population, scoring.fitness(population), len(viable), self)
                scoring.adapt(population)
                fitness = scoring.fitness(population)
                record_generation(run, logbook, population, fitness)
                if is_bred and (viable or not run.spent):  # not if the budget ended before any child was scored
                    run.generations += 1

                with seeded(run):  # a user's operators may be DEAP's too
                    parents = select_parents(population, fitness, self)
                    children = breed(population.plans[parents], fitness[parents], run.rng)
                survivors, children = replace_generation(population, fitness, parents, children, self)
        finally:  # after Ctrl-C too
            hand_in_log(run, logbook)
            scoring.hand_in()

    def first_plans(self, problem: Problem, run: Run) -> Bools:
        """(P - 1, N): the members that join the start."""
        shape, constraints = (self.population - 1, len(run.plan)), problem.constraints
        if self.repair == "penalty" and self.start != "random":
            plans = flip(problem, np.broadcast_to(run.plan, shape), run.rng, min(_FIRST_FLIPS / shape[1], 0.25))
        else:
            plans = random_plans(problem, run.rng, shape[0])
        return np.asarray(plans & constraints.free | constraints.base)

    def _evolve_memetically(self, problem: Problem, run: Run) -> None:
        with run.paused():
            from heuristics.search.annealing.ties import break_ties
            from heuristics.search.evolution.memetic import Memetic

        if not run.done and (memetic := Memetic(problem, run, self)).prepare():
            if self.searches_locally and self.start != "random":
                # Improving a random plan would take most of the budget. The local search varies each copy elsewhere.
                first = np.tile(run.plan, (self.population - 1, 1))
            else:
                first = self.first_plans(problem, run)
            self._evolve(problem, run, first, memetic.improve, memetic.graft if self.searches_locally else None)
        if self.archive:
            break_ties(problem, run)

    def _evolve_with_extra_cost(self, problem: Problem, run: Run) -> None:
        """An extra cost does not split by service, so the pool only serves to find the first plan."""
        with run.paused():
            from heuristics.search.annealing.extra_cost import ExtraCostSearch, start_from_standard

        if self.archive:
            start_from_standard(problem, run, self)
        search = ExtraCostSearch(problem, run)

        def improve(children: Children) -> list[Bools]:
            starts = (repair(problem, plan, run, rng=run.rng) for plan in children.plans if not run.spent)
            return [search.anneal(start, _NEARLY_COLD, self.sweeps * _EXTRA_COST_LENGTH) for start in starts]

        self._evolve(problem, run, self.first_plans(problem, run), improve if self.searches_locally else None)


SOLVER = Genetic
