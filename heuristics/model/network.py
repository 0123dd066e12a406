"""A network: who needs which service, and who offers it."""

import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heuristics.errors import InputError, some
from heuristics.model.arrays import Array, Bools, Floats, Ints

EARTH_RADIUS_KM = 6371.0088
STATUSES = ("", "keep", "close")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Network:
    """Zones, facilities, services and offers, as read-only arrays.

    The constructor checks its arguments and sorts zones, facilities and services by case-folded id, and offers by
    service and then facility, so the order of the input never changes a result. A scalar stands for a whole column.

    Shapes, with Z zones, F facilities, S services and N offers:

    - `offer_facility`, `offer_service` (N): positions in `facilities` and `services`.
    - `capacity` (N; NaN is missing, to be filled by `headroom`), `expansion_cost`, `benefit`, `attractiveness`,
      `max_expansion` (N; infinite is no limit), `observed_load` (N; NaN is unknown), `status` (N; "", keep or close).
    - `demand` (Z, S). Left out, it is summed from the flows.
    - `flow_zone`, `flow_offer`, `flow`: observed use, an entry per zone and offer, or None.
    - `travel` (Z, F; infinite is unreachable), or None.
    - `zone_xy` (Z, 2) and `facility_xy` (F, 2), or None. With `geographic` they hold longitude, then latitude.
    - `facility_benefit`, `facility_status`, `facility_name` (F); `zone_name`, `zone_group` (Z).
    - `min_providers` (S; 0 leaves the service to the `min_providers` setting).
    """

    zones: tuple[str, ...]
    facilities: tuple[str, ...]
    services: tuple[str, ...]
    offer_facility: Ints
    offer_service: Ints
    capacity: Floats
    expansion_cost: Floats
    benefit: Floats
    attractiveness: Floats
    max_expansion: Floats
    observed_load: Floats
    status: Array
    demand: Floats
    flow_zone: Ints | None
    flow_offer: Ints | None
    flow: Floats | None
    travel: Floats | None
    zone_xy: Floats | None
    facility_xy: Floats | None
    geographic: bool
    facility_benefit: Floats
    facility_status: Array
    min_providers: Ints
    zone_group: Array
    zone_name: Array = field(metadata={"label": True})
    facility_name: Array = field(metadata={"label": True})
    name: str = field(metadata={"label": True})

    def __init__(
        self,
        *,
        zones: Sequence[str],
        facilities: Sequence[str],
        services: Sequence[str],
        offer_facility: ArrayLike,
        offer_service: ArrayLike,
        capacity: ArrayLike = np.nan,
        expansion_cost: ArrayLike = 1.0,
        benefit: ArrayLike = 1.0,
        attractiveness: ArrayLike = 1.0,
        max_expansion: ArrayLike = np.inf,
        observed_load: ArrayLike = np.nan,
        status: ArrayLike = "",
        demand: ArrayLike | None = None,
        flow_zone: ArrayLike | None = None,
        flow_offer: ArrayLike | None = None,
        flow: ArrayLike | None = None,
        travel: ArrayLike | None = None,
        zone_xy: ArrayLike | None = None,
        facility_xy: ArrayLike | None = None,
        geographic: bool = False,
        facility_benefit: ArrayLike = 0.0,
        facility_status: ArrayLike = "",
        min_providers: ArrayLike = 0,
        zone_group: ArrayLike = "",
        zone_name: ArrayLike = "",
        facility_name: ArrayLike = "",
        name: str = "network",
    ) -> None:
        zone_ids, by_zone = _sorted_ids("zones", zones)
        facility_ids, by_facility = _sorted_ids("facilities", facilities)
        service_ids, by_service = _sorted_ids("services", services)
        count = np.size(offer_facility)
        at = _positions("offer_facility", offer_facility, by_facility, count)
        of = _positions("offer_service", offer_service, by_service, count)
        by_offer = np.lexsort((at, of))
        values: dict[str, Any] = {
            "zones": zone_ids,
            "facilities": facility_ids,
            "services": service_ids,
            "offer_facility": at[by_offer],
            "offer_service": of[by_offer],
            "capacity": _numbers("capacity", capacity, by_offer, blank=True),
            "expansion_cost": _numbers("expansion_cost", expansion_cost, by_offer),
            "benefit": _numbers("benefit", benefit, by_offer),
            "attractiveness": _numbers("attractiveness", attractiveness, by_offer),
            "max_expansion": _numbers("max_expansion", max_expansion, by_offer, endless=True),
            "observed_load": _numbers("observed_load", observed_load, by_offer, blank=True),
            "status": _statuses("status", status, by_offer),
            "travel": None if travel is None else _numbers("travel", travel, by_zone, by_facility, endless=True),
            "zone_xy": _points("zone_xy", zone_xy, by_zone, geographic),
            "facility_xy": _points("facility_xy", facility_xy, by_facility, geographic),
            "geographic": bool(geographic),
            "facility_benefit": _numbers("facility_benefit", facility_benefit, by_facility),
            "facility_status": _statuses("facility_status", facility_status, by_facility),
            "min_providers": np.ceil(_numbers("min_providers", min_providers, by_service)).astype(np.int64),
            "zone_group": _shaped("zone_group", zone_group, str, by_zone),
            "zone_name": _shaped("zone_name", zone_name, str, by_zone),
            "facility_name": _shaped("facility_name", facility_name, str, by_facility),
            "name": name,
            **_flows(flow_zone, flow_offer, flow, by_zone, by_offer),
        }
        if demand is not None:
            values["demand"] = _numbers("demand", demand, by_zone, by_service)
        elif flow is not None:
            values["demand"] = np.zeros((len(zone_ids), len(service_ids)))
            cells = values["flow_zone"], values["offer_service"][values["flow_offer"]]
            np.add.at(values["demand"], cells, values["flow"])
        else:
            raise InputError("a network needs demand or flows")
        for key, value in values.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, key, value)
        self._check()

    def _check(self) -> None:
        twice = np.flatnonzero((np.diff(self.offer_service) == 0) & (np.diff(self.offer_facility) == 0))
        if twice.size:
            raise InputError(f"offers listed twice: {some(map(self.describe_offer, twice))}")
        unserved = np.flatnonzero(np.diff(self.service_start) == 0)
        if unserved.size:
            raise InputError(f"no facility offers {some(repr(self.services[s]) for s in unserved)}")
        if self.flow is None and not self.has_travel:
            raise InputError("a network needs flows, travel, or coordinates for both its zones and its facilities")

    def __repr__(self) -> str:
        return (
            f"Network({self.name!r}: {len(self.zones)} zones, {len(self.facilities)} facilities, "
            f"{len(self.services)} services, {self.offer_count} offers)"
        )

    @property
    def offer_count(self) -> int:
        """The length of a plan."""
        return len(self.offer_facility)

    @property
    def has_travel(self) -> bool:
        """Whether travel is known, from a table or from coordinates."""
        return self.travel is not None or (self.zone_xy is not None and self.facility_xy is not None)

    @cached_property
    def service_start(self) -> Ints:
        """(S + 1): service `s` owns the offers from `service_start[s]` up to `service_start[s + 1]`."""
        return np.searchsorted(self.offer_service, np.arange(len(self.services) + 1))

    @cached_property
    def offers(self) -> tuple[tuple[str, str], ...]:
        """The (facility, service) ids of every offer, in the order of a plan's bits."""
        pairs = zip(self.offer_facility.tolist(), self.offer_service.tolist(), strict=True)
        return tuple((self.facilities[f], self.services[s]) for f, s in pairs)

    @cached_property
    def distance(self) -> Floats:
        """(F, Z): travel from the table if there is one, else from the coordinates."""
        if self.travel is not None:
            return np.ascontiguousarray(self.travel.T)
        if self.zone_xy is None or self.facility_xy is None:
            raise InputError(f"{self.name} has no travel table and no coordinates")
        measure = _great_circle if self.geographic else _straight_line
        x, y = np.ascontiguousarray(self.zone_xy.T)
        distance = np.empty((len(self.facilities), len(self.zones)))
        for row, point in zip(distance, self.facility_xy, strict=True):
            row[:] = measure(point, x, y)
        return distance

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the content. Display names do not count."""
        digest = hashlib.sha256()
        for part in fields(self):
            value = getattr(self, part.name)
            if part.metadata.get("label") or value is None:
                continue
            digest.update(part.name.encode())
            if isinstance(value, np.ndarray) and value.dtype.kind != "U":
                digest.update(np.ascontiguousarray(value, dtype="<f8").data)
            else:
                digest.update(json.dumps(value.tolist() if isinstance(value, np.ndarray) else value).encode())
        return digest.hexdigest()

    def describe_offer(self, offer: int | np.integer) -> str:
        """An offer in words, for messages."""
        facility, service = self.offers[offer]
        return f"{service} at {facility}"

    def shut(self, closed: Bools) -> Bools:
        """(..., F): the facilities that plans (..., N) leave with no offer. One that never had any is not shut."""
        order = np.argsort(self.offer_facility, kind="stable")
        used, first = np.unique(self.offer_facility[order], return_index=True)
        shut = np.zeros((*closed.shape[:-1], len(self.facilities)), dtype=bool)
        shut[..., used] = np.logical_and.reduceat(closed[..., order], first, axis=-1)
        return shut


def _straight_line(point: Floats, x: Floats, y: Floats) -> Floats:
    return np.asarray(np.sqrt((x - point[0]) ** 2 + (y - point[1]) ** 2))


def _great_circle(point: Floats, lon: Floats, lat: Floats) -> Floats:
    across = np.cos(np.radians(lat)) * np.cos(np.radians(point[1])) * np.sin(np.radians(lon - point[0]) / 2) ** 2
    haversine = np.minimum(np.sin(np.radians(lat - point[1]) / 2) ** 2 + across, 1.0)
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine)))


def _sorted_ids(name: str, given: Sequence[str]) -> tuple[tuple[str, ...], Ints]:
    ids = [str(each) for each in given]
    if not ids:
        raise InputError(f"a network needs at least one of its {name}")
    folded = [each.casefold() for each in ids]
    if twice := [repr(each) for each, count in Counter(folded).items() if count > 1]:
        raise InputError(f"{name} listed twice: {some(twice)}")
    order = sorted(range(len(ids)), key=folded.__getitem__)
    return tuple(ids[i] for i in order), np.array(order)


def _shaped(name: str, given: ArrayLike, dtype: type, *orders: Ints) -> Array:
    shape = tuple(map(len, orders))
    try:
        values: Array = np.asarray(given, dtype=dtype)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: {error}") from None
    if values.ndim and values.shape != shape:
        raise InputError(f"{name} has shape {values.shape}; expected {shape}")
    values = np.broadcast_to(values, shape)
    for axis, order in enumerate(orders):
        values = values.take(order, axis=axis)
    return values


def _numbers(name: str, given: ArrayLike, *orders: Ints, blank: bool = False, endless: bool = False) -> Floats:
    values = _shaped(name, given, float, *orders)
    good = (values >= 0) & (endless | np.isfinite(values))
    if blank:
        good |= np.isnan(values)
    if not good.all():
        spot = np.argwhere(~good)[0]
        given_at = [int(order[i]) for order, i in zip(orders, spot, strict=True)]
        raise InputError(f"{name}{given_at} is {values[tuple(spot)]}; expected a finite number, 0 or more")
    return values


def _positions(name: str, given: ArrayLike | None, order: Ints, count: int) -> Ints:
    """Translate positions in the caller's order to positions in the sorted order."""
    values = np.asarray(given)
    if values.shape != (count,) or (count and values.dtype.kind not in "iu"):
        raise InputError(f"{name} must be {count} whole numbers; got shape {values.shape} of {values.dtype}")
    if (outside := values[(values < 0) | (values >= len(order))]).size:
        raise InputError(f"{name} holds {outside[0]}; expected a position from 0 to {len(order) - 1}")
    return np.argsort(order)[values.astype(np.int64)]


