"""The paper's own formulation, on HiGHS. It shares no search code with the other solvers, so it can check them.

    minimise    sum of c[o] * added[o]                                                    (1)
    subject to  x[z, o] + closed[o] <= 1                                                  (2)
                sum over the offers o of a service of x[z, o] = 1                         (3)
                sum over z of demand[z] * x[z, o] - added[o] <= capacity[o]               (5)

with (6) to (9) and the planner's rows and covers from `ClosureModel`, and (13) or (10) from the rule's family. The
objective also has the costs of travel, of uncovered demand and of what stays open. A small service whose shares are too
steep for (13) has a variable for each of its patterns instead.
Where users are directed, `transportation.py` has the rows in place of (2), (3) and (5).

It departs from the printed form in ways that keep the optimum: ranks replace the distances and the big F of (10), (6)
is written for each offer, and assignments are continuous under both rules. HiGHS is unreliable where two shares differ
by more than 10,000 times, so those rows of (13) are loosened, as are prohibitive costs. If the evaluator then disagrees
with the answer, a cut corrects it and the solve goes on. Shares are too steep where they differ by over 100,000 times,
and a service is small if at most 12 of its offers may close. A wider one keeps its rows, loosened by 1e-6.
"""

import numpy as np

from heuristics.errors import InputError
from heuristics.milp.closures import ClosureModel
from heuristics.milp.transportation import add_transportation, arc_count
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.problem import Problem
from heuristics.model.rules.reallocation import Reallocation
from heuristics.model.run import Run
from heuristics.model.tolerances import HIGHS, PROOF
from heuristics.reallocation.directed.family import Directed

_MOST_ENTRIES = 10_000_000
_ENTRIES_PER_ARC = 5  # where users are directed
_LEAST_CHARGE = 1e-6  # in the scaled model; HiGHS would not notice a smaller one
_WIDEST_RATIO = 1e4  # of two shares in one row of (13); HiGHS is not reliable far beyond it
_STEEP = 1e5  # a service is steep if a zone's shares differ by more; the smaller are then near a solver's tolerance
_MOST_LISTED_OFFERS = 12  # that may close in a service, for it to get a variable for each pattern
_STEEP_SLACK = 1e-6  # in the rule's rows of a steep service, without which HiGHS often cuts off the optimum
TYPICAL_COST = 100.0  # a typical unit cost in the scaled model, where the largest demand is 1,000
_PROHIBITIVE = 1e9  # the most that a pattern is charged in the scaled model


