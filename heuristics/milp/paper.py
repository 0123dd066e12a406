"""The paper's own formulation, on HiGHS. It shares no search code with the other solvers, so it can check them.

    minimise    sum of c[o] * added[o]                                                    (1)
    subject to  x[z, o] + closed[o] <= 1                                                  (2)
                sum over the offers o of a service of x[z, o] = 1                         (3)
                sum over z of demand[z] * x[z, o] - added[o] <= capacity[o]               (5)

with (6) to (9) from `ClosureModel`, and (13) or (10) from the rule's family. A small service whose shares are too
steep for (13) has a variable for each of its patterns instead.
"""

import numpy as np

from heuristics.errors import InputError
from heuristics.milp.closures import ClosureModel
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.tolerances import HIGHS, PROOF

_MOST_ENTRIES = 10_000_000
_LEAST_CHARGE = 1e-6  # in the scaled model; HiGHS would not notice a smaller one
_WIDEST_RATIO = 1e4  # of two shares in one row of (13); HiGHS is not reliable far beyond it
_EXPORTED_RATIO = 1e7  # the same in an exported model, which nothing corrects
_STEEP = 1e5  # a service is steep if a zone's shares differ by more; the smaller are then near a solver's tolerance
_MOST_LISTED_OFFERS = 12  # that may close in a steep service, for it to get a variable for each pattern
_STEEP_SLACK = 1e-6  # in the rule's rows of a wider one, without which HiGHS often cuts off the optimum
TYPICAL_COST = 100.0  # a typical unit cost in the scaled model, where the largest demand is 1,000


