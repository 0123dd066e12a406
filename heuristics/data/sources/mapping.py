"""`network.yaml`: the user's own names for files, sheets and columns, their units, and steps that prepare the rows.

The file is plain data, so tags and `${...}` do nothing. A path that leads out of the network's folder is refused.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from heuristics.data import limits
from heuristics.data.problems import quote
from heuristics.data.schema import ADDITIVE, COLUMNS, ID_COLUMNS, NETWORK_TABLES, POINT_COLUMNS, WORDS, asked_columns
from heuristics.errors import InputError
from heuristics.model.arguments import UNITS

_CHOICES = {
    "decimal": (".", ","),
    "unknown": ("refuse", "drop"),
    "duplicates": ("refuse", "sum"),
    "no_routes": ("refuse", "drop"),
    "values": ("demand", "factor"),
}
_TABLE_KEYS = (
    *("file", "sheet", "layer", "columns", "separator", "encoding", "where", "constants", "replace"),
    *("pad", "multiply", "decimal", "unknown", "duplicates"),
)
_SHARED_KEYS = ("service", "units", "decimal", "encoding", "unread", "title")
_OWN_KEYS = {
    "zones": ("crs",),
    "facilities": ("crs",),
    "travel": ("no_routes",),
    "forecast": ("files", "base_year", "values"),
}
_JOINABLE = (*ID_COLUMNS, "name", "group")
_SUMMABLE = tuple(name for name in ADDITIVE if name != "share")
_PLACES = ("x", "y", "lat", "lon", "geometry")
_DIGITS = re.compile("([0-9]+)")


class Condition(NamedTuple):
    """An entry of `where`: the rows to keep have one of the `values`, or if it `excludes` them, none."""

    values: list[str]
    excludes: bool


class AliasFile(NamedTuple):
    """An entry of `replace` that names a file, and perhaps the `headings` of its old and its new values."""

    file: str
    headings: tuple[str, ...]


@dataclass(frozen=True)
class TableMapping:
    """Where one table is, and the heading of each column that has another name there.

    A column may have several headings, whose cells are joined by `separator`, or for an amount added up. `pad` has a
    width for each part of an id, and `multiply` has numbers and the headings of columns. `sheet` may name a layer.
    The pairs of the `alias_files` are put into `replace` when the table is opened. `steps/` applies the rest.
    `unread` has the columns that are passed over, and `is_unread` says that the whole table is.

    A forecast may have `files`, one for each scenario. `values` is what its columns of years or scenarios hold.
    """

    file: str | None = None
    sheet: str | None = None
    columns: dict[str, tuple[str, ...]] = field(default_factory=dict)
    separator: str = ""
    crs: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    where: dict[str, Condition] = field(default_factory=dict)
    constants: dict[str, str] = field(default_factory=dict)
    replace: dict[str, dict[str, str]] = field(default_factory=dict)
    alias_files: dict[str, AliasFile] = field(default_factory=dict)
    pad: dict[str, tuple[int, ...]] = field(default_factory=dict)
    multiply: dict[str, tuple[float | str, ...]] = field(default_factory=dict)
    no_routes: str = "refuse"
    unknown: str = "refuse"
    duplicates: str = "refuse"
    unread: tuple[str, ...] = ()
    is_unread: bool = False
    files: dict[str, str] = field(default_factory=dict)
    base_year: str | None = None
    values: str = "demand"

    @property
    def describes_rows(self) -> bool:
        """Whether it says anything that only makes sense if the table exists."""
        steps = self.where or self.constants or self.revised
        choices = {self.unknown, self.duplicates, self.no_routes} != {"refuse"}
        return bool(self.columns or self.sheet or self.crs or self.files or self.base_year or steps or choices)

    @property
    def revised(self) -> dict[str, str]:
        """The columns whose cells are changed, each with a key that does so."""
        keys = {"pad": [*self.pad], "multiply": [*self.multiply], "replace": [*self.replace, *self.alias_files]}
        return {name: key for key, names in keys.items() for name in names}

    @property
    def rates(self) -> list[tuple[str, str]]:
        """Each of our columns that is multiplied by one of the file's, with the heading of that one."""
        return [(name, each) for name, factors in self.multiply.items() for each in factors if isinstance(each, str)]

    @property
    def headings(self) -> list[str]:
        """All those that `columns` and `multiply` give."""
        return [each for headings in self.columns.values() for each in headings] + [each for _, each in self.rates]


@dataclass(frozen=True)
class NetworkMapping:
    """A mapping for every table, the name of the one service if no table gives it, and the network's own `title`."""

    tables: dict[str, TableMapping]
    service: str | None
    units: dict[str, str]
    title: str = ""


