"""A reallocation rule says where users go. This is what all rules share, and how one is found by its name."""

import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, ClassVar

from heuristics.errors import InputError, some
from heuristics.model.arrays import Floats, Ints
from heuristics.model.geography.reach import Reach
from heuristics.model.network import Network
from heuristics.model.own_parts import instantiated, plain_instance
from heuristics.model.rules.reallocation import Reallocation
from heuristics.model.settings import Settings, require_choice

_BUILT_IN = "heuristics.reallocation.rules"


@dataclass(frozen=True)
class Pairs:
    """Some pairs of a zone and an offer, as arrays that broadcast to the shape of `travel`.

    `zone`, `facility` and `offer` are positions in the network's lists. A rule that is `same_for_every_service` gets
    no offers. `shortest` is the zone's travel to its nearest facility. Travel is always finite: what a rule says of a
    pair that is out of reach is ignored.

    `network` is as it was read, before `headroom` fills any capacity. A rule is asked about one block of pairs at a
    time.
    """

    network: Network
    settings: Settings
    zone: Ints
    facility: Ints
    offer: Ints | None
    travel: Floats
    shortest: Floats


class Rule(ABC):
    """Subclass one of the two families, `WeightedRule` or `RankedRule`, and not this."""

    same_for_every_service: ClassVar[bool] = False
    """True if only the zone and the facility count. All services then share one table, which saves memory."""

    @abstractmethod
    def apply_to(self, reach: Reach, settings: Settings) -> Reallocation:
        """The family's evaluator for one network."""

    @abstractmethod
    def describe(self, network: Network, settings: Settings) -> str:
        """A sentence or two for the report's assumptions."""


@cache
def built_in_rules() -> tuple[str, ...]:
    """The names of the modules in the folder of rules."""
    return tuple(module.name for module in pkgutil.iter_modules(import_module(_BUILT_IN).__path__))


def find_rule(given: object) -> Rule:
    """The rule that the setting stands for: a built-in name, a mapping with a `_target_` and arguments, or itself."""
    if isinstance(given, Mapping) and "_target_" in given:
        target, given = given["_target_"], instantiated("rule", given)
        if not isinstance(given, Rule):
            raise InputError(f"rule._target_ {target} is not a rule; subclass WeightedRule or RankedRule")
    if isinstance(given, Rule):
        return given
    if isinstance(given, Mapping):
        raise InputError(
            f"rule.{some(map(str, given))} needs a rule._target_; the built-in rules have no keys of their own"
        )
    if not isinstance(given, str):
        raise InputError(f"rule={given} is not valid; give a name, a _target_, or an instance of a rule")
    require_choice("rule", given, built_in_rules())
    rule: Rule = import_module(f"{_BUILT_IN}.{given}").RULE
    return rule


def plain_rule(given: object) -> Any:
    """The setting as JSON can hold it. An instance is recorded by its class and its attributes."""
    return plain_instance(given) if isinstance(given, Rule) else given
