"""Builds the weighted family's records, from either of its evaluators."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from heuristics.compiled.record import Record
from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.model.geography.reach import DenseReach, ListedReach, Reach
from heuristics.model.tolerances import SINGLE_PRECISION
from heuristics.reallocation.kernels import Kernels, Tasks
from heuristics.reallocation.ledger import make_ledger
from heuristics.reallocation.weighted.dense_sums import DenseSums, DenseWeights
from heuristics.reallocation.weighted.linear import LinearModel, make_linear_sums, make_model
from heuristics.reallocation.weighted.linearising import DenseFiller, fill_listed
from heuristics.reallocation.weighted.listed_sums import ListedSums, ListedWeights
from heuristics.reallocation.weighted.margins import SCRATCH_PER_OFFER

_LEAST_SINGLE = 1e-25  # a weight below this is too near the end of single precision's range
_LEAST_OPEN = 40  # offers; fewer interact too much for a first-order model, and are quick to score in full
_MOST_COEFFICIENTS = 60_000_000  # of a first-order model, at four bytes each
_MODEL_READS = 20  # for each offer: a flip that reads less than this is as quick without the model
_LISTED_READ = 40  # what a listed pair costs a flip, in reads of dense ones, which are vectorised


class WeightedKernels(Kernels):
    """Wide services are approximated by the first-order model."""

    has_margins = True
    screens = True
    finds_stranded = False  # that model does not

    def __init__(self, reach: Reach) -> None:
        self._spans = reach.spans

    @abstractmethod
    def make_sums(self, with_travel: bool, model: LinearModel | None = None) -> Record: ...

    @abstractmethod
    def _fill(self, model: LinearModel, service: int, closed: Bools, with_travel: bool, tasks: Tasks) -> bool:
        """Write a service's coefficients, and return whether there was time."""

    def surrogate(
        self, closed: Bools, services: Sequence[int], with_travel: bool, tasks: Tasks
    ) -> Callable[[], Record] | None:
        chosen, left = [], _MOST_COEFFICIENTS
        dear = self.flip_reads > _MODEL_READS * np.array([span.stop - span.start for span in self._spans])
        for service in services:
            own = closed[self._spans[service]]
            if dear[service] and (~own).sum() >= _LEAST_OPEN and len(own) ** 2 <= left:
                chosen.append(service)
                left -= len(own) ** 2
        model = make_model(self._spans, chosen)
        filled = chosen and all(self._fill(model, service, closed, with_travel, tasks) for service in chosen)
        return partial(self.make_sums, with_travel, model) if filled else None


class DenseKernels(WeightedKernels):
    """For `DenseWeighted`, whose arrays these are. `least` is the least `pull` of a pair in reach.

    The copies in single precision are kept in `shared`, so that the cases of a forecast all read the same ones.
    """

    precision = SINGLE_PRECISION
    margin_scratch = SCRATCH_PER_OFFER

    def __init__(
        self,
        reach: DenseReach,
        demand: Floats,
        pull: Floats,
        row: Ints,
        scale: Floats,
        least: float,
        shared: dict[str, Array],
    ) -> None:
        super().__init__(reach)
        self.flip_reads = reach.pair_counts()
        self._reach, self._exact = reach, DenseWeights(pull, row, scale, demand, np.zeros((0, 0)))
        self._real = np.float32 if least * scale.min() > _LEAST_SINGLE else np.float64
        self._shared = shared

    def _weights(self, with_travel: bool) -> DenseWeights:
        exact, real = self._exact, self._real
        if "pull" not in self._shared:
            self._shared["pull"] = exact.pull.astype(real, copy=False)
        if with_travel and "trips" not in self._shared:
            self._shared["trips"] = self._reach.trips.astype(real, copy=False)
        trips = self._shared["trips"] if with_travel else np.zeros((0, 0), dtype=real)
        return DenseWeights(self._shared["pull"], exact.row, exact.scale, exact.demand.astype(real, copy=False), trips)

    def make_sums(self, with_travel: bool, model: LinearModel | None = None) -> DenseSums:
        shape, offers = self._exact.demand.shape, len(self._exact.row)
        return DenseSums(
            weights=self._weights(with_travel),
            total=np.zeros(shape),
            age=np.zeros(shape[0], dtype=np.int64),
            trial=np.zeros(shape),
            ratio=np.zeros(shape, dtype=self._real),
            load=np.zeros(offers),
            linear=make_linear_sums(model or make_model(self._spans)),
        )

    def margin_tables(self) -> DenseWeights:
        exact = self._exact
        trips = self._reach.trips if self._reach.network.has_travel else exact.trips
        return DenseWeights(exact.pull, exact.row, exact.scale, exact.demand, trips)

    def _fill(self, model: LinearModel, service: int, closed: Bools, with_travel: bool, tasks: Tasks) -> bool:
        sites = self._reach.network.offer_facility
        return DenseFiller(self._weights(with_travel), service, self._spans[service], sites, closed).fill(model, tasks)


class ListedKernels(WeightedKernels):
    """For `ListedWeighted`, from the weights of each service's pairs."""

    def __init__(self, reach: ListedReach, demand: Floats, weights: Sequence[Floats]) -> None:
        super().__init__(reach)
        wanted = [demand[service, pairs.zone] > 0 for service, pairs in enumerate(reach.pairs)]
        parts = list(zip(reach.pairs, reach.spans, weights, wanted, strict=True))
        lengths = [
            np.bincount(pairs.zone, minlength=len(own))[own > 0] for pairs, own in zip(reach.pairs, demand, strict=True)
        ]
        length = np.concatenate(lengths)
        self.flip_reads = (
            _LISTED_READ * np.array([own @ own for own in lengths]) // np.diff(reach.network.service_start)
        )
        offer = np.concatenate([span.start + pairs.offer[kept] for pairs, span, _, kept in parts])
        offers = reach.network.offer_count
        by_offer = np.argsort(offer.astype(np.min_scalar_type(offers)), kind="stable")
        self._weights = ListedWeights(
            group_start=np.cumsum([0, *map(len, lengths)]),
            demand=demand[demand > 0],
            start=np.append(0, np.cumsum(length)).astype(np.uint32),
            offer=offer.astype(np.uint32),
            weight=np.concatenate([own[kept] for _, _, own, kept in parts]),
            trip=np.concatenate([pairs.travel[kept] for pairs, _, _, kept in parts]),
            listed_start=np.append(0, np.cumsum(np.bincount(offer, minlength=offers))),
            listed_by=np.repeat(np.arange(len(length), dtype=np.uint32), length)[by_offer],
        )

    def make_sums(self, with_travel: bool, model: LinearModel | None = None) -> ListedSums:
        weights = self._weights
        offers, groups = len(weights.listed_start) - 1, len(weights.demand)
        ledger = make_ledger(offers, len(weights.group_start) - 1)
        (was_open, is_open), linear = np.zeros((2, offers)), make_linear_sums(model or make_model(self._spans))
        return ListedSums(weights, ledger, np.zeros(groups), was_open, is_open, np.zeros(groups, dtype=bool), linear)

    def _fill(self, model: LinearModel, service: int, closed: Bools, with_travel: bool, tasks: Tasks) -> bool:
        return bool(tasks(lambda _: fill_listed(model, self._weights, service, self._spans[service], closed), 1))

    def margin_tables(self) -> ListedWeights:
        return self._weights
