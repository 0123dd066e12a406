"""The settings and columns that the built-in constraints declare, gathered from their files.

`Settings`, `Network`, the config and the tables are built from these, so this module imports none of them.
"""

import math
import pkgutil
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from heuristics.model.arrays import Floats

_BUILT_IN = "heuristics.model.constraints.built_in"
_PREFIXES = {"offers": "", "services": "service_", "facilities": "facility_"}


@dataclass(frozen=True)
class Setting:
    """A key of `Settings` and of the config. A constraint that is new since a release must be off at its `default`.

    `check` gets the name and any value but a default of None, and raises InputError if that is not valid.
    """

    name: str
    check: Callable[[str, Any], object]
    _: KW_ONLY
    default: Any = None
    needs_travel: bool = False


@dataclass(frozen=True)
class Column:
    """A column of numbers, 0 or more, in `offers`, `services` or `facilities`. `validate` shows it under its `label`.

    It is read only where the user asks for it, since an old folder may have a column of that name which means something
    else. The fields from `is_read_unasked` on are for the columns that release 0.2.0 already read.
    """

    table: str
    name: str
    label: str
    _: KW_ONLY
    is_whole: bool = False
    is_additive: bool = False  # whether `duplicates: sum` adds it up
    is_read_unasked: bool = False
    synonyms: tuple[str, ...] = ()
    unset: float = math.nan  # what an empty cell stands for
    known_as: str = ""  # in `Network`

    @property
    def attribute(self) -> str:
        """Its name in `Network`: `staff` for offers, and else `service_staff` or `facility_staff`."""
        return self.known_as or _PREFIXES[self.table] + self.name

    def of(self, network: object) -> Floats | None:
        """A value for each row of its table, with NaN for an empty cell. It is None if the network has no value."""
        values = getattr(network, self.attribute, None)
        if values is None or (values == self.unset).all():
            return None
        return np.where(values == self.unset, np.nan, values)


@cache
def declaring_constraints() -> tuple[Any, ...]:
    """A `BuiltIn` from each file, in the order of a report."""
    modules = pkgutil.iter_modules(import_module(_BUILT_IN).__path__)
    found = (import_module(f"{_BUILT_IN}.{module.name}").CONSTRAINT() for module in modules)
    return tuple(sorted(found, key=lambda constraint: constraint.report_order))


def declared_settings() -> list[Setting]:
    """Those of every built-in constraint."""
    return [setting for constraint in declaring_constraints() for setting in constraint.settings]


def declared_columns(table: str | None = None) -> list[Column]:
    """Those of one table, or of all."""
    columns = [column for constraint in declaring_constraints() for column in constraint.table_columns]
    return [column for column in columns if table in (None, column.table)]


def unread_advice(name: str) -> str:
    """How to be rid of a table such as `coverage`, or of a column such as `offers.min_load`."""
    return f"if {name} is about something else, `unread: [{name}]` in network.yaml leaves it unread"