def read_mapping(path: Path) -> NetworkMapping:
    """Read the file as a tree of text. Nothing is constructed from it, so tags and `${...}` have no effect."""
    import yaml

    limits.check(str(path), path.stat().st_size, limits.MAPPING_BYTES, "bytes")
    try:
        with path.open("rb") as file:
            root = yaml.compose(file, yaml.BaseLoader)
    except yaml.reader.ReaderError as error:
        raise InputError(f"{path}: {error.reason} at position {error.position}; save the file as UTF-8") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from None
    entries = {} if root is None else _entries(root, (*NETWORK_TABLES, *_SHARED_KEYS))
    tables = {name: _table(name, entries.get(name), entries) for name in NETWORK_TABLES}
    if "unread" in entries:
        _leave_unread(entries["unread"], tables)
    service = _text(entries["service"]) if "service" in entries else None
    title = " ".join(_text(entries["title"]).split()) if "title" in entries else ""
    return NetworkMapping(tables, service, _texts(entries.get("units"), UNITS), title)


def _leave_unread(node: Any, tables: dict[str, TableMapping]) -> None:
    """Mark the tables and columns that a list such as `[coverage, offers.min_load]` names."""
    for entry in _cells(node):
        name, dot, column = entry.casefold().partition(".")
        if name not in tables:
            raise _error(node, f"unread has {quote(entry)}; expected a table or table.column, of {', '.join(tables)}")
        if dot and column not in (known := (*COLUMNS[name], *asked_columns(name))):
            raise _error(node, f"unread has {quote(entry)}; expected a column among {', '.join(known)}")
        table = tables[name]
        if column in {*table.columns, *table.constants, *table.revised}:
            raise _error(node, f"unread has {quote(entry)}, but {name} says how to read it; keep one")
        tables[name] = replace(table, unread=(*table.unread, column)) if dot else TableMapping(is_unread=True)


def _table(name: str, node: Any, shared: dict[str, Any]) -> TableMapping:
    entries: dict[str, Any] = {key: shared[key] for key in ("decimal", "encoding") if key in shared}
    if node is not None and node.id == "scalar":
        entries["file"] = node
    elif node is not None:
        entries |= _entries(node, (*_TABLE_KEYS, *_OWN_KEYS.get(name, ())))
    if "layer" in entries:
        entries["sheet"] = entries.pop("layer")
    known = (*COLUMNS[name], *asked_columns(name))

    def by_column(key: str, allowed: Sequence[str]) -> dict[str, Any]:
        return _entries(entries.pop(key), allowed) if key in entries else {}

    columns = by_column("columns", (*known, *(POINT_COLUMNS if "lat" in known else ())))
    placing = [key for key in columns if key in (*POINT_COLUMNS, "lat", "lon")]
    if len(placing) > 1 and POINT_COLUMNS.keys() & placing:
        raise _error(columns[placing[1]], f"{placing[0]} and {placing[1]} are both given; keep one")
    replaced = by_column("replace", known)
    padded = by_column("pad", [each for each in known if each in (*ID_COLUMNS, "group")])
    rates = by_column("multiply", [each for each in known if each not in (*WORDS, *_PLACES)])
    nested: dict[str, Any] = {
        "columns": {key: _headings(key, each) for key, each in columns.items()},
        "pad": {
            key: _widths(each, len(_headings(key, columns[key])) if key in columns else 1)
            for key, each in padded.items()
        },
        "multiply": {key: _factors(each) for key, each in rates.items()},
        "separator": _separator(entries.pop("separator")) if "separator" in entries else "",
        "files": {scenario: _text(file) for scenario, file in _pairs(entries.pop("files", None)).items()},
        "constants": _texts(entries.pop("constants", None), known),
        "where": {heading: _condition(value) for heading, value in _pairs(entries.pop("where", None)).items()},
        "replace": {key: _swaps(each) for key, each in replaced.items() if each.id == "mapping"},
        "alias_files": {key: _alias_file(each) for key, each in replaced.items() if each.id != "mapping"},
    }
    if nested["files"] and "file" in entries:
        raise _error(entries["file"], "file and files are both given; keep one")
    values: dict[str, Any] = {key: _text(value) for key, value in entries.items()}
    for key, (first, second) in _CHOICES.items():
        if values.get(key, first) not in (first, second):
            raise _error(entries[key], f'{key} is {quote(values[key])}; expected "{first}" or "{second}"')
    try:
        "a".encode(values.get("encoding", "utf-8"))
    except (LookupError, ValueError):
        raise _error(entries["encoding"], f"unknown encoding {quote(values['encoding'])}; try cp1250") from None
    return TableMapping(**nested | values)


def _headings(column: str, node: Any) -> tuple[str, ...]:
    items = node.value if node.id == "sequence" else [node]
    headings = [heading for item in items for heading in (_run(item) if item.id == "mapping" else [_text(item)])]
    if not headings or (len(headings) > 1 and column not in (*_JOINABLE, *_SUMMABLE)):
        raise _error(node, f"expected one heading for {column}; only an id, a name, a group or an amount has several")
    return tuple(headings)


