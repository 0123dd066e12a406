"""The planner's constraints. Each concerns one service at a time, so the problem still splits by service."""

import copy
from functools import cached_property

import numpy as np

from heuristics.errors import InfeasibleError, InputError, some
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.cover import Cover
from heuristics.model.reallocation import Reallocation
from heuristics.model.settings import Settings
from heuristics.model.tolerances import ROUNDING

_ANY_TRAVEL = np.finfo(float).max  # that is finite


class Constraints:
    """`keep` and `close` (N), the `limit` on each load (N), `min_open` offers (S), and each service's `cover`.

    `most_added` (N) is the tighter of `max_expansion` and `max_growth`.
    """

    def __init__(self, rule: Reallocation, settings: Settings, capacity: Floats, stated_capacity: Floats) -> None:
        self._rule, self._network, self._settings, self._capacity = rule, rule.network, settings, capacity
        network = rule.network
        at_facility = network.facility_status[network.offer_facility]
        self.close: Bools = (network.status == "close") | (at_facility == "close")
        self.keep: Bools = (network.status == "keep") | ((at_facility == "keep") & ~self.close)
        if (clash := np.flatnonzero(self.keep & self.close)).size:
            raise InputError(f"status: keep for {some(map(network.describe_offer, clash))}, but close for the facility")
        self.min_open: Ints = np.where(network.min_providers > 0, network.min_providers, settings.min_providers)
        self.most_added = network.max_expansion
        if (growth := settings.growth_share()) is not None:
            self.most_added = np.minimum(self.most_added, growth * stated_capacity)
        self.limit: Floats = (capacity + self.most_added) * (1 + ROUNDING)
        self.has_limits = bool(np.isfinite(self.limit).any())
        self.limits_travel = settings.max_travel is not None or settings.max_added_travel is not None
        self.has_cover = self.limits_travel or not rule.reach.complete
        self._has_status = bool((self.keep | self.close).any())
        self.cover = [self._cover(service) for service in range(len(rule.spans))]

    def _cover(self, service: int) -> Cover:
        offers, none = len(self._rule.reach.sites(service)), np.zeros(0, dtype=np.int64)
        if not self.has_cover:
            return Cover(offers, none, none, none)
        zones = np.flatnonzero(self._rule.demand[service])
        farthest = np.minimum.reduce(np.broadcast_arrays(*self._travel_limits(service).values()))
        return Cover(offers, zones, *self._rule.reach.within(service, farthest))

    def _nearest_today(self, service: int) -> Floats:
        reach = self._rule.reach
        return reach.shortest(service, np.ones(len(reach.sites(service)), dtype=bool))

    def _travel_limits(self, service: int) -> dict[str, Floats | float]:
        """How far each zone's nearest open offer may be (Z, or one for all), by the setting that says so."""
        settings, limits = self._settings, dict[str, Floats | float]()
        if settings.max_travel is not None:
            limits["max_travel"] = settings.max_travel
            if settings.remote_zones == "no_worse":
                limits["max_travel"] = np.clip(self._nearest_today(service), settings.max_travel, _ANY_TRAVEL)
        if settings.max_added_travel is not None:
            farthest = (self._nearest_today(service) + settings.max_added_travel) * (1 + ROUNDING)
            limits["max_added_travel"] = np.minimum(farthest, _ANY_TRAVEL)
        return limits or {"travel" if settings.nearest is None else "nearest": _ANY_TRAVEL}

    def keeping(self, offer: int) -> "Constraints":
        """These, with one more offer marked `keep`."""
        other = copy.copy(self)
        other.keep, other._has_status = self.keep.copy(), True
        other.keep[offer] = True
        vars(other).pop("free", None)
        return other

    def growth_key(self, offer: int | np.integer) -> str:
        """The name of what limits an offer's growth."""
        return "max_growth" if self.most_added[offer] < self._network.max_expansion[offer] else "max_expansion"

    def allows(self, service: int, closed: Bools, loads: Floats | None = None) -> Bools:
        """(P): which of one service's patterns (P, n) are allowed. Without `loads`, `max_expansion` is not checked."""
        span = self._rule.spans[service]
        allowed: Bools = closed.sum(axis=1) <= closed.shape[1] - self.min_open[service]
        if self._has_status:
            allowed &= ~closed[:, self.keep[span]].any(axis=1) & closed[:, self.close[span]].all(axis=1)
        if len(self.cover[service]):
            allowed &= self.cover[service].holds(closed)
        if self.has_limits and loads is not None:
            allowed &= (loads <= self.limit[span]).all(axis=1)
        return allowed

    def violations(self, closed: Bools, load: Floats) -> list[str]:
        """A sentence for each constraint that a plan (N) breaks."""
        network, found = self._network, []
        for offer in np.flatnonzero((self.keep & closed) | (self.close & ~closed)):
            problem = "is closed, but marked keep" if closed[offer] else "is open, but marked close"
            found.append(f"status: {network.describe_offer(offer)} {problem}")
        left = np.bincount(network.offer_service, ~closed)
        for service in np.flatnonzero(left < self.min_open):
            found.append(
                f"min_providers: {network.services[service]} is left with {left[service]:.0f} open "
                f"and needs {self.min_open[service]}"
            )
        for offer in np.flatnonzero(load > self.limit):
            found.append(
                f"{self.growth_key(offer)}: {network.describe_offer(offer)} needs "
                f"{load[offer] - self._capacity[offer]:,.6g} more capacity, and its limit is "
                f"{self.most_added[offer]:,.6g}"
            )
        return found + [self._stranding(*each) for each in self._stranded(closed)]

    def _stranded(self, closed: Bools) -> list[tuple[str, int, Ints, Floats]]:
        """For each limit on travel that a service breaks: its key, the service, the zones, and their nearest trips."""
        found = []
        for service, span in enumerate(self._rule.spans if self.has_cover else ()):
            if closed[span].all() or self.cover[service].holds(closed[None, span])[0]:
                continue
            nearest = self._rule.reach.shortest(service, ~closed[span])
            for key, limit in self._travel_limits(service).items():
                if (zones := np.flatnonzero((nearest > limit) & (self._rule.demand[service] > 0))).size:
                    found.append((key, service, zones, nearest[zones]))
        return found

    def _stranding(self, key: str, service: int, zones: Ints, _: Floats) -> str:
        network, settings = self._network, self._settings
        names = some(network.zone_labels[zone] for zone in zones)
        where = f"in reach of {names}"
        if key == "max_travel":
            remote = ", or as near as today" * (settings.remote_zones == "no_worse")
            where = f"within {settings.max_travel:g} of {names}{remote}"
        elif key == "max_added_travel":
            where = f"within {settings.max_added_travel:g} more than today of {names}"
        return f"{key}: no open {network.services[service]} {where}"

    @cached_property
    def forced(self) -> Bools:
        """(N): the offers that their limits on growth close.

        Closing an offer never lowers another's load, so an offer over its limit can only be closed itself.
        """
        closed = self.close.copy()
        while self.has_limits and (over := (self._rule.single(~closed, False)[0] > self.limit) & ~self.keep).any():
            closed |= over
        return closed & ~self.close

    @cached_property
    def base(self) -> Bools:
        """(N): the closures that every feasible plan makes. Raises InfeasibleError if no plan meets the constraints."""
        closed = self.close | self.forced
        load = self._rule.single(~closed, False)[0] if self.has_limits else np.zeros(len(closed))
        if found := self.violations(closed, load):
            broken = found[:10] + [f"and {len(found) - 10} more"] * (len(found) > 10)
            lines = self._growth_remedies(closed) + broken + self._remedies(closed)  # forced closures cause the rest
            raise InfeasibleError("no plan meets the constraints, whatever the target:\n  " + "\n  ".join(lines))
        closed.flags.writeable = False
        return closed

    def _remedies(self, closed: Bools) -> list[str]:
        network, lines = self._network, self._travel_remedies(closed)
        left = np.bincount(network.offer_service, ~closed)
        if (short := left[left < self.min_open]).size and short.min() > 0:
            lines.append(
                f"the largest min_providers that would work is {short.min():.0f}; "
                "a `services` table can set it for each service"
            )
        return lines

    def _growth_remedies(self, closed: Bools) -> list[str]:
        if not self.has_limits:
            return []
        lines, need = [], self._rule.single(~self.close, False)[0] - self._capacity
        forced = np.flatnonzero(closed & ~self.close & (need > self.most_added))
        for key in dict.fromkeys(map(self.growth_key, forced)):
            own = (offer for offer in forced if self.growth_key(offer) == key)
            names = some(f"{self._network.describe_offer(offer)} (needs {need[offer]:,.6g})" for offer in own)
            lines.append(f"{key} is too low to keep {names} open")
        if (self._rule.single(np.ones_like(closed), False)[0] > self.limit).any():
            lines.append("some offers are over their limit today; overload=tolerate counts only new overload")
        return lines

    def _travel_remedies(self, closed: Bools) -> list[str]:
        settings, needed, is_remote = self._settings, dict[str, float](), False
        for key, service, zones, nearest in self._stranded(closed):
            today = self._nearest_today(service)[zones]
            trips = nearest - today if key == "max_added_travel" and np.isfinite(today).all() else nearest
            needed[key] = max(needed.get(key, 0.0), float(trips.max()))
            if key == "max_travel" and settings.max_travel is not None:
                is_remote |= bool((np.isfinite(today) & (today > settings.max_travel)).any())
        lines = [
            f"the smallest {key} that would work is {_rounded_up(value):.6g}"
            for key, value in needed.items()
            if np.isfinite(value)
        ]
        if is_remote and settings.remote_zones == "refuse":
            lines.append("some zones are beyond it today; remote_zones=no_worse lets them stay there, and no farther")
        return lines

    @cached_property
    def free(self) -> Bools:
        """(N): the offers that a solver decides on."""
        return ~self.base & ~self.keep


def _rounded_up(value: float) -> float:
    """To six digits, upwards, so that the limit works when typed as printed."""
    printed = float(f"{value:.6g}")
    return printed if printed >= value else printed + 10.0 ** (np.floor(np.log10(value)) - 5)
