"""Coordinates that are probably wrong, and facilities that travel cannot tell apart."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from heuristics.data.problems import Problems, quote, quoted_ids
from heuristics.errors import some
from heuristics.model.arrays import Floats, Ints
from heuristics.model.geography.travel import CoordinateTravel
from heuristics.model.network import Network
from heuristics.model.words import number

_DEGREES_AWAY = 2  # coordinates may be degrees if they lie this many times their own extent from the origin
_MANY = 10  # with this many zones and facilities, it is no chance if their rectangles do not meet
_FEWEST_POINTS = 5  # among fewer, none stands out
_STRAY_SHARE = 0.05  # more points than this share are a region, and no slip
_FAR = 10  # a stray point is this many times as far from the middle as the others are at most
_FAR_IF_MENDED = 3  # or this many, if a swap or a change of sign would bring it among them
_FEW_ZONES = 4  # to fewer zones, two facilities may have the same travel by chance
_SAME_PLACE = 0.002  # two facilities count as one place within this share of the usual gap between neighbours
_SAMPLE = 100_000  # this many trips are enough for their median


class _Profile(NamedTuple):
    """What places a facility: the `values` of its travel from the zones in `entries`, or of its two coordinates."""

    entries: Ints
    values: Floats


def check_points(network: Network, problems: Problems) -> None:
    """Report points that are in the wrong system, far from the others, or in the same place."""
    _check_degrees(network, problems)
    if not _check_distance(network, problems):
        _check_strays(network, problems)
    _check_shared(network, problems)


def _check_degrees(network: Network, problems: Problems) -> None:
    if network.geographic or network.has_travel_table or network.zone_xy is None or network.facility_xy is None:
        return
    points = np.concatenate([network.zone_xy, network.facility_xy])
    sizes = np.sort(np.abs(points).max(axis=0))
    is_far = np.abs(points.mean(axis=0)).max() > _DEGREES_AWAY * np.ptp(points, axis=0).max() > 0
    if is_far and (sizes <= (90, 180)).all() and (points.round(1) != points).any():
        problems.warn(
            f"{network.name}: x and y look like degrees, but are read as a flat grid, which stretches distances from "
            "east to west; if they are degrees, call the columns lon and lat"
        )


def _check_distance(network: Network, problems: Problems) -> bool:
    """Warn if the zones are in one region and the facilities in another, and say whether they are."""
    zones, sites, _ = network.on_map
    if zones is None or sites is None or (count := min(len(zones), len(sites))) < 3:
        return False
    spread = max(np.ptp(zones, axis=0).max(), np.ptp(sites, axis=0).max())
    is_far = np.abs(np.median(zones, axis=0) - np.median(sites, axis=0)).max() > 3 * spread > 0
    is_outside = (zones.max(axis=0) < sites.min(axis=0)) | (sites.max(axis=0) < zones.min(axis=0))
    if is_apart := bool(is_far or (count >= _MANY and is_outside.any())):
        problems.warn(
            f"{network.name}: the zones lie far from all the facilities; are one table's coordinates swapped, in "
            "another unit, or on another grid? In network.yaml, `crs` gives each table's coordinate system"
        )
    return is_apart


def _check_strays(network: Network, problems: Problems) -> None:
    zone_xy, facility_xy, geographic = network.on_map
    tables = (("zone", network.zones, zone_xy), ("facility", network.facilities, facility_xy))
    located = [(noun, ids, points) for noun, ids, points in tables if points is not None]
    if not located:
        return
    # A zone and a facility often share a point, and should count once.
    points, place = np.unique(np.concatenate([each for *_, each in located]), axis=0, return_inverse=True)
    if len(points) < _FEWEST_POINTS:
        return
    middle = np.median(points, axis=0, keepdims=True)

    def from_middle(others: Floats) -> Floats:
        return CoordinateTravel(others, middle, geographic).by_facility().ravel()

    away = from_middle(points)
    slips = (points[:, ::-1], points * (-1, 1), points * (1, -1))
    mended = np.fmin.reduce([from_middle(each) for each in slips])
    order = np.argsort(-away)
    is_stray = np.zeros(len(points), dtype=bool)
    for count in range(1, max(int(_STRAY_SHARE * len(points)), 2) + 1):
        last, radius = order[count - 1], away[order[count]]
        is_far = away[last] > _FAR * radius or (away[last] > _FAR_IF_MENDED * radius and mended[last] < 1.5 * radius)
        if is_far and len(points) - count >= _FEWEST_POINTS - 1:
            is_stray[order[:count]] = True
    is_stray &= points.any(axis=1) | (not geographic)  # latitude and longitude 0 have a warning of their own
    start = 0
    for noun, ids, own in located:
        rows, start = place.ravel()[start : start + len(own)], start + len(own)
        if (strays := is_stray[rows]).any():
            distance = f"{number(float(away[rows][strays].max().round()))}{' km' * geographic}"
            problems.warn(
                f"{network.name}: the coordinates put {quoted_ids(ids, strays, noun)} far from all other places, up to "
                f"{distance} from their middle; are they swapped, or is a sign or a digit wrong?"
            )


def _check_shared(network: Network, problems: Problems) -> None:
    """Of two facilities that are about equally near to everyone, `rule=closest` may give all users to one.

    Observed flows tell them apart, so nothing is said then.
    """
    if network.flow is not None:
        return
    places = _places(network)
    offers = defaultdict(list)
    for facility, service in zip(network.offer_facility.tolist(), network.offer_service.tolist(), strict=True):
        offers[places[facility], service].append(network.facilities[facility])
    shared = dict.fromkeys(tuple(sites) for sites in offers.values() if len(sites) > 1)
    if shared:
        names = some((" = ".join(map(quote, sites[:5])) + " = ..." * (len(sites) > 5) for sites in shared), 10)
        what = "have about the same travel from every zone"
        if not network.has_travel_table:
            what = "are at about the same point"
        problems.warn(
            f"{network.name}: some facilities of one service {what} ({names}). Under rule=closest one may get all "
            "their users, and the others seem unused; merge them, place them exactly, or give flows"
        )


def _places(network: Network) -> list[int]:
    """(F): for each facility, one that stands for all those in the same place."""
    profiles, gap = _profiles(network)
    tolerance = _SAME_PLACE * gap
    # Profiles that agree have averages that agree, so only neighbours in that order are compared. Uneven weights keep
    # the facilities of a regular grid from having equal averages.
    weights = np.sqrt(np.arange(2, 2 + max(len(network.zones), 2)))
    averages = {}
    for facility, (entries, values) in enumerate(profiles):
        is_known = np.isfinite(values)
        if is_known.sum() >= _FEW_ZONES or not network.has_travel_table:
            averages[facility] = float(np.average(values[is_known], weights=weights[entries[is_known]]))
    places = list(range(len(profiles)))
    recent: list[int] = []
    for facility in sorted(averages, key=averages.__getitem__):
        recent = [other for other in recent if averages[facility] - averages[other] <= tolerance]
        same = (other for other in recent if _agree(profiles[facility], profiles[other], tolerance))
        places[facility] = next(same, facility)
        if places[facility] == facility:
            recent.append(facility)
    return places


def _agree(first: _Profile, second: _Profile, tolerance: float) -> bool:
    return np.array_equal(first.entries, second.entries) and np.allclose(first.values, second.values, 0, tolerance)


def _profiles(network: Network) -> tuple[list[_Profile], float]:
    """Each facility's profile, and the usual gap between neighbouring facilities in the same unit.

    If n facilities are spread over a region, that gap is about the length of a trip across it, divided by √n.
    """
    count = float(len(network.facilities))
    if (listed := network.listed_travel) is not None:
        order = np.argsort(listed.facility, kind="stable")
        ends = np.cumsum(np.bincount(listed.facility, minlength=len(network.facilities)))[:-1]
        profiles = list(map(_Profile, np.split(listed.pair_zones()[order], ends), np.split(listed.travel[order], ends)))
        trips, count = listed.travel, len(listed.travel) / len(network.zones)
    elif network.travel is not None:
        zones = np.arange(len(network.zones))
        profiles, trips = [_Profile(zones, column) for column in network.travel.T], network.travel
    else:
        assert network.zone_xy is not None and network.facility_xy is not None, "a network without flows has travel"
        profiles = [_Profile(np.arange(2), point) for point in network.facility_xy]
        trips = np.linalg.norm(network.zone_xy - np.median(network.facility_xy, axis=0), axis=1)
    sample = trips[:: 1 + trips.size // _SAMPLE]
    sample = sample[np.isfinite(sample)]
    return profiles, float(np.median(sample) / np.sqrt(count)) if sample.size else 0.0
