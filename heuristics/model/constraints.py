"""The planner's constraints. Each concerns one service at a time, so the problem still splits by service."""

from functools import cached_property

import numpy as np

from heuristics.errors import InfeasibleError, InputError, some
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.cover import Cover
from heuristics.model.reallocation import Reallocation
from heuristics.model.settings import Settings
from heuristics.model.tolerances import ROUNDING


class Constraints:
    """`keep` and `close` (N), the `limit` on each load (N), `min_open` offers (S), and each service's `cover`."""

    def __init__(self, rule: Reallocation, settings: Settings, capacity: Floats) -> None:
        self._rule, self._network, self._capacity = rule, rule.network, capacity
        self._max_travel, self._nearest = settings.max_travel, settings.nearest
        self._farthest = np.finfo(float).max if settings.max_travel is None else settings.max_travel
        network = rule.network
        at_facility = network.facility_status[network.offer_facility]
        self.close: Bools = (network.status == "close") | (at_facility == "close")
        self.keep: Bools = (network.status == "keep") | ((at_facility == "keep") & ~self.close)
        if (clash := np.flatnonzero(self.keep & self.close)).size:
            raise InputError(f"status: keep for {some(map(network.describe_offer, clash))}, but close for the facility")
        self.min_open: Ints = np.where(network.min_providers > 0, network.min_providers, settings.min_providers)
        self.limit: Floats = (capacity + network.max_expansion) * (1 + ROUNDING)
        self.has_limits = bool(np.isfinite(self.limit).any())
        self.has_cover = self._max_travel is not None or not rule.reach.complete
        self._has_status = bool((self.keep | self.close).any())
        self.cover = [self._cover(service) for service in range(len(rule.spans))]

    def _cover(self, service: int) -> Cover:
        offers, none = len(self._rule.reach.sites(service)), np.zeros(0, dtype=np.int64)
        if not self.has_cover:
            return Cover(offers, none, none, none)
        zones = np.flatnonzero(self._rule.demand[service])
        return Cover(offers, zones, *self._rule.reach.within(service, self._farthest))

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
                f"max_expansion: {network.describe_offer(offer)} needs {load[offer] - self._capacity[offer]:,.6g} "
                f"more capacity, and its limit is {network.max_expansion[offer]:,.6g}"
            )
        return found + [sentence for sentence, _ in self._stranded(closed)]

    def _stranded(self, closed: Bools) -> list[tuple[str, float]]:
        """For each service that leaves zones out of reach: a sentence, and the longest trip to a nearest offer."""
        found = []
        for service, span in enumerate(self._rule.spans if self.has_cover else ()):
            if closed[span].all() or self.cover[service].holds(closed[None, span])[0]:
                continue
            zones = np.flatnonzero(self._rule.demand[service])
            nearest = self._rule.reach.shortest(service, ~closed[span])[zones]
            names = some(self._network.zones[zone] for zone in zones[nearest > self._farthest])
            key, where = "travel" if self._nearest is None else "nearest", "in reach"
            if self._max_travel is not None:
                key, where = "max_travel", f"within {self._max_travel:g}"
            found.append((f"{key}: no open {self._network.services[service]} {where} of {names}", float(nearest.max())))
        return found

    @cached_property
    def base(self) -> Bools:
        """(N): the closures that every feasible plan makes. Raises InfeasibleError if no plan meets the constraints.

        Closing an offer never lowers another's load, so an offer over its limit can only be closed itself.
        """
        closed, load = self.close.copy(), np.zeros(len(self.close))
        while self.has_limits:
            load = self._rule.single(~closed, False)[0]
            over = (load > self.limit) & ~self.keep
            if not over.any():
                break
            closed |= over
        if found := self.violations(closed, load):
            lines = found[:10] + [f"and {len(found) - 10} more"] * (len(found) > 10) + self._remedies(closed)
            raise InfeasibleError("no plan meets the constraints, whatever the target:\n  " + "\n  ".join(lines))
        closed.flags.writeable = False
        return closed

    def _remedies(self, closed: Bools) -> list[str]:
        network, lines = self._network, []
        if (forced := closed & ~self.close).any():
            need = self._rule.single(~self.close, False)[0] - self._capacity
            names = (
                f"{network.describe_offer(o)} (needs {need[o]:,.6g})"
                for o in np.flatnonzero(forced & (need > network.max_expansion))
            )
            lines.append(f"max_expansion is too low to keep {some(names)} open")
        longest = max((trip for _, trip in self._stranded(closed)), default=np.inf)
        if np.isfinite(longest):
            lines.append(f"the smallest max_travel that would work is {_rounded_up(longest):.6g}")
        left = np.bincount(network.offer_service, ~closed)
        if (short := left[left < self.min_open]).size and short.min() > 0:
            lines.append(
                f"the largest min_providers that would work is {short.min():.0f}; "
                "a `services` table can set it for each service"
            )
        return lines

    @cached_property
    def free(self) -> Bools:
        """(N): the offers that a solver decides on."""
        return ~self.base & ~self.keep


def _rounded_up(value: float) -> float:
    """To six digits, upwards, so that the limit works when typed as printed."""
    printed = float(f"{value:.6g}")
    return printed if printed >= value else printed + 10.0 ** (np.floor(np.log10(value)) - 5)
