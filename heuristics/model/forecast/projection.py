"""The demand and the flows of one case.

Where rows overlap, the narrower place wins, and for the same place the row that names a service. A `demand` is a total
that must be met, so no narrower row may overlap it.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from heuristics.errors import InputError, some
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.forecast.table import EVERY_SERVICE, EVERYONE, Forecast, case_name
from heuristics.model.network import Network

Flows = tuple[Ints, Ints, Floats]  # zone, offer and amount
FlowsToday = Callable[[int], Flows]

_ROUNDING = 0.02  # published shares of a zone may add up to this much more than 1


class Projected(NamedTuple):
    """A case's `demand` (Z, S), the share (Z, S) of today's that its rows `cover`, and its flows if it has any."""

    demand: Floats
    cover: Floats
    flows: Flows | None


class Projection:
    """A forecast laid over a network. `flows_today` is called only if a case has rows by facility."""

    def __init__(self, network: Network, forecast: Forecast, flows_today: FlowsToday) -> None:
        self._network, self._forecast, self._flows_today = network, forecast, flows_today
        self._names: dict[str, Sequence[str]] = {
            "everyone": [EVERYONE[1]],
            "zone": network.zones,
            "facility": network.facilities,
            "group": sorted(name for kind, name in forecast.places if kind == "group"),
        }
        known = {(kind, name): at for kind, names in self._names.items() for at, name in enumerate(names)}
        services = {name: at for at, name in enumerate(network.services)} | {EVERY_SERVICE: -1}
        unknown = [place[1] for place in forecast.places if place not in known]
        unknown += [name for name in self._names["group"] if name not in network.group_shares]
        unknown += [name for name in forecast.services if name not in services]
        if unknown:
            raise InputError(f"{forecast.where}: {network.name} does not have {some(map(repr, unknown))}")
        self._place = np.array([known[place] for place in forecast.places])[forecast.place]
        self._service = np.array([services[name] for name in forecast.services])[forecast.service]
        if len(network.services) == 1:
            self._service = np.zeros_like(self._service)
        self._is_of = {kind: forecast.rows_of_kind(kind) for kind in self._names}

    def project(self, case: int) -> Projected:
        """The case at this position of the forecast's."""
        today, in_case = self._network.demand, self._forecast.case == case
        rows = {kind: np.flatnonzero(in_case & is_of) for kind, is_of in self._is_of.items()}
        factor, is_given, is_total = self._factors(case, "everyone", rows["everyone"], today.sum(axis=0)[None])
        demand, cover = today * factor, np.broadcast_to(is_given, today.shape).astype(float)
        narrower = np.concatenate([rows["group"], rows["zone"], rows["facility"]])
        services = self._service[narrower]
        if is_total[0, services[services >= 0]].any() or (is_total.any() and (services < 0).any()):
            raise self._total_beside_parts(case, "everyone, in a row without a zone, group or facility")
        if rows["facility"].size:
            if len(rows["facility"]) < len(narrower):
                raise self._error(case, "rows by facility and by zone or group count the same users; keep one kind")
            return self._by_facility(case, rows["facility"], factor[0], cover)
        is_in_total = np.zeros(today.shape, dtype=bool)
        if rows["group"].size:
            by_group, is_given, is_total = self._factors(case, "group", rows["group"], self._shares @ today)
            share = self._shares.T @ is_given
            self._refuse_overlap(case, share, is_given)
            demand = today * (np.maximum(1 - share, 0) * factor + self._shares.T @ (by_group * is_given))
            cover, is_in_total = np.maximum(cover, share), self._shares.T @ is_total > 0
        if rows["zone"].size:
            by_zone, is_given, _ = self._amounts(case, "zone", rows["zone"], today)
            if (twice := np.flatnonzero((is_given & is_in_total).any(axis=1))).size:
                raise self._total_beside_parts(case, f"a group of the zone {self._network.zones[twice[0]]!r}")
            demand, cover = np.where(is_given, by_zone, demand), np.maximum(cover, is_given)
        return Projected(demand, cover, self._scaled_flows(demand))

    def _amounts(self, case: int, kind: str, rows: Ints, today: Floats) -> tuple[Floats, Bools, Bools]:
        """The new amount of each place and service, whether a row gives it, and whether it does so as a demand."""
        place, service = self._place[rows], self._service[rows]
        value, is_factor = self._forecast.value[rows], self._forecast.is_factor[rows]
        amounts, is_given, is_total = today.copy(), np.zeros(today.shape, bool), np.zeros(today.shape, bool)

        whole = service < 0
        at = place[whole]
        total = today[at].sum(axis=1, keepdims=True)
        self._refuse_empty(case, kind, at[(total[:, 0] == 0) & ~is_factor[whole] & (value[whole] > 0)])
        mix = today[at] / np.where(total > 0, total, 1.0)
        amounts[at] = value[whole, None] * np.where(is_factor[whole, None], today[at], mix)
        is_given[at], is_total[at] = True, ~is_factor[whole, None]

        cells = place[~whole], service[~whole]
        if is_total[cells].any():
            name = self._names[kind][cells[0][is_total[cells].argmax()]]
            raise self._total_beside_parts(case, f"all services of {repr(name) if name else kind}")
        amounts[cells] = value[~whole] * np.where(is_factor[~whole], today[cells], 1.0)
        is_given[cells], is_total[cells] = True, ~is_factor[~whole]
        return amounts, is_given, is_total

    def _factors(self, case: int, kind: str, rows: Ints, today: Floats) -> tuple[Floats, Bools, Bools]:
        """The same with each amount as a factor on today's, for places whose demand is spread in proportion."""
        amounts, is_given, is_total = self._amounts(case, kind, rows, today)
        self._refuse_empty(case, kind, np.flatnonzero(((today == 0) & (amounts > 0)).any(axis=1)))
        return _ratio(amounts, today), is_given, is_total

    def _by_facility(self, case: int, rows: Ints, everyone: Floats, cover: Floats) -> Projected:
        network = self._network
        zone, offer, amount = self._users
        facility, service = network.offer_facility[offer], network.offer_service[offer]
        load = self._summed(facility, service, amount, len(network.facilities))
        by_facility, is_given, _ = self._factors(case, "facility", rows, load)
        is_covered = is_given[facility, service]
        scaled = amount * np.where(is_covered, by_facility[facility, service], everyone[service])
        users = self._summed(zone, service, amount, len(network.zones))
        growth = np.where(users > 0, _ratio(self._summed(zone, service, scaled, len(users)), users), everyone)
        covered = self._summed(zone, service, amount * is_covered, len(users))
        # Where a zone uses several offers, only flows can make those offers grow at different rates.
        needs_flows = network.flow is not None or len(amount) > np.count_nonzero(users)
        flows = (zone, offer, scaled) if needs_flows else None
        return Projected(network.demand * growth, np.maximum(cover, _ratio(covered, users) * (users > 0)), flows)

    def _scaled_flows(self, demand: Floats) -> Flows | None:
        network = self._network
        if network.flow_zone is None or network.flow_offer is None or network.flow is None:
            return None
        cells = network.flow_zone, network.offer_service[network.flow_offer]
        return network.flow_zone, network.flow_offer, network.flow * _ratio(demand, network.demand)[cells]

    @cached_property
    def _users(self) -> Flows:
        """Who uses which offer today, in the order of a network's flows."""
        parts = []
        for service, first in enumerate(self._network.service_start[:-1]):
            zone, offer, amount = self._flows_today(service)
            order = np.lexsort((zone, offer))
            order = order[amount[order] > 0]
            parts.append((zone[order].astype(np.int64), first + offer[order].astype(np.int64), amount[order]))
        zones, offers, amounts = zip(*parts, strict=True)
        return np.concatenate(zones), np.concatenate(offers), np.concatenate(amounts).astype(float)

    @cached_property
    def _shares(self) -> Floats:
        """(groups, Z)."""
        return np.array([self._network.group_shares[name] for name in self._names["group"]])

    def _summed(self, place: Ints, service: Ints, amount: Floats, places: int) -> Floats:
        services = len(self._network.services)
        return np.bincount(place * services + service, amount, places * services).astype(float).reshape(-1, services)

    def _refuse_overlap(self, case: int, share: Floats, is_given: Bools) -> None:
        if share.max() > 1 + _ROUNDING:
            zone, service = divmod(int(share.argmax()), share.shape[1])
            groups = np.flatnonzero((self._shares[:, zone] > 0) & is_given[:, service])
            raise self._error(
                case,
                f"the groups {some(repr(self._names['group'][each]) for each in groups.tolist())} overlap in the zone "
                f"{self._network.zones[zone]!r}, which would count twice; if one is a total beside its parts, leave "
                "it out with `where`",
            )

    def _refuse_empty(self, case: int, kind: str, places: Ints) -> None:
        if places.size:
            names = some(repr(self._names[kind][place]) for place in places.tolist())
            who = "everyone" if kind == "everyone" else f"the {kind} {names}"
            raise self._error(
                case, f"{who} has no demand today, so a forecast cannot be spread over it; give one by zone and service"
            )

    def _total_beside_parts(self, case: int, total: str) -> InputError:
        return self._error(
            case, f"the demand of {total} is a total beside its parts; leave out one or the other, as with `where`"
        )

    def _error(self, case: int, message: str) -> InputError:
        return InputError(f"{self._forecast.where}: in {case_name(*self._forecast.cases[case])}, {message}")


def _ratio(part: Floats, whole: Floats) -> Floats:
    """It is 1 where the whole is 0."""
    return np.asarray(np.divide(part, whole, out=np.ones(part.shape), where=whole > 0))
