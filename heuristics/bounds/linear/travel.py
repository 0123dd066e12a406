"""The classic Lagrangian relaxation of the p-median problem (Cornuéjols, Fisher and Nemhauser, 1977).

Under any rule, nobody travels less than to the nearest open offer. "Each zone is served once" is relaxed with a
multiplier for each group, which is one zone's users of one service. There are G = S × Z.
"""

from collections.abc import Iterator

import numpy as np

from heuristics.model.arrays import Bools, Floats
from heuristics.model.network import open_per_service
from heuristics.model.problem import Problem

_WIDENING = 1.5  # a group lists the offers within this many times its multiplier, plus the mean multiplier
_MOST_PAIRS = 4_000_000  # that are listed
_PAIRS_PER_SHARE = 4  # a group lists about this many times the offers that there are for each open one


class TravelRelaxation:
    """A group's multiplier is a `trip` (G). It never passes its radius, beyond which offers are not listed."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.weight: Floats = (problem.settings.travel_weight * problem.rule.demand).ravel()
        self.trip, self._radius = np.zeros((2, len(self.weight)))
        self._group, self._offer = np.zeros((2, 0), dtype=np.int64)
        self._travel, self._pair_weight = np.zeros((2, 0))
        self._has_room = False  # for longer lists

    def start(self, plan: Bools) -> Iterator[None]:
        """Begin at a plan's trips, with a pause after each service. If its lists would be too long, stay at today's."""
        problem, zones = self._problem, len(self._problem.network.zones)
        if not self.weight.any():
            return
        per_open = np.diff(problem.network.service_start) / open_per_service(problem.network, plan)
        self._has_room = _PAIRS_PER_SHARE * np.count_nonzero(problem.rule.demand, axis=1) @ per_open < _MOST_PAIRS
        for service, span in enumerate(problem.spans):
            own = slice(service * zones, (service + 1) * zones)
            for trips, closed in ((self._radius, problem.constraints.base), (self.trip, plan)):
                trips[own] = np.where(self.weight[own] > 0, problem.rule.reach.shortest(service, ~closed[span]), 0.0)
            yield
        yield from self.widen()
        np.minimum(self.trip, self._radius, out=self.trip)

    def widen(self) -> Iterator[None]:
        """List more offers, if a multiplier has reached its radius and there is room. Pause after each service."""
        problem, counted = self._problem, self.weight > 0
        if not (self._has_room and (self.trip >= self._radius)[counted].any()):
            return
        network, zones, parts = problem.network, len(problem.network.zones), []
        mean = np.average(self.trip, weights=self.weight)
        radius = np.where(counted, np.maximum(_WIDENING * self.trip + mean, self._radius), -1.0)
        for service, span in enumerate(problem.spans):
            zone, offer = problem.rule.reach.within(service, radius[service * zones : (service + 1) * zones])
            travel = network.travel_between(zone, network.offer_facility[span][offer])
            parts.append((service * zones + zone, span.start + offer, travel))
            yield
        self._group, self._offer, self._travel = (np.concatenate(each) for each in zip(*parts, strict=True))
        self._radius, self._pair_weight = np.maximum(radius, 0.0), self.weight[self._group]
        self._has_room = len(self._group) < _MOST_PAIRS

    def savings(self) -> tuple[Floats, Bools]:
        """Travel costs at least weight · trip, less the saving (N) of each open offer. Also the pairs that save."""
        nearer = np.maximum(self.trip[self._group] - self._travel, 0.0)
        return np.bincount(self._offer, nearer * self._pair_weight, len(self._problem.capacity)).astype(
            float
        ), nearer > 0

    def unserved(self, saving: Bools, is_open: Floats) -> Floats:
        """(G): the subgradient, 1 less the open offers that serve a group; 0 where it cannot be followed."""
        lacking = 1 - np.bincount(self._group[saving], is_open[self._offer[saving]], len(self.trip))
        return np.where(np.where(lacking > 0, self.trip < self._radius, self.trip > 0), lacking, 0.0)

    def move(self, change: Floats) -> None:
        """Add to the multipliers (G)."""
        self.trip = np.clip(self.trip + change, 0.0, self._radius)
