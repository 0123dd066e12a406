"""`solver=ga`: a generational genetic algorithm over closure bitstrings, on DEAP."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from deap import tools

from heuristics.errors import InputError
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.settings import require_choice, require_flag, require_number
from heuristics.model.tolerances import TIE
from heuristics.search.evolution.breeding import Breeding, Children
from heuristics.search.evolution.operators import CROSSOVERS, MUTATIONS, Crossover, Mutation, flip
from heuristics.search.evolution.population import AdaptivePenalty, NoPenalty, Population, is_first
from heuristics.search.evolution.seeding import seeded
from heuristics.search.first_plan.repair import random_plans, repair
from heuristics.search.first_plan.start import Start, begin_at, require_start
from heuristics.search.parts import part

Improve = Callable[[list[Bools]], list[Bools]]
Score = Callable[[Bools], Population]
_MOST_LOG_ROWS = 200
_NEARLY_COLD = np.array([0.02, 0.005, 0.0])  # the temperatures of a child's local search under an extra cost
_BATCH_PAIRS = 200_000_000  # a batch takes a fraction of a second, so that the time limit holds
_FIRST_FLIPS = 50  # under a penalty, the mean number of bits in which a first member differs from the start


class Individual(NamedTuple):
    """What DEAP selects among: a member's place in the population, and its `fitness`, of which more is better."""

    place: int
    fitness: float


