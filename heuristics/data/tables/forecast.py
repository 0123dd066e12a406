"""The tables `forecast` and `scenarios`.

A forecast with years or scenarios as columns is first made long, so that one reader serves every layout.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from heuristics.data.columns.column import Column
from heuristics.data.columns.ids import UNKNOWN, Ids, cell_id, cell_key, id_fault, without_point_zero
from heuristics.data.columns.numbers import holds_text, number_column
from heuristics.data.columns.repeats import refuse_repeats, row_groups
from heuristics.data.columns.table import Table
from heuristics.data.problems import Problems, quote
from heuristics.data.schema import FORECAST_KEYS, heading_key, spellings, squash
from heuristics.data.sources.finding import Source
from heuristics.data.steps.cells import prepare, revise, with_aliases
from heuristics.data.steps.namesakes import names_a_part
from heuristics.data.steps.record import row_sums
from heuristics.data.steps.rows import settle_rows
from heuristics.data.steps.sums import check_parts
from heuristics.data.tables.matrix import refuse_short_rows, stack
from heuristics.errors import InputError, some
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.forecast.table import EVERY_SERVICE, EVERYONE, PLACE_KINDS, Forecast, case_name, start_year
from heuristics.model.network import Network

_YEAR_HEADING = re.compile(r"(\D*)(19|20|21)\d\d(\.0|\s*[-–/_]\s*\d{2,4})?\s*(\(\D*\))?")
_ROUNDING = 0.005  # a published total may differ from the sum of its parts by this share


class _Rows(NamedTuple):
    """The rows of one file. A place is a position among everyone, the zones, the groups and the facilities."""

    scenario: Ints
    year: Ints
    place: Ints
    service: Ints
    value: Floats
    is_factor: Bools


class _Labels:
    """Years or scenarios. They match as ids do, and position 0 stands for a table that has none."""

    def __init__(self, noun: str) -> None:
        self.noun = noun
        self.names: list[str | None] = [None]
        self._position: dict[str, int] = {}

    def __contains__(self, cell: str) -> bool:
        return cell_key(cell) in self._position

    def position(self, cell: str) -> int:
        if cell not in self:
            self._position[cell_key(cell)] = len(self.names)
            self.names.append(without_point_zero(cell_id(cell)))
        return self._position[cell_key(cell)]

    def read(self, table: Table) -> Ints:
        if (column := table.named.get(self.noun)) is None:
            return np.zeros(len(table), dtype=np.int64)
        is_faulty = column.marked(lambda cell: bool(id_fault(cell_id(cell))))
        column.complain(np.flatnonzero(is_faulty), lambda row: id_fault(cell_id(column[row])) or "")
        cells, codes = column.distinct()
        return np.array(list(map(self.position, cells)), dtype=np.int64)[codes]


class ForecastReader:
    """One reading of a forecast for a network. Faults go to `problems`."""

    def __init__(self, network: Network, problems: Problems) -> None:
        self._problems = problems
        self._ids = {
            "zone": Ids("zone", network.zones, network.name),
            "group": Ids("group", network.group_shares, "the groups table or the group column of zones"),
            "facility": Ids("facility", network.facilities, network.name),
            "service": Ids("service", network.services, network.name),
        }
        self._ids["zone"].allow_names(network.zone_name.tolist())
        self._ids["facility"].allow_names(network.facility_name.tolist())
        self._places = [EVERYONE, *((kind, name) for kind in PLACE_KINDS for name in self._ids[kind].names)]
        self._services = [EVERY_SERVICE, *network.services]
        self._scenarios, self._years = _Labels("scenario"), _Labels("year")

    def read(self, forecast: Source, scenarios: Source | None) -> Forecast | None:
        """The forecast, or None if there are problems."""
        problems, parts, weights = self._problems, [], {}
        with problems.catching("scenarios"):
            weights = {} if scenarios is None else _read_weights(self._open("scenarios", scenarios))
        weighted = set(map(cell_key, weights))
        for source in forecast.parts or [forecast]:
            noted = len(problems.notes)
            with problems.catching("forecast"):
                table = self._open("forecast", source, lambda cell: _is_year(cell) or cell_key(cell) in weighted)
                self._refuse_unnamed_places(table)
                if not table.named.keys() & {"demand", "factor"}:
                    _make_long(table, weighted)
                elif table.mapping.duplicates != "sum":
                    table.warn_of_ignored()
                if not problems:  # a fault of a wide table would be found again in each of its columns
                    parts.append(self._rows(table))
            if forecast.parts:
                name = f"forecast ({source.mapping.constants['scenario']})"
                problems.notes[noted:] = [note.replace("forecast", name, 1) for note in problems.notes[noted:]]
        if problems:
            return None
        rows = _Rows(*map(np.concatenate, zip(*parts, strict=True)))
        if not rows.year.all() and rows.year.any():
            raise InputError(f"{forecast.where}: some of the files have years, and others have none")
        if forecast.mapping.base_year:
            rows = self._as_growth(rows, forecast.where, forecast.mapping.base_year)
        pairs, case = np.unique(rows.scenario * len(self._years.names) + rows.year, return_inverse=True)
        places, place = np.unique(rows.place, return_inverse=True)
        services, service = np.unique(rows.service, return_inverse=True)
        return Forecast(
            where=forecast.where,
            cases=tuple(self._case(*divmod(int(pair), len(self._years.names))) for pair in pairs),
            places=tuple(self._places[each] for each in places),
            services=tuple(self._services[each] for each in services),
            case=case,
            place=place,
            service=service,
            value=rows.value,
            is_factor=rows.is_factor,
            weights={} if scenarios is None else self._matched(weights, scenarios.where),
            preparation=tuple(problems.notes),
        )

    def _case(self, scenario: int, year: int) -> tuple[str | None, str | None]:
        return self._scenarios.names[scenario], self._years.names[year]

    def _open(self, name: str, source: Source, is_heading: Callable[[str], bool] = lambda cell: False) -> Table:
        def is_known(cell: str) -> bool:
            return any(cell in ids for ids in self._ids.values())

        mapping = with_aliases(source.mapping, source.aliases)
        table = Table(name, source.open(), mapping, self._problems, is_heading, is_known)
        if not len(table):
            raise InputError(f"{table.where}: no rows under the header")
        prepare(table)
        return table

    def _rows(self, table: Table) -> _Rows:
        if not table.named.keys() & {"year", "scenario"}:
            table.require("year", advice="; a forecast has a year, a scenario or both")
        settle_rows(table, self._ids)
        scenario, year = self._scenarios.read(table), self._years.read(table)
        demand, factor = (number_column(table, name, math.nan, blank=math.nan) for name in ("demand", "factor"))
        column = table.named.get("demand") or table.named["factor"]
        column.complain(np.flatnonzero(np.isnan(demand) & np.isnan(factor)), "is empty; give a number, or drop the row")
        column.complain(np.flatnonzero(~np.isnan(demand + factor)), "stands beside a factor; give one or the other")
        value = np.where(np.isnan(demand), factor, demand)
        place, service = self._place(table, value), self._optional(table, "service", value) + 1
        if len(self._services) == 2:  # the one service is every service
            service = np.zeros_like(service)
        if not self._problems:
            keys = np.ravel_multi_index(parts := (scenario, year, place, service), [each.max() + 1 for each in parts])
            _refuse_repeats(table, np.asarray(keys))
        return _Rows(scenario, year, place, service, value, np.isnan(demand))

    def _refuse_unnamed_places(self, table: Table) -> None:
        """Places under an unknown heading must not be added up, as if the forecast were for everyone."""
        if table.named.keys() & set(PLACE_KINDS):
            return
        for column, kind in product(table.unused, PLACE_KINDS):
            cells = column.distinct()[0]
            may_be_ids = (holds_text(cells) or column is table.columns[0]) and not column.counts_rows()
            if may_be_ids and not names_a_part(column.heading) and self._ids[kind].overlap(cells) > 1:
                raise InputError(
                    f"{table.where}: no column says where the demand is, but {table.label(column)} seems to; "
                    f"in network.yaml, give `forecast: {{columns: {{{kind}: {table.label(column)}}}}}`"
                )

    def _place(self, table: Table, value: Floats) -> Ints:
        place, first = np.zeros(len(table), dtype=np.int64), 1
        for kind in PLACE_KINDS:
            found = self._optional(table, kind, value)
            if (twice := np.flatnonzero((found >= 0) & (place > 0))).size:
                why = f"is a second place in its row; keep one, as with `unread: [forecast.{kind}]` in network.yaml"
                table.named[kind].complain(twice, why)
            place[found >= 0] = first + found[found >= 0]
            first += len(self._ids[kind])
        return place

    def _optional(self, table: Table, kind: str, value: Floats) -> Ints:
        """The position of the id in each row of a column that may be empty or left out, where it is negative."""
        positions, ids = np.full(len(table), UNKNOWN), self._ids[kind]
        if (column := table.named.get(kind)) is None:
            return positions
        is_given = _is_filled(column)
        given = column.only(is_given)
        positions[is_given] = found = ids.match(given)
        if not (is_unknown := found == UNKNOWN).any():
            return positions
        cells, codes = given.distinct()
        sums = np.bincount(codes, value[is_given])
        largest, why = int(sums.argmax()), None
        if kind == "zone" and self._ids["group"].overlap(cells) > ids.overlap(cells):
            why = f"is not a zone, and the column holds groups; give `columns: {{group: {table.label(column)}}}`"
        elif kind == "zone" and not ids.overlap(cells):
            why = "is not a zone, nor is any other; if these are larger districts, make them the zones' `group`"
        if not why and len(cells) > 2 and abs(2 * sums[largest] - sums.sum()) <= _ROUNDING * sums[largest]:
            is_total = is_unknown & (codes == largest)
            given.complain(np.flatnonzero(is_total), "is the sum of the others: a total beside its parts", "unknown")
            is_unknown &= ~is_total
        ids.refuse(given, np.flatnonzero(is_unknown), why)
        return positions

    def _as_growth(self, rows: _Rows, where: str, base_year: str) -> _Rows:
        """Each figure as a factor on that of the base year, for the same scenario, place and service."""
        names = self._years.names
        is_base = np.array([base_year in (name, str(start_year(name))) for name in names])[rows.year]
        if len(set(rows.year[is_base].tolist())) != 1:
            years = some(filter(None, names), 12) or "none"
            raise InputError(f"{where}: base_year is {quote(base_year)}, which must be one of its years: {years}")
        shape = len(self._scenarios.names), len(self._places), len(self._services)
        keys = np.ravel_multi_index((rows.scenario, rows.place, rows.service), shape)
        series = np.unique(keys, return_inverse=True)[1]
        base = np.bincount(series, rows.value * is_base)[series]
        if (lacking := np.flatnonzero((base == 0) & (rows.value > 0))).size:
            row = lacking[0]
            kind, name = self._places[rows.place[row]]
            case = case_name(self._scenarios.names[rows.scenario[row]], base_year)
            raise InputError(f"{where}: {quote(name or kind)} has no figure above 0 in {case}, to measure growth from")
        self._problems.notes.append(f"In forecast, `base_year` made each figure a factor on that of {base_year}.")
        factor = np.divide(rows.value, base, out=np.ones(len(base)), where=base > 0)
        return rows._replace(value=factor, is_factor=np.ones(len(base), dtype=bool))

    def _matched(self, weights: dict[str, float], where: str) -> dict[str, float]:
        """The weight of each of the forecast's scenarios."""
        by_key = {cell_key(name): weight for name, weight in weights.items()}
        scenarios = list(filter(None, self._scenarios.names))
        if lacking := [name for name in scenarios if cell_key(name) not in by_key]:
            raise InputError(f"{where}: no weight for the scenario {some(map(quote, lacking))}")
        if spare := [name for name in weights if name not in self._scenarios]:
            self._problems.warn(f"{where}: the forecast has no scenario {some(map(quote, spare))}")
        return {name: by_key[cell_key(name)] for name in scenarios}


