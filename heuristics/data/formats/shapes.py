"""Single geometries, and the limit on their vertices. Shapely is imported only when a geometry is met."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from heuristics.data import limits

_DEGREES = r"([-+]?\d+(?:\.\d+)?)"
# Two numbers in one cell. They may be in brackets, and then may follow an address.
POINT = re.compile(rf"(?:.*[(\[])?\s*{_DEGREES}(?:\s*[,;]\s*|\s+){_DEGREES}\s*[)\]]?", re.DOTALL)
_SRID = re.compile(r"SRID=(\d+);", re.IGNORECASE)
_POINT_LENGTH = 100  # a geometry of no more bytes or characters is a point, or nearly, and is not worth parsing


def read_shape(cell: str | bytes) -> Any:
    """The geometry that a cell holds as WKT, WKB, WKB in hexadecimal digits or GeoJSON, or None."""
    import shapely

    try:  # to "fix" a geometry is only to close its rings
        if isinstance(cell, bytes):
            return shapely.from_wkb(cell, on_invalid="fix")
        if cell.startswith(("00", "01")):  # well-known binary begins with its byte order
            return read_shape(bytes.fromhex(cell))
        if cell.startswith("{"):
            return shapely.set_srid(shapely.from_geojson(cell, on_invalid="ignore"), 4326)
        if stated := _SRID.match(cell):
            return shapely.set_srid(shapely.from_wkt(cell[stated.end() :], on_invalid="fix"), int(stated[1]))
        return shapely.from_wkt(cell, on_invalid="fix")
    except (NotImplementedError, OverflowError, ValueError):  # a curve, a huge code, or no hexadecimal digits
        return None


def joined_polygons(cells: list[str]) -> str | None:
    """One cell for the polygons of several, such as a zone and its island. None if any holds something else."""
    with suppress(ImportError):
        import shapely

        shapes = [read_shape(cell.strip()) for cell in dict.fromkeys(cells)]
        if all(isinstance(shape, shapely.Polygon | shapely.MultiPolygon) for shape in shapes):
            whole = shapely.set_srid(shapely.multipolygons(shapely.get_parts(shapes)), shapely.get_srid(shapes[0]))
            return str(shapely.to_wkb(whole, hex=True, include_srid=True))
    return None


def check_vertices(where: str, values: Iterable[Any]) -> None:
    """Refuse a column of geometries as soon as it has too many vertices. Only one of them is parsed at a time."""
    count = 0
    with suppress(ImportError), np.errstate(invalid="ignore"):  # without Shapely, no geometry is ever built
        import shapely

        for value in values:
            if isinstance(value, str | bytes) and len(value) > _POINT_LENGTH:
                count += shapely.get_num_coordinates(read_shape(value.strip() if isinstance(value, str) else value))
            elif isinstance(value, shapely.Geometry):
                count += shapely.get_num_coordinates(value)
            limits.check(where, int(count), limits.VERTICES, "vertices or more")
