"""The part of every MILP that concerns closures alone: the paper's constraints (6) to (9) and the planner's own."""

import numpy as np

from heuristics.milp.highs import LEAST_COEFFICIENT, Model
from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem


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
        benefits = np.concatenate([network.benefit, network.facility_benefit])
        self.benefit_scale = (
            max(float(benefits.max()) / 1000, 1.0) if benefits.max() >= 1 else float(benefits.max()) or 1.0
        )
        self.benefit_terms = np.concatenate([self.closed, self.shut]), benefits / self.benefit_scale
        self.benefit_row = self.rows(*self.benefit_terms)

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
