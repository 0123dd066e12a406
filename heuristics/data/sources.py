"""Finding the file or sheet that holds each table."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from heuristics.data import limits
from heuristics.data.delimited import csv_grid
from heuristics.data.grid import Grid
from heuristics.data.mapping import NetworkMapping, TableMapping, read_mapping
from heuristics.data.problems import Problems, quote
from heuristics.data.schema import NETWORK_TABLES, resembled, squash, table_called
from heuristics.errors import InputError, some

if TYPE_CHECKING:
    from heuristics.data.workbook import Workbook

_WORKBOOKS = (".xlsx", ".xlsm", ".ods")
_TABLE_FILES = (".csv", ".tsv", ".txt", ".xls", *_WORKBOOKS)
_MAPPING_FILES = ("network.yaml", "network.yml")


@dataclass(frozen=True)
class Source:
    """One table, not yet opened."""

    open: Callable[[], Grid]
    mapping: TableMapping = field(default_factory=TableMapping)


def find_sources(path: Path, problems: Problems) -> tuple[dict[str, Source], NetworkMapping | None]:
    """The tables of a folder or a workbook, and the mapping that was used to find them."""
    if path.is_dir():
        mapping = _mapping_in(path)
        return _in_folder(path, mapping, problems), mapping
    if path.suffix.lower() not in _WORKBOOKS:
        raise InputError(f"{path}: a network is a folder of CSV files, or one .xlsx or .ods workbook")
    mapping = _mapping_in(path.parent)
    if mapping and any(table.file not in (None, path.name) for table in mapping.tables.values()):
        mapping = None  # it describes other files of that folder
    return _in_workbook(path, mapping, problems), mapping


def file_grid(path: Path, table: str, mapping: TableMapping, problems: Problems) -> Grid:
    """A table that has a file to itself, or a sheet in a workbook."""
    if path.suffix.lower() not in _WORKBOOKS:
        _check_file(path)
        return csv_grid(path, problems, mapping.encoding)
    book = _open_workbook(path)
    only = book.sheets if len(book.sheets) == 1 and not mapping.sheet else []
    return _sheet_grid(book, path, table, mapping, _sheets_of(book, table, mapping) or only)


def network_files(folder: Path) -> list[Path]:
    """The files in a folder that would be read as part of a network."""
    return [
        file
        for file in sorted(folder.iterdir())
        if file.name.lower() in _MAPPING_FILES
        or (file.suffix.strip().lower() in _TABLE_FILES and table_called(file.stem) in NETWORK_TABLES)
    ]


def _mapping_in(folder: Path) -> NetworkMapping | None:
    files = [file for file in network_files(folder) if file.name.lower() in _MAPPING_FILES]
    return read_mapping(_check_file(_inside(folder, _one("the mapping", files)))) if files else None


def _in_folder(folder: Path, mapping: NetworkMapping | None, problems: Problems) -> dict[str, Source]:
    def grid(table: str, names: TableMapping, files: Sequence[Path]) -> Grid:
        return file_grid(_inside(folder, _one(f"the {table} table", files)), table, names, problems)

    found = network_files(folder)
    everything = sorted(folder.iterdir())
    mapped = {
        table: [file for file in everything if file.name.casefold() == names.file.casefold()] or [folder / names.file]
        for table, names in (mapping.tables.items() if mapping else ())
        if names.file
    }
    taken = {file for files in mapped.values() for file in files}
    sources = {}
    for table in NETWORK_TABLES:
        names = mapping.tables[table] if mapping else TableMapping()
        if files := mapped.get(table) or [f for f in found if table_called(f.stem) == table and f not in taken]:
            sources[table] = Source(partial(grid, table, names, files), names)
        elif names.columns or names.sheet:
            problems.add(table, f"{folder}: network.yaml describes {table}, but there is no {table}.csv; give `file`")
    for file in everything:
        if file.suffix.lower() in _TABLE_FILES and file not in taken and file not in found:
            _warn_if_meant(str(file), file.stem, sources, problems)
    return sources


def _in_workbook(path: Path, mapping: NetworkMapping | None, problems: Problems) -> dict[str, Source]:
    book = _open_workbook(path)
    sources = {}
    unused = set(book.sheets)
    for table in NETWORK_TABLES:
        names = mapping.tables[table] if mapping else TableMapping()
        if (sheets := _sheets_of(book, table, names)) or names.sheet:
            sources[table] = Source(partial(_sheet_grid, book, path, table, names, sheets), names)
            unused -= set(sheets)
    for sheet in sorted(unused):
        _warn_if_meant(f"{path}, sheet {sheet}", sheet, sources, problems)
    return sources


def _warn_if_meant(where: str, name: str, sources: dict[str, Source], problems: Problems) -> None:
    if table := resembled(name, (table for table in NETWORK_TABLES if table not in sources)):
        problems.warn(f"{where}: not read; if it is the {table} table, call it {table} or name it in network.yaml")


def _sheets_of(book: "Workbook", table: str, mapping: TableMapping) -> list[str]:
    if mapping.sheet:
        return [sheet for sheet in book.sheets if squash(sheet) == squash(mapping.sheet)]
    return [sheet for sheet in book.sheets if table_called(sheet) == table]


def _sheet_grid(book: "Workbook", path: Path, table: str, mapping: TableMapping, sheets: list[str]) -> Grid:
    if not sheets:
        raise InputError(f"{path}: no sheet {quote(mapping.sheet or table)} among {some(map(quote, book.sheets))}")
    if len(sheets) > 1:
        raise InputError(f"{path}: sheets {some(map(quote, sheets))} could each be the {table} table; keep one")
    return book.grid(sheets[0])


def _open_workbook(path: Path) -> "Workbook":
    from heuristics.data.workbook import Workbook

    return Workbook(_check_file(path))


def _one(what: str, files: Sequence[Path]) -> Path:
    if len(files) > 1:
        raise InputError(f"{files[0].parent}: {some(file.name for file in files)} could each be {what}; keep one")
    return files[0]


def _inside(folder: Path, file: Path) -> Path:
    """A network may come from anyone, and its messages quote what they read: it must not reach other files."""
    if not Path(os.path.realpath(file)).is_relative_to(os.path.realpath(folder)):
        raise InputError(f"{file}: leads outside the network's folder; copy the file into {folder}")
    return file


def _check_file(path: Path) -> Path:
    if not path.is_file():
        raise InputError(f"{path}: {'not an ordinary file' if path.exists() else 'no such file'}")
    limits.check(str(path), path.stat().st_size, limits.FILE_BYTES, "bytes")
    return path
