"""Cooling schedules. A schedule maps a chain's progress, from 0 to 1, to a share of its starting temperature."""

from collections.abc import Callable

Cooling = Callable[[float], float]
_FINAL = 0.02


def geometric(progress: float) -> float:
    """The same factor at every step."""
    return float(_FINAL**progress)


def linear(progress: float) -> float:
    """The same amount at every step, down to zero."""
    return 1 - progress


def hyperbolic(progress: float) -> float:
    """Fast at first and slow at the end: the inverse of the temperature rises evenly."""
    return 1 / (1 + progress * (1 / _FINAL - 1))


COOLING: dict[str, Cooling] = {"geometric": geometric, "linear": linear, "hyperbolic": hyperbolic}
