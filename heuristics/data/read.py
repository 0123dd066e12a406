"""Reading a network from files or data frames."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from heuristics.data.forecasts import ForecastFile, read_forecast
from heuristics.data.formats.frames import as_frame, frame_grid
from heuristics.data.or_library import is_or_library, read_or_library
from heuristics.data.problems import Problems
from heuristics.data.schema import NETWORK_TABLES
from heuristics.data.sources.finding import Source, find_sources
from heuristics.data.sources.mapping import NetworkMapping, TableMapping
from heuristics.data.sources.needs import used_columns
from heuristics.data.suite import find_instance
from heuristics.data.tables.assemble import Assembly
from heuristics.errors import InputError
from heuristics.model.checks import require_choice
from heuristics.model.constraints.declared import declared_columns
from heuristics.model.network import Network

_BUILT_IN = Path(__file__).with_name("builtin")


def read_network(
    source: str | os.PathLike[str], *, missing_capacity: bool = False, capacity: float | str | None = None
) -> Network:
    """Read a folder of tables, an .xlsx or .ods workbook, or a built-in network: `campania`, or one of `suite()`.

    With `missing_capacity`, absent capacities become NaN, for `headroom` to fill. One `InputError` lists all the
    faults, and data that is usable but suspicious gives a `DataWarning`. A forecast is not read until it is used.

    The source may also be a file in OR-Library's format for warehouse location. `capacity` then replaces every site's,
    with a number or with `"ample"` for the uncapacitated problem.
    """
    instance = find_instance(os.fspath(source))
    if not instance and os.path.isfile(source) and is_or_library(Path(source)):
        return read_or_library(Path(source), capacity, missing_capacity)
    if capacity is not None:
        if not instance:
            _locate(os.fspath(source))  # a slip in the path is the likelier fault
        raise InputError(f"capacity is only for a file in OR-Library's format, which {os.fspath(source)} is not")
    if instance:
        return instance.network()
    path = _locate(os.fspath(source))
    name = Path(os.path.abspath(path)).name if path.is_dir() else path.stem
    name = os.fsencode(name).decode(errors="replace")  # a folder's name need not be UTF-8
    new_problems = partial(Problems, str(path), has_yaml=True)
    network, later = _read(new_problems, partial(find_sources, path), name, missing_capacity)
    return network.with_forecast(ForecastFile(path, later["forecast"].where)) if "forecast" in later else network


def network_from_frames(
    *, name: str = "network", missing_capacity: bool = False, columns: Sequence[str] = (), **tables: Any
) -> Network:
    """Make a network from data frames, given as `offers=`, `demand=` and so on, with the checks of a file.

    They may be of pandas, GeoPandas, polars, pyarrow or any other library that narwhals knows. An index counts as a
    column, NaN as an empty cell, and None as no table. `columns` names any that are read only on
    request, each as `table.column`.

    Load ids into pandas with `dtype=str, keep_default_na=False`, or it loses ids such as `007` and `NA`.
    """
    known = {f"{column.table}.{column.name}": column for column in declared_columns()}
    for key in columns:
        require_choice("columns", key, known)
    sources, asked = {}, [known[key] for key in columns]
    for table, frame in tables.items():
        if frame is None:
            continue
        if table not in NETWORK_TABLES:
            raise InputError(f"unknown table {table!r}; expected {', '.join(NETWORK_TABLES)}")
        mapping = TableMapping(columns={each.name: (each.name,) for each in asked if each.table == table})
        choose = partial(used_columns, table, mapping)
        sources[table] = Source(
            partial(frame_grid, table, as_frame(table, frame), choose), mapping, where=f"the {table} frame"
        )
    if "scenarios" in sources and "forecast" not in sources:
        raise InputError("scenarios weighs those of a forecast, but no forecast is given")
    network, later = _read(partial(Problems, name), lambda problems: (sources, None), name, missing_capacity)
    if later:
        with Problems(name) as problems:
            network = network.with_forecast(read_forecast(later, network, problems))
    return network


def _read(
    new_problems: Callable[[], Problems],
    find: Callable[[Problems], tuple[dict[str, Source], NetworkMapping | None]],
    name: str,
    missing_capacity: bool,
) -> tuple[Network, dict[str, Source]]:
    """Read the tables that `find` gives, and issue their warnings and errors. Those of a forecast are handed back.

    An id such as `Key: West` in a last row looks like a note, and shows itself by being missed. So tables that have
    both notes and faults are read once more, with the notes as rows.
    """

    def attempt(may_have_notes: bool) -> tuple[Network | None, Problems, Assembly | None]:
        problems, network, assembly = new_problems(), None, None
        with problems.catching(problems.subject):
            assembly = Assembly(*find(problems), problems, may_have_notes=may_have_notes)
            network = assembly.build(name, missing_capacity)
        return network, problems, assembly

    network, problems, assembly = attempt(may_have_notes=True)
    if problems and assembly and assembly.had_notes:
        other_network, other_problems, _ = attempt(may_have_notes=False)
        if not other_problems:
            network, problems = other_network, other_problems
    problems.issue(stacklevel=4)
    assert network and assembly, "a network that was not built has problems, which are raised"
    return network, assembly.forecast_sources


def _locate(source: str) -> Path:
    if os.path.exists(source):
        return Path(source)
    names = sorted(folder.name for folder in _BUILT_IN.iterdir() if folder.is_dir())
    if source.lower() in names:
        return _BUILT_IN / source.lower()
    listed = f"{', '.join(names)}, or one that `rationalize suite` lists"
    raise InputError(f"{source!r} is not a folder, a workbook or a built-in network ({listed})")
