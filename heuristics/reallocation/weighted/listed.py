"""The weighted family's evaluator where only listed pairs have a weight."""

from typing import Any

import numpy as np

from heuristics.model.arrays import Bools, Floats
from heuristics.model.geography.reach import ListedReach, observed_flows
from heuristics.model.rules.reallocation import Movement, Trips
from heuristics.reallocation.asking import Question
from heuristics.reallocation.weighted.family import Weighted, over, require_in_range

_BLOCK = 1 << 18  # plans x zones handled at a time


class ListedWeighted(Weighted):
    """Each service has a sparse matrix of zones by offers. A pair's weight is its entry times the offer's `scale`."""

    reach: ListedReach

    def __init__(self, question: Question) -> None:
        super().__init__(question)
        self._pull = [self._ask(question, service) for service in range(len(self.spans))]
        if self.network.flow is not None:
            self._pull = [self._observed_shares(service) for service in range(len(self.spans))]
            self.scale = np.ones(self.network.offer_count)

    def _ask(self, question: Question, service: int) -> Floats:
        pairs, pull = self.reach.pairs[service], question.of_list(service)
        pull = over(pull, pairs.per_pair(pairs.per_zone(np.maximum, pull)))
        require_in_range(question, float(pull.min(initial=1.0)))
        return pull

    def _observed_shares(self, service: int) -> Floats:
        pairs, offers = self.reach.pairs[service], len(self.reach.sites(service))
        zone, offer, flow = observed_flows(self.network, self.spans[service])
        cells, seen = pairs.zone * offers + pairs.offer, zone * offers + offer
        usable = np.isin(seen, cells)
        observed = np.zeros(len(cells))
        observed[np.searchsorted(cells, seen[usable])] = flow[usable]
        weights, exists = self.weights(service), self.open_today(service)[pairs.offer]
        prior = self._epsilon * self._normalised(service, weights * exists)
        shares = self._normalised(service, np.where(observed > 0, self._normalised(service, observed), prior))
        # A candidate joins them with its weight over that of all the offers that exist.
        total = pairs.per_zone(np.add, weights * exists)
        total = np.where(total > 0, total, pairs.per_zone(np.add, weights))
        return shares + over(weights * ~exists, pairs.per_pair(total))

    def _normalised(self, service: int, weights: Floats) -> Floats:
        pairs = self.reach.pairs[service]
        return over(weights, pairs.per_pair(pairs.per_zone(np.add, weights)))

    def weights(self, service: int) -> Floats:
        """The weight of each of a service's pairs."""
        return np.asarray(self._pull[service] * self.scale[self.spans[service]][self.reach.pairs[service].offer])

    def _matrix(self, service: int, values: Floats) -> Any:
        """(G, n): a value for each pair, in a row for each zone that has any."""
        from scipy.sparse import csr_array

        pairs = self.reach.pairs[service]
        return csr_array((values, pairs.offer, pairs.start), shape=(len(pairs.zones), len(self.reach.sites(service))))

    def batch(self, service: int, is_open: Bools, with_travel: bool) -> tuple[Floats, Floats]:
        pairs, scale = self.reach.pairs[service], (is_open * self.scale[self.spans[service]]).T
        pull = self._matrix(service, self._pull[service])
        length = self._matrix(service, self._pull[service] * pairs.travel) if with_travel else None
        loads, travel = np.empty(is_open.shape), np.zeros(len(is_open))
        size = max(_BLOCK // max(len(pairs.zones), 1), 1)
        for first in range(0, len(is_open), size):
            block = slice(first, first + size)
            ratio = over(self.demand[service, pairs.zones, None], pull @ scale[:, block])
            loads[block] = (pull.T @ ratio * scale[:, block]).T
            if length is not None:
                travel[block] = (length @ scale[:, block] * ratio).sum(axis=0)
        return loads, travel

    def _open_shares(self, service: int, is_open: Bools) -> Floats:
        return self._normalised(service, self.weights(service) * is_open[self.reach.pairs[service].offer])

    def shares(self, service: int, is_open: Bools) -> Floats:
        return self.reach.spread(service, self._open_shares(service, is_open), 0.0)

    def loads_today(self, service: int, zone_shares: Floats) -> Floats:
        shares = self._matrix(service, self._open_shares(service, self.open_today(service)))
        return np.asarray((zone_shares * self.demand[service])[:, self.reach.pairs[service].zones] @ shares)

    def movement(self, service: int, closed: Bools) -> Movement:
        pairs, zones = self.reach.pairs[service], len(self.network.zones)
        before, after = self._open_shares(service, self.open_today(service)), self._open_shares(service, ~closed)
        leaving = before * closed[pairs.offer] * self.demand[service, pairs.zone]

        def by_zone(values: Floats) -> Floats:
            return np.bincount(pairs.zone, values, zones).astype(float)

        moved = (self._matrix(service, leaving).T @ self._matrix(service, after)).tocsr()
        moved.sort_indices()
        rows = (slice(moved.indptr[offer], moved.indptr[offer + 1]) for offer in np.flatnonzero(closed))
        old, new, left = (
            over(by_zone(each * pairs.travel), by_zone(each), np.nan) for each in (before, after, leaving)
        )
        return Movement(
            old,
            new,
            Trips(np.arange(zones), by_zone(leaving), left, new),
            ((moved.indices[row], moved.data[row]) for row in rows),
        )

    def pattern_nanoseconds(self, blocks: Floats) -> Floats:
        return np.asarray(
            np.diff(self.network.service_start) * 20 + self.reach.pair_counts() * 4.0
        )  # fitted to timings

    def kernels(self) -> Any:
        from heuristics.reallocation.weighted.kernels import ListedKernels

        return ListedKernels(self.reach, self.demand, [self.weights(service) for service in range(len(self.spans))])