def _read_weights(table: Table) -> dict[str, float]:
    """Weights are relative, so they may be percentages if all are."""
    table.warn_of_ignored()
    if not table.require("scenario", "weight"):
        return {}
    names = table.named["scenario"]
    refuse_repeats(table, names, _Labels("scenario").read(table), "scenario")
    if table.named["weight"].marked(lambda cell: "%" in cell).all():
        table.set_column("weight", table.named["weight"].mapped(lambda cell: cell.replace("%", "")))
    return dict(zip(map(cell_id, names), number_column(table, "weight", 1.0).tolist(), strict=True))


def _make_long(table: Table, weighted: set[str]) -> None:
    """Give a row to each cell of the columns that are years, or else scenarios. An empty cell is left out."""
    across, body = "year", _year_columns(table)
    if not body or "year" in table.named:
        across, body = "scenario", _scenario_columns(table, weighted)
    if not body:
        found = some((quote(column.heading) for column in table.columns if column.heading), 12)
        table.problems.suggest_key("columns")
        raise InputError(f"{table.where}: no column 'demand' or 'factor', and no years or scenarios, among {found}")
    refuse_short_rows(table)
    if not table.named.keys() & set(FORECAST_KEYS):
        table.set_column("zone", [""] * len(table))  # the rows are for everyone
    keys = [column for name, column in table.named.items() if name in FORECAST_KEYS]
    is_summed = table.mapping.duplicates == "sum"
    # The columns that tell rows apart do not outlive the stacking.
    if is_summed:
        check_parts(table, keys, row_sums(table, body), body)
    else:
        table.warn_of_ignored(column for column in table.unused if column not in body and column.heading)
        if table.mapping.unknown != "drop":
            _refuse_repeats(table, row_groups(keys)[0])
    # An empty part would make a sum too small, so there it is kept, to be reported.
    stack(table, body, across, table.mapping.values, is_kept=lambda cell: is_summed or bool(cell.strip()))
    if not len(table):
        raise InputError(f"{table.where}: every cell of the forecast is empty")
    revise(table, across, table.mapping.values)


