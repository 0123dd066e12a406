"""Acceptance rules. A rule maps a uniform draw, between 0 and 1, to a threshold in units of the temperature.

A move passes if it raises the energy by no more than that. A compiled chain cannot call Python, so it draws from a
table of the rule's values.
"""

import math
from collections.abc import Callable
from numbers import Real

import numpy as np

from heuristics.errors import InputError
from heuristics.model.arrays import Floats

Acceptance = Callable[[float], float]
_DRAWS = 4096  # in a table; the chance that a move passes is right to one in so many


def metropolis(draw: float) -> float:
    """A rise of d passes with the chance exp(-d / T)."""
    return -math.log(1 - draw)


def threshold(draw: float) -> float:
    """Dueck and Scheuer's threshold accepting: any rise of up to T passes."""
    return 1.0


def barker(draw: float) -> float:
    """A change of d passes with the chance 1 / (1 + exp(d / T)), so even a gain may be refused."""
    return math.log(draw / (1 - draw))


ACCEPTANCE: dict[str, Acceptance] = {"metropolis": metropolis, "threshold": threshold, "barker": barker}


def tabulated(rule: Acceptance) -> Floats:
    """The rule's thresholds at evenly spaced draws. Metropolis's table is empty, since the kernel has it built in."""
    if rule is metropolis:
        return np.zeros(0)
    draws = ((np.arange(_DRAWS) + 0.5) / _DRAWS).tolist()
    thresholds = [rule(draw) for draw in draws]
    for draw, value in zip(draws, thresholds, strict=True):
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"solver.acceptance must give a finite number; for the draw {draw:.4g} it gave {value!r}")
    return np.array(thresholds, dtype=float)
