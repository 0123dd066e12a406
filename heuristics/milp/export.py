"""Write the paper's MILP for other solvers, with a warning if the file could have another optimum than the problem.

A solver's tolerances are absolute: it lets a row be 1e-6 out, and takes a variable that is as near to a whole number as
whole. So the rows are written in units that suit it. Only the objective and the named variables are in the user's.

- Each service's rows count demand in a power of two that brings its total between about 16 and 16,000.
- The target's row counts benefit in whole multiples of the largest amount that divides every benefit. Where those
  exceed 10,000, it becomes a row for each three digits, with whole variables that carry. So a plan that is a cent short
  of ten million does not pass.
- A service with at most 12 offers that may close also gets a variable for each pattern if its zones' demands span over
  10,000 times, or under a weighted rule its unit costs.

A service's demand below about 1e-13 or above about 1e18 is refused, as is a number that HiGHS cannot hold. The cases
below get a warning, with a remedy. A steep service is a wider one whose shares differ by over 100,000 times.

- The cost of capacity for a whole service's demand, plus today's cost of travel, is below 0.01 for every service at its
  cheapest offer, or above 1e18 at any offer. Or a unit cost is above 1e15.
- A service's dearest unit cost is over 1e6 times its cheapest under a weighted rule, 1e10 times under a ranked one, or
  1e4 times in a steep service.
- In a steep service, an offer's load today is within 1e-5 of the service's demand of its limit on growth.
- Zones with less than about 1e-10 of a service's demand are so many that leaving them out would show.
"""

import math
import os
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from heuristics.data.atomic import write_atomic
from heuristics.errors import DataWarning, InputError
from heuristics.milp.paper import Formulation
from heuristics.model.arrays import Floats, Ints
from heuristics.model.constraints.forms import Cover, Rows
from heuristics.model.problem import Problem
from heuristics.model.tolerances import HIGHS

_LEAST_DEMAND, _MOST_DEMAND = 16.0, 16384.0  # a service's demand is brought between them
_LEAST_PRICE = 1e-3  # of a scaled unit of demand, where that can be had; a solver overlooks a price of 1e-7
_MOST_LOAD_UNIT = 2.0**48  # and its inverse is the least; a solver takes no coefficient above 1e15
_LEAST_COST = 0.01  # of the objective's scale; a solver stops 1e-6 from the optimum, or 1e-4 of it if that is more
_MOST_COST = 1e18  # a solver takes 1e20 for infinite
_MOST_UNIT_COST = 1e15  # a solver may move the cost onto `added_7`, where this is its coefficient
_NEAR_LIMIT = 1e-5  # of a steep service's demand; a solver cannot see whether so little more load breaks a limit

# Each of these is a spread: the largest of some numbers over the smallest.
_WIDE = 1e4  # of a service's unit costs or its zones' demands, beyond which a tolerance on shares begins to show
_WIDEST_COSTS = 1e6  # of a service's unit costs, with patterns or under a rule that splits zones
_WIDEST_RANKED_COSTS = 1e10  # of a service's unit costs, where each zone goes to one offer
_WIDEST_TERMS = 1e5  # of the terms of a side constraint, where its limit is as small as the least of them
_WIDEST_SHARES = 1e7  # of two shares in one row of (13)


