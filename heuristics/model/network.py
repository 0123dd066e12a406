"""A network: who needs which service, and who offers it."""

import hashlib
import json
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import InitVar, dataclass, field, fields, make_dataclass
from functools import cache, cached_property
from types import EllipsisType
from typing import Any, Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from heuristics.errors import InputError, some
from heuristics.model import arguments
from heuristics.model.arguments import CoverageStandard as CoverageStandard
from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.model.constraints.declared import declared_columns
from heuristics.model.forecast.table import ForecastSource
from heuristics.model.geography.outlines import MapPoints, Outline, as_map_points, as_outlines
from heuristics.model.geography.travel import CoordinateTravel, ListedTravel, row_blocks, smallest_positive

SIZES = ("zones", "facilities", "services", "offers")  # the lists whose lengths are a network's size

# Up to here a list is hashed as its matrix, so a fingerprint does not depend on storage. It takes seconds beyond.
HASHED_AS_MATRIX_CELLS = 100_000_000
# Up to here `travel` is a field of a network with listed travel too, so `asdict` and `replace` build its matrix.
TRAVEL_FIELD_CELLS = 100_000_000


class Sparse(Protocol):
    """A SciPy sparse array or matrix."""

    def tocoo(self) -> Any: ...


def _travel_matrix(network: "Network") -> Floats | None:
    """(Z, F): the travel table, or None. A listed one is made into a matrix on first use."""
    if not isinstance(network.stored_travel, ListedTravel):
        return network.stored_travel
    matrix = network.stored_travel.dense()
    matrix.flags.writeable = False
    return matrix


