"""Columns of points and polygons, written as WKT, as WKB in hexadecimal digits, or as GeoJSON.

This module imports Shapely and pyproj, so it is itself imported only when a table needs it.
"""

import numpy as np
import pyproj
import shapely

from heuristics.data import limits
from heuristics.data.columns.column import Column
from heuristics.data.formats.shapes import POINT, check_vertices, read_shape
from heuristics.data.problems import quote
from heuristics.errors import InputError
from heuristics.model.arrays import Array, Bools, Floats
from heuristics.model.geography.outlines import Outline

DEGREES = pyproj.CRS("EPSG:4326")

_SAME_PLACE = 1e-4  # degrees, or about 10 m
_SLACK = 0.01  # two points are as good as one if they are within this share of the extent around them
_KINDS = shapely.GeometryType
_POLYGONS = (_KINDS.POLYGON, _KINDS.MULTIPOLYGON)
_LINES = (_KINDS.LINESTRING, _KINDS.LINEARRING, _KINDS.MULTILINESTRING)


def read_shapes(column: Column) -> tuple[Array, str | None]:
    """(rows): each cell's geometry, or None if it has none; and the coordinate system that the cells state, if any."""
    check_vertices(column.where, column)
    cells = [cell.strip() for cell in column]
    shapes = np.empty(len(cells), dtype=object)
    with np.errstate(invalid="ignore"):
        shapes[:] = list(map(read_shape, cells))
    unread = shapely.is_missing(shapes) & np.array(list(map(bool, cells)))
    column.complain(np.flatnonzero(unread), lambda row: f"is no geometry; {_expected(cells[row], column.heading)}")
    is_line = np.isin(shapely.get_type_id(shapes), _LINES)
    column.complain(np.flatnonzero(is_line), "is a line; expected a point or a polygon")
    limits.check(column.where, int(shapely.get_num_coordinates(shapes).sum()), limits.VERTICES, "vertices")
    shapes[is_line | shapely.is_empty(shapes)] = None
    codes = set(shapely.get_srid(shapes).tolist()) - {0, -1}
    if len(codes) > 1:
        raise InputError(f"{column.where}: its geometries are in {len(codes)} coordinate systems; put them in one")
    return shapes, f"EPSG:{codes.pop()}" if codes else None


def _expected(cell: str, heading: str) -> str:
    if cell.startswith(("<struct", "<list", "<extension")):  # how a nested column of Parquet is shown
        return 'write the file with its geometries as WKB, in GeoPandas by geometry_encoding="WKB"'
    if POINT.fullmatch(cell):
        return f"for two degrees in one cell, put `lat_lon: {quote(heading)}` under `columns` instead, or `lon_lat`"
    return "expected WKT, such as POINT (14.27 40.85)"


def find_system(where: str, name: str) -> pyproj.CRS | None:
    """A coordinate system, or None if it is a local one that has no place on the Earth."""
    try:
        system = pyproj.CRS(name)
    except pyproj.exceptions.CRSError:
        raise InputError(f"{where}: unknown coordinate system {quote(name)}; expected one like EPSG:27700") from None
    is_placed = system.is_geographic or system.is_projected
    return system if is_placed and not system.name.startswith("Undefined") else None


def centres(shapes: Array, *, in_degrees: bool) -> Floats:
    """(rows, 2): each point, or each polygon's centroid. NaN where there is no geometry."""
    middles = shapely.centroid(shapes)
    west, south, east, north = shapely.bounds(shapes).T
    # Where an outline crosses itself, one loop counts as a negative area, and pushes the centroid away.
    faulty = np.flatnonzero(np.isin(shapely.get_type_id(shapes), _POLYGONS) & ~shapely.is_valid(shapes))
    faulty = faulty[np.isfinite((east - west + north - south)[faulty])]
    mended = shapely.centroid(shapely.make_valid(shapes[faulty], method="structure"))
    matters = shapely.distance(mended, middles[faulty]) > _SLACK * np.hypot(east - west, north - south)[faulty]
    middles[faulty[matters]] = mended[matters]
    # A zone that is cut at the 180th meridian has parts at both ends of the axis, which are first brought together.
    is_cut = (east - west > 180) & in_degrees
    middles[is_cut] = shapely.centroid(shapely.transform(shapes[is_cut], lambda xy: xy + (xy < 0) * (360, 0)))
    middles[shapely.is_empty(middles)] = None
    points = np.column_stack([shapely.get_x(middles), shapely.get_y(middles)])
    points[is_cut & (points[:, 0] > 180), 0] -= 360
    return points


