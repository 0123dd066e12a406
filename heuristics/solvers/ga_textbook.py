"""`solver=ga_textbook`: a plain genetic algorithm, with a penalty for infeasible plans."""

from dataclasses import dataclass

from heuristics.search.evolution.members import Choice
from heuristics.search.evolution.operators import Crossover
from heuristics.solvers.ga import Genetic


@dataclass(frozen=True)
class TextbookGenetic(Genetic):
    """`ga` with other defaults: no local search, no pool and no repair. They were tuned on generated networks."""

    population: int = 100
    tournament: int = 6
    crossover: str | Crossover = "uniform"
    crossover_rate: float = 1.0
    mutation_rate: float = 0.7
    repair: str = "penalty"
    local_search: str = "none"
    archive: bool = False
    remove_duplicates: bool = True
    sweeps: int = 5
    replacement: str | Choice | None = None


SOLVER = TextbookGenetic