@dataclass(frozen=True, eq=False, init=False, repr=False, kw_only=True)
class Network:
    """Zones, facilities, services and offers, as read-only arrays.

    The constructor checks its arguments and sorts zones, facilities and services by case-folded id, and offers by
    service and then facility, so the order of the input never changes a result. A scalar stands for a whole column.

    Shapes, with Z zones, F facilities, S services and N offers:

    - `offer_facility`, `offer_service` (N): positions in `facilities` and `services`.
    - `capacity` (N; NaN is missing, to be filled by `headroom`), `expansion_cost`, `benefit`, `attractiveness`,
      `max_expansion` (N; infinite is no limit), `observed_load` (N; NaN is unknown).
    - `status` (N): "", keep, close or candidate. A candidate does not exist today, and nor does any offer of a facility
      that is one. `opening_cost` (N) is what opening each costs, and is None if there is no candidate or no such cost.
    - `demand` (Z, S). Left out, it is summed from the flows.
    - `flow_zone`, `flow_offer`, `flow`: observed use, an entry per zone and offer, or None.
    - `travel` (Z, F; infinite is unreachable), or None. It may be given as a SciPy sparse array, whose stored entries,
      zeros included, are the reachable pairs. `stored_travel` is the form in which it is kept: a `ListedTravel` for a
      large sparse table, else the matrix. `dataclasses.replace` may be given either, and passes the original as
      `copied_from`, which tells the constructor which of the two has changed.
    - `zone_xy` (Z, 2) and `facility_xy` (F, 2), or None. With `geographic` they hold longitude, then latitude.
    - `map_points`: None, or those three again for the map alone. `on_map` gives whichever apply.
    - `zone_outlines`: None, or for each zone a tuple of rings (points, 2) in the system of `on_map`, which is empty if
      the zone has no polygon. An exterior ring runs counter-clockwise, and its holes follow it and run clockwise.
      Like `map_points`, outlines are only drawn, so they do not count in the `fingerprint`.
    - `facility_benefit`, `facility_status`, `facility_name` (F); `zone_name`, `zone_group` (Z).
    - `min_providers` (S; 0 leaves the service to the `min_providers` setting).
    - `sender_offer`, `receiver_offer`, `receiver_share`: under `rule=transfer`, an entry for each offer and one that
      takes its users, or None. Shares are relative to the sender's others.
    - `units`: a name for any of `demand`, `travel`, `cost` and `benefit`. `preparation`: a sentence for each step of
      `network.yaml` that left out or changed rows.
    - `receivers_fault`: why a receivers table could not be read. Only a rule that needs the table is refused for it.
    - `forecast`: where the forecast comes from, or None. Only the setting `forecast` reads it, so it does not count in
      the `fingerprint`.

    The service standards that the tables state, and the groups, are each None if there are none:

    - `min_load` (N) and `service_min_load` (S): the least load of an open offer. NaN is not set, and leaves it to the
      service and then to the `min_load` setting. 0 is a value like any other.
    - `requires`: sorted pairs of ids, a service and one that must stay open with it at the same facility.
    - `coverage`: each `CoverageStandard`, in order of limit, service and group. Plain tuples may be given.
    - `groups`: by name, the share (Z) of each zone's demand that belongs to a group. Groups may overlap.
      `group_shares` has these together with the groups of `zone_group`.

    Any other `Column` that a built-in constraint declares is an argument and a field too, which is like `min_load`.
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
    travel: Floats | None = cast(Any, cached_property(_travel_matrix))  # noqa: RUF009
    stored_travel: Floats | ListedTravel | None
    zone_xy: Floats | None
    facility_xy: Floats | None
    geographic: bool
    facility_benefit: Floats
    facility_status: Array
    min_providers: Ints
    zone_group: Array
    sender_offer: Ints | None
    receiver_offer: Ints | None
    receiver_share: Floats | None
    # A pickle from before these fields existed lacks them, and so reads their defaults from the class.
    min_load: Floats | None = None
    service_min_load: Floats | None = None
    requires: tuple[tuple[str, str], ...] | None = None
    coverage: tuple[CoverageStandard, ...] | None = None
    groups: dict[str, Floats] | None = None
    opening_cost: Floats | None = None
    units: dict[str, str] = field(metadata={"label": True})
    preparation: tuple[str, ...] = field(metadata={"label": True})
    zone_name: Array = field(metadata={"label": True})
    facility_name: Array = field(metadata={"label": True})
    name: str = field(metadata={"label": True})
    receivers_fault: str = field(default="", metadata={"label": True})
    zone_outlines: tuple[Outline, ...] | None = field(default=None, metadata={"label": True})
    map_points: MapPoints | None = field(default=None, metadata={"label": True})
    forecast: ForecastSource | None = field(default=None, metadata={"label": True})
    copied_from: InitVar["Network | None"] = cast(Any, property(lambda network: network))  # noqa: RUF009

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
        travel: ArrayLike | Sparse | ListedTravel | EllipsisType | None = ...,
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
        sender_offer: ArrayLike | None = None,
        receiver_offer: ArrayLike | None = None,
        receiver_share: ArrayLike | None = None,
        min_load: ArrayLike | None = None,
        service_min_load: ArrayLike | None = None,
        requires: Iterable[Sequence[str]] | None = None,
        coverage: Iterable[Sequence[Any]] | None = None,
        groups: Mapping[str, ArrayLike] | None = None,
        opening_cost: ArrayLike | None = None,
        units: Mapping[str, str] | None = None,
        preparation: Sequence[str] = (),
        stored_travel: Floats | ListedTravel | None = None,
        receivers_fault: str = "",
        zone_outlines: Sequence[Sequence[ArrayLike]] | None = None,
        map_points: MapPoints | None = None,
        forecast: ForecastSource | None = None,
        copied_from: "Network | None" = None,
        **columns: ArrayLike | None,
    ) -> None:
        if travel is ... or (copied_from is not None and travel is vars(copied_from).get("travel", ...)):
            travel = stored_travel
        zone_ids, by_zone = arguments.sorted_ids("zones", zones)
        facility_ids, by_facility = arguments.sorted_ids("facilities", facilities)
        service_ids, by_service = arguments.sorted_ids("services", services)
        count = np.size(offer_facility)
        at = arguments.as_positions("offer_facility", offer_facility, by_facility, count)
        of = arguments.as_positions("offer_service", offer_service, by_service, count)
        by_offer = np.lexsort((at, of))
        values: dict[str, Any] = {
            "zones": zone_ids,
            "facilities": facility_ids,
            "services": service_ids,
            "offer_facility": at[by_offer],
            "offer_service": of[by_offer],
            "capacity": arguments.as_numbers("capacity", capacity, by_offer, blank=True),
            "expansion_cost": arguments.as_numbers("expansion_cost", expansion_cost, by_offer),
            "benefit": arguments.as_numbers("benefit", benefit, by_offer),
            "attractiveness": arguments.as_numbers("attractiveness", attractiveness, by_offer),
            "max_expansion": arguments.as_numbers("max_expansion", max_expansion, by_offer, endless=True),
            "observed_load": arguments.as_numbers("observed_load", observed_load, by_offer, blank=True),
            "status": arguments.statuses("status", status, by_offer),
            "stored_travel": arguments.as_travel(travel, by_zone, by_facility),
            "zone_xy": arguments.as_points("zone_xy", zone_xy, by_zone, geographic),
            "facility_xy": arguments.as_points("facility_xy", facility_xy, by_facility, geographic),
            "zone_outlines": as_outlines(zone_outlines, by_zone),
            "map_points": as_map_points(map_points, by_zone, by_facility),
            "geographic": bool(geographic),
            "facility_benefit": arguments.as_numbers("facility_benefit", facility_benefit, by_facility),
            "facility_status": arguments.statuses("facility_status", facility_status, by_facility),
            "min_providers": np.ceil(arguments.as_numbers("min_providers", min_providers, by_service)).astype(np.int64),
            "zone_group": arguments.shaped("zone_group", zone_group, str, by_zone),
            "zone_name": arguments.shaped("zone_name", zone_name, str, by_zone),
            "facility_name": arguments.shaped("facility_name", facility_name, str, by_facility),
            "name": name,
            "units": arguments.units(units or {}),
            "preparation": tuple(preparation),
            "receivers_fault": receivers_fault,
            "forecast": forecast,
            **arguments.as_flows(flow_zone, flow_offer, flow, by_zone, by_offer),
            **arguments.as_receivers(sender_offer, receiver_offer, receiver_share, by_offer),
            "requires": arguments.as_requirements(requires, service_ids),
        }
        is_candidate = arguments.candidate_offers(values["status"], values["facility_status"], values["offer_facility"])
        values["opening_cost"] = arguments.as_opening_cost(opening_cost if is_candidate.any() else None, by_offer)
        columns |= {"min_load": min_load, "service_min_load": service_min_load}
        orders = {"offers": by_offer, "services": by_service, "facilities": by_facility}
        for column in declared_columns():
            if (key := column.attribute) not in values:
                values[key] = arguments.as_column(column, columns.pop(key, None), orders[column.table])
        if columns:
            raise TypeError(f"Network() got an unexpected keyword argument {next(iter(columns))!r}")
        values["groups"] = arguments.as_groups(groups, by_zone, values["zone_group"])
        group_names = sorted({*arguments.column_groups(values["zone_group"]), *(values["groups"] or ())})
        values["coverage"] = arguments.as_coverage(coverage, service_ids, group_names)
        if demand is not None:
            values["demand"] = arguments.as_numbers("demand", demand, by_zone, by_service)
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
        if self.coverage is not None and not self.has_travel:
            raise InputError("coverage needs travel: a travel table, or coordinates for both zones and facilities")
        if self.sender_offer is not None and self.receiver_offer is not None:
            self._check_receivers(self.sender_offer, self.receiver_offer)
        self._check_candidates()

    def _check_receivers(self, sender: Ints, receiver: Ints) -> None:
        faults = {
            "is its own receiver": sender == receiver,
            "has a receiver of another service": self.offer_service[sender] != self.offer_service[receiver],
            "has a receiver twice": (np.diff(sender, prepend=-1) == 0) & (np.diff(receiver, prepend=-1) == 0),
            "has shares that sum to 0": np.bincount(sender, self.receiver_share)[sender] == 0,
        }
        for fault, rows in faults.items():
            if rows.any():
                raise InputError(f"receivers: {self.describe_offer(sender[rows.argmax()])} {fault}")

    def _check_candidates(self) -> None:
        """Refuse anything that treats a candidate as if it existed, or an existing offer as a candidate."""
        is_candidate = self.today_plan
        if not is_candidate.any():
            return
        at_facility = self.facility_status[self.offer_facility]

        def among(offers: Ints | None) -> Bools:
            return np.isin(np.arange(self.offer_count), [] if offers is None else offers)

        has_cost = np.zeros_like(is_candidate) if self.opening_cost is None else self.opening_cost > 0
        faults = {
            "a candidate has no users today, but there are flows to {}": is_candidate & among(self.flow_offer),
            "a candidate has no users today, but there is a load at {}": is_candidate & (self.observed_load > 0),
            "a candidate has no users to pass on, but there are receivers for {}": is_candidate
            & among(self.sender_offer),
            "only a candidate can be opened, but there is an opening_cost for {}, which exists": ~is_candidate
            & has_cost,
            "status: keep or close for {}, but candidate for the facility": (at_facility == "candidate")
            & np.isin(self.status, ("keep", "close")),
            "status: candidate for {}, but close for the facility": is_candidate & (at_facility == "close"),
        }
        messages = [
            text.format(some(map(self.describe_offer, np.flatnonzero(offers))))
            for text, offers in faults.items()
            if offers.any()
        ]
        if (unserved := np.flatnonzero(np.bincount(self.offer_service, ~is_candidate) == 0)).size:
            names = some(repr(self.services[service]) for service in unserved)
            messages.append(f"every offer of {names} is a candidate; a service needs one that exists today")
        if messages:
            raise InputError("; ".join(messages))

    def __repr__(self) -> str:
        return (
            f"Network({self.name!r}: {len(self.zones)} zones, {len(self.facilities)} facilities, "
            f"{len(self.services)} services, {self.offer_count} offers)"
        )

    def __getstate__(self) -> dict[str, Any]:
        # These can be rebuilt, and the matrices may be a hundred times the size of the rest.
        rebuilt = ("travel", "distance", "coordinate_travel", "group_shares")
        return {key: value for key, value in vars(self).items() if key not in rebuilt}

    def with_forecast(self, forecast: ForecastSource | None) -> "Network":
        """The same network with another forecast."""
        return self._sharing(forecast=forecast)

    def with_demand(self, demand: Floats, flows: tuple[Ints, Ints, Floats] | None) -> "Network":
        """The same network with other demand (Z, S), and no forecast. Nothing is checked, and nothing else is copied.

        `flows` are the zones, offers and amounts that go with it, in order of offer and then zone.
        """
        arrays: dict[str, Array] = {"demand": demand}
        if flows is not None:
            is_used = flows[2] > 0
            used: Sequence[Array] = flows if is_used.all() else [each[is_used] for each in flows]
            arrays |= zip(("flow_zone", "flow_offer", "flow"), used, strict=True)
        for each in arrays.values():
            each.flags.writeable = False
        return self._sharing(forecast=None, **arrays)

    def _sharing(self, **changes: Any) -> "Network":
        """A copy that shares every other array, and what has been worked out from them so far."""
        network = object.__new__(type(self))
        vars(network).update(vars(self), **changes)
        for outdated in ("total_demand", "fingerprint"):
            vars(network).pop(outdated, None)
        return network

    @property
    def offer_count(self) -> int:
        """The length of a plan."""
        return len(self.offer_facility)

    @cached_property
    def today_plan(self) -> Bools:
        """(N): the plan that changes nothing, and so gives today's figures. Just the candidates are closed in it."""
        plan = arguments.candidate_offers(self.status, self.facility_status, self.offer_facility)
        plan.flags.writeable = False
        return plan

    @property
    def has_travel(self) -> bool:
        """Whether travel is known, from a table or from coordinates."""
        return self.has_travel_table or (self.zone_xy is not None and self.facility_xy is not None)

    @property
    def on_map(self) -> MapPoints:
        """Where a map shows the zones and the facilities."""
        return self.map_points or MapPoints(self.zone_xy, self.facility_xy, self.geographic)

    @property
    def has_travel_table(self) -> bool:
        """Whether travel comes from a table. Unlike `travel is not None`, asking builds nothing."""
        return self.stored_travel is not None

    @property
    def listed_travel(self) -> ListedTravel | None:
        """The reachable pairs, if the travel table is kept as a list."""
        return self.stored_travel if isinstance(self.stored_travel, ListedTravel) else None

    @cached_property
    def coordinate_travel(self) -> CoordinateTravel:
        """Travel by the coordinates, which is what counts if there is no table."""
        if self.zone_xy is None or self.facility_xy is None:
            raise InputError(f"{self.name} has no travel table and no coordinates")
        return CoordinateTravel(self.zone_xy, self.facility_xy, self.geographic)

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
        """(F, Z): travel from the table if there is one, else from the coordinates.

        This builds a whole matrix, so on a large network use `travel_between`.
        """
        if isinstance(self.stored_travel, np.ndarray):
            return np.ascontiguousarray(self.stored_travel.T)
        return (self.stored_travel or self.coordinate_travel).by_facility()

    def travel_between(self, zone: Ints, facility: Ints) -> Floats:
        """`distance[facility, zone]` for index arrays that broadcast, without building `distance`."""
        if isinstance(self.stored_travel, np.ndarray):
            return self.stored_travel[zone, facility]
        return (self.stored_travel or self.coordinate_travel).between(zone, facility)

    @cached_property
    def smallest_travel(self) -> float:
        """The smallest positive finite travel between any zone and any facility; infinite if there is none."""
        if isinstance(self.stored_travel, ListedTravel):
            return smallest_positive(self.stored_travel.travel)
        if self.stored_travel is not None:
            return smallest_positive(self.stored_travel)
        if "distance" in vars(self):
            return smallest_positive(self.distance)
        return self.coordinate_travel.smallest()

    @cached_property
    def total_demand(self) -> float:
        """Of all zones and services."""
        return float(self.demand.sum())

    @cached_property
    def group_shares(self) -> dict[str, Floats]:
        """Every group in order of name, with the share (Z) of each zone's demand that belongs to it.

        A zone belongs wholly to its `zone_group`, unless `groups` gives it a share above 0 of that same group.
        """
        shares = {name: (self.zone_group == name).astype(float) for name in arguments.column_groups(self.zone_group)}
        for name, listed in (self.groups or {}).items():
            shares[name] = np.where(listed > 0, listed, shares.get(name, 0.0))
        for each in shares.values():
            each.flags.writeable = False
        return dict(sorted(shares.items()))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the content. Display names do not count."""
        return self.fingerprint_without(())

    def fingerprint_without(self, left_out: Container[str]) -> str:
        """The fingerprint that it would have if these fields were None."""
        digest = hashlib.sha256()
        for part in fields(self):
            if part.metadata.get("label") or part.name == "travel" or part.name in left_out:
                continue
            if (value := getattr(self, part.name, None)) is None:
                continue
            digest.update(part.name.removeprefix("stored_").encode())
            if isinstance(value, ListedTravel):
                for block in _hashed_blocks(value):
                    digest.update(np.ascontiguousarray(block, dtype="<f8").data)
            elif isinstance(value, dict):
                digest.update(json.dumps(list(value)).encode())
                for shares in value.values():
                    digest.update(np.ascontiguousarray(shares, dtype="<f8").data)
            elif isinstance(value, np.ndarray) and value.dtype.kind != "U":
                digest.update(np.ascontiguousarray(value, dtype="<f8").data)
            else:
                digest.update(json.dumps(value.tolist() if isinstance(value, np.ndarray) else value).encode())
        return digest.hexdigest()

    def describe_offer(self, offer: int | np.integer) -> str:
        """An offer in words, for messages. With one service, that is the facility."""
        facility = self.facility_labels[self.offer_facility[offer]]
        return facility if len(self.services) == 1 else f"{self.services[self.offer_service[offer]]} at {facility}"

    @cached_property
    def facility_labels(self) -> list[str]:
        """(F): what to call each facility."""
        return _labels(self.facilities, self.facility_name.tolist())

    @cached_property
    def zone_labels(self) -> list[str]:
        """(Z): what to call each zone."""
        return _labels(self.zones, self.zone_name.tolist())

    def shut(self, closed: Bools) -> Bools:
        """(..., F): the facilities that plans (..., N) leave with no offer. One that never had any is not shut."""
        order, used, first = self._offers_by_facility
        shut = np.zeros((*closed.shape[:-1], len(self.facilities)), dtype=bool)
        shut[..., used] = np.logical_and.reduceat(closed[..., order], first, axis=-1)
        return shut

    @cached_property
    def _offers_by_facility(self) -> tuple[Ints, Ints, Ints]:
        """The offers in order of facility, the facilities that have any, and where each one's offers start."""
        order = np.argsort(self.offer_facility, kind="stable")
        used, first = np.unique(self.offer_facility[order], return_index=True)
        return order, used, first


