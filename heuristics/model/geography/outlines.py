"""What only maps use: the outlines of zones, and points that play no part in a solve."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from heuristics.errors import InputError
from heuristics.model.arguments import as_points
from heuristics.model.arrays import Floats, Ints

Outline = tuple[Floats, ...]  # the rings of one zone, each (points, 2)


class MapPoints(NamedTuple):
    """Where a map shows the zones (Z, 2) and the facilities (F, 2). If `geographic`, as longitude and latitude."""

    zone_xy: Floats | None
    facility_xy: Floats | None
    geographic: bool


def as_map_points(given: MapPoints | None, by_zone: Ints, by_facility: Ints) -> MapPoints | None:
    """Check the `map_points` of a network, and put them in its order."""
    if given is None:
        return None
    zone_xy, facility_xy, geographic = given
    return MapPoints(
        as_points("map_points.zone_xy", zone_xy, by_zone, geographic),
        as_points("map_points.facility_xy", facility_xy, by_facility, geographic),
        geographic,
    )


def as_outlines(given: Sequence[Sequence[ArrayLike]] | None, by_zone: Ints) -> tuple[Outline, ...] | None:
    """Check the `zone_outlines` of a network, and put them in its order of zones. None if no zone has a ring."""
    if given is None:
        return None
    if len(given) != len(by_zone):
        raise InputError(f"zone_outlines has {len(given)} entries; expected one for each of {len(by_zone)} zones")
    outlines = tuple(tuple(_ring(zone, ring) for ring in given[zone]) for zone in by_zone.tolist())
    return outlines if any(outlines) else None


def _ring(zone: int, given: ArrayLike) -> Floats:
    try:
        ring = np.array(given, dtype=float)
    except (TypeError, ValueError):
        ring = np.empty(0)
    if ring.ndim != 2 or ring.shape[1] != 2 or len(ring) < 3 or not np.isfinite(ring).all():
        raise InputError(f"zone_outlines[{zone}] must hold rings, each of three or more points with two coordinates")
    ring.flags.writeable = False
    return ring


def is_hole(ring: Floats) -> bool:
    """Whether a ring runs clockwise, which the shoelace formula shows by a negative area."""
    x, y = (ring - ring[0]).T
    return bool(x[:-1] @ y[1:] < x[1:] @ y[:-1])
