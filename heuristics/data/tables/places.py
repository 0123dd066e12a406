"""The tables that list and describe zones, facilities and services."""

import math

import numpy as np

from heuristics.data.columns.ids import Ids
from heuristics.data.columns.numbers import number_column
from heuristics.data.columns.table import Table, refuse_repeats
from heuristics.data.problems import Problems
from heuristics.data.steps.rows import settle_rows
from heuristics.data.tables.offers import min_load_column
from heuristics.model.arrays import Array, Floats

_AXES = {True: (("lon", 180.0), ("lat", 90.0)), False: (("x", math.inf), ("y", math.inf))}


def list_ids(table: Table | None, ids: Ids) -> Table | None:
    """Let a table define the ids, one to a row and in its order. None if it cannot."""
    if table is None:
        return None
    table.warn_of_ignored()
    if not table.require(ids.noun):
        return None
    settle_rows(table, {ids.noun: ids})
    refuse_repeats(table.named[ids.noun], ids.read(table.named[ids.noun]), ids.noun)
    return table


def read_services(table: Table, services: Ids) -> dict[str, Array]:
    """The limits (S) of each service, under the names that `Network` takes. An empty cell or no row sets none."""
    table.warn_of_ignored()
    if not table.require("service"):
        return {}
    settle_rows(table, {"service": services})
    service = services.read(table.named["service"])
    refuse_repeats(table.named["service"], service, "service")
    counts = number_column(table, "min_providers", 0, blank=0)
    usable = (counts % 1 == 0) & (counts < 2**31)
    if not usable.all():
        table.named["min_providers"].complain(np.flatnonzero(~usable), "is not a whole number of facilities")
    usable &= service >= 0
    least = np.zeros(len(services), dtype=np.int64)
    least[service[usable]] = counts[usable]
    min_load = np.full(len(services), math.nan)
    min_load[service[service >= 0]] = min_load_column(table)[service >= 0]
    return {"min_providers": least, "service_min_load": min_load}


def read_coordinates(
    zones: Table | None, facilities: Table | None, problems: Problems, *, needed: bool
) -> tuple[Floats | None, Floats | None, bool]:
    """The points of zones and of facilities, and whether they are longitude and latitude.

    Unless they are `needed` for travel they only draw the map, and incomplete ones are dropped with a warning.
    """
    offered = [_systems(table) for table in (zones, facilities)]
    shared = offered[0] & offered[1]
    if zones and facilities and all(offered) and not shared:
        message = f"{zones.where} and {facilities.where}: one has x and y, the other lat and lon; use the same in both"
        if needed:
            problems.add(zones.where, message)
        else:
            problems.warn(message)
    geographic = True in (shared or offered[1] or offered[0])
    zone_xy, facility_xy = (
        _points(table, geographic, needed and all(offered)) if table and geographic in systems else None
        for table, systems in zip((zones, facilities), offered, strict=True)
    )
    return zone_xy, facility_xy, geographic and (zone_xy is not None or facility_xy is not None)


def _systems(table: Table | None) -> set[bool]:
    """The kinds of coordinates that a table has: True for degrees, False for a flat grid."""
    systems = set()
    for geographic, axes in _AXES.items():
        names = [name for name, _ in axes]
        used = table and any(name in table.named and not table.named[name].is_blank() for name in names)
        if table and used and table.require(*names):
            systems.add(geographic)
    return systems


def _points(table: Table, geographic: bool, needed: bool) -> Floats | None:
    blank = None if needed else math.nan
    points = np.column_stack(
        [number_column(table, name, 0, blank=blank, within=most) for name, most in _AXES[geographic]]
    )
    if (gaps := np.flatnonzero(np.isnan(points).any(axis=1))).size:
        table.problems.warn(
            f"{table.where}, row {table.row_numbers[gaps[0]]}: no coordinates, so the table's others are not used"
        )
        return None
    if geographic and not table.problems and (unset := np.flatnonzero(~points.any(axis=1))).size:
        table.problems.warn(
            f"{table.where}, row {table.row_numbers[unset[0]]}: lat and lon are both 0, which often means unknown"
        )
    return points
