"""Units that disagree, and headings that say their numbers are percentages. Nothing is converted unasked."""

import re
from typing import NamedTuple

from heuristics.data.columns.table import Table
from heuristics.data.problems import Problems, quote

IN_PERCENT = re.compile(r"%|per ?cent|(?<![a-z])pct", re.IGNORECASE)
_PER = re.compile(r"(?:per|/)[ _]?(1(?:[ ,.']?0)+)(k?)|‰|per[ _]?(?:thousand|mille)", re.IGNORECASE)
_COUNTS = ("demand", "flow", "capacity", "load", "max_expansion")  # which must all be in one unit
_NEW_WORD = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])")
_MODE = re.compile(r"(?<![a-z])(on|by)[ _]+[a-z]+", re.IGNORECASE)  # as in `minutes on foot`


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


def check_percentages(table: Table) -> None:
    """Warn of a count whose heading is of a percentage, such as `Capacity %`, which says how full a place is."""
    for name in _COUNTS:
        column = table.named.get(name)
        if column is not None and IN_PERCENT.search(column.heading) and name not in table.mapping.multiply:
            table.problems.warn(
                f"{table.where}: {quote(column.heading)} is read as the {name}, but looks like a percentage; in "
                "network.yaml, `columns` gives another column, and `multiply` turns it into an amount"
            )


def check_rate_heading(table: Table, name: str, heading: str) -> None:
    """Warn of a column of rates that is in percent or per thousand, unless `multiply` has a number for that."""
    factors = table.mapping.multiply[name]
    if per := _PER.search(heading):
        whole = int(re.sub(r"\D", "", per[1] or "1000")) * (1000 if per[2] else 1)
    else:
        whole = 100 if IN_PERCENT.search(heading) else 1
    if whole > 1 and all(isinstance(each, str) for each in factors):
        listed = ", ".join([*(quote(str(each)) for each in factors), f"{1 / whole:g}"])
        table.problems.warn(
            f"{table.where}: the {name} is multiplied by the numbers under {quote(heading)} as they stand; if they are "
            f"per {whole:,}, put `multiply: {{{name}: [{listed}]}}` in network.yaml, and if not, list a 1"
        )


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
    """The unit that a heading or a label ends with, as `Within (miles)`, `TotalMinutes` and `US survey foot` do."""
    words = re.findall(r"[^\W\d_]+", _MODE.sub("", _NEW_WORD.sub(" ", text)).casefold())
    if not words or "/" in text or words[-2:-1] == ["per"]:
        return None
    last = "metres" if words[-1] == "m" and {"distance", "dist", "length"}.intersection(words) else words[-1]
    return next((unit for unit in _UNITS if re.fullmatch(unit.spelling, last)), None)
