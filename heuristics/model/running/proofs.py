"""The check that every lower bound passes before it counts towards a proof.

A bound that covers all plans cannot exceed the cost of any one of them. If it does, the bound is wrong, and to clamp it
to that cost would turn the fault into a claim that the plan is optimal.
"""

import warnings

import numpy as np

from heuristics.model.arrays import Floats
from heuristics.model.problem import Problem
from heuristics.model.tolerances import HIGHS, ROUNDING


def refutation(problem: Problem, bounds: Floats | float, costs: Floats | float) -> str | None:
    """A sentence if any bound exceeds its feasible plan's cost by more than rounding. It is also given as a warning."""
    bounds, costs = np.atleast_1d(bounds, costs)
    is_above = bounds > costs + HIGHS * np.abs(costs)
    if not is_above.any():
        return None
    # A cost near 0 is a difference of loads and capacities, so its rounding is relative to what those would cost.
    network = problem.network
    is_above &= bounds > costs + ROUNDING * network.total_demand * np.median(network.expansion_cost)
    if not is_above.any():
        return None
    first = is_above.argmax()
    sentence = (
        f"A lower bound of {bounds[first]:,.10g} exceeds the cost of a feasible plan, {costs[first]:,.10g}, so the "
        "bound is wrong and none is claimed. The plan and its cost stand. Unless the bound came from a solver of your "
        "own, this is a fault in rationalize; please report it."
    )
    warnings.warn(sentence, RuntimeWarning, stacklevel=3)
    return sentence
