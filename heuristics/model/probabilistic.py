"""The probabilistic rule: users of closed offers spread over the open ones in proportion to their shares.

This is the paper's equation (12). With weights W (offers, zones) and open masks O (plans, offers), the loads are
`O * ((demand / (O @ W)) @ W.T)`.
"""

import numpy as np

from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.network import Network
from heuristics.model.rule import Rule
from heuristics.model.settings import Settings

_LEAST_WEIGHT = 1e-60  # no reachable offer underflows to zero, however steep the decay
_LEAST_TOTAL = 1e-200  # stands in for the total of a zone with nothing open, which then adds no load
_CACHE_BYTES = 256 << 20
_BLOCK = 1 << 19  # plans x zones handled at a time


class Probabilistic(Rule):
    """An offer's weight in each zone is `scale[offer] * pull[row[offer]]`.

    Under gravity all the offers of a facility share one row, so memory grows with facilities and not with offers.
    """

    scale: Floats

    def __init__(self, network: Network, settings: Settings) -> None:
        super().__init__(network)
        self._epsilon = settings.epsilon
        self._weights: dict[int, Floats] = {}
        self.by_facility = network.flow is None
        self.row: Ints = network.offer_facility
        self.pull: Floats = np.ones((len(network.facilities), len(network.zones)))
        if network.has_travel:
            _decay_with_travel(self.pull, network.distance, settings)
        self.set_attractiveness(network.attractiveness if network.has_travel else np.ones(network.offer_count))
        if not self.by_facility:
            self.pull, self.row = self._observed_shares(), np.arange(network.offer_count)
            self.scale = np.ones(network.offer_count)

    def set_attractiveness(self, attractiveness: Floats) -> None:
        """Scale each service to a largest value of 1. A zero becomes `epsilon`, as a zero share does."""
        largest = np.maximum.reduceat(attractiveness, self.network.service_start[:-1])[self.network.offer_service]
        relative = attractiveness / np.where(largest > 0, largest, 1.0)
        self.scale = np.maximum(np.where(relative > 0, relative, self._epsilon), _LEAST_WEIGHT)
        self._weights.clear()

    def _observed_shares(self) -> Floats:
        network = self.network
        shares = np.zeros((network.offer_count, len(network.zones)))
        shares[network.flow_offer, network.flow_zone] = network.flow
        for span in self.spans:
            prior = self.scale[span, None] * self.pull[self.row[span]]
            observed = _normalised(shares[span] * (prior > 0))
            shares[span] = _normalised(np.where(observed > 0, observed, self._epsilon * _normalised(prior)))
        return shares

    def weights(self, service: int) -> Floats:
        """(n, Z): the weights of one service's offers."""
        span = self.spans[service]
        if not self.by_facility:
            return self.pull[span]
        weights = self._weights.get(service)
        if weights is None:
            weights = self.pull[self.row[span]]
            weights *= self.scale[span, None]
            if self.network.offer_count * weights[0].nbytes <= _CACHE_BYTES:
                self._weights[service] = weights
        return weights

    def batch(self, service: int, is_open: Bools, with_travel: bool) -> tuple[Floats, Floats]:
        weights, mask = self.weights(service), is_open.astype(float)
        trips = weights * self.trips[self.network.offer_facility[self.spans[service]]] if with_travel else None
        guard = self.has_unreachable or not is_open.any(axis=1).all()
        loads, travel = np.empty(mask.shape), np.zeros(len(mask))
        size = max(_BLOCK // weights.shape[1], 64)
        for first in range(0, len(mask), size):
            block = slice(first, first + size)
            ratio = mask[block] @ weights
            if guard:
                np.maximum(ratio, _LEAST_TOTAL, out=ratio)
            np.divide(self.demand[service], ratio, out=ratio)
            np.matmul(ratio, weights.T, out=loads[block])
            if trips is not None:
                travel[block] = ((ratio @ trips.T) * mask[block]).sum(axis=1)
        loads *= mask
        return loads, travel

    def single(self, is_open: Bools, with_travel: bool) -> tuple[Floats, float]:
        if not self.by_facility:
            return super().single(is_open, with_travel)
        # Shared rows let two products serve all services at once.
        cells = self.network.offer_service, self.row
        scale = np.zeros((len(self.spans), len(self.pull)))
        scale[cells] = self.scale * is_open
        ratio = scale @ self.pull
        np.divide(self.demand, np.maximum(ratio, _LEAST_TOTAL, out=ratio), out=ratio)
        travel = float((scale * (ratio @ (self.pull * self.trips).T)).sum()) if with_travel else 0.0
        return (scale * (ratio @ self.pull.T))[cells], travel

    def shares(self, service: int, is_open: Bools) -> Floats:
        return _normalised(self.weights(service) * is_open[:, None])


def _normalised(weights: Floats) -> Floats:
    return np.asarray(weights / np.maximum(weights.sum(axis=0), _LEAST_TOTAL))


def _decay_with_travel(pull: Floats, distance: Floats, settings: Settings) -> None:
    """Fill `pull` (F, Z) with 1 / travel^decay, relative to each zone's nearest facility."""
    nearest = distance.min(axis=0)
    floor = settings.min_travel
    if floor is None:
        positive = nearest.min() or np.min(distance, where=distance > 0, initial=np.inf)
        floor = float(positive) / 2 if np.isfinite(positive) else 1.0
    nearest = np.maximum(np.where(np.isfinite(nearest), nearest, floor), floor)
    for row, travel in zip(pull, distance, strict=True):
        ratio = nearest / np.maximum(travel, floor)
        decayed = ratio * np.sqrt(ratio) if settings.decay == 1.5 else ratio**settings.decay  # pow is 5 times slower
        np.multiply(np.maximum(decayed, _LEAST_WEIGHT), ratio > 0, out=row)
