"""A round of annealing, and what its steps have in common."""

from dataclasses import dataclass
from typing import Protocol

from heuristics.model.arrays import Floats


@dataclass(frozen=True)
class Round:
    """One restart. Its chains are `length` times as long as the first round's, and `heat` times as hot as `cooling`."""

    number: int
    length: float
    first_sweeps: float
    cooling: Floats
    heat: float = 1.0

    @property
    def sweeps(self) -> float:
        """A chain's proposals for each offer."""
        return self.first_sweeps * self.length

    @property
    def temperatures(self) -> Floats:
        """A chain's temperatures, in units that each step sets for itself."""
        return self.cooling * self.heat


class Step(Protocol):
    """One part of a round. It keeps what it learns from one round to the next."""

    def improve(self, this_round: Round) -> None:
        """Run this round's chains, and give what they find to the run and to any pool."""
