"""The pattern pool: each service's cheapest pattern for each level of benefit, and the plan that they make."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from heuristics.decomposition.knapsack import SEARCH_STATES, Merge, assemble, merge
from heuristics.decomposition.patterns import Patterns, pareto_front, score_patterns
from heuristics.decomposition.pool_table import EMPTY_KEY, PoolTable, offer_keys
from heuristics.errors import InputError
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.problem import Problem
from heuristics.model.run import Run, Stop
from heuristics.model.running.counting import count_plans
from heuristics.model.tolerances import TINY

_LEAST_LEVELS, _LEVELS_PER_OFFER = 1024, 8  # of a service whose benefits are not a few whole numbers
_MOST_BITS = 32 << 20  # of one service's patterns
_REJECTED_PLACES = 4096


def empty_table(problem: Problem, benefit: Floats, levels: Ints | int, finest: float, required: Bools) -> PoolTable:
    """A table with up to this many levels of these benefits (N) for each service, none narrower than `finest`."""
    offers = np.diff(problem.network.service_start)
    totals = np.bincount(problem.network.offer_service, benefit)
    step = np.maximum(totals / levels, finest)
    rows = (totals / step + 2).astype(np.int64)
    return PoolTable(
        start=np.append(0, np.cumsum(rows)),
        step=step,
        cost=np.full(rows.sum(), np.inf),
        benefit=np.zeros(rows.sum()),
        displaced=np.zeros(rows.sum()),
        bits_start=np.cumsum(rows * offers) - rows * offers,
        bits=np.zeros(rows @ offers, dtype=bool),
        required=required,
        rejected=np.zeros(_REJECTED_PLACES, dtype=np.int64),
    )


def table_bits(table: PoolTable, service: int, span: slice) -> Bools:
    """A view of a service's patterns, with a row for each level."""
    shape = table.start[service + 1] - table.start[service], span.stop - span.start
    return table.bits[table.bits_start[service] :][: shape[0] * shape[1]].reshape(shape)


