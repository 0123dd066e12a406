"""The part of every MILP that concerns closures alone: the paper's constraints (6) to (9) and the planner's own."""

import math

import numpy as np

from heuristics.milp.highs import Model
from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.model.constraints.forms import Rows
from heuristics.model.problem import Problem

_ROW_SCALE = 1024.0  # the largest coefficient of a row of a side constraint, far above a solver's tolerance
_BASE = 1000  # of the digits in which large benefits are written


class ClosureModel(Model):
    """Binary variables `closed` (N) and `shut` (F), with a benefit row that `aim` sets limits on.

    Its rows are relaxed, so pass each plan that it gives to `cut_off`.
    """

    def __init__(self, problem: Problem, **options: object) -> None:
        super().__init__(**options)
        self.problem = problem
        network, constraints = problem.network, problem.constraints
        self.closed = self.columns(network.offer_count, constraints.close, ~constraints.keep, whole=True)
        self.shut = self.columns(len(network.facilities), 0, problem.offers_at > 0, whole=True)
        # (6), offer by offer, which is tighter than the paper's sum; then (7).
        self.rows(np.column_stack([self.shut[network.offer_facility], self.closed]), [1, -1], upper=0)
        sites = np.flatnonzero(problem.offers_at)
        by_site = np.argsort(np.append(network.offer_facility, sites), kind="stable")
        self.sparse_rows(
            np.append(0, np.cumsum(problem.offers_at[sites] + 1)),
            np.append(self.closed, self.shut[sites])[by_site],
            np.append(np.ones(len(self.closed)), -np.ones(len(sites)))[by_site],
            upper=problem.offers_at[sites] - 1,
        )
        for service, span in enumerate(problem.spans):
            self.rows(self.closed[span], 1, upper=span.stop - span.start - constraints.min_open[service])
            cover = constraints.cover[service]
            self.sparse_rows(cover.start, self.closed[span][cover.offer], 1, upper=np.diff(cover.start) - 1)
        rows = constraints.rows
        scale = _ROW_SCALE / np.maximum.reduceat(np.abs(rows.value), rows.start[:-1])
        lower, upper = (rows.lower - rows.tolerance) * scale, (rows.upper + rows.tolerance) * scale
        self.sparse_rows(rows.start, self.closed[rows.offer], rows.value * scale[rows.row], lower, upper)
        benefits = np.concatenate([network.benefit, network.facility_benefit])
        self.benefit_scale = (
            max(float(benefits.max()) / 1000, 1.0) if benefits.max() >= 1 else float(benefits.max()) or 1.0
        )
        self.benefit_terms = np.concatenate([self.closed, self.shut]), benefits / self.benefit_scale
        self.benefit_row = self.rows(*self.benefit_terms)
        self._range = -np.inf, np.inf
        self._range_rows: list[int] = []  # which hold only for this range of benefit

    def add_partial_covers(self, service: int) -> tuple[Ints, Floats]:
        """Add a variable for each set of a service's partial covers, which is 1 if all the set's offers close.

        Return those variables, and what each costs.
        """
        columns, costs = [np.zeros(0, dtype=np.int64)], [np.zeros(0)]
        for cover in self.problem.constraints.partial_covers[service]:
            sets, demand = cover.sets.select(cover.demand > 0), cover.demand[cover.demand > 0]
            uncovered = self.columns(len(sets))
            entries = np.insert(self.closed[cover.span][sets.offer], sets.start[1:], uncovered)
            values = np.insert(np.ones(len(sets.offer)), sets.start[1:], -1)
            self.sparse_rows(sets.start + np.arange(len(sets) + 1), entries, values, upper=np.diff(sets.start) - 1)
            if cover.limit < demand.sum():
                scale = _ROW_SCALE / demand.max()
                self.rows(uncovered, demand * scale, upper=cover.limit * scale + self.resolution * _ROW_SCALE)
            columns.append(uncovered)
            costs.append(cover.weight * demand)
        return np.concatenate(columns), np.concatenate(costs)

    def add_fixed_costs(self, closing: Ints, costs: Floats) -> tuple[Ints, Floats]:
        """For costs that are paid unless a variable of `closing` is 1, add variables that are 1 if they are paid.

        Return those variables, and what each costs. So the objective needs no constant, and has no negative term.
        """
        paid = self.columns(int(np.count_nonzero(costs)))
        self.rows(np.column_stack([paid, closing[costs > 0]]), 1, 1, 1)
        return paid, costs[costs > 0]

    def add_choice(self, span: slice, closed: Bools) -> Ints:
        """Add a variable for each of a service's patterns (P, n), of which just one is in use, and return them."""
        use = self.columns(len(closed))  # whole by itself, as it must reproduce the whole closure bits
        self.rows(use, 1, 1, 1)
        self.tie(self.closed[span], use, closed)
        return use

    def tie(self, columns: Ints, use: Ints, values: Array) -> None:
        """Make each of `columns` (n) equal to its value (P, n) in the pattern in `use`."""
        entries = np.column_stack([np.tile(use, (len(columns), 1)), columns])
        self.rows(entries, np.column_stack([values.T, np.full(len(columns), -1)]), 0, 0)

    def aim(self, target: float, exactly: bool) -> None:
        """Constraint (8)."""
        self.confine(target, target if exactly else np.inf)

    def confine(self, lower: float, upper: float) -> None:
        """Keep the benefit within this range, in place of any earlier one."""
        if (lower, upper) != self._range:
            while self._range_rows:
                self.set_limits(self._range_rows.pop(), -np.inf, np.inf)
        self._range, tolerance = (lower, upper), self.problem.tolerance
        limits = np.array([lower - tolerance, upper + tolerance]) / self.benefit_scale
        self.set_limits(self.benefit_row, *limits)

    def remove_row(self, row: int) -> None:
        super().remove_row(row)
        self._range_rows = [other - (other > row) for other in self._range_rows]

    def state_range_exactly(self) -> None:
        """Add the range of benefit in whole numbers, so that a plan which misses it misses it by at least 1."""
        problem, (lower, upper) = self.problem, self._range
        benefits = np.append(problem.offer_benefit, problem.shared_benefit)
        step = problem.grain or problem.tolerance / (8 * len(benefits)) or 1.0  # all rounding is within the tolerance
        amounts, beyond_any = np.round(benefits / step).astype(np.int64), 2 * problem.total_benefit + step
        if lower > 0:
            self._require_sum(amounts, math.ceil(min(lower - problem.tolerance, beyond_any) / step))
        if upper < beyond_any:
            self._require_sum(-amounts, -math.floor((upper + problem.tolerance) / step))

    def _require_sum(self, amounts: Ints, least: int) -> None:
        """Require the sum of whole `amounts` (N + F) over what is closed or shut to be at least `least`.

        A closure bit that is 1e-6 from whole would add 10 to a benefit of ten million. So large amounts are added as on
        paper: there is a row for each digit, from the lowest, and a whole variable carries the rest to the next row.
        """
        columns = np.append(self.closed, self.shut)
        while np.abs(amounts).max() > 10 * _BASE:
            # The variable is 1 more than what is carried, since a row that falls short borrows 1 from the next.
            columns = np.append(columns, self.columns(1, 0, len(amounts) + 2, whole=True))
            self._range_rows.append(self.rows(columns, np.append(amounts % _BASE, -_BASE), lower=least % _BASE - _BASE))
            amounts, least = np.append(amounts // _BASE, 1), least // _BASE + 1
        self._range_rows.append(self.rows(columns, amounts, lower=least))

    def plan(self, values: Floats) -> Bools:
        """The plan in a solution."""
        return values[self.closed] > 0.5

    def forbid(self, plan: Bools, span: slice | Ints = slice(None)) -> int:
        """Cut off every plan that agrees with this one over `span`. Return the number of that row."""
        return self.rows(self.closed[span], np.where(plan[span], 1, -1), upper=plan[span].sum() - 1)

    def cut_off(self, plan: Bools) -> bool:
        """Whether a plan misses the range of benefit or breaks one of the planner's rows. If so, it is ruled out."""
        problem, (lower, upper) = self.problem, self._range
        is_outside = not lower - problem.tolerance <= problem.benefit(plan) <= upper + problem.tolerance
        broken = np.flatnonzero(~problem.constraints.rows.holds(plan))
        if not self.abandoned:
            if is_outside and not self._range_rows:
                self.state_range_exactly()
            if is_outside:
                self._range_rows.append(self.forbid(plan))
            for row in broken.tolist():
                self.forbid(plan, _culprits(problem.constraints.rows, row, plan))
        return is_outside or broken.size > 0


def _culprits(rows: Rows, row: int, plan: Bools) -> Ints:
    """The fewest offers whose states in a plan break a row, whatever the others do: a minimal cover."""
    entries = slice(rows.start[row], rows.start[row + 1])
    offers, values, limit = rows.offer[entries], rows.value[entries], rows.upper[row]
    if values @ plan[offers] <= limit:
        values, limit = -values, -rows.lower[row]
    harm = np.abs(values) * (plan[offers] == (values > 0))
    order = np.argsort(-harm, kind="stable")[: np.count_nonzero(harm)]
    activity = np.minimum(values, 0).sum() + np.cumsum(harm[order])
    return offers[order[: np.searchsorted(activity, limit + rows.tolerance[row], side="right") + 1]]