def _run(node: Any) -> list[str]:
    """The headings of `{from: age 5, to: age 9}`."""
    ends = _texts(node, ("from", "to"))
    first, last = (_DIGITS.split(ends.get(key, "")) for key in ("from", "to"))  # numbers are at the odd places
    if first == last and len(first) > 1:
        return [ends["from"]]
    places = [i for i, (one, other) in enumerate(zip(first, last, strict=False)) if one != other]
    if len(first) == len(last) and len(places) == 1 and (at := places[0]) % 2:
        low, high = int(first[at]), int(last[at])
        if 0 <= high - low < limits.COLUMNS:
            before, after = "".join(first[:at]), "".join(first[at + 1 :])
            return [f"{before}{number:0{len(first[at])}}{after}" for number in range(low, high + 1)]
    raise _error(
        node,
        "expected two headings that differ only in a rising number, such as {from: 5, to: 9}. "
        "Others go beside them in a list, as in [{from: 85, to: 89}, 90+]",
    )


def _widths(node: Any, parts: int) -> tuple[int, ...]:
    widths = _cells(node)
    if len(widths) != parts or not all(re.fullmatch("[0-9]{1,2}", width) for width in widths):
        expected = "a number of digits, such as 5" if parts == 1 else f"a list of {parts} widths, one for each heading"
        raise _error(node, f"expected {expected}")
    return tuple(map(int, widths))


def _factors(node: Any) -> tuple[float | str, ...]:
    return tuple(map(_factor, node.value if node.id == "sequence" and node.value else [node]))


def _factor(node: Any) -> float | str:
    """A number, which may be a percentage, or else a heading. In quotes, `"2022"` is a heading."""
    text = _text(node)
    if node.style:
        return text
    try:
        rate = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        return text
    if not 0 < rate < math.inf:
        raise _error(node, "expected a number above 0, or the heading of a column of rates")
    return rate


def _separator(node: Any) -> str:
    """Text whose spaces count."""
    if node.id != "scalar" or not node.value.isprintable():
        raise _error(node, 'expected the text between the parts of an id, such as "-"')
    return str(node.value)


def _condition(node: Any) -> Condition:
    if node.id != "mapping":
        return Condition(_cells(node), excludes=False)
    if "not" not in (entries := _entries(node, ("not",))):
        raise _error(node, "expected values to leave out, such as {not: Total}")
    return Condition(_cells(entries["not"]), excludes=True)


def _swaps(node: Any) -> dict[str, str]:
    return {old: _cell(new) for old, new in _pairs(node).items()}


def _alias_file(node: Any) -> AliasFile:
    file, *headings = _cells(node)
    if not file or len(headings) not in (0, 2):
        raise _error(node, "expected `old: new` pairs, a file of them, or [file, old heading, new heading]")
    return AliasFile(file, tuple(headings))


def _entries(node: Any, allowed: Sequence[str]) -> dict[str, Any]:
    if node.id != "mapping":
        raise _error(node, f"expected `key: value` lines, with keys among {', '.join(allowed)}")
    entries = {}
    for key, value in node.value:
        name = _text(key).casefold()
        if name not in allowed:
            raise _error(key, f"unknown key {quote(key.value)}; expected one of {', '.join(allowed)}")
        if name in entries:
            raise _error(key, f"{name} is given twice")
        entries[name] = value
    return entries


def _texts(node: Any, allowed: Sequence[str]) -> dict[str, str]:
    return {} if node is None else {key: _text(value) for key, value in _entries(node, allowed).items()}


def _pairs(node: Any) -> dict[str, Any]:
    """Entries whose keys are the user's own text."""
    if node is not None and node.id != "mapping":
        raise _error(node, "expected `key: value` pairs, such as {Year: 2022}")
    entries = {}
    for key, value in () if node is None else node.value:
        if _cell(key) in entries:
            raise _error(key, f"{quote(key.value)} is given twice")
        entries[_cell(key)] = value
    return entries


def _cells(node: Any) -> list[str]:
    if node.id == "sequence" and not node.value:
        raise _error(node, "expected a value, or a list of some")
    return list(map(_cell, node.value if node.id == "sequence" else [node]))


def _cell(node: Any) -> str:
    """Text that may be empty, as a cell may."""
    return "" if node.id == "scalar" and not node.value.strip() else _text(node)


def _text(node: Any) -> str:
    if node.id != "scalar" or not node.value.strip() or "\0" in node.value or len(node.value) > limits.TEXT_LENGTH:
        raise _error(node, "expected one piece of text")
    return str(node.value.strip())


def _error(node: Any, message: str) -> InputError:
    return InputError(f"{node.start_mark.name}, line {node.start_mark.line + 1}: {message}")
