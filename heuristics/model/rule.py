"""What the two reallocation rules have in common."""

from abc import ABC, abstractmethod
from functools import cached_property
from itertools import pairwise

import numpy as np

from heuristics.model.arrays import Bools, Floats
from heuristics.model.network import Network


class Rule(ABC):
    """Where users go, given which offers are open. N is all offers, n those of one service, Z zones, P plans."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.spans = [slice(*ends) for ends in pairwise(network.service_start.tolist())]
        self.demand: Floats = np.ascontiguousarray(network.demand.T)
        self.has_unreachable = network.travel is not None and bool(np.isinf(network.travel).any())

    @cached_property
    def trips(self) -> Floats:
        """(F, Z): travel to weight by shares. Nobody makes an impossible trip, so it counts 0 and not infinity."""
        distance = self.network.distance
        return np.where(np.isinf(distance), 0.0, distance) if self.has_unreachable else distance

    @abstractmethod
    def batch(self, service: int, is_open: Bools, with_travel: bool) -> tuple[Floats, Floats]:
        """Loads (P, n) and total travel (P; zeros unless asked for) of one service under open masks (P, n)."""

    @abstractmethod
    def shares(self, service: int, is_open: Bools) -> Floats:
        """(n, Z): the share of each zone's demand that each offer gets under one open mask (n)."""

    def single(self, is_open: Bools, with_travel: bool) -> tuple[Floats, float]:
        """Loads (N) and total travel under one open mask (N)."""
        parts = [self.batch(service, is_open[None, span], with_travel) for service, span in enumerate(self.spans)]
        return np.concatenate([loads[0] for loads, _ in parts]), float(sum(travel[0] for _, travel in parts))
