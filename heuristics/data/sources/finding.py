"""Finding the file or sheet that holds each table."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from heuristics.data import limits
from heuristics.data.formats.delimited import csv_grid, csv_preview
from heuristics.data.formats.grid import HEADER_WITHIN, Grid
from heuristics.data.formats.layers import LAYERS, layer_grid, shapefile_parts
from heuristics.data.formats.packed import PACKED, TEXT, archive_holds, is_hidden
from heuristics.data.formats.parquet import parquet_grid
from heuristics.data.problems import Problems, quote
from heuristics.data.schema import (
    NETWORK_TABLES,
    STANDARD_TABLES,
    heading_key,
    resembled,
    spellings,
    squash,
    table_called,
)
from heuristics.data.sources.aliases import read_aliases
from heuristics.data.sources.mapping import AliasFile, NetworkMapping, TableMapping, read_mapping
from heuristics.data.sources.needs import used_columns
from heuristics.errors import InputError, some

if TYPE_CHECKING:
    from heuristics.data.formats.workbook import Workbook

_WORKBOOKS = (".xlsx", ".xlsm", ".ods")
_PLAIN_FILES = (*TEXT, ".xls", *_WORKBOOKS)
_TABLE_FILES = (*_PLAIN_FILES, *PACKED, ".parquet")
_LAYER_TABLES = ("zones", "facilities")  # a GIS file with the name of one of these is taken for it
_OTHER_DATA = (".xlsb", ".numbers", ".feather", ".dbf", ".dta", ".sav", ".bz2", ".xz", ".7z", ".zst", ".tab", ".dat")
_MAPPING_FILES = ("network.yaml", "network.yml")


@dataclass(frozen=True)
class Source:
    """One table, not yet opened.

    It `is_guess` if it is a GIS file that `network.yaml` does not name, and which may be in the folder for other uses.
    `aliases` opens the file that `replace` names for a column.
    """

    open: Callable[[], Grid]
    mapping: TableMapping = field(default_factory=TableMapping)
    aliases: Mapping[str, Callable[[], list[tuple[str, str]]]] = field(default_factory=dict)
    is_guess: bool = False


def find_sources(path: Path, problems: Problems) -> tuple[dict[str, Source], NetworkMapping | None]:
    """The tables of a folder or a workbook, and the mapping that was used to find them."""
    if path.is_dir():
        mapping = _mapping_in(path)
        return _in_folder(path, mapping, problems), mapping
    if path.suffix.lower() not in _WORKBOOKS:
        raise InputError(f"{path}: a network is a folder of CSV files, or one .xlsx or .ods workbook")
    mapping = _mapping_in(path.parent)
    if mapping and any(table.file not in (None, path.name) for table in mapping.tables.values()):
        mapping = None
        problems.warn(f"{path.parent / _MAPPING_FILES[0]}: not used, since it describes other files than {path.name}")
    return _in_workbook(path, mapping, problems), mapping


def file_grid(path: Path, table: str, mapping: TableMapping, problems: Problems) -> Grid:
    """A table that has a file to itself, a layer, or a sheet in a workbook."""
    choose = partial(used_columns, table, mapping)
    if _is_layer(path) or _suffix(path) == ".json":
        for part in shapefile_parts(_check_file(path)):
            _check_file(_inside(path.parent, part))
        asked = [*mapping.headings, *mapping.where]
        return layer_grid(path, table, choose, problems, layer=mapping.sheet, encoding=mapping.encoding, asked=asked)
    if path.suffix.lower() not in _WORKBOOKS:
        if mapping.sheet:
            problems.warn(f"{path}: not a workbook, so `sheet` in network.yaml plays no part")
        is_parquet = _check_file(path).suffix.lower() == ".parquet"
        return parquet_grid(path, choose) if is_parquet else csv_grid(path, table, problems, mapping.encoding)
    book = _open_workbook(path)
    only = book.sheets if len(book.sheets) == 1 and not mapping.sheet else []
    return _sheet_grid(book, path, table, mapping, _sheets_of(book, table, mapping) or only, problems)


def network_files(folder: Path) -> list[Path]:
    """The files in a folder that would be read as part of a network."""
    return [
        file
        for file in _visible(folder)
        if file.name.lower() in _MAPPING_FILES
        or (
            _suffix(file) in _TABLE_FILES
            and table_called(_stem(file)) in NETWORK_TABLES
            and archive_holds(file) == "table"
        )
    ]


def _is_layer(file: Path) -> bool:
    return _suffix(file) in LAYERS or archive_holds(file) == "shapefile"


def _aliases(folder: Path, mapping: TableMapping, problems: Problems) -> dict[str, Callable[[], list[tuple[str, str]]]]:
    def read(alias: AliasFile) -> list[tuple[str, str]]:
        file = _inside(folder, _one("the aliases", _called(folder, alias.file)))
        return read_aliases(
            file_grid(file, "aliases", TableMapping(encoding=mapping.encoding), problems), alias.headings
        )

    return {column: partial(read, alias) for column, alias in mapping.alias_files.items()}


def _called(folder: Path, name: str) -> list[Path]:
    """The files of this name in any letter case, or else the path itself."""
    return [file for file in _visible(folder) if file.name.casefold() == name.casefold()] or [folder / name]


def why_unrelated(file: Path) -> str | None:
    """Why a file that has the name of a table of standards is not taken for that table, if it is not."""
    table = table_called(_stem(file))
    if table not in STANDARD_TABLES:
        return None

    def grid() -> Grid:
        path = _check_file(_inside(file.parent, file))
        if _suffix(path) in (*TEXT, *PACKED):
            return csv_preview(path, table)
        return file_grid(path, table, TableMapping(), Problems(table))

    return _missing_header(table, grid)


def _missing_header(table: str, open_grid: Callable[[], Grid]) -> str | None:
    """Why no header of a table of standards is found in a grid, or None if one is. The rows under it are not read."""
    needed, known = STANDARD_TABLES[table], spellings(table)
    try:
        filled = (cells for _, cells in open_grid().rows if "".join(cells).strip())
        for cells in islice(filled, HEADER_WITHIN):
            if {known.get(heading_key(cell)) for cell in cells} >= set(needed):
                return None
    except (InputError, OSError) as error:
        return f"it cannot be opened ({error})"
    return f"it does not have the columns {' and '.join(map(repr, needed))}"


def _warn_of_unrelated(where: str, table: str, reason: str, problems: Problems) -> None:
    problems.warn(f"{where}: not read as the {table} table, so nothing in it applies: {reason}")


def _visible(folder: Path) -> list[Path]:
    return [file for file in sorted(folder.iterdir()) if not is_hidden(file.name)]


def _suffix(file: Path) -> str:
    return file.suffix.strip().lower()


def _stem(file: Path) -> str:
    """`travel` for `travel.csv.gz` too."""
    inner = Path(file.stem)
    return inner.stem if _suffix(file) not in _PLAIN_FILES and _suffix(inner) in TEXT else file.stem


def _mapping_in(folder: Path) -> NetworkMapping | None:
    files = [file for file in network_files(folder) if file.name.lower() in _MAPPING_FILES]
    return read_mapping(_check_file(_inside(folder, _one("the mapping", files)))) if files else None


def _in_folder(folder: Path, mapping: NetworkMapping | None, problems: Problems) -> dict[str, Source]:
    def grid(table: str, names: TableMapping, files: Sequence[Path]) -> Grid:
        return file_grid(_inside(folder, _one(f"the {table} table", files)), table, names, problems)

    found = network_files(folder)
    everything = _visible(folder)
    mapped = {
        table: _called(folder, names.file) for table, names in (mapping.tables.items() if mapping else ()) if names.file
    }
    alias_files = [
        each for names in (mapping.tables.values() if mapping else ()) for each in names.alias_files.values()
    ]
    aliases = {file for each in alias_files for file in _called(folder, each.file)}
    taken = aliases.union(*mapped.values())
    sources, used, unrelated = {}, {}, set()
    for table in NETWORK_TABLES:
        names = mapping.tables[table] if mapping else TableMapping()
        usual = [file for file in found if table_called(_stem(file)) == table and file not in taken]
        if not (names.file or names.describes_rows):
            for file in usual:
                if reason := why_unrelated(file):
                    _warn_of_unrelated(str(file), table, reason, problems)
                    unrelated.add(file)
            usual = [file for file in usual if file not in unrelated]
        # An archive often stays beside what was unpacked from it.
        files = mapped.get(table) or [file for file in usual if _suffix(file) in _PLAIN_FILES] or usual
        is_guess = not files and not names.describes_rows
        if not files and table in _LAYER_TABLES:
            layers = [each for each in everything if table_called(_stem(each)) == table and _is_layer(each)]
            layers = [file for file in layers if file not in taken]
            files = [file for file in layers if _suffix(file) in LAYERS] or layers
        if files:
            sources[table] = Source(
                partial(grid, table, names, files), names, _aliases(folder, names, problems), is_guess
            )
            used[table] = files
        elif names.describes_rows:
            problems.add(table, f"{folder}: network.yaml describes {table}, but there is no {table}.csv; give `file`")
    read = {file for files in used.values() for file in files}
    parts = {part for file in everything for part in shapefile_parts(file)}
    unread = [
        file
        for file in everything
        if file not in read | unrelated | aliases | parts
        and (_suffix(file) in (*_TABLE_FILES, *LAYERS, *_OTHER_DATA) or table_called(_stem(file)))
    ]
    _warn_of_unused(folder, "file", {file.name: _stem(file) for file in unread}, sources, problems)
    for file in sorted(read):
        if _suffix(file) in _WORKBOOKS and file.is_file():
            with suppress(InputError, OSError):  # reported when its table is read
                tables = {table: sources[table].mapping for table in used if used[table] == [file]}
                _warn_of_other_sheets(_inside(folder, file), tables, sources, problems)
    return sources


def _warn_of_other_sheets(
    file: Path, tables: dict[str, TableMapping], sources: dict[str, Source], problems: Problems
) -> None:
    book = _open_workbook(file)
    read = {sheet for table, names in tables.items() for sheet in _sheets_of(book, table, names)}
    _warn_of_unused(file, "sheet", {each: each for each in book.sheets if read and each not in read}, sources, problems)


def _in_workbook(path: Path, mapping: NetworkMapping | None, problems: Problems) -> dict[str, Source]:
    book = _open_workbook(path)
    sources: dict[str, Source] = {}
    read: set[str] = set()
    unrelated = set()
    for table in NETWORK_TABLES:
        names = mapping.tables[table] if mapping else TableMapping()
        sheets = _sheets_of(book, table, names)
        if table in STANDARD_TABLES and not (names.file or names.describes_rows):
            sheets = [sheet for sheet in sheets if sheet not in read]  # network.yaml may give it to another table
            for sheet in sheets:
                if reason := _missing_header(table, partial(book.grid, sheet, Problems(table))):
                    _warn_of_unrelated(f"{path}, sheet {sheet}", table, reason, problems)
                    unrelated.add(sheet)
            sheets = [sheet for sheet in sheets if sheet not in unrelated]
        if sheets or names.describes_rows:
            grid = partial(_sheet_grid, book, path, table, names, sheets, problems)
            sources[table] = Source(grid, names, _aliases(path.parent, names, problems))
            read |= set(sheets)
    unread = {sheet: sheet for sheet in book.sheets if sheet not in read | unrelated}
    _warn_of_unused(path, "sheet", unread, sources, problems)
    return sources


def _warn_of_unused(
    where: Path, noun: str, unused: dict[str, str], sources: dict[str, Source], problems: Problems
) -> None:
    """One line for all the files or sheets that are not read, each given with its name less any ending."""
    if not unused:
        return
    absent = [table for table in NETWORK_TABLES if table not in sources]
    guesses = {table: name for name, stem in reversed(unused.items()) if (table := resembled(stem, absent))}

    def usual_name(table: str, name: str) -> str:
        suffix = _suffix(Path(name))
        return table if noun != "file" else table + (suffix if suffix in LAYERS else ".csv")

    hints = (
        f"; if {quote(name)} is the {table} table, call it {usual_name(table, name)} or name it in network.yaml"
        for table, name in guesses.items()
    )
    problems.warn(f"{where}: {noun}{'s' * (len(unused) > 1)} not read: {some(map(quote, unused), 20)}{''.join(hints)}")


def _sheets_of(book: "Workbook", table: str, mapping: TableMapping) -> list[str]:
    if mapping.sheet:
        return [sheet for sheet in book.sheets if squash(sheet) == squash(mapping.sheet)]
    return [sheet for sheet in book.sheets if table_called(sheet) == table]


def _sheet_grid(
    book: "Workbook", path: Path, table: str, mapping: TableMapping, sheets: list[str], problems: Problems
) -> Grid:
    if not sheets:
        raise InputError(f"{path}: no sheet {quote(mapping.sheet or table)} among {some(map(quote, book.sheets))}")
    if len(sheets) > 1:
        raise InputError(f"{path}: sheets {some(map(quote, sheets))} could each be the {table} table; keep one")
    return book.grid(sheets[0], problems)


def _open_workbook(path: Path) -> "Workbook":
    from heuristics.data.formats.workbook import Workbook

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
