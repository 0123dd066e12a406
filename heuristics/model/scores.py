"""What the evaluator says of plans and patterns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heuristics.model.arrays import Bools, Floats
from heuristics.model.tolerances import PROOF


@dataclass(frozen=True)
class Scores:
    """Cost, benefit and feasibility of each plan of a batch (P)."""

    cost: Floats
    benefit: Floats
    feasible: Bools

    def agrees_with(self, other: "Scores") -> bool:
        """Whether another scoring of the same plans differs from this one by no more than rounding."""
        pairs = (self.cost, other.cost), (self.benefit, other.benefit)
        is_close = all(np.allclose(own, theirs, rtol=PROOF, atol=PROOF * np.abs(own).max()) for own, theirs in pairs)
        return is_close and np.array_equal(self.feasible, other.feasible)


class PatternScores(NamedTuple):
    """What a batch of one service's patterns (P, n) costs, and whether each meets that service's own constraints.

    `cost`, `allowed` and total `travel` are (P), and `loads` are (P, n). Travel is 0 unless it costs or was asked for.
    """

    cost: Floats
    allowed: Bools
    loads: Floats
    travel: Floats
    peaks: Floats | None = None  # as in `Use`

    @property
    def cost_if_allowed(self) -> Floats:
        """(P): the cost, which is infinite for a pattern that is not allowed."""
        return np.where(self.allowed, self.cost, np.inf)


@dataclass(frozen=True)
class Outcome:
    """One plan in detail. `closed`, `load` and `added` (capacity) have an entry per offer.

    `cost` is `expansion_cost + travel_weight * travel + uncovered_cost + extra_cost + fixed_cost + move_cost`.
    `fixed_cost` is what the open offers and facilities cost whatever their loads: the cost of the openings, and
    `benefit_weight` × the benefit that the plan forgoes. `utilisation` is all demand over all open and added capacity,
    as stated.

    Under a forecast, `load` is the highest of any case, or the lowest if only that is out of the offer's range. `added`
    is the weighted mean over the scenarios, and `travel` that over the cases.
    """

    closed: Bools
    load: Floats
    added: Floats
    cost: float
    expansion_cost: float
    travel: float | None
    benefit: float
    utilisation: float
    violations: tuple[str, ...]
    uncovered_cost: float = 0.0
    extra_cost: float = 0.0
    fixed_cost: float = 0.0
    move_cost: float = 0.0

    @property
    def feasible(self) -> bool:
        """Whether the plan meets the target and every constraint."""
        return not self.violations