class Formulation(ClosureModel):
    """The paper's variables and rows, with neither a target nor an objective.

    The variables `added` (N) and the rows on loads count demand in `load_units` (S), which has a unit for each service.
    Under a forecast each case has its own assignments, each horizon its own added capacity, and `added` is their mean.
    """

    def __init__(self, problem: Problem, load_units: Floats) -> None:
        problem.require_standard_objective("the MILP")
        problem.require_linear_cost("the MILP")
        _refuse_if_too_large(problem)
        super().__init__(problem, mip_feasibility_tolerance=HIGHS)
        network = problem.network
        self.load_units = load_units
        enough = 2 * np.max([rule.demand.sum(axis=1) for rule in problem.rule.rules], axis=0)[network.offer_service]
        most_added = np.clip(problem.constraints.most - problem.capacity, 0, enough)
        self._most_added = most_added / load_units[network.offer_service]
        self.added = self.columns(network.offer_count, 0, self._most_added)

    def is_steep(self, service: int) -> bool:
        """Whether a zone's shares of a service differ so much that a solver cannot resolve the smaller ones."""
        rule = self.problem.rule
        return rule.share_span(service, np.flatnonzero(rule.groups(service).demand)) > _STEEP

    def can_list(self, service: int) -> bool:
        """Whether a service has few enough patterns for each to get a variable."""
        return len(self._undecided(service)) <= _MOST_LISTED_OFFERS

    def _undecided(self, service: int) -> Ints:
        constraints, span = self.problem.constraints, self.problem.spans[service]
        return np.flatnonzero(~constraints.close[span] & ~constraints.keep[span])

    def add_assignments(self, service: int, widest_ratio: float, run: Run | None = None) -> tuple[Ints, Floats]:
        """Add (2), (3), (5) and the rule's rows. Return the variables that bear all costs but (1), and those costs."""
        problem, span, unit = self.problem, self.problem.spans[service], self.load_units[service]
        parts = []
        for horizon, added in zip(problem.rule.horizons, self._added_by_horizon(span), strict=True):
            for case in horizon.tolist():
                if isinstance(rule := problem.rule.rules[case], Directed):
                    x, costs = add_transportation(self, rule.transportation(service), self.closed[span], added, unit)
                else:
                    x, costs = self._add_choices(rule, service, added, widest_ratio, run)
                parts.append((x, problem.rule.case_weights[case] * costs))
        parts += [self.add_partial_covers(service), self.add_fixed_costs(self.closed[span], problem.fixed_cost[span])]
        return np.concatenate([columns for columns, _ in parts]), np.concatenate([costs for _, costs in parts])

    def _added_by_horizon(self, span: slice) -> list[Ints]:
        weights = self.problem.rule.horizon_weights
        if len(weights) == 1:
            return [self.added[span]]
        added = [self.columns(span.stop - span.start, 0, self._most_added[span]) for _ in weights]
        self.rows(np.column_stack([*added, self.added[span]]), [*weights, -1], 0, 0)
        return added

    def _add_choices(
        self, rule: Reallocation, service: int, added: Ints, widest_ratio: float, run: Run | None
    ) -> tuple[Ints, Floats]:
        """The rows where users choose for themselves. Return the variables x, and their costs of travel."""
        problem, span, unit = self.problem, self.problem.spans[service], self.load_units[service]
        users = rule.groups(service)
        groups = np.flatnonzero(users.demand)
        travel, demand = rule.reach.matrix(service)[:, users.zone[groups]], users.demand[groups]
        x = self.columns(travel.size, 0, np.isfinite(travel).ravel()).reshape(travel.shape)
        closed = np.broadcast_to(self.closed[span, None], x.shape)
        self.rows(np.column_stack([x.ravel(), closed.ravel()]), 1, upper=1)
        self.rows(x.T, 1, 1, 1)
        capacity = np.minimum(problem.capacity[span], 2 * demand.sum()) / unit
        self.rows(np.column_stack([x, added]), [*demand / unit, -1], upper=capacity)
        least, most = problem.constraints.least[span], problem.constraints.most[span]
        if (floored := least > 0).any():  # an offer has its least load, or is closed
            floors = np.minimum(least[floored], 2 * demand.sum() + unit) / unit
            values = np.column_stack([np.tile(demand / unit, (len(floors), 1)), floors])
            self.rows(np.column_stack([x, self.closed[span]])[floored], values, lower=floors)
        if (capped := most < problem.capacity[span]).any():  # a limit below capacity, which `added` cannot state
            self.rows(x[capped], demand / unit, upper=most[capped] / unit)
        slack = _STEEP_SLACK if self.is_steep(service) else 0.0
        for rows in rule.milp_rows(service, groups, x, closed, widest_ratio):
            if run and run.spent:
                break
            self.rows(rows.columns, rows.values, upper=rows.upper + slack)
        trips = problem.settings.travel_weight * demand * np.where(np.isfinite(travel), travel, 0)
        return x.ravel(), trips.ravel()

    def add_patterns(self, service: int) -> tuple[Ints, Floats, Floats]:
        """Add a variable for each of a service's P allowed patterns, in place of its assignments.

        Return those variables (P), the capacity that each pattern adds (P, n), and its whole cost (P).
        """
        problem, span, constraints = self.problem, self.problem.spans[service], self.problem.constraints
        free = self._undecided(service)
        closed = np.repeat(constraints.close[None, span], 1 << len(free), axis=0)
        closed[:, free] = np.arange(len(closed))[:, None] >> np.arange(len(free)) & 1
        closed = closed[constraints.allows(service, closed)]
        scores = problem.score_patterns(service, closed)
        closed, added = closed[scores.allowed], problem.mean_added(scores, span)[scores.allowed]
        return self.add_choice(span, closed), added, scores.cost[scores.allowed]


