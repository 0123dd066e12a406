"""Finding the file or sheet that holds each table."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from pathlib import Path

from heuristics.data.formats.delimited import csv_preview
from heuristics.data.formats.grid import HEADER_WITHIN, Grid
from heuristics.data.formats.packed import PACKED, TEXT, archive_holds, is_hidden
from heuristics.data.formats.staging import FORMATS
from heuristics.data.problems import Problems, quote
from heuristics.data.schema import (
    FORECAST_TABLES,
    NETWORK_TABLES,
    STANDARD_TABLES,
    heading_key,
    resembled,
    spellings,
    table_called,
)
from heuristics.data.sources.aliases import read_aliases
from heuristics.data.sources.mapping import AliasFile, NetworkMapping, TableMapping, read_mapping
from heuristics.data.sources.opening import (
    WORKBOOKS,
    check_file,
    file_grid,
    inside,
    open_workbook,
    sheet_grid,
    sheets_of,
    suffix_of,
)
from heuristics.errors import InputError, some

_PLAIN_FILES = (*TEXT, ".xls", *WORKBOOKS)
_TABLE_FILES = (*_PLAIN_FILES, *PACKED, ".parquet")
_LAYER_TABLES = ("zones", "facilities")  # a GIS file with the name of one of these is taken for it,
_USUAL_LAYERS = (".geojson", ".gpkg", ".shp")  # if it has one of these formats. The others must be named
_GIS_FILES = (*FORMATS, ".kmz")
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qmd")
_OTHER_DATA = (".xlsb", ".numbers", ".feather", ".dta", ".sav", ".bz2", ".xz", ".7z", ".zst", ".tab", ".dat")
_MAPPING_FILES = ("network.yaml", "network.yml")


@dataclass(frozen=True)
class Source:
    """One table, not yet opened.

    It `is_guess` if it is a GIS file that `network.yaml` does not name, and which may be in the folder for other uses.
    `aliases` opens the file that `replace` names for a column. A forecast with a file for each scenario has a source
    for each in `parts`, and is named `where` in messages before it is opened.
    """

    open: Callable[[], Grid]
    mapping: TableMapping = field(default_factory=TableMapping)
    aliases: Mapping[str, Callable[[], list[tuple[str, str]]]] = field(default_factory=dict)
    is_guess: bool = False
    parts: Sequence["Source"] = ()
    where: str = ""


def find_sources(path: Path, problems: Problems) -> tuple[dict[str, Source], NetworkMapping | None]:
    """The tables of a folder or a workbook, and the mapping that was used to find them."""
    if path.is_dir():
        mapping = _mapping_in(path)
        return _in_folder(path, mapping, problems), mapping
    if path.suffix.lower() not in WORKBOOKS:
        raise InputError(
            f"{path}: a network is a folder of CSV files, or one .xlsx or .ods workbook, or an OR-Library file"
        )
    mapping = _mapping_in(path.parent)
    if mapping and any(table.file not in (None, path.name) or table.files for table in mapping.tables.values()):
        mapping = None
        problems.warn(f"{path.parent / _MAPPING_FILES[0]}: not used, since it describes other files than {path.name}")
    return _in_workbook(path, mapping, problems), mapping


def network_files(folder: Path) -> list[Path]:
    """The files in a folder that would be read as part of a network."""
    return [
        file
        for file in _visible(folder)
        if file.name.lower() in _MAPPING_FILES
        or (
            suffix_of(file) in _TABLE_FILES
            and table_called(_stem(file)) in NETWORK_TABLES
            and archive_holds(file) == "table"
        )
    ]


def _aliases(folder: Path, mapping: TableMapping, problems: Problems) -> dict[str, Callable[[], list[tuple[str, str]]]]:
    def read(alias: AliasFile) -> list[tuple[str, str]]:
        file = inside(folder, _one("the aliases", _called(folder, alias.file)))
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
        path = check_file(inside(file.parent, file))
        if suffix_of(path) in (*TEXT, *PACKED):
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


def _stem(file: Path) -> str:
    """`travel` for `travel.csv.gz` too, and `zones` for `zones.shp.zip`."""
    inner = Path(file.stem)
    return inner.stem if suffix_of(file) not in _PLAIN_FILES and suffix_of(inner) in (*TEXT, ".shp") else file.stem


def _mapping_in(folder: Path) -> NetworkMapping | None:
    files = [file for file in network_files(folder) if file.name.lower() in _MAPPING_FILES]
    return read_mapping(check_file(inside(folder, _one("the mapping", files)))) if files else None


def _in_folder(folder: Path, mapping: NetworkMapping | None, problems: Problems) -> dict[str, Source]:
    def grid(table: str, names: TableMapping, files: Sequence[Path]) -> Grid:
        return file_grid(inside(folder, _one(f"the {table} table", files)), table, names, problems)

    found = network_files(folder)
    everything = _visible(folder)
    mapped = {
        table: _called(folder, names.file) for table, names in (mapping.tables.items() if mapping else ()) if names.file
    }
    by_scenario = mapping.tables["forecast"].files if mapping else {}
    scenario_files = {scenario: _called(folder, file) for scenario, file in by_scenario.items()}
    if scenario_files:
        mapped["forecast"] = [file for files in scenario_files.values() for file in files]
    alias_files = [
        each for names in (mapping.tables.values() if mapping else ()) for each in names.alias_files.values()
    ]
    aliases = {file for each in alias_files for file in _called(folder, each.file)}
    taken = aliases.union(*mapped.values())
    sources, used, unrelated = {}, {}, set()
    for table in NETWORK_TABLES:
        names = mapping.tables[table] if mapping else TableMapping()
        usual = [file for file in found if table_called(_stem(file)) == table and file not in taken]
        if names.is_unread:
            unrelated |= {file for file in everything if table_called(_stem(file)) == table}
            continue
        if not (names.file or names.describes_rows):
            for file in usual:
                if reason := why_unrelated(file):
                    _warn_of_unrelated(str(file), table, reason, problems)
                    unrelated.add(file)
            usual = [file for file in usual if file not in unrelated]
        # An archive often stays beside what was unpacked from it.
        files = mapped.get(table) or [file for file in usual if suffix_of(file) in _PLAIN_FILES] or usual
        is_guess = not files and not names.describes_rows
        if not files and table in _LAYER_TABLES:
            called = [file for file in everything if table_called(_stem(file)) == table and file not in taken]
            files = [file for file in called if suffix_of(file) in _USUAL_LAYERS]
            files = files or [file for file in called if archive_holds(file) == "shapefile"]
        if files:
            opened, where = partial(grid, table, names, files), some(map(str, files))
            sources[table] = Source(opened, names, _aliases(folder, names, problems), is_guess, where=where)
            used[table] = files
        elif names.describes_rows:
            problems.add(table, f"{folder}: network.yaml describes {table}, but there is no {table}.csv; give `file`")
    if scenario_files and (whole := sources.get("forecast")):
        variants = []
        for scenario, files in scenario_files.items():
            names = replace(whole.mapping, constants=whole.mapping.constants | {"scenario": scenario})
            variants.append(Source(partial(grid, "forecast", names, files), names, whole.aliases))
        sources["forecast"] = replace(whole, parts=variants)
    if "forecast" not in sources and "scenarios" in sources:
        del sources["scenarios"], used["scenarios"]
    read = {file for files in used.values() for file in files}
    wholes = {
        file.stem for file in everything if suffix_of(file) == ".shp" or (suffix_of(file) == ".dbf" and file in read)
    }
    parts = {file for file in everything if file.stem in wholes and suffix_of(file) in _SHAPEFILE_PARTS}
    unread = [
        file
        for file in everything
        if file not in read | unrelated | aliases | parts
        and (suffix_of(file) in (*_TABLE_FILES, *_GIS_FILES, *_OTHER_DATA) or table_called(_stem(file)))
        and not (file.is_dir() and table_called(file.name) in FORECAST_TABLES)
    ]
    _warn_of_unused(folder, "file", {file.name: _stem(file) for file in unread}, sources, problems)
    for file in sorted({file for table in used if table not in FORECAST_TABLES for file in used[table]}):
        if suffix_of(file) in WORKBOOKS and file.is_file():
            with suppress(InputError, OSError):  # reported when its table is read
                tables = {table: sources[table].mapping for table in used if used[table] == [file]}
                _warn_of_other_sheets(inside(folder, file), tables, sources, problems)
    return sources


def _warn_of_other_sheets(
    file: Path, tables: dict[str, TableMapping], sources: dict[str, Source], problems: Problems
) -> None:
    book = open_workbook(file)
    read = {sheet for table, names in tables.items() for sheet in sheets_of(book, table, names)}
    _warn_of_unused(file, "sheet", {each: each for each in book.sheets if read and each not in read}, sources, problems)


def _in_workbook(path: Path, mapping: NetworkMapping | None, problems: Problems) -> dict[str, Source]:
    book = open_workbook(path)
    sources: dict[str, Source] = {}
    read: set[str] = set()
    unrelated = set()
    for table in NETWORK_TABLES:
        names = mapping.tables[table] if mapping else TableMapping()
        sheets = sheets_of(book, table, names)
        if names.is_unread:
            unrelated |= set(sheets)
            continue
        if table in FORECAST_TABLES and not (names.file or names.describes_rows):
            is_wanted = table == "forecast" or "forecast" in sources
            sheets = [sheet for sheet in sheets if sheet not in read and is_wanted]
        if table in STANDARD_TABLES and not (names.file or names.describes_rows):
            sheets = [sheet for sheet in sheets if sheet not in read]  # network.yaml may give it to another table
            for sheet in sheets:
                if reason := _missing_header(table, partial(book.grid, sheet, Problems(table))):
                    _warn_of_unrelated(f"{path}, sheet {sheet}", table, reason, problems)
                    unrelated.add(sheet)
            sheets = [sheet for sheet in sheets if sheet not in unrelated]
        if sheets or names.describes_rows:
            grid = partial(sheet_grid, book, path, table, names, sheets, problems)
            sources[table] = Source(
                grid, names, _aliases(path.parent, names, problems), where=f"{path}, sheet {names.sheet or table}"
            )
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

    def hint(table: str, name: str) -> str:
        usual = table if noun == "sheet" else f"{table}.csv"
        is_gis = noun == "file" and suffix_of(Path(name)) in (*_GIS_FILES, ".json")
        return (
            f"; if {quote(name)} is the {table} table, {f'call it {usual} or ' * (not is_gis)}name it in network.yaml"
        )

    hints = map(hint, guesses, guesses.values())
    problems.warn(f"{where}: {noun}{'s' * (len(unused) > 1)} not read: {some(map(quote, unused), 20)}{''.join(hints)}")


def _one(what: str, files: Sequence[Path]) -> Path:
    if len(files) > 1:
        raise InputError(f"{files[0].parent}: {some(file.name for file in files)} could each be {what}; keep one")
    return files[0]
