"""The settings that turn a network into a problem, and the checks that all settings share."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

from heuristics.errors import InputError


@dataclass(frozen=True)
class Settings:
    """What is asked of a network. `docs/configuration.md` describes each key."""

    target: float | str = "20%"
    exactly: bool = False
    rule: Any = "probabilistic"  # a name, a mapping with a `_target_`, or a rule; `find_rule` checks it
    decay: float = 1.5
    epsilon: float = 1e-6
    min_travel: float | None = None
    min_providers: int = 1
    max_travel: float | None = None
    travel_weight: float = 0.0
    headroom: float | str | None = None
    calibrate: bool = False
    nearest: int | None = None
    capacity_cost: Any = None  # a function, or a mapping with a `_target_`; `OwnCost` checks it
    overload: str = "charge"
    max_growth: float | str | None = None
    max_added_travel: float | None = None
    remote_zones: str = "refuse"
    min_load: float | None = None
    within: float | Sequence[float] | None = None
    min_coverage: float | str | None = None
    uncovered_weight: float = 0.0
    max_moved: float | str | None = None
    constraints: Any = None  # a list of constraints, or of mappings with a `_target_`; `own_constraints` checks it
    extra_cost: Any = None  # a function, or a mapping with a `_target_`; `ExtraCost` checks it
    benefit_weight: float = 0.0

    def __post_init__(self) -> None:
        self.absolute_target(1.0)
        require_flag("exactly", self.exactly)
        require_flag("calibrate", self.calibrate)
        require_number("decay", self.decay)
        require_number("epsilon", self.epsilon, above=0, most=1)
        require_number("min_providers", self.min_providers, least=1, whole=True)
        require_number("travel_weight", self.travel_weight)
        require_number("benefit_weight", self.benefit_weight)
        if self.min_travel is not None:
            require_number("min_travel", self.min_travel, above=0)
        for key in ("max_travel", "max_added_travel", "min_load"):
            if getattr(self, key) is not None:
                require_number(key, getattr(self, key))
        if self.nearest is not None:
            require_number("nearest", self.nearest, least=1, whole=True)
        require_choice("overload", self.overload, ("charge", "tolerate"))
        require_choice("remote_zones", self.remote_zones, ("refuse", "no_worse"))
        self.headroom_share(), self.growth_share()
        for key in ("min_coverage", "max_moved"):
            if (self.share_of(key) or 0) > 1:
                raise InputError(f"{key}={getattr(self, key)} is not valid; expected a share from 0% to 100%")
        require_number("uncovered_weight", self.uncovered_weight)
        if not self.within_limits() and (self.min_coverage is not None or self.uncovered_weight):
            key = "uncovered_weight" if self.min_coverage is None else "min_coverage"
            raise InputError(
                f"{key} needs `within`, the travel up to which demand counts as covered, such as within=30"
            )

    def absolute_target(self, total: float) -> float:
        """The target in units of benefit, given the network's total benefit."""
        amount, is_share = _amount("target", self.target)
        return float(amount * Fraction(f"{total:.15g}") if is_share else amount)

    def headroom_share(self) -> float | None:
        """Spare capacity as a share of today's load."""
        return self.share_of("headroom")

    def growth_share(self) -> float | None:
        """The most that an offer may gain, as a share of its stated capacity."""
        return self.share_of("max_growth")

    def share_of(self, key: str) -> float | None:
        """The value of a setting that is a share, such as `20%` or `0.2`, or None if it is not set."""
        if (given := getattr(self, key)) is None:
            return None
        amount, is_percentage = _amount(key, given)
        if amount >= 1 and not is_percentage:
            example = "100% or 1%" if amount == 1 else f"{given}%"
            raise InputError(f"{key}={given} is ambiguous; write a percentage, such as {example}")
        return float(amount)

    def within_limits(self) -> tuple[float, ...]:
        """The limits on travel at which coverage is reported. `min_coverage` and `uncovered_weight` use the first."""
        if self.within is None:
            return ()
        limits = (
            list(self.within)
            if isinstance(self.within, Iterable) and not isinstance(self.within, str)
            else [self.within]
        )
        for limit in limits:
            require_number("within", limit)
        return tuple(map(float, limits))


def problem_settings(config: Mapping[str, Any]) -> dict[str, Any]:
    """The keyword arguments of `Problem`, from among the keys of a whole config."""
    return {each.name: config[each.name] for each in fields(Settings) if each.name in config}


def _amount(name: str, given: float | str) -> tuple[Fraction, bool]:
    """Read `11` or `20%` as an exact fraction, so that 20% of 35 is 7, and say whether it was a share."""
    text = str(given).strip()
    is_share = text.endswith("%")
    try:
        amount = Fraction(repr(float(text.removesuffix("%"))))
    except ValueError:
        amount = Fraction(-1)
    if amount < 0:
        raise InputError(f"{name}={given} is not valid; expected a number or a percentage such as 20%, 0 or more")
    return (amount / 100 if is_share else amount), is_share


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


def from_keys(kind: Any, values: Mapping[str, Any], prefix: str = "") -> Any:
    """Build a dataclass from keys that a user typed; an unknown one gets the list of valid ones."""
    valid = [each.name for each in fields(kind) if each.init]
    for key in values:
        if key not in valid:
            raise InputError(f"unknown setting {prefix}{key}; valid ones: {', '.join(valid) or 'none'}")
    return kind(**values)
