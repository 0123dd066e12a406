"""The part of every MILP that concerns closures alone: the paper's constraints (6) to (9) and the planner's own."""

import numpy as np

from heuristics.milp.highs import LEAST_COEFFICIENT, Model
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.problem import Problem

_ROW_SCALE = 1024.0  # the largest coefficient of a row of a side constraint, far above a solver's tolerance


class ClosureModel(Model):
    """Binary variables `closed` (N) and `shut` (F), with a benefit row that `aim` sets limits on."""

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
                self.rows(uncovered, demand * scale, upper=cover.limit * scale)
            columns.append(uncovered)
            costs.append(cover.weight * demand)
        return np.concatenate(columns), np.concatenate(costs)

    def add_fixed_costs(self, closing: Ints, costs: Floats) -> tuple[Ints, Floats]:
        """For costs that are paid unless a variable of `closing` is 1, add variables that are 1 if they are paid.

        Return those variables, and what each costs. So the objective needs no constant, and has no negative term.
        """
        paid = self.columns(np.count_nonzero(costs))
        self.rows(np.column_stack([paid, closing[costs > 0]]), 1, 1, 1)
        return paid, costs[costs > 0]

    def aim(self, target: float, exactly: bool) -> None:
        """Constraint (8)."""
        lower, upper = target, target if exactly else np.inf
        dropped = self.benefit_terms[1] @ (self.benefit_terms[1] <= LEAST_COEFFICIENT)
        self.set_limits(self.benefit_row, lower / self.benefit_scale - dropped, upper / self.benefit_scale)

    def plan(self, values: Floats) -> Bools:
        """The plan in a solution."""
        return values[self.closed] > 0.5

    def forbid(self, plan: Bools, span: slice = slice(None)) -> None:
        """Cut off every plan that agrees with this one over `span`."""
        self.rows(self.closed[span], np.where(plan[span], 1, -1), upper=plan[span].sum() - 1)