class PatternPool:
    """A passive store of patterns. A pattern is the part of a plan that concerns one service.

    Services are tied together only by the target, so patterns from different plans can be combined: `merge` does that
    by a knapsack. Facility benefits are counted for the facilities that `shut` (F) marks, and the pool then keeps
    only patterns that leave those shut.
    """

    def __init__(self, problem: Problem, shut: ArrayLike | None = None) -> None:
        problem.require_standard_objective("a pattern pool")
        problem = problem.from_all_open()
        self.problem, network = problem, problem.network
        self.shut: Bools = np.zeros(len(network.facilities), dtype=bool) if shut is None else np.array(shut, dtype=bool)
        if self.shut.shape != (len(network.facilities),):
            raise InputError(f"shut has shape {self.shut.shape}; expected a flag for each of the facilities")
        if shut is None and problem.has_shared_benefits:
            advice = "pass shut=problem.network.shut(plan), with a good plan"
            warnings.warn(
                f"this pool ignores facility benefits, so its merge may miss the target; {advice}", stacklevel=2
            )
        self.shut &= problem.shared_benefit > 0
        offers = np.diff(network.service_start)
        levels = np.maximum(np.minimum(_LEVELS_PER_OFFER * offers, _MOST_BITS // offers), _LEAST_LEVELS)
        required = problem.constraints.base | self.shut[network.offer_facility]
        self.table = empty_table(problem, problem.offer_benefit, levels, problem.unit or TINY, required)

    def __len__(self) -> int:
        return int(np.isfinite(self.table.cost).sum())

    def _bits(self, service: int) -> Bools:
        return table_bits(self.table, service, self.problem.spans[service])

    def add(self, plans: ArrayLike) -> None:
        """Score a plan (N) or several (P, N), and keep each allowed pattern that is the cheapest of its level.

        Within a solver, each plan counts as an evaluation of its run.
        """
        problem, table = self.problem, self.table
        closed = problem.as_plans(np.atleast_2d(plans), dimensions=2)
        count_plans(len(closed))
        for service, span in enumerate(problem.spans):
            fitting = closed[closed[:, span][:, table.required[span]].all(axis=1), span]
            scored = score_patterns(problem, service, fitting, with_travel=False)
            for pattern, benefit, cost in zip(scored.closed, scored.benefit, scored.cost, strict=True):
                level = int(benefit / table.step[service] + 0.5)
                row = table.start[service] + level
                if cost < table.cost[row]:
                    self._bits(service)[level], table.displaced[row] = pattern, pattern @ problem.load_today[span]
                    table.benefit[row], table.cost[row] = benefit, cost

    def front(self, service: int, most: int | None = None, price: float = 0.0) -> Patterns:
        """A service's Pareto front, by rising benefit. The demand that a pattern displaces stands in for its travel.

        Of a front with more than `most` patterns, half of those kept are spread evenly, and half have the least reduced
        cost at this price.
        """
        table, rows = self.table, self._filled(service)
        rows = rows[pareto_front(self.problem, table.benefit[rows], table.cost[rows], table.displaced[rows])]
        if most and len(rows) > most:
            promising = np.argsort(table.cost[rows] - price * table.benefit[rows])[: most // 2]
            rows = rows[np.union1d(promising, np.linspace(0, len(rows) - 1, most // 2).astype(np.int64))]
        return self._patterns(service, rows)

    def levels(self, service: int) -> Patterns:
        """All of a service's patterns, by rising benefit."""
        return self._patterns(service, self._filled(service))

    def _filled(self, service: int) -> Ints:
        first, last = self.table.start[service : service + 2]
        return np.asarray(first + np.flatnonzero(self.table.cost[first:last] < np.inf))

    def _patterns(self, service: int, rows: Ints) -> Patterns:
        table, closed = self.table, self._bits(service)[rows - self.table.start[service]]
        return Patterns(closed, table.benefit[rows], table.cost[rows], table.displaced[rows], np.zeros(len(rows)))

    def fronts(self, most: int | None = None, price: float = 0.0) -> list[Patterns]:
        """Every service's `front`."""
        return [self.front(service, most, price) for service in range(len(self.problem.spans))]

    @property
    def needed(self) -> float:
        """The benefit that the patterns must bring, beyond that of the shut facilities."""
        return float(self.problem.needed - self.problem.shared_benefit[self.shut].sum())

    def merge(self) -> Bools | None:
        """The cheapest plan (N) that takes one pattern for each service and meets the target, or None.

        The merge does not see constraints that span services. If its plan breaks one, the answer is None too.
        A large merge is thinned, and may then miss the cheapest plan.
        """
        problem, found = self.problem, self.best_merge(Run(self.problem, Stop()))
        if found is None or not problem.constraints.linking_rows.holds(found[0]).all():
            return None
        return found[0] if problem.meets_target(problem.benefit(found[0])) else None

    def best_merge(
        self, run: Run, most: int | None = None, price: float = 0.0
    ) -> tuple[Bools, Merge, list[Patterns]] | None:
        """The same in a run's time, with the knapsack's answer and the fronts, which may be thinned."""
        while True:
            fronts = self.fronts(most, price)
            merged = merge(self.problem, fronts, self.needed, SEARCH_STATES, run=run)
            if merged is None:
                return None
            plan = assemble(fronts, merged.picks)
            refused = self._refused_services(plan)
            if not refused:
                return plan, merged, fronts
            for service in refused:
                self._reject(service, plan)

    def _refused_services(self, plan: Bools) -> list[int]:
        """Running sums let a load or a row be a hair beyond its limit, which the reference evaluator does not."""
        constraints = self.problem.constraints
        if not (constraints.has_limits or constraints.has_side_constraints):
            return []
        return [int(service) for service in np.flatnonzero(~constraints.allowed_services(plan))]

    def _reject(self, service: int, plan: Bools) -> None:
        span = self.problem.spans[service]
        levels = np.flatnonzero((self._bits(service) == plan[span]).all(axis=1))
        self.table.cost[self.table.start[service] + levels] = np.inf
        key = np.bitwise_xor.reduce(offer_keys(len(plan))[span][plan[span]], initial=EMPTY_KEY)
        self.table.rejected[key % _REJECTED_PLACES] = key
