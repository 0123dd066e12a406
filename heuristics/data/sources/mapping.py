"""`network.yaml`: the user's own names for files, sheets and columns, their units, and steps that prepare the rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from heuristics.data import limits
from heuristics.data.problems import quote
from heuristics.data.schema import COLUMNS, NETWORK_TABLES
from heuristics.errors import InputError
from heuristics.model.arguments import UNITS

_CHOICES = {"decimal": (".", ","), "unknown": ("refuse", "drop"), "duplicates": ("refuse", "sum")}
_TABLE_KEYS = ("file", "sheet", "columns", "encoding", "where", "constants", "replace", *_CHOICES)


@dataclass(frozen=True)
class TableMapping:
    """Where one table is, and the heading of each column that has another name there.

    `tables/steps.py` applies the rest.
    """

    file: str | None = None
    sheet: str | None = None
    columns: dict[str, str] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    where: dict[str, list[str]] = field(default_factory=dict)
    constants: dict[str, str] = field(default_factory=dict)
    replace: dict[str, dict[str, str]] = field(default_factory=dict)
    unknown: str = "refuse"
    duplicates: str = "refuse"

    @property
    def describes_rows(self) -> bool:
        """Whether it says anything that only makes sense if the table exists."""
        steps = self.where or self.constants or self.replace or {self.unknown, self.duplicates} != {"refuse"}
        return bool(self.columns or self.sheet or steps)


@dataclass(frozen=True)
class NetworkMapping:
    """A mapping for every table, and the name of the one service if no table gives it."""

    tables: dict[str, TableMapping]
    service: str | None
    units: dict[str, str]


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
    entries = {} if root is None else _entries(root, (*NETWORK_TABLES, "service", "units", "decimal", "encoding"))
    tables = {name: _table(name, entries.get(name), entries) for name in NETWORK_TABLES}
    service = _text(entries["service"]) if "service" in entries else None
    return NetworkMapping(tables, service, _texts(entries.get("units"), UNITS))


def _table(name: str, node: Any, shared: dict[str, Any]) -> TableMapping:
    entries: dict[str, Any] = {key: shared[key] for key in ("decimal", "encoding") if key in shared}
    if node is not None and node.id == "scalar":
        entries["file"] = node
    elif node is not None:
        entries |= _entries(node, _TABLE_KEYS)
    replaced = _entries(entries.pop("replace"), COLUMNS[name]) if "replace" in entries else {}
    nested: dict[str, Any] = {
        "columns": _texts(entries.pop("columns", None), COLUMNS[name]),
        "constants": _texts(entries.pop("constants", None), COLUMNS[name]),
        "where": {heading: _cells(value) for heading, value in _pairs(entries.pop("where", None)).items()},
        "replace": {key: {old: _cell(new) for old, new in _pairs(each).items()} for key, each in replaced.items()},
    }
    values: dict[str, Any] = {key: _text(value) for key, value in entries.items()}
    for key, (first, second) in _CHOICES.items():
        if values.get(key, first) not in (first, second):
            raise _error(entries[key], f'{key} is {quote(values[key])}; expected "{first}" or "{second}"')
    try:
        "a".encode(values.get("encoding", "utf-8"))
    except (LookupError, ValueError):
        raise _error(entries["encoding"], f"unknown encoding {quote(values['encoding'])}; try cp1250") from None
    return TableMapping(**nested | values)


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
