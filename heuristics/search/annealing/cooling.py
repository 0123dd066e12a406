"""Cooling schedules. A schedule maps a chain's progress, from 0 to 1, to a share of its starting temperature.

The built-in ones also take the `final` share.
"""

from collections.abc import Callable

Cooling = Callable[[float], float]
FINAL = 0.02


def geometric(progress: float, final: float = FINAL) -> float:
    """The same factor at every step."""
    return float(final**progress)


def linear(progress: float, final: float = 0.0) -> float:
    """The same amount at every step."""
    return 1 - progress * (1 - final)


def hyperbolic(progress: float, final: float = FINAL) -> float:
    """Fast at first and slow at the end: the inverse of the temperature rises evenly."""
    return 1 / (1 + progress * (1 / final - 1))


COOLING: dict[str, Cooling] = {"geometric": geometric, "linear": linear, "hyperbolic": hyperbolic}
