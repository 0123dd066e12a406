"""Writing tables and whole networks."""

import csv
import io
import math
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from heuristics.data import limits
from heuristics.data.atomic import write_atomic
from heuristics.data.columns.ids import id_fault, id_key, text_fault
from heuristics.data.formats.formulas import protect
from heuristics.data.problems import one_line
from heuristics.data.schema import FORECAST_TABLES, table_called
from heuristics.data.sources.finding import network_files, why_unrelated
from heuristics.data.tables.pairs import UNREACHABLE
from heuristics.errors import DataWarning, InputError, some
from heuristics.model.arrays import Array, Floats
from heuristics.model.constraints.declared import declared_columns
from heuristics.model.forecast.table import PLACE_KINDS
from heuristics.model.geography.outlines import Outline, is_hole
from heuristics.model.geography.travel import ListedTravel
from heuristics.model.network import Network

Content = tuple[Sequence[str], Iterable[Iterable[Any]]]

_LONG_DEMAND_ROWS = 10_000
SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384


def write_csv(path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write a UTF-8 table atomically. None and NaN are blank, booleans are 0 or 1, and numbers keep every digit."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(protect, header))
    writer.writerows(map(csv_cell, row) for row in rows)
    content = text.getvalue()
    # Without a byte-order mark Excel reads accents in its local code page.
    write_atomic(path, content if content.isascii() else "\ufeff" + content)


def write_workbook(path: str | os.PathLike[str], sheets: Mapping[str, Content]) -> None:
    """Write an .xlsx file atomically, from a header and rows per sheet. Text never becomes a formula or a link."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, (header, rows) in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.set_row(0, None, bold)
            sheet.freeze_panes(1, 0)
            for r, row in enumerate([header, *rows]):
                for c, value in enumerate(map(_plain, row)):
                    if r >= SHEET_ROWS or c >= _SHEET_COLUMNS:
                        raise InputError(f"{path}: {name} has more rows or columns than a sheet holds; write CSV")
                    if isinstance(value, int | float) and math.isfinite(value):
                        sheet.write_number(r, c, value)
                    elif value is not None:
                        # A string cell is never run, so only an id's own apostrophe needs protecting.
                        text = str(value)
                        sheet.write_string(r, c, protect(text) if text.startswith("'") else text)
            sheet.autofit()
    write_atomic(path, content.getvalue())


def write_network(network: Network, folder: str | os.PathLike[str]) -> None:
    """Write CSV tables that read back with the same fingerprint. A folder that already holds tables is refused."""
    target = Path(folder)
    if target.exists() and not target.is_dir():
        raise InputError(f"{target} is a file; a network needs a folder")
    if target.is_dir() and (present := _in_the_way(network, target)):
        raise InputError(f"{target} already holds {some(file.name for file in present)}; choose another folder")
    for ids in (network.zones, network.facilities, network.services):
        _check_readable(ids, id_fault)
    _check_readable([*network.zone_group.tolist(), *(network.groups or ())], text_fault)
    limits.check_pairs(f"{target} could not be read back", len(network.zones), len(network.services))
    written = []
    try:
        for name, (header, rows) in _tables(network).items():
            file = target / f"{name}.csv"
            write_csv(file, header, _within_limits(f"{file} could not be read back", header, rows))
            written.append(file)
            limits.check(f"{file} could not be read back", file.stat().st_size, limits.FILE_BYTES, "bytes")
        if mapping := _mapping(network):
            import yaml

            write_atomic(target / "network.yaml", yaml.safe_dump(mapping, allow_unicode=True))
    except BaseException:
        # Some of the tables could pass for a whole network, and would block the next attempt.
        for file in written:
            file.unlink(missing_ok=True)
        raise


def _mapping(network: Network) -> dict[str, Any]:
    """The content of `network.yaml`: the units, and the columns that are read only on request."""
    mapping: dict[str, Any] = {"units": network.units} if network.units else {}
    for column in declared_columns():
        if not column.is_read_unasked and column.of(network) is not None:
            mapping.setdefault(column.table, {"columns": {}})["columns"][column.name] = column.name
    return mapping


def _in_the_way(network: Network, folder: Path) -> list[Path]:
    """The files in a folder that would be read back as part of the network, or that writing it would replace."""
    written = {f"{name}.csv" for name in _standards(network)}
    files = network_files(folder)
    if network.forecast is None:  # a file of that name then changes nothing unless a setting asks for it
        files = [file for file in files if table_called(file.name.partition(".")[0]) not in FORECAST_TABLES]
    return [file for file in files if file.name.casefold() in written or not why_unrelated(file)]


def _within_limits(where: str, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> Iterator[Iterable[Any]]:
    limits.check(where, len(header), limits.COLUMNS, "columns")
    for count, row in enumerate(rows, 2):
        limits.check(where, count * len(header), limits.CELLS, "cells or more")
        yield row


def _check_readable(ids: Iterable[str], fault_of: Callable[[str], str | None]) -> None:
    seen: dict[str, str] = {}
    for name in ids:
        twin = seen.setdefault(id_key(name), name)
        fault = "has outer spaces" if name != name.strip() else fault_of(name)
        if fault or twin != name:
            raise InputError(f"{name!r} would not read back: it {fault or f'is taken for {twin!r}'}")


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool):
        return int(value)
    return None if isinstance(value, float) and math.isnan(value) else value


def csv_cell(value: Any) -> str:
    """A value as `write_csv` writes it."""
    value = _plain(value)
    if isinstance(value, int | float):
        return repr(value).removesuffix(".0")
    return "" if value is None else protect(str(value))


def _tables(network: Network) -> dict[str, Content]:
    zones, facilities, services = (
        np.array(ids, dtype=object) for ids in (network.zones, network.facilities, network.services)
    )
    tables = {
        "offers": _columns(
            facility=facilities[network.offer_facility],
            service=services[network.offer_service],
            capacity=network.capacity,
            expansion_cost=network.expansion_cost,
            benefit=network.benefit,
            attractiveness=network.attractiveness,
            load=_if_used(network.observed_load),
            status=_if_used(network.status),
            opening_cost=network.opening_cost,
            **_declared(network, "offers"),
        ),
        "zones": _columns(
            zone=zones,
            **_coordinates(network.zone_xy, network.geographic),
            name=_if_used(network.zone_name),
            group=_if_used(network.zone_group),
            geometry=_geometries(network, network.on_map.zone_xy, network.zone_outlines),
        ),
        "facilities": _columns(
            facility=facilities,
            **_coordinates(network.facility_xy, network.geographic),
            benefit=network.facility_benefit,
            name=_if_used(network.facility_name),
            status=_if_used(network.facility_status),
            geometry=_geometries(network, network.on_map.facility_xy, None),
            **_declared(network, "facilities"),
        ),
    }
    if network.demand.size > _LONG_DEMAND_ROWS and len(services) > 1:
        tables["demand"] = _matrix(network.zones, network.services, network.demand)
    else:
        zone, service = np.indices(network.demand.shape).reshape(2, -1)
        tables["demand"] = _columns(zone=zones[zone], service=services[service], demand=network.demand.ravel())
    if network.flow_offer is not None:
        tables["flows"] = _columns(
            zone=zones[network.flow_zone],
            facility=facilities[network.offer_facility[network.flow_offer]],
            service=services[network.offer_service[network.flow_offer]],
            flow=network.flow,
        )
    if network.listed_travel is not None:
        tables["travel"] = ["zone", "facility", "travel"], _travel_rows(network, network.listed_travel)
    elif network.travel is not None:
        tables["travel"] = _matrix(network.zones, network.facilities, _travel_cells(network, network.travel))
    if network.sender_offer is not None:
        tables["receivers"] = _columns(
            facility=facilities[network.offer_facility[network.sender_offer]],
            receiver=facilities[network.offer_facility[network.receiver_offer]],
            service=services[network.offer_service[network.sender_offer]],
            share=network.receiver_share,
        )
    if by_service := _declared(network, "services"):
        tables["services"] = _columns(service=services, **by_service)
    return tables | _standards(network) | _forecast(network)


def _declared(network: Network, table: str) -> dict[str, Floats]:
    """The constraints' columns of a table, but for those that are empty."""
    return {each.name: values for each in declared_columns(table) if (values := each.of(network)) is not None}


def _standards(network: Network) -> dict[str, Content]:
    tables: dict[str, Content] = {}
    if network.requires is not None:
        tables["requires"] = ["service", "requires"], network.requires
    if network.coverage is not None:
        tables["coverage"] = ["within", "share", "service", "group"], network.coverage
    if network.groups is not None:
        tables["groups"] = ["zone", "group", "share"], _group_rows(network, network.groups)
    return tables


def _forecast(network: Network) -> dict[str, Content]:
    """A file called forecast may be about something else, so a fault in it does not stop the other tables."""
    if network.forecast is None:
        return {}
    try:
        with warnings.catch_warnings(record=True, action="always") as heard:
            forecast = network.forecast.read(network)
    except InputError as error:
        warnings.warn(f"the forecast is not written: {one_line(str(error))}", DataWarning, stacklevel=4)
        return {}
    for warning in heard:
        warnings.warn(warning.message, stacklevel=4)

    def labels(names: Iterable[str | None], positions: Array) -> Array | None:
        cells = np.array([name or "" for name in names], dtype=object)
        return cells[positions] if any(cells) else None

    places = {
        kind: labels((name if of == kind else "" for of, name in forecast.places), forecast.place)
        for kind in PLACE_KINDS
    }
    tables = {
        "forecast": _columns(
            scenario=labels((scenario for scenario, _ in forecast.cases), forecast.case),
            year=labels((year for _, year in forecast.cases), forecast.case),
            **places,
            service=labels(forecast.services, forecast.service),
            demand=_if_used(np.where(forecast.is_factor, np.nan, forecast.value)),
            factor=_if_used(np.where(forecast.is_factor, forecast.value, np.nan)),
        )
    }
    if forecast.weights:
        tables["scenarios"] = ["scenario", "weight"], forecast.weights.items()
    return tables


def _group_rows(network: Network, groups: Mapping[str, Floats]) -> Iterator[tuple[str, str, float]]:
    """The shares above 0. A group that has none gets one row all the same, so that its name is kept."""
    for name, shares in groups.items():
        for zone in np.flatnonzero(shares).tolist() or [0]:
            yield network.zones[zone], name, shares[zone]


def _columns(**columns: Array | None) -> Content:
    kept = {name: values.tolist() for name, values in columns.items() if values is not None}
    return list(kept), zip(*kept.values(), strict=True)


def _matrix(zones: Sequence[str], columns: Sequence[str], values: Iterable[Array]) -> Content:
    return ["zone", *columns], ([zone, *row.tolist()] for zone, row in zip(zones, values, strict=True))


def _twins(network: Network) -> dict[int, int]:
    """For each zone that has one, the facility of the same id. Left out of a table, they would be read as 0 apart."""
    sites = {id_key(name): site for site, name in enumerate(network.facilities)}
    return {zone: sites[id_key(name)] for zone, name in enumerate(network.zones) if id_key(name) in sites}


def _travel_cells(network: Network, travel: Floats) -> Iterator[Array]:
    twins = _twins(network)
    for zone, row in enumerate(travel):
        cells: Array = _blank_if_endless(row)
        if zone in twins and np.isinf(row[twins[zone]]):
            cells = cells.astype(object)
            cells[twins[zone]] = UNREACHABLE
        yield cells


def _travel_rows(network: Network, listed: ListedTravel) -> Iterator[tuple[str, str, float | str]]:
    """The listed pairs. The reader takes an id with no row for a mistake, so one with no pair is called unreachable."""
    zones, facilities = network.zones, network.facilities
    mentioned = np.zeros(len(facilities), dtype=bool)
    mentioned[listed.facility] = True
    twins = _twins(network)
    for place, (zone, first, last) in enumerate(zip(zones, listed.start[:-1], listed.start[1:], strict=True)):
        for facility, travel in zip(
            listed.facility[first:last].tolist(), listed.travel[first:last].tolist(), strict=True
        ):
            yield zone, facilities[facility], travel
        site = twins.get(place, 0)
        if first == last or (place in twins and site not in listed.facility[first:last]):
            mentioned[site] = True
            yield zone, facilities[site], UNREACHABLE
    for unmentioned in np.flatnonzero(~mentioned):
        yield zones[0], facilities[unmentioned], UNREACHABLE


def _coordinates(points: Floats | None, geographic: bool) -> dict[str, Floats]:
    if points is None:
        return {}
    x, y = points.T
    return {"lat": y, "lon": x} if geographic else {"x": x, "y": y}


def _geometries(network: Network, points: Floats | None, outlines: Sequence[Outline] | None) -> Array | None:
    """What only the map shows of the zones or the facilities, as WKT: their `outlines`, or else their `points`."""
    if points is None:
        return None
    if network.map_points is None:
        return None if outlines is None else np.array(list(map(_wkt, outlines)), dtype=object)
    system = "SRID=4326;" if network.map_points.geographic else ""
    rows = zip(outlines or [()] * len(points), points.tolist(), strict=True)
    return np.array([system + (_wkt(outline) or f"POINT ({x!r} {y!r})") for outline, (x, y) in rows], dtype=object)


def _wkt(outline: Outline) -> str:
    polygons: list[list[str]] = []
    for ring in outline:
        points = ring.tolist()
        if points[0] != points[-1]:
            points.append(points[0])
        if not (polygons and is_hole(ring)):
            polygons.append([])
        polygons[-1].append("(" + ", ".join(f"{x!r} {y!r}" for x, y in points) + ")")
    return "MULTIPOLYGON (" + ", ".join(f"({', '.join(rings)})" for rings in polygons) + ")" if polygons else ""


def _blank_if_endless(values: Floats) -> Floats:
    return np.where(np.isinf(values), np.nan, values)


def _if_used(values: Array) -> Array | None:
    blank = values == "" if values.dtype.kind == "U" else np.isnan(values)
    return None if blank.all() else values
