"""Where the zones and the facilities are, brought into one coordinate system.

A table may place its rows by `lat` and `lon`, by `x` and `y`, or by a geometry. Where both tables have the same pair of
columns, those are used as they stand. Otherwise all points are turned into longitude and latitude.

Each layer is converted from its own system, and so are `x` and `y` if the layers' systems differ. A layer that states
no system is taken to be in degrees if its numbers allow it, and else on the other table's grid.
"""

import math
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np

from heuristics.data.columns.numbers import number_column
from heuristics.data.columns.table import Table
from heuristics.data.problems import GIS_ADVICE, Problems, one_line, quoted_ids
from heuristics.data.schema import COLUMNS
from heuristics.errors import InputError
from heuristics.model.arrays import Array, Floats
from heuristics.model.geography.outlines import Outline

_DEGREE_LIMITS = (180.0, 90.0)
_MOST_STRETCH = 0.05  # a grid that is made for a region is far nearer to true distances than this
_NEAR_ITS_AREA, _FAR_FROM_ITS_AREA = 3, 20  # degrees. A grid is often used somewhat past the area that it is for
_CRS_ADVICE = "in network.yaml, `crs` gives a table's coordinate system, such as EPSG:27700"


class _Places:
    """The ways in which one table places its rows.

    Unless they are `needed` for travel they only draw the map, and those with a fault are dropped with a warning.
    Unless they may be `by_geometry`, only the columns of coordinates are looked at.
    """

    def __init__(self, table: Table, needed: bool, by_geometry: bool) -> None:
        self.table, self.needed = table, needed
        self.has_degrees = self._has("lon", "lat")
        self.has_grid = self._has("x", "y")
        self.shapes: Array | None = None
        self.system: Any = None  # the pyproj.CRS of the shapes, or without any of x and y, if it is known
        if not by_geometry:
            return
        stated = table.mapping.crs or table.crs
        is_only_way = needed and not (self.has_degrees or self.has_grid)
        if "geometry" in table.named and table.crs and not self._is_filled("geometry"):
            table.problems.warn(f"{table.where}: no feature has a geometry that can be read")
        if stated or self._is_filled("geometry"):
            with table.problems.set_aside() as faults, table.problems.catching(table.where):
                self._read_geometry(stated)
            if faults:
                self.shapes = None
                if is_only_way or table.mapping.crs:
                    table.problems.add(table.where, one_line(faults[0]))
                else:
                    table.problems.warn(f"the geometries are not used: {one_line(faults[0])}")

    def __bool__(self) -> bool:
        return self.has_degrees or self.has_grid or self.shapes is not None

    def _is_filled(self, name: str) -> bool:
        return name in self.table.named and not self.table.named[name].is_blank()

    def _has(self, *names: str) -> bool:
        return any(map(self._is_filled, names)) and self.table.require(*names)

    def _read_geometry(self, stated: str | None) -> None:
        gis = _gis(self.table)
        if stated:
            self.system = gis.find_system(self.table.where, stated)
        if self._is_filled("geometry"):
            self.shapes, in_cells = gis.read_shapes(self.table.named["geometry"])
            if in_cells and not stated:
                self.system = gis.find_system(self.table.where, in_cells)

    @cached_property
    def grid(self) -> Floats:
        """(rows, 2): x and y."""
        return self._columns(x=math.inf, y=math.inf)

    @cached_property
    def degrees(self) -> Floats:
        """(rows, 2): lon and lat."""
        return _wrapped(self._columns(lon=2 * _DEGREE_LIMITS[0], lat=_DEGREE_LIMITS[1]))

    def _columns(self, **limits: float) -> Floats:
        blank = None if self.needed else math.nan
        return np.column_stack(
            [number_column(self.table, name, 0, blank=blank, within=limits[name]) for name in limits]
        )

    @cached_property
    def grid_is_in_system(self) -> bool:
        """Whether x and y are in the system of the shapes. Attributes of a layer may well be in another."""
        return self.has_grid and (self.shapes is None or _gis(self.table).are_among(self.grid, self.shapes))

    @property
    def grid_system(self) -> Any:
        """The system of x and y, if it is known."""
        return self.system if self.grid_is_in_system else None

    def own_points(self) -> Floats:
        """(rows, 2) in `system`. Columns win over a centroid, since they may say where a zone's people live."""
        if self.grid_is_in_system:
            return self.grid
        in_degrees = self.system is not None and self.system.is_geographic
        return np.asarray(_gis(self.table).centres(self.shapes, in_degrees=in_degrees))

    def may_be_degrees(self) -> bool:
        """Whether shapes of no stated system have coordinates that degrees could have."""
        if self.shapes is None or self.system is not None or self.grid_is_in_system:
            return False
        return not (np.abs(self.own_points()) > _DEGREE_LIMITS).any()

    def in_degrees(self) -> Floats:
        """(rows, 2): longitude and latitude, from whatever the table has."""
        if self.has_degrees:
            return self.degrees
        own = self.own_points()
        points = _wrapped(_gis(self.table).to_degrees(self.table.where, own, self.system))
        outside = np.flatnonzero(~(np.abs(points) <= _DEGREE_LIMITS).all(axis=1) & ~np.isnan(own).any(axis=1))
        if outside.size:
            x, y = own[outside[0]]
            self._fault(outside[0], f"({x:.8g}, {y:.8g}) is no place in {self.system.name}", f"; {_CRS_ADVICE}")
            points[outside] = 0 if self.needed else math.nan
        elif not np.isnan(own).all():
            self._check_area(own, points)
        return points

    def _check_area(self, own: Floats, points: Floats) -> None:
        """Warn if the points are not where their system is used. Some systems call the northing X."""
        gis, table = _gis(self.table), self.table
        if (away := gis.degrees_outside(points, self.system)) <= _NEAR_ITS_AREA:
            return
        outside = f"{table.where}: its points lie {away:.0f}° outside the area of {self.system.name}"
        if gis.degrees_outside(gis.to_degrees(table.where, own[:, ::-1], self.system), self.system) <= 0:
            advice = "export the file with the easting first"
            if self.grid_is_in_system:
                x, y = (table.label(table.named[name]) for name in "xy")
                advice = f"x is the easting, so put `columns: {{x: {y}, y: {x}}}` under {table.name} in network.yaml"
            table.problems.warn(f"{outside}, and inside it if x and y are swapped; {advice}")
        elif away > _FAR_FROM_ITS_AREA:
            table.problems.warn(f"{outside}; {_CRS_ADVICE}")

    def _check_against_shapes(self, points: Floats, geographic: bool) -> None:
        """Warn if columns placed a row elsewhere than its own point. They stay as they were when a point is moved."""
        axes = ("lon", "lat") if geographic and self.has_degrees else ("x", "y")
        if (
            self.shapes is None
            or (geographic and self.system is None)
            or not (axes[0] == "lon" or self.grid_is_in_system)
        ):
            return
        gis, table = _gis(self.table), self.table
        shapes = gis.only_points(self.shapes)
        if geographic:
            shapes = gis.shapes_in_degrees(table.where, shapes, self.system)
        if (is_far := gis.far_from_points(points, shapes, in_degrees=geographic)).any():
            noun = COLUMNS[table.name][0]
            places = quoted_ids(list(table.named[noun]), is_far, noun)
            table.problems.warn(
                f"{table.where}: {' and '.join(axes)} are used, but put {places} away from the geometry; to use that, "
                f"put `unread: [{table.name}.{axes[0]}, {table.name}.{axes[1]}]` in network.yaml"
            )

    def checked(self, points: Floats, geographic: bool) -> Floats | None:
        """The points, if every row has one."""
        if (gaps := np.flatnonzero(~np.isfinite(points).all(axis=1))).size:
            self._fault(gaps[0], "no coordinates", "" if self.needed else ", so the table's others are not used")
            return None
        if geographic and not self.table.problems and (unset := np.flatnonzero(~points.any(axis=1))).size:
            self.table.problems.warn(f"{self._row(unset[0])}: lat and lon are both 0, which often means unknown")
        if not self.table.problems:
            self._check_against_shapes(points, geographic)
        return points

    def _fault(self, row: int, what: str, then: str) -> None:
        if self.needed:
            self.table.problems.add(self.table.where, f"{self._row(row)}: {what}{then}")
        else:
            self.table.problems.warn(f"{self._row(row)}: {what}{then}")

    def _row(self, row: int) -> str:
        return f"{self.table.where}, row {self.table.row_numbers[row]}"

    def outlines(self, points: Floats, geographic: bool) -> list[Outline] | None:
        """The polygons in the system of the `points` that were chosen, if they can be brought into it."""
        if self.shapes is None:
            return None
        gis, shapes = _gis(self.table), self.shapes
        if geographic and self.system is not None:
            shapes = gis.shapes_in_degrees(self.table.where, shapes, self.system)
        rings: list[Outline] = gis.outlines(shapes)
        drawn = np.array(list(map(bool, rings)))
        if drawn.any() and not gis.are_among(points[drawn], shapes):
            self.table.problems.warn(
                f"{self.table.where}: the polygons are not drawn, since they lie far from the table's coordinates"
            )
            return None
        return rings


