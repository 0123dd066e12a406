"""`network.yaml`: the user's own names for files, sheets and columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from heuristics.data import limits
from heuristics.data.problems import quote
from heuristics.data.schema import COLUMNS, NETWORK_TABLES
from heuristics.errors import InputError


@dataclass(frozen=True)
class TableMapping:
    """Where one table is, and the heading of each column that has another name there."""

    file: str | None = None
    sheet: str | None = None
    columns: dict[str, str] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class NetworkMapping:
    """A mapping for every table, and the name of the one service if no table gives it."""

    tables: dict[str, TableMapping]
    service: str | None


def read_mapping(path: Path) -> NetworkMapping:
    """Read the file as a tree of text. Nothing is constructed from it, so tags and `${...}` have no effect."""
    import yaml

    limits.check(str(path), path.stat().st_size, limits.MAPPING_BYTES, "bytes")
    try:
        with path.open("rb") as file:
            root = yaml.compose(file, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from None
    entries = {} if root is None else _entries(root, (*NETWORK_TABLES, "service", "decimal", "encoding"))
    tables = {name: _table(name, entries.get(name), entries) for name in NETWORK_TABLES}
    return NetworkMapping(tables, _text(entries["service"]) if "service" in entries else None)


def _table(name: str, node: Any, shared: dict[str, Any]) -> TableMapping:
    entries: dict[str, Any] = {key: shared[key] for key in ("decimal", "encoding") if key in shared}
    if node is not None and node.id == "scalar":
        entries["file"] = node
    elif node is not None:
        entries |= _entries(node, ("file", "sheet", "columns", "decimal", "encoding"))
    columns = _entries(entries.pop("columns"), COLUMNS[name]) if "columns" in entries else {}
    values = {key: _text(value) for key, value in entries.items()}
    if values.get("decimal", ".") not in (".", ","):
        raise _error(entries["decimal"], f'decimal is {quote(values["decimal"])}; expected "." or ","')
    try:
        "a".encode(values.get("encoding", "utf-8"))
    except (LookupError, ValueError):
        raise _error(entries["encoding"], f"unknown encoding {quote(values['encoding'])}; try cp1250") from None
    return TableMapping(columns={column: _text(heading) for column, heading in columns.items()}, **values)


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


def _text(node: Any) -> str:
    if node.id != "scalar" or not node.value.strip() or "\0" in node.value:
        raise _error(node, "expected one piece of text")
    return str(node.value.strip())


def _error(node: Any, message: str) -> InputError:
    return InputError(f"{node.start_mark.name}, line {node.start_mark.line + 1}: {message}")
