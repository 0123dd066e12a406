"""The coefficients of the first-order model, by one matrix product for each service.

Let T be a zone's open weight, and T+i and T-i the same with offer i open and closed. Then

    transfer[i, j] = the sum over zones of demand × (w_i T / (T+i T-i)) × (w_j T / (T+j)²).

That is exact where j is open, and right to first order where it is closed. Both factors are functions of w / T.
"""

import numpy as np

from heuristics.model.arrays import Array, Bools, Ints
from heuristics.reallocation.kernels import Tasks
from heuristics.reallocation.weighted.dense_sums import DenseWeights
from heuristics.reallocation.weighted.linear import LinearModel
from heuristics.reallocation.weighted.listed_sums import ListedWeights

_TASK_PRODUCTS = 4e9  # multiplications in a task, which is as long as the time limit goes unchecked
_BLOCK = 1 << 17  # offers x zones handled at a time
_LEAST_REST = 1e-12  # of a zone's open weight that counts as left when one offer closes
_LEAST_SHARE = 1e-15  # a smaller one would make products subnormal, which is many times slower
_MOST_SHARE = 1e6  # of a closed offer, whose factors have reached their limits by then


def _leaving(share: Array, closed: Bools) -> Array:
    return np.asarray(share / np.maximum(np.where(closed, 1 + share, 1 - share), _LEAST_REST))


def _joining(share: Array, closed: Bools) -> Array:
    return np.asarray(share / (1 + share * closed) ** 2)


def _finish(model: LinearModel, service: int, span: slice, closed: Bools) -> None:
    transfer = model.matrix(service, span.stop - span.start)
    np.fill_diagonal(transfer, 0)
    model.load[span] = transfer @ (~closed[span]).astype(np.float32)


def fill_listed(model: LinearModel, weights: ListedWeights, service: int, span: slice, closed: Bools) -> None:
    """Write one service's coefficients at a plan (N) that leaves every group an offer."""
    from scipy.sparse import csr_array

    groups = slice(*weights.group_start[service : service + 2])
    start = weights.start[groups.start : groups.stop + 1].astype(np.int64)
    pairs, count = slice(start[0], start[-1]), span.stop - span.start
    group, offer = np.repeat(np.arange(len(start) - 1), np.diff(start)), weights.offer[pairs]
    shut, trip = closed[offer], weights.trip[pairs]
    share = np.minimum(weights.weight[pairs] / np.bincount(group, weights.weight[pairs] * ~shut)[group], _MOST_SHARE)
    leaving = weights.demand[groups][group] * _leaving(share, shut)
    mean_trip = np.bincount(group, share * ~shut * trip)
    model.added_travel[span] = np.bincount(offer - span.start, leaving * (mean_trip[group] - trip), count)
    first, second = (
        csr_array((factor.astype(np.float32), offer - span.start, start - start[0]), shape=(len(start) - 1, count))
        for factor in (leaving, _joining(share, shut))
    )
    (first.T @ second).tocsr().toarray(out=model.matrix(service, count))
    _finish(model, service, span, closed)


class DenseFiller:
    """Writes one service's coefficients at a plan, a block of offers at a time. `sites` (N) are their facilities."""

    def __init__(self, weights: DenseWeights, service: int, span: slice, sites: Ints, closed: Bools) -> None:
        self._weights, self._service, self._span, self._sites, self._closed = weights, service, span, sites, closed
        self._demand = weights.demand[service]
        self._total, self._mean_trip = np.zeros((2, len(self._demand)))

    def fill(self, model: LinearModel, tasks: Tasks) -> bool:
        """Return whether there was time."""
        offers, zones = np.arange(self._span.start, self._span.stop), len(self._demand)
        self._sum_open(offers[~self._closed[offers]])
        transfer, joining = model.matrix(self._service, len(offers)), np.empty((len(offers), zones), dtype=np.float32)
        parts = np.array_split(offers, max(int(transfer.size * zones / _TASK_PRODUCTS) + 1, 2))

        def fill_joining(number: int) -> None:
            for block in self._blocks(parts[number]):
                joining[block - offers[0]] = _joining(self._shares(block).astype(np.float32), self._closed[block, None])

        def multiply(number: int) -> None:
            leaving = [self._leaving(block, model) for block in self._blocks(parts[number])]
            transfer[parts[number] - offers[0]] = np.concatenate(leaving, dtype=np.float32) @ joining.T

        finished = all(len(tasks(step, len(parts))) == len(parts) for step in (fill_joining, multiply))
        if finished:
            _finish(model, self._service, self._span, self._closed)
        return finished

    def _blocks(self, offers: Ints) -> list[Ints]:
        return np.array_split(offers, len(offers) * len(self._demand) // _BLOCK + 1)

    def _rows(self, offers: Ints) -> Array:
        rows = self._weights.pull[self._weights.row[offers]]
        rows *= self._weights.scale[offers, None].astype(rows.dtype)
        return rows

    def _shares(self, offers: Ints) -> Array:
        """In double precision, since under observed flows 1 - share is often a millionth."""
        shares = self._rows(offers) / self._total
        return np.asarray(np.clip(shares, _LEAST_SHARE, _MOST_SHARE, out=shares))

    def _sum_open(self, offers: Ints) -> None:
        for block in self._blocks(offers):
            rows = self._rows(block)
            self._total += rows.sum(axis=0, dtype=float)
            if self._weights.trips.size:
                self._mean_trip += (rows * self._weights.trips[self._sites[block]]).sum(axis=0)
        self._total[self._total == 0] = 1  # nothing is in reach there, so it has no demand
        self._mean_trip /= self._total

    def _leaving(self, offers: Ints, model: LinearModel) -> Array:
        """The first factor. What closing these offers adds to travel follows from it, and goes into the model."""
        leaving = self._demand * _leaving(self._shares(offers), self._closed[offers, None])
        if self._weights.trips.size:
            trips = self._weights.trips[self._sites[offers]]
            model.added_travel[offers] = (leaving * (self._mean_trip - trips)).sum(axis=1)
        return np.asarray(leaving)