def _wrapped(points: Floats) -> Floats:
    """Maps of the Pacific count longitude on past 180, up to 360."""
    lon = points[:, 0]
    return np.column_stack(
        [np.where((np.abs(lon) > 180) & (np.abs(lon) <= 360), lon - np.copysign(360, lon), lon), points[:, 1]]
    )


def _gis(table: Table) -> ModuleType:
    try:
        from heuristics.data.columns import geometry
    except ImportError:
        raise InputError(f"{table.where}: {GIS_ADVICE}") from None
    return geometry


def drop_lone_axis(table: Table) -> None:
    """An `x` without a `y` is no coordinate, and is left unused. R gives the name X to a column of row numbers."""
    axes = table.named.keys() & {"x", "y"}
    if len(axes) == 1 and not axes & {*table.mapping.columns, *table.mapping.constants}:
        del table.named[axes.pop()]


def has_coordinate_columns(table: Table) -> bool:
    """Whether a table places its rows by `lat` and `lon` or by `x` and `y`."""
    return any(name in table.named and not table.named[name].is_blank() for name in ("lat", "x"))


def read_coordinates(
    zones: Table | None, facilities: Table | None, problems: Problems, *, needed: bool, by_geometry: bool
) -> dict[str, Any]:
    """The points and the outlines, under the names that `Network` takes."""
    tables = {"zone_xy": zones, "facility_xy": facilities}
    needed = needed and all(
        table and (has_coordinate_columns(table) or (by_geometry and "geometry" in table.named))
        for table in tables.values()
    )
    offered = {key: _Places(table, needed, by_geometry) for key, table in tables.items() if table}
    places = {key: each for key, each in offered.items() if each}
    values: dict[str, Any] = {"zone_xy": None, "facility_xy": None, "geographic": False}
    if not places:
        return values
    found = _in_one_system(list(places.values()), problems)
    if found is None:
        first, second = (each.table.where for each in places.values())
        if any(each.shapes is not None for each in places.values()):
            message = f"{first} and {second}: the coordinate system of only one of them is known; {_CRS_ADVICE}"
        else:
            mismatch = "one has x and y, the other lat and lon; use the same in both"
            message = f"{first} and {second}: {mismatch}, or {_CRS_ADVICE}"
        if needed:
            problems.add(first, message)
        else:
            problems.warn(message)
        del places["zone_xy"]
        found = _in_one_system(list(places.values()), problems)
    assert found is not None, "one table is always in one system"
    points, geographic = found
    for (key, each), own in zip(places.items(), points, strict=True):
        values[key] = each.checked(own, geographic)
    values["geographic"] = geographic and (values["zone_xy"] is not None or values["facility_xy"] is not None)
    if values["zone_xy"] is not None and not problems:
        values["zone_outlines"] = places["zone_xy"].outlines(values["zone_xy"], geographic)
    return values


