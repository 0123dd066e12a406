"""Units of travel that disagree. Nothing is converted unless `multiply` says so."""

import re
from typing import NamedTuple

from heuristics.data.columns.table import Table
from heuristics.data.problems import Problems, quote


class _Unit(NamedTuple):
    """A unit, with its `size` in metres or in seconds."""

    name: str
    spelling: str
    is_time: bool
    size: float


_UNITS = (
    _Unit("km", r"kms?|kilom\w*", False, 1000),
    _Unit("miles", "mi|miles?", False, 1609.344),
    _Unit("metres", r"met(er|re)s?", False, 1),  # `m` alone may be any of three units
    _Unit("feet", "ft|feet|foot", False, 0.3048),
    _Unit("hours", "h|hrs?|hours?", True, 3600),
    _Unit("minutes", r"mins?|minut\w*", True, 60),
    _Unit("seconds", "s|secs?|seconds?", True, 1),
)


class Stated(NamedTuple):
    """Something that is in the unit which its `text` names. A column of a `table` can be multiplied into another."""

    what: str
    text: str
    advice: str = ""
    table: str = ""
    column: str = ""


def heading_unit(table: Table, name: str) -> list[Stated]:
    """What a column's heading says of its unit, unless `multiply` has changed that."""
    if name not in table.named or name in table.mapping.multiply:
        return []
    heading = table.named[name].heading
    return [Stated(f"{quote(heading)} of {table.name}", heading, table=table.name, column=name)]


def check_travel_units(stated: list[Stated], label: str, problems: Problems) -> None:
    """Warn of anything that is not in the unit of the `label` in `units`, or without one, in that of the first."""
    stated = [Stated("`units` in network.yaml", label), *stated]
    known = [(each, unit) for each in stated if (unit := _unit_in(each.text))]
    for each, unit in known[1:]:
        first, wanted = known[0]
        if unit == wanted:
            continue
        advice = each.advice if wanted.name == "km" else ""
        if each.table and unit.is_time == wanted.is_time:
            rate = f"{unit.size / wanted.size:.7g}"
            advice = f"to convert it, put `{each.table}: {{multiply: {{{each.column}: {rate}}}}}` in network.yaml"
        problems.warn(
            f"{problems.subject}: {each.what} is in {unit.name}, but {first.what} has {wanted.name}, and nothing is "
            f"converted{'; ' * bool(advice)}{advice}"
        )


def _unit_in(text: str) -> _Unit | None:
    """The unit that a heading or a label ends with, as `Within (miles)`, `Total_Minutes` and `US survey foot` do."""
    words = re.findall(r"[^\W\d_]+", text.casefold())
    if not words or "/" in text or words[-2:-1] in (["on"], ["by"], ["per"]):  # as in `minutes on foot`
        return None
    return next((unit for unit in _UNITS if re.fullmatch(unit.spelling, words[-1])), None)
