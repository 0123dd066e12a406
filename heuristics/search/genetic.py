"""The genetic algorithm's parameters. `evolution` runs it."""

from dataclasses import dataclass
from typing import ClassVar

from heuristics.errors import InputError
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.settings import require_choice, require_flag, require_number
from heuristics.search.operators import CROSSOVERS, MUTATIONS, Crossover, Mutation
from heuristics.search.parts import part
from heuristics.search.repair import begin


@dataclass(frozen=True)
class Genetic:
    """A generational GA over closure bitstrings. `conf/solver/ga.yaml` describes each parameter."""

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
        repair = begin(problem, run)
        if run.done:
            return
        with run.paused():
            from heuristics.search.evolution import Evolution

        Evolution(self, problem, run, repair).evolve()