def _statuses(name: str, given: ArrayLike, order: Ints) -> Array:
    values = _shaped(name, given, str, order)
    if unknown := set(values.tolist()) - set(STATUSES):
        raise InputError(f"{name} holds {some(map(repr, sorted(unknown)))}; expected keep, close or nothing")
    return values


def _points(name: str, given: ArrayLike | None, order: Ints, geographic: bool) -> Floats | None:
    if given is None:
        return None
    points = _shaped(name, given, float, order, np.arange(2))
    bad = ~np.isfinite(points) | (geographic & (np.abs(points) > (180, 90)))
    if bad.any():
        row = np.argwhere(bad)[0][0]
        raise InputError(f"{name}[{order[row]}] is {points[row].tolist()}, which is out of range")
    return points


def _flows(
    zone: ArrayLike | None, offer: ArrayLike | None, flow: ArrayLike | None, by_zone: Ints, by_offer: Ints
) -> dict[str, Array | None]:
    if flow is None:
        return dict.fromkeys(("flow_zone", "flow_offer", "flow"))
    zones = _positions("flow_zone", zone, by_zone, np.size(flow))
    offers = _positions("flow_offer", offer, by_offer, np.size(flow))
    order = np.lexsort((zones, offers))
    if (twice := np.flatnonzero((np.diff(zones[order]) == 0) & (np.diff(offers[order]) == 0))).size:
        raise InputError(f"flows {order[twice[0]]} and {order[twice[0] + 1]} are for the same zone and offer")
    amounts = _numbers("flow", flow, order)
    used = amounts > 0
    return {"flow_zone": zones[order][used], "flow_offer": offers[order][used], "flow": amounts[used]}