@dataclass(frozen=True)
class Genetic:
    """`conf/solver/ga.yaml` describes each parameter."""

    name: ClassVar[str] = "ga"

    population: int = 16
    selection: str = "tournament"
    tournament: int = 2
    crossover: str | Crossover = "facility"
    crossover_rate: float = 0.9
    mutation: str | Mutation = "mixed"
    mutation_rate: float = 0.8
    repair: str = "greedy"
    elitism: int = 2
    local_search: str = "descent"
    sweeps: int = 5
    archive: bool = True
    chains: int = 2
    bit_rate: float | None = None
    remove_duplicates: bool = False
    start: Start = None

    def __post_init__(self) -> None:
        require_number("solver.population", self.population, least=2, whole=True)
        require_number("solver.elitism", self.elitism, whole=True)
        if self.elitism >= self.population:
            raise InputError(f"solver.elitism={self.elitism} must be below solver.population={self.population}")
        for key in ("tournament", "sweeps", "chains"):
            require_number(f"solver.{key}", getattr(self, key), least=1, whole=True)
        for key in ("crossover_rate", "mutation_rate"):
            require_number(f"solver.{key}", getattr(self, key), most=1)
        require_choice("solver.selection", self.selection, ("tournament", "truncation", "random"))
        require_choice("solver.repair", self.repair, ("greedy", "random", "penalty"))
        require_choice("solver.local_search", self.local_search, ("descent", "none"))
        if self.bit_rate is not None:
            require_number("solver.bit_rate", self.bit_rate, most=1)
        for key in ("archive", "remove_duplicates"):
            require_flag(f"solver.{key}", getattr(self, key))
        require_start(self.start)
        part("crossover", self.crossover, CROSSOVERS)
        part("mutation", self.mutation, MUTATIONS)

    def __call__(self, problem: Problem, run: Run) -> None:
        begin_at(self.start, problem, run)
        if not self.archive and self.local_search == "none":
            self._evolve(problem, run, None)
            return
        if problem.extra_cost:
            self._evolve_with_extra_cost(problem, run)
            return
        with run.paused():
            from heuristics.search.annealing.ties import break_ties
            from heuristics.search.evolution.memetic import Memetic

        if not run.done:
            sweeps = self.sweeps if self.local_search == "descent" else 0
            memetic = Memetic(problem, run, lanes=self.chains, sweeps=sweeps, pooled=self.archive)
            if memetic.prepare():
                self._evolve(problem, run, memetic.improve)
        if self.archive:
            break_ties(problem, run)

    def _evolve_with_extra_cost(self, problem: Problem, run: Run) -> None:
        """An extra cost does not split by service, so the pool only serves to find the first plan."""
        with run.paused():
            from heuristics.search.annealing.extra_cost import ExtraCostSearch, start_from_standard

        if self.archive:
            start_from_standard(problem, run, self)
        search = ExtraCostSearch(problem, run)

        def improve(plans: list[Bools]) -> list[Bools]:
            if self.local_search == "none":
                return plans
            starts = (repair(problem, plan, run) for plan in plans if not run.spent)
            return [search.anneal(start, _NEARLY_COLD, self.sweeps) for start in starts]

        self._evolve(problem, run, improve)

    def _evolve(self, problem: Problem, run: Run, improve: Improve | None) -> None:
        """Children are repaired and improved before they are scored, or else scored as they are and penalised."""
        if self.repair != "penalty":
            self._generations(problem, run, lambda plans: self._repaired(problem, run, plans, improve))
            return
        with run.paused():
            from heuristics.search.evolution.batch import BatchScorer

        def score(plans: Bools) -> Population:
            plans = _stacked(problem, improve(list(plans))) if improve else plans
            scores = scorer.score(plans)
            return Population(plans, scores.cost, scores.benefit, scores.violation, scores.feasible)

        scorer = BatchScorer(problem, run)
        try:
            self._generations(problem, run, score)
        finally:
            scorer.hand_in()

    def _generations(self, problem: Problem, run: Run, score: Score) -> None:
        """The main loop: score the children, add the elite, select, cross and mutate."""
        breed = Breeding(problem, self.crossover, self.crossover_rate, self.mutation, self.mutation_rate, self.bit_rate)
        penalty = AdaptivePenalty(problem, run.cost) if self.repair == "penalty" else NoPenalty()
        logbook = tools.Logbook()
        survivors = start = Population.of_feasible(problem, run.plan[None], np.array([run.cost]))
        children = Children(self.first_plans(problem, run), np.zeros(self.population - 1), {})
        try:
            while not run.done:
                scored = score(children.plans)
                _tally(run, children, penalty.fitness(scored))
                population = survivors + scored[scored.cost < np.inf] or start
                penalty.adapt(population)
                fitness = penalty.fitness(population)
                _record(run, logbook, population, fitness)

                with seeded(run):  # a user's operators may be DEAP's too
                    parents = self._select(fitness)
                    children = breed(population.plans[parents], fitness[parents], run.rng)
                survivors = population.elite(fitness, self.elitism)
                if self.remove_duplicates:
                    is_new = is_first(np.concatenate([population.plans, children.plans]))[len(population) :]
                else:
                    is_new = np.any(list(children.made_by.values()), axis=0)
                is_new[0] |= not is_new.any()  # every generation scores a plan, so that a budget ends the run
                if not self.remove_duplicates:
                    survivors += population[parents[~is_new]]
                children = children.select(is_new)
        finally:
            run.details.update(generations=len(logbook), logbook=logbook[:: len(logbook) // _MOST_LOG_ROWS + 1])

    def first_plans(self, problem: Problem, run: Run) -> Bools:
        """(P - 1, N): the members that join the start."""
        shape, constraints = (self.population - 1, len(run.plan)), problem.constraints
        if self.repair == "penalty" and self.start != "random":
            plans = flip(problem, np.broadcast_to(run.plan, shape), run.rng, min(_FIRST_FLIPS / shape[1], 0.25))
        else:
            plans = random_plans(problem, run.rng, shape[0])
        return np.asarray(plans & constraints.free | constraints.base)

    def _repaired(self, problem: Problem, run: Run, children: Bools, improve: Improve | None) -> Population:
        """The children, repaired, improved and scored by the reference evaluator, as far as the budget goes."""
        guided = self.repair == "greedy"
        repaired = [repair(problem, plan, run, rng=run.rng, guided=guided) for plan in children if not run.spent]
        plans = _stacked(problem, improve(repaired) if improve else repaired)
        cost = np.full(len(plans), np.inf)
        size = max(_BATCH_PAIRS // int(problem.rule.reach.pair_counts().sum() + 1), 1)
        for first in range(0, len(plans), size):
            if not run.spent:
                batch = slice(first, first + min(size, run.evaluations_left))
                scores = run.evaluate(plans[batch])
                cost[batch] = np.where(scores.feasible, scores.cost, np.inf)
        return Population.of_feasible(problem, plans, cost)

    def _select(self, fitness: Floats) -> Ints:
        """The places of the next generation's parents."""
        members, count = list(map(Individual._make, enumerate((-fitness).tolist()))), self.population - self.elitism
        if self.selection == "tournament":
            parents = tools.selTournament(members, count, self.tournament)
        elif self.selection == "truncation":
            parents = tools.selRandom(tools.selBest(members, (len(members) + 1) // 2), count)
        else:
            parents = tools.selRandom(members, count)
        return np.array([parent.place for parent in parents])


def _stacked(problem: Problem, plans: list[Bools]) -> Bools:
    return np.array(plans, dtype=bool).reshape(-1, problem.network.offer_count)


def _tally(run: Run, children: Children, fitness: Floats) -> None:
    """An operator succeeds if its child, once repaired and improved, is fitter than its better parent."""
    count = min(len(fitness), len(children.plans))
    is_fitter = fitness[:count] < children.to_beat[:count] - TIE * np.abs(children.to_beat[:count])
    for operator, made in children.made_by.items():
        if tries := np.count_nonzero(made[:count]):
            run.tally(operator, int(tries), int(np.count_nonzero(made[:count] & is_fitter)))


def _record(run: Run, logbook: tools.Logbook, population: Population, fitness: Floats) -> None:
    """The best cost is that of a feasible member. The mean and the spread include penalties."""
    best, mean = float(population.feasible_cost.min()), float(fitness.mean())
    best = best if best < np.inf else run.cost
    logbook.record(generation=len(logbook), evaluations=run.evaluations, best=best, mean=mean)
    if len(logbook) == 1 or not run.spent:  # the end of the budget leaves the last generation short of members
        run.record(diversity=population.diversity, best_cost=best, mean_cost=mean, cost_spread=float(fitness.std()))


SOLVER = Genetic