class PaperModel(Formulation):
    """The model that `solver=milp` solves, scaled to suit HiGHS by a typical `unit_cost`.

    What will not fit HiGHS's range is loosened: rows of (13) whose shares differ greatly, and prohibitive costs.
    `correct` makes up for that. Once `run` is spent, the model is left unfinished.
    """

    def __init__(self, problem: Problem, unit_cost: float, run: Run | None = None) -> None:
        network = problem.network
        self.load_scale = float(network.demand.sum(axis=0).max()) / 1000 or 1.0
        self.cost_scale = self.load_scale * unit_cost / TYPICAL_COST or 1.0
        super().__init__(problem, np.full(len(problem.spans), self.load_scale))
        self.aim(problem.target, problem.settings.exactly)
        prices = np.minimum(network.expansion_cost * self.load_scale / self.cost_scale, TYPICAL_COST * _WIDEST_RATIO)
        not_shut, facility_costs = self.add_fixed_costs(self.shut, problem.facility_cost)
        self.minimise(not_shut, facility_costs / self.cost_scale)
        self._cost_terms: list[tuple[Ints, Floats]] = []
        for service, span in enumerate(problem.spans):
            if self.is_steep(service) and self.can_list(service):
                columns, _, costs = self.add_patterns(service)
                costs = np.minimum(costs / self.cost_scale, _PROHIBITIVE)
            else:
                columns, costs = self.add_assignments(service, _WIDEST_RATIO, run)
                columns, costs = np.append(columns, self.added[span]), np.append(costs / self.cost_scale, prices[span])
            self.minimise(columns, costs)
            self._cost_terms.append((columns, costs))
            if run and run.spent:
                return

    def correct(self, plan: Bools, best: float) -> None:
        """Rule out this plan, and charge each of its patterns its true cost, or rule it out if that is over `best`."""
        problem = self.problem
        if not self.cut_off(plan):
            self.forbid(plan)
        for service, (span, (columns, costs)) in enumerate(zip(problem.spans, self._cost_terms, strict=True)):
            scores = problem.score_patterns(service, plan[None, span])
            cost = scores.cost[0] / self.cost_scale * (1 - PROOF)
            if cost * self.cost_scale > best or not scores.allowed[0]:
                self.forbid(plan, span)
            elif cost > _LEAST_CHARGE:
                # The service's own terms may be unable to reach the charge, so a surcharge pays the share that is left.
                charge, surcharge = min(cost, _PROHIBITIVE), self.columns(1)
                self.minimise(surcharge, charge)
                entries = np.concatenate([columns, surcharge, self.closed[span]])
                values = np.concatenate([np.minimum(costs / charge, _PROHIBITIVE), [1], np.where(plan[span], -1, 1)])
                self.rows(entries, values, lower=1 - plan[span].sum())


def milp_entries(problem: Problem) -> int:
    """About how many coefficients the model has."""
    return sum(_entries(rule, service) for rule in problem.rule.rules for service in range(len(problem.spans)))


def _entries(rule: Reallocation, service: int) -> int:
    if isinstance(rule, Directed):
        return _ENTRIES_PER_ARC * arc_count(rule.transportation(service))
    return 3 * int(np.count_nonzero(rule.groups(service).demand)) * len(rule.reach.sites(service)) ** 2


def _refuse_if_too_large(problem: Problem) -> None:
    if milp_entries(problem) > _MOST_ENTRIES:
        raise InputError(
            f"the paper's MILP would have about {milp_entries(problem):,} coefficients, and the limit that keeps it in "
            f"memory is {_MOST_ENTRIES:,}; solver=auto gives a plan"
        )