def are_among(points: Floats, shapes: Array) -> bool:
    """Whether most points lie in or near the rectangle that the shapes span, and so are in the same system."""
    if shapely.is_missing(shapes).all():
        return False
    low, high = shapely.total_bounds(shapes).reshape(2, 2)
    margin = _SLACK * (high - low).max() + 1e-6 * np.abs(high).max()  # for coordinates that were rounded
    return bool(((points >= low - margin) & (points <= high + margin)).all(axis=1).mean() >= 0.5)


def only_points(shapes: Array) -> Array:
    """(rows): the geometries that are points, and None for the others."""
    return np.where(shapely.get_type_id(shapes) == _KINDS.POINT, shapes, np.array(None))


def far_from_points(points: Floats, shapes: Array, *, in_degrees: bool) -> Bools:
    """(rows): whether a point among the `shapes` is further from its entry of `points` than rounding explains."""
    own = np.column_stack([shapely.get_x(shapes), shapely.get_y(shapes)])
    least = 10 * _SAME_PLACE if in_degrees else 1.0
    return np.asarray(np.hypot(*(own - points).T) > max(_SLACK * np.ptp(points, axis=0).max(), least))


def degrees_outside(points: Floats, system: pyproj.CRS) -> float:
    """How far the median of some longitudes and latitudes is from the area that a system is made for."""
    if (area := system.area_of_use) is None:
        return 0.0
    if not (is_placed := np.isfinite(points).all(axis=1)).any():
        return np.inf
    lon, lat = points[is_placed].T
    width = (area.east - area.west) % 360 or 360
    across = np.abs((lon - area.west - width / 2 + 180) % 360 - 180) - width / 2
    return float(np.median(np.max([across, area.south - lat, lat - area.north], axis=0)))


def to_degrees(where: str, points: Floats, system: pyproj.CRS) -> Floats:
    """(n, 2): points of a system as longitude and latitude. One that the system cannot have becomes infinite."""
    try:
        transformer = pyproj.Transformer.from_crs(system, DEGREES, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{where}: {system.name} cannot be turned into latitude and longitude") from None
    x, y = points[0] if len(points) == 1 else points.T  # pyproj warns of an array with one element
    return np.column_stack(transformer.transform(x, y))


def are_alike(where: str, points: Floats, first: pyproj.CRS, second: pyproj.CRS) -> bool:
    """Whether two systems put some points in the same places, as one UTM zone does on NAD83 and on WGS 84."""
    if first == second:
        return True
    places = to_degrees(where, points, first), to_degrees(where, points, second)
    return np.allclose(*places, rtol=0, atol=_SAME_PLACE)


def stretch(where: str, points: Floats, system: pyproj.CRS) -> float:
    """The ratio of a short step on a grid to its true length, amid some points and along the axis where it is worse."""
    step = 100.0
    start = np.median(points, axis=0)
    lon, lat = to_degrees(where, start + np.array([[0, 0], [step, 0], [0, step]]), system).T
    metres = pyproj.Geod(ellps="WGS84").inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])[2]
    ratios = step * system.axis_info[0].unit_conversion_factor / metres
    return float(ratios[np.abs(ratios - 1).argmax()])


def shapes_in_degrees(where: str, shapes: Array, system: pyproj.CRS) -> Array:
    """(rows): the geometries of a system in longitude and latitude."""
    shapes = shapely.transform(shapes, lambda points: to_degrees(where, points, system))
    is_past = shapely.bounds(shapes)[:, ::2].mean(axis=1) > 180  # maps of the Pacific count longitude up to 360
    shapes[is_past] = shapely.transform(shapes[is_past], lambda points: points - (360, 0))
    return np.asarray(shapes)


def outlines(shapes: Array) -> list[Outline]:
    """The rings of each row's polygons, as a `Network` takes them."""
    parts, rows = shapely.get_parts(shapes, return_index=True)
    is_polygon = np.isin(shapely.get_type_id(parts), _POLYGONS)
    polygons, owners = shapely.get_parts(shapely.orient_polygons(parts[is_polygon]), return_index=True)
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    found: list[list[Floats]] = [[] for _ in shapes]
    for row, ring in zip(rows[is_polygon][owners][polygon].tolist(), rings, strict=True):
        points = shapely.get_coordinates(ring)
        if len(points) >= 3 and np.isfinite(points).all():
            found[row].append(points)
    return list(map(tuple, found))