def export_milp(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write the model as MPS or LP, by the path's suffix. It never overwrites a file.

    `closed_7` and `added_7` belong to offer 7, and `shut_2` to facility 2, counting from 0 in the network's order.
    The objective and `added_7` are in the network's own units. It gives a DataWarning if no scaling of the rows lets
    a MILP solver read the model faithfully.
    """
    path = Path(path)
    if path.suffix.lower() not in (".mps", ".lp"):
        raise InputError(f"{path}: a model is exported as .mps or .lp")
    if path.exists():
        raise InputError(f"{path} exists already; choose another name")
    model = _ExportedModel(problem.from_all_open())
    groups = {"closed": model.closed, "shut": model.shut, "added": model.added_in_own_units}
    names = {column: f"{name}_{n}" for name, columns in groups.items() for n, column in enumerate(columns.tolist())}
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "model" + path.suffix.lower())
        try:
            model.write(draft, names)
        except OSError as error:
            raise OSError(f"cannot write {path}: {error}") from None
        write_atomic(path, draft.read_bytes())
    if model.doubts:
        message = f"a MILP solver may find a wrong optimum in {path.name}: {model.doubts[0]}"
        warnings.warn(message, DataWarning, stacklevel=2)


class _ExportedModel(Formulation):
    """The model for a file, which no cut corrects later. `added_in_own_units` (N) holds the variables `added_7`.

    `doubts` has each reason why a solver could misread it, with what the user can do about that.
    """

    resolution = 0.0  # so its rows are not relaxed

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, _load_units(problem))
        self.doubts = [*_doubts_on_costs(problem), *_doubts_on_rows(problem)]
        self.aim(problem.target, problem.settings.exactly)
        self.state_range_exactly()
        self.remove_row(self.benefit_row)
        for service in range(len(problem.spans)):
            self._add_service(service)
        self.minimise(*self.add_fixed_costs(self.shut, problem.facility_cost))
        self.added_in_own_units = self._add_own_units()
        if self.loosened > HIGHS:
            self.doubts.append("many demands are too small beside the others for it to read; leave them out")

    def _add_service(self, service: int) -> None:
        """Add a service's rows and costs: by patterns if the paper's rows would be delicate, and patterns are few."""
        problem, span, unit = self.problem, self.problem.spans[service], self.load_units[service]
        unit_costs, splits_zones = problem.network.expansion_cost[span], problem.rule.splits_zones
        cost_spread, demand_spread = _spread(unit_costs), _spread(problem.rule.groups(service).demand)
        is_steep = self.is_steep(service)
        is_delicate = is_steep or demand_spread > _WIDE or (splits_zones and cost_spread > _WIDE)
        if is_delicate and self.can_list(service) and cost_spread <= _WIDEST_COSTS:
            use, added, costs = self.add_patterns(service)
            self.tie(self.added[span], use, added / unit)
            self.minimise(use, costs)
            return
        widest = _WIDEST_COSTS if splits_zones else _WIDEST_RANKED_COSTS
        if is_steep and not self.can_list(service):
            widest = _WIDE
            self.doubts += _doubts_on_limits(problem, service)
        if cost_spread > widest:
            self.doubts.append(
                f"the expansion costs of {problem.network.services[service]} range from {_least(unit_costs):.3g} to "
                f"{unit_costs.max():.3g}, over {widest:,.0f} times, which would multiply its tolerance on shares; "
                "state a prohibitive cost as max_expansion=0"
            )
        self.minimise(*self.add_assignments(service, _WIDEST_SHARES))
        self.minimise(self.added[span], unit_costs * unit)

    def _add_own_units(self) -> Ints:
        """(N): variables for the added capacity in the user's units, which are new where a service was scaled."""
        network, columns = self.problem.network, self.added.copy()
        scaled = np.flatnonzero(self.load_units[network.offer_service] != 1)
        units = self.load_units[network.offer_service[scaled]]
        columns[scaled] = self.columns(len(scaled), 0, np.inf)
        values = np.column_stack([np.maximum(1 / units, 1), -np.maximum(units, 1)])
        self.rows(np.column_stack([columns[scaled], self.added[scaled]]), values, 0, 0)
        return columns


def _load_units(problem: Problem) -> Floats:
    """(S): the power of two in which each service's rows count demand. It is 1 where the user's unit will do."""
    network, units = problem.network, []
    for service, demand in enumerate(network.demand.sum(axis=0).tolist()):
        cheapest = _least(network.expansion_cost[problem.spans[service]])
        most = min(demand * cheapest / _LEAST_PRICE, _MOST_DEMAND) if cheapest else _MOST_DEMAND
        scaled = max(min(demand, most), _LEAST_DEMAND)
        unit = 2.0 ** round(math.log2(demand / scaled)) if demand else 1.0
        if not 1 / _MOST_LOAD_UNIT <= unit <= _MOST_LOAD_UNIT:
            raise InputError(
                f"the demand for {network.services[service]} is {demand:.3g}, which is beyond the range of a MILP "
                f"solver; use a {'larger' if unit > 1 else 'smaller'} unit of demand"
            )
        units.append(unit)
    return np.array(units)


def _doubts_on_costs(problem: Problem) -> Iterator[str]:
    """On an objective that is too small or too large, since it stays in the user's units.

    Its scale is today's cost of travel, plus that of leaving all demand uncovered, plus all fixed costs, plus the cost
    of capacity for a whole service's demand.
    """
    network = problem.network
    whole_costs = network.expansion_cost * network.demand.sum(axis=0)[network.offer_service]
    users_cost = problem.settings.travel_weight * problem.today.travel if problem.today.travel else 0.0
    covers = (cover for own in problem.constraints.partial_covers for cover in own)
    users_cost += sum(cover.weight * cover.demand.sum() for cover in covers)
    users_cost += problem.fixed_cost.sum() + problem.facility_cost.sum()
    low = users_cost + max(_least(whole_costs[span]) for span in problem.spans)
    high = users_cost + whole_costs.max()
    if 0 < low < _LEAST_COST:
        yield (f"costs of about {low:.3g} are within its tolerances; use a smaller unit of cost")
    if network.expansion_cost.max() > _MOST_UNIT_COST:
        yield (f"a unit cost of {network.expansion_cost.max():.3g} is beyond its range; use a larger unit of cost")
    if high > _MOST_COST:
        yield (f"costs of up to {high:.3g} are near what it takes for infinite; use a larger unit of cost")


def _doubts_on_limits(problem: Problem, service: int) -> Iterator[str]:
    """On a steep service with an offer at its limit today, which shares too small for a solver would overload."""
    span = problem.spans[service]
    if problem.constraints.least[span].any():
        yield (
            f"the shares of {problem.network.services[service]} differ so much that it cannot tell whether a load just "
            "meets min_load; lower the decay, or use rule=closest"
        )
    margin = np.abs(problem.constraints.limit[span] - problem.load_today[span])
    at_limit = (margin < _NEAR_LIMIT * problem.network.demand[:, service].sum()) & ~problem.constraints.close[span]
    if at_limit.any():
        offer = span.start + int(at_limit.argmax())
        yield (
            f"{problem.network.describe_offer(offer)} is at its limit today, and shares too small for it to see would "
            f"overload that offer; raise {problem.constraints.limit_key(offer)} a little"
        )


def _doubts_on_rows(problem: Problem) -> Iterator[str]:
    """On a side constraint whose limit is so near 0 that terms too small for a solver to see could break it."""
    for _, form in problem.constraints.stated:
        if isinstance(form, Rows):
            limits = np.minimum(np.abs(form.lower), np.abs(form.upper))
            parts = list(zip(np.split(np.abs(form.value), form.start[1:-1]), limits, strict=False))
        else:
            parts = [(form.demand, form.most)] if isinstance(form, Cover) and form.most else []
        if any(_spread(terms) > _WIDEST_TERMS and limit < terms.max() / _WIDEST_TERMS for terms, limit in parts):
            yield (f"{form.key} can be broken by amounts too small for it to see; ease that limit")


def _least(values: Floats) -> float:
    """The smallest of some values that is above 0, or 0 if none is."""
    return float(values[values > 0].min()) if values.any() else 0.0


def _spread(values: Floats) -> float:
    """The largest of some values over the smallest that is above 0."""
    return float(values.max()) / _least(values) if values.any() else 1.0
