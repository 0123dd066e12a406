"""The settings that turn a network into a problem."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from fractions import Fraction
from inspect import get_annotations
from typing import TYPE_CHECKING, Any, TypeVar

from heuristics.errors import InputError
from heuristics.model.checks import read_amount, read_limits, read_share
from heuristics.model.checks import require_choice as require_choice
from heuristics.model.checks import require_flag as require_flag
from heuristics.model.checks import require_number as require_number
from heuristics.model.constraints.declared import declared_settings
from heuristics.model.forecast.selection import selected_names

Kind = TypeVar("Kind", bound=type)


def _with_declared_settings(kind: Kind) -> Kind:
    """Give a class a field for each setting that a built-in constraint declares."""
    for setting in declared_settings():
        if hasattr(kind, setting.name):
            raise TypeError(f"the setting {setting.name} is declared twice")
        kind.__annotations__ = get_annotations(kind) | {setting.name: Any}
        setattr(kind, setting.name, setting.default)
    return kind


@dataclass(frozen=True)
@_with_declared_settings
class Settings:
    """What is asked of a network. `docs/configuration.md` describes each key. The constraints add their own."""

    target: float | str = "20%"
    exactly: bool = False
    rule: Any = "probabilistic"  # a name, a mapping with a `_target_`, or a rule; `find_rule` checks it
    decay: float = 1.5
    epsilon: float = 1e-6
    min_travel: float | None = None
    travel_weight: float = 0.0
    headroom: float | str | None = None
    calibrate: bool = False
    nearest: int | None = None
    capacity_cost: Any = None  # a function, or a mapping with a `_target_`; `OwnCost` checks it
    overload: str = "charge"
    constraints: Any = None  # a list of constraints, or of mappings with a `_target_`; `own_constraints` checks it
    extra_cost: Any = None  # a function, or a mapping with a `_target_`; `ExtraCost` checks it
    benefit_weight: float = 0.0
    forecast: Any = None  # `all`, or a year, a scenario or a list of them
    robust: bool = False
    redirect: str = "displaced"
    move_weight: float = 0.0

    if TYPE_CHECKING:

        def __getattr__(self, declared_setting: str) -> Any: ...

    def __post_init__(self) -> None:
        self.absolute_target(1.0)
        require_flag("exactly", self.exactly)
        require_flag("robust", self.robust)
        require_flag("calibrate", self.calibrate)
        require_number("decay", self.decay)
        require_number("epsilon", self.epsilon, above=0, most=1)
        require_number("travel_weight", self.travel_weight)
        require_number("benefit_weight", self.benefit_weight)
        require_number("move_weight", self.move_weight)
        require_choice("redirect", self.redirect, ("displaced", "all"))
        if self.min_travel is not None:
            require_number("min_travel", self.min_travel, above=0)
        if self.nearest is not None:
            require_number("nearest", self.nearest, least=1, whole=True)
        require_choice("overload", self.overload, ("charge", "tolerate"))
        self.headroom_share()
        if self.forecast is not None:
            selected_names(self.forecast)
        for setting in declared_settings():
            if (value := getattr(self, setting.name)) is not None or setting.default is not None:
                setting.check(setting.name, value)

    def absolute_target(self, total: float) -> float:
        """The target in units of benefit, given the network's total benefit."""
        amount, is_share = read_amount("target", self.target, signed=True)
        return float(amount * Fraction(f"{total:.15g}") if is_share else amount)

    def headroom_share(self) -> float | None:
        """Spare capacity as a share of today's load."""
        return self.share_of("headroom")

    def growth_share(self) -> float | None:
        """The most that an offer may gain, as a share of its stated capacity."""
        return self.share_of("max_growth")

    def share_of(self, key: str) -> float | None:
        """The value of a setting that is a share, such as `20%` or `0.2`, or None if it is not set."""
        return None if (given := getattr(self, key)) is None else read_share(key, given)

    def within_limits(self) -> tuple[float, ...]:
        """The limits on travel at which coverage is reported. `min_coverage` and `uncovered_weight` use the first."""
        return () if self.within is None else read_limits("within", self.within)


def problem_settings(config: Mapping[str, Any]) -> dict[str, Any]:
    """The keyword arguments of `Problem`, from among the keys of a whole config."""
    return {each.name: config[each.name] for each in fields(Settings) if each.name in config}


def from_keys(kind: Any, values: Mapping[str, Any], prefix: str = "") -> Any:
    """Build a dataclass from keys that a user typed; an unknown one gets the list of valid ones."""
    valid = [each.name for each in fields(kind) if each.init]
    for key in values:
        if key not in valid:
            raise InputError(f"unknown setting {prefix}{key}; valid ones: {', '.join(valid) or 'none'}")
    return kind(**values)
