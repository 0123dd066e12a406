"""The base class of constraints, and how the settings name them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from heuristics.errors import InputError
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.constraints.declared import Column, Setting, declaring_constraints
from heuristics.model.constraints.forms import Cover, Form
from heuristics.model.constraints.measure import Measure
from heuristics.model.network import Network
from heuristics.model.own_parts import instantiated, plain_instance
from heuristics.model.rules.reallocation import Reallocation

if TYPE_CHECKING:  # `Settings` is built from the constraints
    from heuristics.model.settings import Settings


@dataclass(frozen=True, eq=False)
class Baseline:
    """What a constraint is written from: a network as it stands today, under a problem's settings and rule.

    `capacity` and `stated_capacity` (N) are those of `Problem`.
    """

    network: Network
    settings: "Settings"
    rule: Reallocation
    capacity: Floats
    stated_capacity: Floats

    @property
    def load_today(self) -> Floats:
        """(N): the loads of today's plan."""
        return self.rule.load_today


class Constraint(ABC):
    """A constraint on plans. Only `forms` is needed: the other methods put better words in messages and reports."""

    is_standard = True
    """Whether summaries and reports show its `measures`, today and under the plan."""

    report_order = 100
    """Reports show constraints from the lowest number to the highest."""

    @abstractmethod
    def forms(self, baseline: Baseline) -> Iterable[Form]:
        """The constraint as any number of `Fixed`, `Rows`, `LoadRange` and `Cover`, or none if it does not apply."""

    def describe(self, baseline: Baseline, form: Any, parts: Ints, closed: Bools, load: Floats) -> list[str]:
        """Sentences on the `parts` of one of its forms that a plan (N) with these loads (N) breaks."""
        sentences: list[str] = form.describe(baseline.network, parts, closed, load)
        return sentences

    def value_met(self, baseline: Baseline, key: str, closed: Bools, load: Floats) -> str | None:
        """The strictest value of the setting `key` that a plan meets, such as `min_load=400`, if there is one."""
        return None

    def advice(self, baseline: Baseline, closed: Bools) -> list[str]:
        """What to change, if it leaves no plan even with only these closures (N), which every plan must make."""
        return []

    def measures(self, baseline: Baseline, forms: Sequence[Any], closed: Bools, load: Floats) -> list[Measure]:
        """How a plan (N) with these loads (N) stands against its `forms`. Every plan gets the same list of figures.

        By default there is one for each key, which counts the broken parts and describes them. A cover counts once.
        """
        found = []
        for key in dict.fromkeys(form.key for form in forms):
            count, notes = 0, []
            for form in forms:
                if form.key == key and (parts := form.broken(closed, load)).size:
                    count += 1 if isinstance(form, Cover) else len(parts)
                    notes += self.describe(baseline, form, parts, closed, load)
            found.append(Measure(key, f"Breaches of {key}", count, most=0, met=not count, notes=notes))
        return found

    def assumptions(self, baseline: Baseline, forms: Sequence[Any]) -> list[str]:
        """Sentences on what it asks, for the assumptions of a report."""
        return [f"Your own constraint {key} applies." for key in dict.fromkeys(form.key for form in forms)]

    def columns(self, baseline: Baseline, forms: Sequence[Any]) -> dict[str, Floats]:
        """Columns (N) for the table of a plan, by their headings, such as each offer's limit."""
        return {}


class BuiltIn(Constraint):
    """A constraint that is part of every problem. It declares all that the rest of the package needs to know of it."""

    settings: ClassVar[Sequence[Setting]] = ()
    table_columns: ClassVar[Sequence[Column]] = ()

    follows_demand: ClassVar[bool] = False
    """Whether its forms depend on the demand. Under a forecast they are then stated for each case."""

    plain_names: ClassVar[Mapping[str, str]] = {}
    """What a board would call it, by the key of its forms."""

    reason = ""
    """Why it rules out a change to an offer, if there are better words than "It is ruled out by" and its name."""

    def measures(self, baseline: Baseline, forms: Sequence[Any], closed: Bools, load: Floats) -> list[Measure]:
        found = super().measures(baseline, forms, closed, load)
        return [replace(each, name=f"Breaches of {self.plain_names.get(each.key, each.key)}") for each in found]

    def assumptions(self, baseline: Baseline, forms: Sequence[Any]) -> list[str]:
        names = dict.fromkeys(self.plain_names.get(form.key, form.key) for form in forms)
        return [f"A plan must keep to {name}." for name in names]


def built_in_constraints() -> tuple[BuiltIn, ...]:
    """One of each. Those whose settings and columns are not given have no forms."""
    return declaring_constraints()


def own_constraints(given: object) -> list[Constraint]:
    """The constraints that the setting stands for: a list of instances or of mappings with a `_target_`, or one."""
    found = []
    for each in _listed(given):
        constraint = instantiated("constraints", each) if isinstance(each, Mapping) and "_target_" in each else each
        if not isinstance(constraint, Constraint):
            raise InputError(
                f"constraints: {each!r} is not valid; give an instance of a subclass of heuristics.Constraint, or its "
                "import path as _target_"
            )
        found.append(constraint)
    return found


def plain_constraints(given: object) -> list[Any] | None:
    """The setting as JSON can hold it."""
    return [plain_instance(each) if isinstance(each, Constraint) else each for each in _listed(given)] or None


def _listed(given: object) -> Sequence[object]:
    if given is None:
        return []
    return given if isinstance(given, Sequence) and not isinstance(given, str) else [given]


def rounded_up(value: float, digits: int = 6) -> str:
    """A limit in so many digits, rounded upwards so that it still holds when it is typed as printed."""
    printed = float(f"{value:.{digits}g}")
    if printed < value:
        printed += 10.0 ** (np.floor(np.log10(abs(value))) - digits + 1)
    printed = float(f"{printed:.{digits}g}")
    return f"{printed:.15g}"  # 19490, not 1.949e+04


def rounded_down(value: float, digits: int = 6) -> str:
    """The same for a least value."""
    return rounded_up(-value, digits).removeprefix("-")