def _year_columns(table: Table) -> list[Column]:
    """The longest series of years under the same words, so that a column `Change 2025-35` is not taken for one."""
    series = defaultdict(list)
    for column in table.unused:
        if found := _YEAR_HEADING.fullmatch(column.heading):
            series[squash(found[1])].append(column)
    longest, *others = sorted(series.values(), key=len, reverse=True) or [[]]
    if others and len(others[0]) == len(longest):
        raise InputError(
            f"{table.where}: {table.label(longest[0])} and {table.label(others[0][0])} begin two series of years; "
            "keep one, and give scenarios or parts such as sexes a row each"
        )
    if left_out := [table.label(column) for columns in others for column in columns]:
        table.problems.warn(f"{table.where}: not read as years, being headed unlike the others: {some(left_out)}")
    return longest


def _scenario_columns(table: Table, weighted: set[str]) -> list[Column]:
    """Those that the scenarios table names, or else two or more columns of numbers that describe nothing else."""
    if "scenario" in table.named:
        return []
    numeric = [
        column
        for column in table.unused
        if column.heading
        and not (column.is_blank() or column.counts_rows() or holds_text(column) or names_a_part(column.heading))
        and heading_key(column.heading) not in spellings("zones")
    ]
    if any(cell_key(column.heading) in weighted for column in table.unused):
        return [column for column in table.unused if cell_key(column.heading) in weighted]
    return numeric if len(numeric) > 1 else []


def _refuse_repeats(table: Table, keys: Ints) -> None:
    if len(np.unique(keys)) < len(keys):
        column = next(table.named[name] for name in (*FORECAST_KEYS, "demand", "factor") if name in table.named)
        refuse_repeats(table, column, keys, "place and case")
        table.problems.suggest_key("duplicates")


def _is_year(heading: str) -> bool:
    return bool(_YEAR_HEADING.fullmatch(heading.strip()))


def _is_filled(column: Column) -> Bools:
    return column.marked(lambda cell: bool(cell.strip()))