def _in_one_system(places: list[_Places], problems: Problems) -> tuple[list[Floats], bool] | None:
    """The points of each table, and whether they are longitude and latitude. None if nothing relates their systems."""
    if all(each.has_degrees for each in places):
        return [each.degrees for each in places], True
    if all(each.has_grid and not each.table.mapping.crs for each in places) and _share_a_grid(places):
        _warn_of_stretch(places)
        return [each.grid for each in places], False
    _assume_systems(places, problems)
    is_placed = [each.has_degrees or each.system is not None for each in places]
    if all(is_placed):
        return [each.in_degrees() for each in places], True
    return None if any(is_placed) else ([each.own_points() for each in places], False)


def _share_a_grid(places: list[_Places]) -> bool:
    """Whether x and y can be used as they stand: no system is known to be in degrees, or to differ from the other."""
    known = [each for each in places if each.grid_system is not None]
    if any(each.system.is_geographic for each in known):
        return False
    if len(known) < 2:
        return True
    first, second = known
    return bool(_gis(first.table).are_alike(first.table.where, first.grid, first.system, second.system))


def _warn_of_stretch(places: list[_Places]) -> None:
    """Some grids, such as web Mercator, are not made for measuring."""
    for each in places:
        if each.needed and each.grid_system is not None:
            each.table.unit = each.system.axis_info[0].unit_name
            stretch = _gis(each.table).stretch(each.table.where, each.grid, each.system)
            if abs(stretch - 1) > _MOST_STRETCH:
                each.table.problems.warn(
                    f"{each.table.where}: x and y are in {each.system.name}, where distances are {stretch:.2f} times "
                    "the true ones; leave those columns out, or give `crs` in network.yaml, for travel in kilometres"
                )
            return


def _assume_systems(places: list[_Places], problems: Problems) -> None:
    """Give a table that states no system the other table's grid, or degrees if it has shapes that may be in those."""
    grids = [each for each in places if each.system is not None and each.system.is_projected]
    has_degrees = any(each.has_degrees or each.system is not None for each in places)
    are_all_degrees = all(each.may_be_degrees() for each in places)
    for each in places:
        if each.has_degrees or each.system is not None:
            continue
        if each.may_be_degrees() and (has_degrees or are_all_degrees):
            each.system = _gis(each.table).DEGREES
            if has_degrees:
                continue
            guess = "longitude and latitude"
        elif grids:
            each.system = grids[0].system
            guess = f"{each.system.name}, like that of {grids[0].table.name}"
        else:
            continue
        problems.warn(
            f"{each.table.where}: its coordinate system is not stated, and is taken as {guess}; {_CRS_ADVICE}"
        )
