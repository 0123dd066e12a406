"""The checks that all settings share. Each takes a setting's name and its value, and raises InputError."""

import math
from collections.abc import Iterable
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

from heuristics.errors import InputError


def read_amount(name: str, given: float | str, *, signed: bool = False) -> tuple[Fraction, bool]:
    """Read `11` or `20%` as an exact fraction, so that 20% of 35 is 7, and say whether it was a share."""
    text = str(given).strip()
    is_share = text.endswith("%")
    try:
        amount = Fraction(repr(float(text.removesuffix("%"))))
    except ValueError:
        amount, signed = Fraction(-1), False
    if amount < 0 and not signed:
        raise InputError(f"{name}={given} is not valid; expected a number or a percentage such as 20%, 0 or more")
    return (amount / 100 if is_share else amount), is_share


def read_share(name: str, given: float | str) -> float:
    """Read a share, such as `20%` or `0.2`. It may be above 100%."""
    amount, is_percentage = read_amount(name, given)
    if amount >= 1 and not is_percentage:
        example = "100% or 1%" if amount == 1 else f"{given}%"
        raise InputError(f"{name}={given} is ambiguous; write a percentage, such as {example}")
    return float(amount)


def require_share(name: str, value: float | str) -> None:
    """Raise InputError unless the setting is a share of a whole."""
    if read_share(name, value) > 1:
        raise InputError(f"{name}={value} is not valid; expected a share from 0% to 100%")


def read_limits(name: str, given: Any) -> tuple[float, ...]:
    """Read a number, or a list of them."""
    limits = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for limit in limits:
        require_number(name, limit)
    return tuple(map(float, limits))


def require_number(
    name: str,
    value: object,
    *,
    least: float = 0,
    above: float | None = None,
    most: float = math.inf,
    whole: bool = False,
) -> None:
    """Raise InputError unless the setting is a finite number in range."""
    if isinstance(value, Integral if whole else Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and least <= number <= most and (above is None or number > above):
            return
    lower = f"at least {least:g}" if above is None or least > above else f"above {above:g}"
    upper = f" and at most {most:g}" if math.isfinite(most) else ""
    raise InputError(f"{name}={value} is not valid; expected a {'whole ' * whole}number {lower}{upper}")


def require_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """Raise InputError, listing the choices, unless the setting is one of them."""
    valid = list(choices)
    if value not in valid:
        raise InputError(f"{name}={value} is not valid; choose from {', '.join(valid)}")


def require_flag(name: str, value: object) -> None:
    """Raise InputError unless the setting is true or false."""
    if not isinstance(value, bool):
        raise InputError(f"{name}={value} is not valid; choose from true, false")