class _Fields:
    """The fields of a network, as `dataclasses` looks them up. They lack `travel` if its matrix is too large."""

    def __get__(self, network: Network | None, owner: type) -> dict[str, Any]:
        listed = None if network is None else network.listed_travel
        if listed is None or listed.shape[0] * listed.shape[1] <= TRAVEL_FIELD_CELLS:
            return _all_fields()
        return {name: each for name, each in _all_fields().items() if name != "travel"}


@cache
def _all_fields() -> dict[str, Any]:
    """Those of the class, and then the constraints' new columns by name, so that one more changes no fingerprint."""
    names = sorted(column.attribute for column in declared_columns() if not column.is_read_unasked)
    if taken := _OWN_FIELDS.keys() & names:
        raise TypeError(f"a constraint declares {some(sorted(taken))}, which Network already has")
    columns: Any = make_dataclass("Columns", [(name, Any, field(default=None)) for name in names], kw_only=True)
    return {**_OWN_FIELDS, **columns.__dataclass_fields__}


_OWN_FIELDS = Network.__dataclass_fields__
cast(Any, Network).__dataclass_fields__ = _Fields()


def open_per_service(network: Network, closed: Bools) -> Ints:
    """(S): how many offers of each service a plan (N) leaves open."""
    return np.bincount(network.offer_service, ~closed).astype(np.int64)


def _labels(ids: Sequence[str], names: list[str]) -> list[str]:
    """The name if there is one, with the id if another has the same name."""
    holders = Counter(names)
    return [
        key if not name else name if holders[name] == 1 else f"{name} ({key})"
        for key, name in zip(ids, names, strict=True)
    ]


def _hashed_blocks(listed: ListedTravel) -> Iterator[Array]:
    zones, facilities = listed.shape
    if zones * facilities > HASHED_AS_MATRIX_CELLS:
        return iter((listed.start, listed.facility, listed.travel))
    return map(listed.dense, row_blocks(zones, facilities))
