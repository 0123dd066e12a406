"""The weighted family's evaluator where every pair has a weight.

With weights W (offers, zones) and open masks O (plans, offers), the loads are `O * ((demand / (O @ W)) @ W.T)`.
"""

from typing import Any

import numpy as np

from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.geography.reach import DenseReach
from heuristics.model.network import Network
from heuristics.model.rules.reallocation import Movement, Trips
from heuristics.reallocation.asking import BLOCK, Question
from heuristics.reallocation.weighted.family import Weighted, over, require_in_range

_CACHE_BYTES = 256 << 20  # for copies of each service's rows
_PRODUCT_BLOCK = 1 << 19  # plans x zones, or rows x zones, handled at a time
_LEAST_PLANS = 64  # in a product; fewer would not repay reading the weights


class DenseWeighted(Weighted):
    """An offer's weight in each zone is `scale[offer] * pull[row[offer]]`.

    Where it can, a facility's offers share one row, so that memory grows with facilities and not with offers.
    """

    reach: DenseReach

    def __init__(self, question: Question) -> None:
        super().__init__(question)
        network = self.network
        self.by_facility = question.rule.same_for_every_service
        if network.flow is not None or not self.by_facility:
            self.reach.require_room(network.offer_count, "offers")
        self.row: Ints = network.offer_facility if self.by_facility else np.arange(network.offer_count)
        self._least = 1.0  # of the rule's weights, for a pair in reach
        self.pull = self._ask(question)
        if network.flow is not None:
            self.pull, self.row = self._observed_shares(), np.arange(network.offer_count)
            self.scale, self.by_facility = np.ones(network.offer_count), False
            self._least = float(np.min(self.pull, where=self.pull > 0, initial=1.0))
        self._copies: dict[int, Floats] = {}
        self._for_kernels: dict[str, Any] = {}

    def for_demand(self, network: Network) -> "DenseWeighted":
        return self._with_demand(network)

    def _ask(self, question: Question) -> Floats:
        """The rule's weights, relative to each zone's largest."""
        network = self.network
        shape = len(network.facilities) if self.by_facility else network.offer_count, len(network.zones)
        if not network.has_travel:
            return np.broadcast_to(1.0, shape)
        pull, size = np.empty(shape), max(BLOCK // shape[1], 1)
        largest, least = np.zeros(shape[1]), np.full(shape[1], np.inf)
        for first in range(0, shape[0], size):
            rows = slice(first, min(first + size, shape[0]))
            block = question.of_block(rows, slice(None), out_of_reach=np.nan)
            np.fmax(largest, np.fmax.reduce(block), out=largest)
            np.fmin(least, np.fmin.reduce(block), out=least)
            pull[rows] = block if self.reach.complete else np.nan_to_num(block)
        self._least = float(over(least, largest)[np.isfinite(least)].min(initial=1.0))
        require_in_range(question, self._least)
        if (largest != 1).any():
            pull /= np.where(largest > 0, largest, 1.0)
        return pull

    def _observed_shares(self) -> Floats:
        network = self.network
        shares = np.zeros((network.offer_count, len(network.zones)))
        shares[network.flow_offer, network.flow_zone] = network.flow
        for span in self.spans:
            prior = self.scale[span, None] * self.pull[self.row[span]]
            exists = ~network.today_plan[span, None]
            observed, prior_today = _normalised(shares[span] * (prior > 0)), _normalised(prior * exists)
            shares[span] = _normalised(np.where(observed > 0, observed, self._epsilon * prior_today))
            if not exists.all():  # a candidate joins them with its weight over that of all the offers that exist
                total = (prior * exists).sum(axis=0)
                shares[span] += over(prior * ~exists, np.where(total > 0, total, prior.sum(axis=0)))
        return shares

    def rows(self, service: int) -> Floats:
        """(n, Z): the rows of `pull` for one service's offers."""
        rows = self.row[self.spans[service]]
        if rows[-1] - rows[0] + 1 == len(rows):
            return self.pull[rows[0] : rows[-1] + 1]
        if self.network.offer_count * self.pull[0].nbytes > _CACHE_BYTES:
            return self.pull[rows]
        if service not in self._copies:
            self._copies[service] = self.pull[rows]
        return self._copies[service]

    def batch(self, service: int, is_open: Bools, with_travel: bool) -> tuple[Floats, Floats]:
        pull, scale = self.rows(service), is_open * self.scale[self.spans[service]]
        all_served = self.reach.complete and is_open.any(axis=1).all()
        loads, travel = np.empty(scale.shape), np.zeros(len(scale))
        size = max(_PRODUCT_BLOCK // pull.shape[1], _LEAST_PLANS)
        for first in range(0, len(scale), size):
            block = slice(first, first + size)
            ratio = scale[block] @ pull  # each zone's total weight, and then its demand over that
            np.divide(self.demand[service], ratio, out=ratio, where=all_served or ratio > 0)
            np.matmul(ratio, pull.T, out=loads[block])
            if with_travel:
                travel[block] = self._travel(scale[block], ratio, pull, self.reach.sites(service))
        loads *= scale
        return loads, travel

    def single(self, is_open: Bools, with_travel: bool) -> tuple[Floats, float]:
        if not self.by_facility:
            return super().single(is_open, with_travel)
        # Shared rows let two products serve all services at once.
        cells = self.network.offer_service, self.row
        scale = np.zeros((len(self.spans), len(self.pull)))
        scale[cells] = self.scale * is_open
        ratio = scale @ self.pull
        np.divide(self.demand, ratio, out=ratio, where=ratio > 0)
        travel = self._travel(scale, ratio, self.pull, np.arange(len(self.pull))).sum() if with_travel else 0.0
        return (scale * (ratio @ self.pull.T))[cells], float(travel)

    def _travel(self, scale: Floats, ratio: Floats, pull: Floats, sites: Ints) -> Floats:
        """(P): total travel, from open scales (P, rows), demand over total weight (P, Z), and each row's facility."""
        travel, size = np.zeros(len(scale)), max(_PRODUCT_BLOCK // pull.shape[1], 1)
        for first in range(0, len(pull), size):
            rows = slice(first, first + size)
            travel += (ratio @ (pull[rows] * self.reach.trips[sites[rows]]).T * scale[:, rows]).sum(axis=1)
        return travel

    def shares(self, service: int, is_open: Bools) -> Floats:
        return _normalised(self.rows(service) * (is_open * self.scale[self.spans[service]])[:, None])

    def movement(self, service: int, closed: Bools) -> Movement:
        span = self.spans[service]
        rows, scales = self.row[span], self.scale[span]
        # Sums over the offers that stay, those that close, those that open, and candidates that do not.
        weight, length = np.zeros((2, 4, len(self.network.zones)))
        sides = closed + 2 * self.network.today_plan[span]
        for row, scale, site, side in zip(rows, scales, self.reach.sites(service), sides, strict=True):
            own = scale * self.pull[row]
            weight[side] += own
            if self.network.has_travel:
                length[side] += own * self.reach.trips[site]
        total, total_after = weight[0] + weight[1], weight[0] + weight[2]
        per_weight = over(self.demand[service], total)
        leaving = self.pull[rows[closed]]
        leaving *= per_weight
        staying = self.pull[rows[~closed]]
        np.divide(staying, total_after, out=staying, where=total_after > 0)
        moved = leaving @ staying.T * np.outer((scales * (sides == 1))[closed], scales[~closed])
        before, after = over(length[0] + length[1], total, np.nan), over(length[0] + length[2], total_after, np.nan)
        movers = Trips(np.arange(len(total)), per_weight * weight[1], over(length[1], weight[1], np.nan), after)
        return Movement(before, after, movers, ((np.flatnonzero(~closed), row) for row in moved))

    def trips(self, service: int, is_open: Bools) -> Floats:
        shares = self.shares(service, np.ones(is_open.shape[1], dtype=bool))  # closures keep their proportions
        return over(is_open @ (shares * self.reach.trips[self.reach.sites(service)]), is_open @ shares)

    def pattern_nanoseconds(self, blocks: Floats) -> Floats:
        offers = np.diff(self.network.service_start)
        return np.asarray(offers * 20 + len(self.network.zones) * (1.5 + 0.2 * offers))  # fitted to timings

    def kernels(self) -> Any:
        from heuristics.reallocation.weighted.kernels import DenseKernels

        return DenseKernels(self.reach, self.demand, self.pull, self.row, self.scale, self._least, self._for_kernels)


def _normalised(weights: Floats) -> Floats:
    return over(weights, weights.sum(axis=0))
