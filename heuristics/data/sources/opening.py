"""Opening a file as a grid, whatever its format."""

import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from heuristics.data import limits
from heuristics.data.formats.delimited import csv_grid
from heuristics.data.formats.grid import Grid
from heuristics.data.formats.layers import LAYERS, layer_grid, shapefile_parts
from heuristics.data.formats.packed import archive_holds
from heuristics.data.formats.parquet import parquet_grid
from heuristics.data.problems import Problems, quote
from heuristics.data.schema import (
    squash,
    table_called,
)
from heuristics.data.sources.mapping import TableMapping
from heuristics.data.sources.needs import used_columns
from heuristics.errors import InputError, some

if TYPE_CHECKING:
    from heuristics.data.formats.workbook import Workbook

WORKBOOKS = (".xlsx", ".xlsm", ".ods")


def file_grid(path: Path, table: str, mapping: TableMapping, problems: Problems) -> Grid:
    """A table that has a file to itself, a layer, or a sheet in a workbook."""
    choose = partial(used_columns, table, mapping)
    if is_layer(path) or suffix_of(path) == ".json":
        for part in shapefile_parts(check_file(path)):
            check_file(inside(path.parent, part))
        asked = [*mapping.headings, *mapping.where]
        return layer_grid(path, table, choose, problems, layer=mapping.sheet, encoding=mapping.encoding, asked=asked)
    if path.suffix.lower() not in WORKBOOKS:
        if mapping.sheet:
            problems.warn(f"{path}: not a workbook, so `sheet` in network.yaml plays no part")
        is_parquet = check_file(path).suffix.lower() == ".parquet"
        return parquet_grid(path, choose) if is_parquet else csv_grid(path, table, problems, mapping.encoding)
    book = open_workbook(path)
    only = book.sheets if len(book.sheets) == 1 and not mapping.sheet else []
    return sheet_grid(book, path, table, mapping, sheets_of(book, table, mapping) or only, problems)


def is_layer(file: Path) -> bool:
    """Whether a file is a GIS layer, or a zip archive of one."""
    return suffix_of(file) in LAYERS or archive_holds(file) == "shapefile"


def suffix_of(file: Path) -> str:
    """The ending of a file's name, in lower case."""
    return file.suffix.strip().lower()


def sheets_of(book: "Workbook", table: str, mapping: TableMapping) -> list[str]:
    """The sheets that may hold a table."""
    if mapping.sheet:
        return [sheet for sheet in book.sheets if squash(sheet) == squash(mapping.sheet)]
    return [sheet for sheet in book.sheets if table_called(sheet) == table]


def sheet_grid(
    book: "Workbook", path: Path, table: str, mapping: TableMapping, sheets: list[str], problems: Problems
) -> Grid:
    """The rows of the only one of `sheets`."""
    if not sheets:
        found = some(map(quote, book.sheets))
        raise InputError(f"{path}: no sheet {quote(mapping.sheet or table)} among {found}; give one that name")
    if len(sheets) > 1:
        raise InputError(f"{path}: sheets {some(map(quote, sheets))} could each be the {table} table; keep one")
    return book.grid(sheets[0], problems)


def open_workbook(path: Path) -> "Workbook":
    """The library that reads workbooks is imported only here, when one is met."""
    from heuristics.data.formats.workbook import Workbook

    return Workbook(check_file(path))


def inside(folder: Path, file: Path) -> Path:
    """A network may come from anyone, and its messages quote what they read: it must not reach other files."""
    if not Path(os.path.realpath(file)).is_relative_to(os.path.realpath(folder)):
        raise InputError(f"{file}: leads outside the network's folder; copy the file into {folder}")
    return file


def check_file(path: Path) -> Path:
    """The path, if it is that of an ordinary file within the limit."""
    if not path.is_file():
        raise InputError(f"{path}: {'not an ordinary file' if path.exists() else 'no such file'}")
    limits.check(str(path), path.stat().st_size, limits.FILE_BYTES, "bytes")
    return path