class PaperModel(ClosureModel):
    """Given a typical `unit_cost`, the model is scaled to suit HiGHS, and what will not fit its range is loosened:
    rows of (13) whose shares differ greatly, and prohibitive costs. `correct` makes up for that.

    Without one it is for export, in the user's units. Once `run` is spent, the model is left unfinished.
    """

    def __init__(self, problem: Problem, unit_cost: float = 0.0, run: Run | None = None) -> None:
        problem.require_standard_objective("the MILP")
        problem.require_linear_cost("the MILP")
        _refuse_if_too_large(problem)
        super().__init__(problem, mip_feasibility_tolerance=HIGHS)
        network = problem.network
        self.aim(problem.target, problem.settings.exactly)
        load_scale = (float(network.demand.sum(axis=0).max()) / 1000 or 1.0) if unit_cost else 1.0
        self.load_scale, self.cost_scale = load_scale, load_scale * unit_cost / TYPICAL_COST or 1.0
        dearest = TYPICAL_COST * _WIDEST_RATIO if unit_cost else np.inf
        prices = np.minimum(network.expansion_cost * load_scale / self.cost_scale, dearest)
        most_added = np.minimum(problem.constraints.most_added, 2 * network.demand.sum(axis=0)[network.offer_service])
        self.added = self.columns(network.offer_count, 0, most_added / load_scale)
        self.minimise(self.added, prices)
        self._cost_terms: list[tuple[Ints, Floats]] = []
        for service, span in enumerate(problem.spans):
            groups = np.flatnonzero(problem.rule.groups(service).demand)
            is_steep = problem.rule.share_span(service, groups) > _STEEP
            if is_steep and (~problem.constraints.close & ~problem.constraints.keep)[span].sum() <= _MOST_LISTED_OFFERS:
                terms = self._add_patterns(service)
            else:
                terms = self._add_assignments(
                    service, groups, _WIDEST_RATIO if unit_cost else _EXPORTED_RATIO, is_steep, run
                )
            self.minimise(*terms)
            self._cost_terms.append((np.append(terms[0], self.added[span]), np.append(terms[1], prices[span])))
            if run and run.spent:
                return

    def _add_assignments(
        self, service: int, groups: Ints, widest_ratio: float, is_steep: bool, run: Run | None
    ) -> tuple[Ints, Floats]:
        """(2), (3), (5) and the rule's rows. Return the variables that bear the cost of travel, and that cost."""
        problem, span = self.problem, self.problem.spans[service]
        users = problem.rule.groups(service)
        travel, demand = problem.rule.reach.matrix(service)[:, users.zone[groups]], users.demand[groups]
        x = self.columns(travel.size, 0, np.isfinite(travel).ravel()).reshape(travel.shape)
        closed = np.broadcast_to(self.closed[span, None], x.shape)
        self.rows(np.column_stack([x.ravel(), closed.ravel()]), 1, upper=1)
        self.rows(x.T, 1, 1, 1)
        capacity = np.minimum(problem.capacity[span], 2 * demand.sum()) / self.load_scale
        self.rows(np.column_stack([x, self.added[span]]), [*demand / self.load_scale, -1], upper=capacity)
        for rows in problem.rule.milp_rows(service, groups, x, closed, widest_ratio):
            if run and run.spent:
                break
            self.rows(rows.columns, rows.values, upper=rows.upper + _STEEP_SLACK * is_steep)
        trips = problem.settings.travel_weight * demand * np.where(np.isfinite(travel), travel, 0)
        return x.ravel(), trips.ravel() / self.cost_scale

    def _add_patterns(self, service: int) -> tuple[Ints, Floats]:
        """The same with a variable for each allowed pattern, whose loads are the evaluator's."""
        problem, span, constraints = self.problem, self.problem.spans[service], self.problem.constraints
        free = np.flatnonzero(~constraints.close[span] & ~constraints.keep[span])
        closed = np.repeat(constraints.close[None, span], 1 << len(free), axis=0)
        closed[:, free] = np.arange(len(closed))[:, None] >> np.arange(len(free)) & 1
        closed = closed[constraints.allows(service, closed)]
        loads, travel = problem.rule.batch(service, ~closed, problem.settings.travel_weight > 0)
        allowed = constraints.allows(service, closed, loads)
        closed, added = closed[allowed], problem.added_capacity(loads[allowed], span) / self.load_scale
        use = self.columns(len(closed))  # whole by itself, as it must reproduce the whole closure bits
        uses, minus_one = np.broadcast_to(use, closed.T.shape), -np.ones(closed.shape[1])
        self.rows(use, 1, 1, 1)
        self.rows(np.column_stack([uses, self.closed[span]]), np.column_stack([closed.T, minus_one]), 0, 0)
        self.rows(np.column_stack([uses, self.added[span]]), np.column_stack([added.T, minus_one]), upper=0)
        return use, problem.settings.travel_weight * travel[allowed] / self.cost_scale

    def correct(self, plan: Bools, best: float) -> None:
        """Rule out this plan, and charge each of its patterns its true cost, or rule it out if that is over `best`."""
        problem = self.problem
        self.forbid(plan)
        for service, (span, (columns, costs)) in enumerate(zip(problem.spans, self._cost_terms, strict=True)):
            loads, travel = problem.rule.batch(service, ~plan[None, span], problem.settings.travel_weight > 0)
            cost = problem.service_cost(service, loads, travel)[0] / self.cost_scale * (1 - PROOF)
            if cost * self.cost_scale > best or not problem.constraints.allows(service, plan[None, span], loads)[0]:
                self.forbid(plan, span)
            elif cost > _LEAST_CHARGE:
                signs = np.where(plan[span], -cost, cost)
                self.rows(
                    np.append(columns, self.closed[span]), np.append(costs, signs), lower=cost * (1 - plan[span].sum())
                )


def milp_entries(problem: Problem) -> int:
    """About how many coefficients the model has."""
    offers = np.diff(problem.network.service_start)
    groups = [np.count_nonzero(problem.rule.groups(service).demand) for service in range(len(offers))]
    return int(groups @ (3 * offers**2))


def _refuse_if_too_large(problem: Problem) -> None:
    if milp_entries(problem) > _MOST_ENTRIES:
        raise InputError(
            f"the paper's MILP would have about {milp_entries(problem):,} coefficients, and the limit that keeps it in "
            f"memory is {_MOST_ENTRIES:,}; solver=auto gives a plan"
        )
