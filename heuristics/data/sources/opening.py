"""Opening a file as a grid, whatever its format."""

import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from heuristics.data import limits
from heuristics.data.formats.delimited import csv_grid
from heuristics.data.formats.grid import Grid
from heuristics.data.formats.layers import layer_grid
from heuristics.data.formats.packed import TEXT, archive_holds, members_of
from heuristics.data.formats.parquet import parquet_grid
from heuristics.data.formats.staging import FORMATS, is_about_the_data, layers_in, parts_of
from heuristics.data.problems import Problems, quote
from heuristics.data.schema import COLUMNS, loose_match, matching, table_called
from heuristics.data.sources.mapping import TableMapping
from heuristics.data.sources.needs import used_columns
from heuristics.errors import InputError, some

if TYPE_CHECKING:
    from heuristics.data.formats.workbook import Workbook

WORKBOOKS = (".xlsx", ".xlsm", ".ods")


def file_grid(path: Path, table: str, mapping: TableMapping, problems: Problems) -> Grid:
    """A table that has a file to itself, a layer, or a sheet in a workbook."""
    choose = partial(used_columns, table, mapping)
    if _is_gis(path, mapping, problems):
        for part in parts_of(path).values():
            check_file(inside(path.parent, part))
        asked, settled = [*mapping.headings, *mapping.where], {*mapping.columns, *mapping.unread}
        usual = [name for name in COLUMNS.get(table, ()) if name not in settled]
        usual += ["facility_id"] * ("facility" in usual)
        return layer_grid(
            path, table, choose, problems, layer=mapping.sheet, encoding=mapping.encoding, asked=asked, usual=usual
        )
    if path.suffix.lower() not in WORKBOOKS:
        if mapping.sheet:
            problems.warn(f"{path}: not a workbook, so `sheet` in network.yaml plays no part")
        is_parquet = check_file(path).suffix.lower() == ".parquet"
        return parquet_grid(path, choose) if is_parquet else csv_grid(path, table, problems, mapping.encoding)
    book = open_workbook(path)
    only = book.sheets if len(book.sheets) == 1 and not mapping.sheet else []
    return sheet_grid(book, path, table, mapping, sheets_of(book, table, mapping) or only, problems)


def _is_gis(file: Path, mapping: TableMapping, problems: Problems) -> bool:
    """Whether to read a file as a layer. In an archive that also holds a table of text, `layer` must say so."""
    if (names := members_of(file)) is None:
        return suffix_of(Path(file.stem) if suffix_of(file) == ".gz" else file) in (*FORMATS, ".json", ".kmz")
    if not (layers := [name.stem for name in layers_in(names)]):
        return False
    texts = [name for name in names if name.suffix.lower() in TEXT]
    if mapping.sheet and (
        matching(layers, mapping.sheet) or not matching([each.stem for each in texts], mapping.sheet)
    ):
        return True
    if archive_holds(file) == "shapefile" or all(map(is_about_the_data, texts)):
        return True
    if not mapping.sheet and all(name.suffix.lower() == ".txt" for name in texts):
        problems.warn(f"{file}: to read {quote(layers[0])} and not the text beside it, give `layer` in network.yaml")
    return False


def suffix_of(file: Path) -> str:
    """The ending of a file's name, in lower case."""
    return file.suffix.strip().lower()


def sheets_of(book: "Workbook", table: str, mapping: TableMapping) -> list[str]:
    """The sheets that may hold a table."""
    if mapping.sheet:
        return [book.sheets[place] for place in matching(book.sheets, mapping.sheet)]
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
    if mapping.sheet and (doubt := loose_match(mapping.sheet, sheets[0])):
        problems.warn(f"{path}: {doubt}")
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
