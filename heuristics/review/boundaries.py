"""A directed plan with each zone's assigned users sent to one offer: what that costs, and which limits it breaks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from heuristics.milp.highs import Model
from heuristics.model.arrays import Ints
from heuristics.model.consequences.forecasts import for_today, has_forecast
from heuristics.model.problem import Outcome, Problem
from heuristics.model.run import Run, Stop
from heuristics.reallocation.directed.family import Directed
from heuristics.reallocation.directed.rounding import Zoning, largest_shares, mended, zoning_of

_SECONDS = 5.0  # for the MILPs of all services
_MOST_MILP_ARCS = 20_000


@dataclass(frozen=True, eq=False)
class Boundaries:
    """Each `zone` that has users of a service to assign, with the `offer` that takes them all.

    `split_zones` counts those that the plan's own assignment splits in any service. The rest are totals.
    """

    zone: Ints
    offer: Ints
    split_zones: int
    cost: float
    added_capacity: float
    travel: float
    moved: float
    violations: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """As in `boundaries` of `result.json`."""
        totals = {key: getattr(self, key) for key in ("cost", "added_capacity", "travel", "moved", "split_zones")}
        return totals | {"feasible": not self.violations, "violations": list(self.violations)}


def boundaries(problem: Problem, outcome: Outcome) -> Boundaries | None:
    """The boundaries of a feasible plan for today's demand, or None unless users are directed.

    It is None too if the plan was made for a forecast, and leaves some of today's users with no offer to go to.
    """
    if not isinstance(rule := problem.rule.now, Directed):
        return None
    if has_forecast(problem):
        problem, outcome = for_today(problem, outcome)
        for service, span in enumerate(problem.spans):
            if problem.constraints.cover[service].uncovered(outcome.closed[None, span]).any():
                return None
    from heuristics.reallocation.directed.assignment import cheapest_assignment

    run, closed, settings = Run(problem, Stop(_SECONDS)), outcome.closed, problem.settings
    zones, offers, load = [], [], np.zeros(len(closed))
    is_split, travel, moved = np.zeros(len(problem.network.zones), dtype=bool), 0.0, 0.0
    for service, span in enumerate(problem.spans):
        transportation, is_open = rule.transportation(service), ~closed[span]
        arcs, amount, _ = cheapest_assignment(transportation, is_open)
        zoning = zoning_of(transportation, is_open, arcs, amount)
        chosen = largest_shares(zoning)
        is_split[zoning.zone] |= ~np.isclose(zoning.amount[chosen] / zoning.demand, 1.0)
        chosen = mended(zoning, chosen)
        if not zoning.keeps_limits(chosen) and (found := _within_limits(zoning, run)) is not None:
            chosen = mended(zoning, found)
        zones.append(zoning.zone)
        offers.append(span.start + zoning.offer[chosen])
        load[span] = zoning.load(chosen)
        travel += zoning.fixed_travel + float(zoning.travel[chosen].sum())
        moved += float(zoning.moved[chosen].sum())

    added = problem.added_capacity(load)
    cost = float(problem.capacity_costs(added).sum()) + settings.travel_weight * travel + settings.move_weight * moved
    cost += outcome.uncovered_cost + outcome.fixed_cost
    if problem.extra_cost:
        cost += float(problem.extra_cost(closed[None], load[None])[0])
    violations = tuple(problem.constraints.violations(closed, load))
    zone, offer = np.concatenate(zones), np.concatenate(offers)
    return Boundaries(zone, offer, int(is_split.sum()), cost, float(added.sum()), travel, moved, violations)


def _within_limits(zoning: Zoning, run: Run) -> Ints | None:
    """An arc for each zone that keeps every limit, by a MILP. None if there is no such choice, or none is found."""
    if run.spent or not 0 < len(zoning.offer) <= _MOST_MILP_ARCS:
        return None
    problem, model, count = zoning.problem, Model(), len(zoning.is_open)
    scale = zoning.demand.mean()  # HiGHS works best with numbers near 1
    size, all_demand = zoning.demand[zoning.source] / scale, zoning.demand.sum() / scale
    least, capacity, most = (
        (each - zoning.fixed_load) / scale for each in (problem.least, problem.capacity, problem.most)
    )
    taken = model.columns(len(size), whole=True)
    added = model.columns(count, upper=all_demand + np.maximum(-capacity, 0))
    model.sparse_rows(np.append(largest_shares(zoning), len(size)), taken, 1.0, 1.0, 1.0)

    by_offer = np.argsort(zoning.offer, kind="stable")
    start = np.searchsorted(zoning.offer[by_offer], np.arange(count + 1))
    lower, upper = np.maximum(least, 0) * zoning.is_open, np.clip(most, 0, all_demand)
    model.sparse_rows(start, taken[by_offer], size[by_offer], lower, upper)

    # An offer's load, less what it adds, is at most its capacity.
    order = np.argsort(np.append(zoning.offer, np.arange(count)), kind="stable")
    columns, values = np.append(taken, added)[order], np.append(size, -np.ones(count))[order]
    model.sparse_rows(start + np.arange(count + 1), columns, values, -np.inf, np.minimum(capacity, all_demand))

    dearest = float(problem.cost.max() + problem.unit_cost.max()) or 1.0
    model.minimise(taken, zoning.cost / (scale * dearest))
    model.minimise(added, problem.unit_cost / dearest)
    if (answer := model.solve(run).values) is None:
        return None
    chosen = np.flatnonzero(answer[taken] > 0.5)
    return chosen if zoning.keeps_limits(chosen) else None
