"""`solver=ga_textbook`: plain bitstring operators."""

from dataclasses import dataclass

from heuristics.search.operators import Crossover, Mutation
from heuristics.solvers.ga import Genetic


@dataclass(frozen=True)
class TextbookGenetic(Genetic):
    """`ga` with other defaults: no local search and no pool."""

    population: int = 100
    tournament: int = 3
    crossover: str | Crossover = "uniform"
    mutation: str | Mutation = "flip"
    local_search: str = "none"
    archive: bool = False


SOLVER = TextbookGenetic
