"""Where a plan's users go, from facility to facility, for the map and for a GIS."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from heuristics.model.arrays import Array, Bools, Floats
from heuristics.model.consequences.changes import (
    closes,
    has_candidates,
    in_use,
    opens,
    unbuilt,
)
from heuristics.model.consequences.effects import MAIN_SHARE, Effects
from heuristics.model.network import Network
from heuristics.model.problem import Outcome, Problem


class Route(NamedTuple):
    """Demand that leaves one facility for another, over all services."""

    origin: int
    destination: int
    demand: float


def main_routes(network: Network, effects: Effects) -> list[Route]:
    """Those that take a tenth or more of a closed offer's users, the largest first."""
    position = {facility: place for place, facility in enumerate(network.facilities)}
    totals: defaultdict[tuple[int, int], float] = defaultdict(float)
    for move in effects.moves:
        for facility, demand in move.to.items():
            if demand >= MAIN_SHARE * move.demand:
                totals[position[move.facility], position[facility]] += demand
    return sorted((Route(*ends, demand) for ends, demand in totals.items()), key=lambda route: -route.demand)


def uptake_routes(network: Network, effects: Effects) -> list[Route]:
    """Those that bring a tenth or more of a new offer's users from an offer that stays open, the largest first."""
    position = {facility: place for place, facility in enumerate(network.facilities)}
    closing = {(move.facility, move.service) for move in effects.moves}
    totals: defaultdict[tuple[int, int], float] = defaultdict(float)
    for new in effects.uptake:
        for facility, demand in new.sources.items():
            if demand >= MAIN_SHARE * new.demand and (facility, new.service) not in closing:
                totals[position[facility], position[new.facility]] += demand
    return sorted((Route(*ends, demand) for ends, demand in totals.items()), key=lambda route: -route.demand)


def by_facility(network: Network, values: Array) -> Floats:
    """(F): the sum of a value (N) over each facility's offers."""
    return np.bincount(network.offer_facility, values, len(network.facilities)).astype(float)


def has_geojson(network: Network) -> bool:
    """Whether the facilities have latitudes and longitudes."""
    return network.on_map.geographic and network.on_map.facility_xy is not None


def geojson(problem: Problem, outcome: Outcome, effects: Effects) -> dict[str, Any]:
    """A point for each facility that has offers today or after, and a line for each main route (RFC 7946).

    A feature of `kind` `facility` has `facility`, `name`, `closed` (all of it), `closed_services`, `capacity`,
    `added_capacity`, `load_before` and `load_after`. If there are candidates, it also has `opened` (it is new) and
    `opened_services`. One of `kind` `move` or `uptake` has `facility`, `name`, `to`, `to_name` and `demand`.
    """
    network = problem.network
    assert network.on_map.facility_xy is not None
    points, names, shut = network.on_map.facility_xy.tolist(), network.facility_labels, network.shut(outcome.closed)
    amounts = {
        "capacity": problem.stated_capacity * in_use(network, outcome.closed),
        "added_capacity": outcome.added,
        "load_before": problem.load_today,
        "load_after": outcome.load,
    }
    sums = {key: by_facility(network, values).tolist() for key, values in amounts.items()}
    closing, opening = (_services_at(network, which(network, outcome.closed)) for which in (closes, opens))
    is_new, features = network.shut(network.today_plan), []
    for site in np.flatnonzero((problem.offers_at > 0) & ~unbuilt(network, outcome.closed)).tolist():
        facts = {"kind": "facility", "facility": network.facilities[site], "name": names[site]}
        decision = {"closed": bool(shut[site]), "closed_services": ", ".join(closing[site])}
        if has_candidates(network):
            decision |= {"opened": bool(is_new[site]), "opened_services": ", ".join(opening[site])}
        features.append(_feature("Point", points[site], facts | decision | {key: sums[key][site] for key in sums}))
    for kind, routes in ("move", main_routes(network, effects)), ("uptake", uptake_routes(network, effects)):
        for origin, destination, demand in routes:
            ends = {"facility": network.facilities[origin], "name": names[origin]}
            ends |= {"to": network.facilities[destination], "to_name": names[destination]}
            line = _line(points[origin], points[destination])
            features.append(_feature(*line, {"kind": kind, **ends, "demand": demand}))
    return {"type": "FeatureCollection", "features": features}


def _services_at(network: Network, chosen: Bools) -> defaultdict[int, list[str]]:
    found: defaultdict[int, list[str]] = defaultdict(list)
    for offer in np.flatnonzero(chosen):
        found[int(network.offer_facility[offer])].append(network.offers[offer][1])
    return found


def _line(start: list[float], end: list[float]) -> tuple[str, list[Any]]:
    """The type and the coordinates of the short way between two points. RFC 7946 has it cut at the antimeridian."""
    (start_lon, start_lat), (end_lon, end_lat) = start, end
    if abs(end_lon - start_lon) <= 180:
        return "LineString", [start, end]
    if abs(start_lon) == 180:
        return "LineString", [[-start_lon, start_lat], end]
    if abs(end_lon) == 180:
        return "LineString", [start, [-end_lon, end_lat]]
    edge = math.copysign(180.0, start_lon)
    before, beyond = 180 - abs(start_lon), 180 - abs(end_lon)
    crossing = start_lat + (end_lat - start_lat) * before / (before + beyond)
    return "MultiLineString", [[start, [edge, crossing]], [[-edge, crossing], end]]


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}
