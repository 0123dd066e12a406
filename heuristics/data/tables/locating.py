"""Which coordinates belong to the network, and which only draw its map.

A folder may hold a GIS file or a geometry for other uses. So these count only if `network.yaml` asks for them, or if
travel depends on them. Otherwise they change neither a result nor the fingerprint, and a fault in them is a warning.
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from heuristics.data.columns.ids import Ids
from heuristics.data.columns.repeats import refuse_repeats
from heuristics.data.columns.table import Table
from heuristics.data.problems import Problems, one_line, quote, quoted_ids
from heuristics.data.tables.coordinates import drop_lone_axis, has_coordinate_columns, read_coordinates
from heuristics.errors import InputError, some
from heuristics.model.arrays import Ints
from heuristics.model.geography.outlines import MapPoints

_ATTRIBUTES = ("name", "group", "benefit", "status")


def locate(
    zones: Table | None,
    facilities: Table | None,
    layers: dict[str, tuple[Table, Ints]],
    table_names: Collection[str],
    problems: Problems,
) -> dict[str, Any]:
    """The points and the outlines, under the names that `Network` takes.

    `layers` has the GIS files that only draw the map, each with the rows that `match_layer` gave.
    """
    tables = [table for table in (zones, facilities) if table]
    is_asked = any(table.is_layer or table.mapping.crs or "geometry" in table.mapping.columns for table in tables)
    has_travel_table = "travel" in table_names
    gives_travel = not has_travel_table and (
        "flows" not in table_names or sum(map(has_coordinate_columns, tables)) == 2
    )
    by_geometry = is_asked or gives_travel
    values = read_coordinates(zones, facilities, problems, needed=not has_travel_table, by_geometry=by_geometry)
    has_spare_geometry = not by_geometry and any("geometry" in table.named for table in tables)
    if problems or not (layers or has_spare_geometry):
        return values
    drawn = _read_map(zones, facilities, layers, problems)
    if drawn is None:
        return values
    values["zone_outlines"] = drawn.get("zone_outlines")
    if not all(np.array_equal(drawn[name], values[name]) for name in MapPoints._fields):
        values["map_points"] = MapPoints(*(drawn[name] for name in MapPoints._fields))
        if not has_travel_table and drawn["zone_xy"] is not None and drawn["facility_xy"] is not None:
            problems.warn(
                f"{problems.subject}: there are flows, so the geometries only draw the map; for travel from them, give "
                "each table `lon` and `lat`, or in network.yaml its GIS file or its `crs`"
            )
    return values


def _read_map(
    zones: Table | None, facilities: Table | None, layers: dict[str, tuple[Table, Ints]], problems: Problems
) -> dict[str, Any] | None:
    """What `read_coordinates` finds with every geometry, in the network's order. None if there is a fault."""
    tables = {"zones": zones, "facilities": facilities} | {name: table for name, (table, _) in layers.items()}
    with problems.set_aside() as faults, problems.catching(problems.subject):
        drawn = read_coordinates(tables["zones"], tables["facilities"], problems, needed=False, by_geometry=True)
    if faults:
        problems.warn(f"the geometries are not used: {one_line(faults[0])}")
        return None
    for key, name in (("zone_xy", "zones"), ("zone_outlines", "zones"), ("facility_xy", "facilities")):
        if name in layers and drawn.get(key) is not None:
            drawn[key] = [drawn[key][row] for row in layers[name][1]]
    return drawn


def match_layer(table: Table, ids: Ids) -> Ints:
    """Cut a layer down to the network's zones or facilities, and give the row of each."""
    drop_lone_axis(table)
    if not table.require(ids.noun):
        return np.zeros(0, dtype=np.int64)
    table.keep_rows(table.named[ids.noun].marked(lambda cell: cell in ids))
    positions = np.array(list(map(ids.position, table.named[ids.noun])), dtype=np.int64)
    if (is_absent := ~np.isin(np.arange(len(ids)), positions)).any():
        raise InputError(f"{table.where}: no feature for {quoted_ids(ids.names, is_absent, ids.noun)}")
    refuse_repeats(table, table.named[ids.noun], positions, ids.noun)
    if unused := [table.named[name].heading for name in _ATTRIBUTES if name in table.named]:
        table.problems.warn(
            f"{table.where}: it only draws the map; to use {some(map(quote, unused))} too, name the file in "
            f"network.yaml under `{table.name}`"
        )
    return np.argsort(positions)
