"""`solver=sa_textbook`: flips and swaps over the whole bitstring, with a penalty for missing the target."""

from dataclasses import dataclass

from heuristics.solvers.sa import Annealing


@dataclass(frozen=True)
class TextbookAnnealing(Annealing):
    """`sa` with other defaults: no pool, no facility moves, no screening."""

    archive: bool = False
    temperature: float = 0.5
    facility: float = 0.0
    screening: float | None = None


SOLVER = TextbookAnnealing
