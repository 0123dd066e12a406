"""Reading a network from files or data frames."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from heuristics.data.formats.frames import as_frame, frame_grid
from heuristics.data.problems import Problems
from heuristics.data.schema import NETWORK_TABLES
from heuristics.data.sources.finding import Source, find_sources
from heuristics.data.sources.mapping import NetworkMapping, TableMapping
from heuristics.data.sources.needs import used_columns
from heuristics.data.suite import find_instance
from heuristics.data.tables.assemble import Assembly
from heuristics.errors import InputError
from heuristics.model.network import Network

_BUILT_IN = Path(__file__).with_name("builtin")


def read_network(source: str | os.PathLike[str], *, missing_capacity: bool = False) -> Network:
    """Read a folder of tables, an .xlsx or .ods workbook, or a built-in network: `campania`, or one of `suite()`.

    With `missing_capacity`, absent capacities become NaN, for `headroom` to fill. One `InputError` lists all the
    faults, and data that is usable but suspicious gives a `DataWarning`.
    """
    if instance := find_instance(os.fspath(source)):
        return instance.network()
    path = _locate(os.fspath(source))
    name = Path(os.path.abspath(path)).name if path.is_dir() else path.stem
    name = os.fsencode(name).decode(errors="replace")  # a folder's name need not be UTF-8
    reading = _read(partial(Problems, str(path), has_yaml=True), partial(find_sources, path), name, missing_capacity)
    with reading.problems:
        network = reading.network
    assert network is not None, "a network that was not built has problems, which are raised"
    return network


def network_from_frames(*, name: str = "network", missing_capacity: bool = False, **tables: Any) -> Network:
    """Make a network from data frames, given as `offers=`, `demand=` and so on, with the checks of a file.

    They may be of pandas, GeoPandas, polars, pyarrow or any other library that narwhals knows. An index counts as a
    column, NaN as an empty cell, and None as no table.
    """
    sources = {}
    for table, frame in tables.items():
        if frame is None:
            continue
        if table not in NETWORK_TABLES:
            raise InputError(f"unknown table {table!r}; expected {', '.join(NETWORK_TABLES)}")
        choose = partial(used_columns, table, TableMapping())
        sources[table] = Source(partial(frame_grid, table, as_frame(table, frame), choose))
    reading = _read(partial(Problems, name), lambda problems: (sources, None), name, missing_capacity)
    with reading.problems:
        network = reading.network
    assert network is not None, "a network that was not built has problems, which are raised"
    return network


class _Reading(NamedTuple):
    """One attempt at a network. Its `problems` have yet to be issued."""

    network: Network | None
    problems: Problems
    had_notes: bool
    guesses: list[str]  # the tables that came from GIS files which nothing names


def _read(
    new_problems: Callable[[], Problems],
    find: Callable[[Problems], tuple[dict[str, Source], NetworkMapping | None]],
    name: str,
    missing_capacity: bool,
) -> _Reading:
    """Read the tables that `find` gives. Two guesses are taken back if the tables are sound only without them.

    One is that a last row is a note: an id such as `Key: West` looks like one, and shows itself by being missed.
    The other is that a GIS file called `zones` or `facilities` is meant as that table.
    """

    def attempt(may_have_notes: bool, left_out: list[str]) -> _Reading:
        problems, network, assembly, guesses = new_problems(), None, None, []
        with problems.catching(problems.subject):
            sources, mapping = find(problems)
            guesses = [table for table, source in sources.items() if source.is_guess]
            kept = {table: source for table, source in sources.items() if table not in left_out}
            assembly = Assembly(kept, mapping, problems, may_have_notes=may_have_notes)
            network = assembly.build(name, missing_capacity)
        return _Reading(network, problems, assembly is not None and assembly.had_notes, guesses)

    def settle_notes(left_out: list[str]) -> _Reading:
        first = attempt(True, left_out)
        if not (first.problems and first.had_notes):
            return first
        second = attempt(False, left_out)
        return first if second.problems else second

    whole = settle_notes([])
    if not whole.problems or not whole.guesses:
        return whole
    choices = [[table] for table in whole.guesses] + [whole.guesses] * (len(whole.guesses) > 1)
    for left_out in choices:
        if not (rest := settle_notes(left_out)).problems:
            reason = whole.problems.in_one_line()
            rest.problems.warn(f"the GIS file of {' and of '.join(left_out)} is not read: {reason}")
            return rest
    return whole


def _locate(source: str) -> Path:
    if os.path.exists(source):
        return Path(source)
    names = sorted(folder.name for folder in _BUILT_IN.iterdir() if folder.is_dir())
    if source.lower() in names:
        return _BUILT_IN / source.lower()
    listed = f"{', '.join(names)}, or one that `rationalize suite` lists"
    raise InputError(f"{source!r} is not a folder, a workbook or a built-in network ({listed})")
