"""`solver=ga`: a generational genetic algorithm over closure bitstrings, on DEAP."""

import random
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from deap import algorithms, base, tools

from heuristics.errors import InputError
from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.settings import require_choice, require_flag, require_number
from heuristics.model.tolerances import TIE
from heuristics.search.operators import CROSSOVERS, MUTATIONS, Crossover, Mutation, draw_mutation, mixed
from heuristics.search.parts import part
from heuristics.search.repair import begin, repair

_GLOBAL_RANDOM = threading.Lock()
_MOST_LOG_ROWS = 200
_NEARLY_COLD = np.array([0.02, 0.005, 0.0])  # the temperatures of a child's local search under an extra cost
_BATCH_PAIRS = 200_000_000  # a batch takes a fraction of a second, so that the time limit holds


class Cost(base.Fitness):  # type: ignore[misc]
    """Lower is fitter."""

    weights = (-1.0,)


class Individual:
    """A plan with its fitness. Plans are replaced and never changed in place, so clones can share them.

    A child also names the `operators` that made it, and has the cost of its better parent `to_beat`.
    """

    def __init__(
        self, plan: Bools, values: tuple[float, ...] = (), operators: tuple[str, ...] = (), to_beat: float = 0.0
    ) -> None:
        self.plan, self.fitness, self.operators = plan, Cost(values), operators
        self.to_beat = values[0] if values else to_beat

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Individual) and np.array_equal(self.plan, other.plan)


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
        require_choice("solver.repair", self.repair, ("greedy", "random"))
        require_choice("solver.local_search", self.local_search, ("descent", "none"))
        require_flag("solver.archive", self.archive)
        part("crossover", self.crossover, CROSSOVERS)
        part("mutation", self.mutation, MUTATIONS)

    def __call__(self, problem: Problem, run: Run) -> None:
        begin(problem, run)
        if not self.archive and self.local_search == "none":
            self._evolve(problem, run, lambda plans: plans)
            return
        if problem.extra_cost:
            self._evolve_with_extra_cost(problem, run)
            return
        with run.paused():  # the plain GA needs no kernels
            from heuristics.search.memetic import Memetic
            from heuristics.search.ties import break_ties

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
            from heuristics.search.extra_cost import ExtraCostSearch, start_from_standard

        if self.archive:
            start_from_standard(problem, run, self)
        search = ExtraCostSearch(problem, run)

        def improve(plans: list[Bools]) -> list[Bools]:
            if self.local_search == "none":
                return plans
            return [search.anneal(plan, _NEARLY_COLD, self.sweeps) for plan in plans if not run.spent]

        self._evolve(problem, run, improve)

    def _evolve(self, problem: Problem, run: Run, improve: Callable[[list[Bools]], list[Bools]]) -> None:
        """Each generation: repair, improve, evaluate, add the elite, select, cross and mutate."""
        toolbox, hall, logbook = self._toolbox(problem, run), tools.HallOfFame(max(self.elitism, 1)), tools.Logbook()
        share = min(problem.target / (problem.total_benefit or 1.0), 1.0)
        children = [Individual(run.plan, (run.cost,))]
        children += [Individual(run.rng.random(len(run.plan)) < share) for _ in range(self.population - 1)]
        try:
            while not run.done:
                known = [one for one in children if one.fitness.valid]
                fresh = [one for one in children if not one.fitness.valid] or [known.pop()]
                guided = self.repair == "greedy"
                plans = [repair(problem, one.plan, run, rng=run.rng, guided=guided) for one in fresh if not run.spent]
                scored = _evaluated(problem, run, improve(plans))
                _tally(run, fresh, scored)
                children = known + [one for one in scored if one] or [Individual(run.plan, (run.cost,))]
                population = [*hall[: self.elitism], *children]
                hall.update(children)
                costs = [one.fitness.values[0] for one in population]
                mean = sum(costs) / len(costs)
                logbook.record(generation=len(logbook), evaluations=run.evaluations, best=min(costs), mean=mean)
                run.record(
                    diversity=_diversity(population),
                    best_cost=min(costs),
                    mean_cost=mean,
                    cost_spread=float(np.std(costs)),
                )
                with _seeded(run):
                    parents = self._select(population, self.population - self.elitism)
                    children = algorithms.varAnd(parents, toolbox, self.crossover_rate, self.mutation_rate)
        finally:
            run.details.update(generations=len(logbook), logbook=logbook[:: len(logbook) // _MOST_LOG_ROWS + 1])

    def _select(self, population: list[Individual], count: int) -> Any:
        if self.selection == "tournament":
            return tools.selTournament(population, count, self.tournament)
        if self.selection == "truncation":
            population = tools.selBest(population, (len(population) + 1) // 2)
        return tools.selRandom(population, count)

    def _toolbox(self, problem: Problem, run: Run) -> Any:
        crossover, mutation = part("crossover", self.crossover, CROSSOVERS), part("mutation", self.mutation, MUTATIONS)

        crossed = self.crossover if isinstance(self.crossover, str) else _name(crossover)

        def mate(first: Individual, second: Individual) -> tuple[Individual, ...]:
            plans = crossover(problem, first.plan.copy(), second.plan.copy(), run.rng)
            made = (f"crossover: {crossed}",), min(first.to_beat, second.to_beat)
            return tuple(Individual(problem.as_plans(plan, dimensions=1), (), *made) for plan in plans)

        def mutate(one: Individual) -> tuple[Individual]:
            chosen = draw_mutation(problem, run.rng) if mutation is mixed else mutation
            plan = problem.as_plans(chosen(problem, one.plan.copy(), run.rng), dimensions=1)
            return (Individual(plan, (), (*one.operators, f"mutation: {_name(chosen)}"), one.to_beat),)

        toolbox = base.Toolbox()
        toolbox.register("clone", lambda one: Individual(one.plan, one.fitness.values))
        toolbox.register("mate", mate)
        toolbox.register("mutate", mutate)
        return toolbox


def _evaluated(problem: Problem, run: Run, plans: list[Bools]) -> list[Individual | None]:
    """These plans, with None for an infeasible one, less those that the budget did not reach."""
    size = max(_BATCH_PAIRS // int(problem.rule.reach.pair_counts().sum() + 1), 1)
    found: list[Individual | None] = []
    for first in range(0, len(plans), size):
        if not run.spent:
            batch = plans[first : first + min(size, run.evaluations_left)]
            scores = run.evaluate(batch)
            scored = zip(batch, scores.cost.tolist(), scores.feasible, strict=True)
            found += [Individual(plan, (cost,)) if feasible else None for plan, cost, feasible in scored]
    return found


def _tally(run: Run, children: list[Individual], scored: list[Individual | None]) -> None:
    """An operator succeeds if its child, once repaired and improved, costs less than its better parent."""
    for child, after in zip(children, scored, strict=False):
        for operator in child.operators:
            run.tally(operator, 1, after is not None and after.to_beat < child.to_beat * (1 - TIE))


def _diversity(population: list[Individual]) -> float:
    """The mean share of bits in which two members differ."""
    size, closed = len(population), np.add.reduce([one.plan for one in population], dtype=np.int32)
    return float(2 * (closed * (size - closed)).mean() / max(size * (size - 1), 1))


def _name(operator: Any) -> str:
    named = getattr(operator, "func", operator)
    return str(getattr(named, "__name__", type(named).__name__))


@contextmanager
def _seeded(run: Run) -> Iterator[None]:
    """DEAP draws from the global `random`: seed it from the run, and leave it as it was found."""
    with _GLOBAL_RANDOM:
        state = random.getstate()
        random.seed(int(run.rng.integers(1 << 62)))
        try:
            yield
        finally:
            random.setstate(state)


SOLVER = Genetic
