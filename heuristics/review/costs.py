"""What a plan's cost is made of, the unit of each part, and the net saving."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from heuristics.model.consequences.changes import (
    opens,
)
from heuristics.model.consequences.forecasts import has_forecast
from heuristics.model.network import Network
from heuristics.model.problem import Outcome, Problem
from heuristics.model.words import amount, number, people, singular, unit, with_unit

CAPACITY, TRAVEL, UNCOVERED, OTHER = "capacity", "travel", "uncovered demand", "other costs"
FORGONE, MOVERS, OPENINGS = "benefit forgone", "moving users", "openings"


class Part(NamedTuple):
    """A part of the cost: its `cost`, and the `quantity` that it prices, with its unit. That is empty if unknown."""

    cost: float
    quantity: str


def parts(problem: Problem, outcome: Outcome) -> dict[str, Part]:
    """The parts that the problem prices, by what each is for. Capacity is left out if no plan can add any."""
    network, settings, found = problem.network, problem.settings, {}
    if weight := settings.travel_weight:
        found[TRAVEL] = Part(weight * (outcome.travel or 0.0), total_travel(network, outcome.travel or 0.0))
    if problem.constraints.has_cover_costs:
        quantity = ""
        if _cover_weights(problem) == {settings.uncovered_weight}:
            quantity = amount(network, "demand", outcome.uncovered_cost / settings.uncovered_weight)
        found[UNCOVERED] = Part(outcome.uncovered_cost, quantity)
    if problem.extra_cost:
        found[OTHER] = Part(outcome.extra_cost, "")
    if weight := settings.move_weight:
        found[MOVERS] = Part(outcome.move_cost, amount(network, "demand", outcome.move_cost / weight))
    if network.opening_cost is not None and network.opening_cost.any():
        found[OPENINGS] = Part(opening_cost(network, outcome), "")
    if weight := settings.benefit_weight:
        forgone = outcome.fixed_cost - opening_cost(network, outcome)
        found[FORGONE] = Part(forgone, amount(network, "benefit", forgone / weight))
    if found and not (outcome.added.any() or _can_add_capacity(problem)):
        return found
    return {CAPACITY: Part(outcome.expansion_cost, amount(network, "demand", outcome.added.sum())), **found}


def opening_cost(network: Network, outcome: Outcome) -> float:
    """The part of the fixed cost that is paid to open candidates."""
    return 0.0 if network.opening_cost is None else float(network.opening_cost @ opens(network, outcome.closed))


def lacking_anyway(problem: Problem, outcome: Outcome) -> float:
    """The part of the capacity to add that the same offers lack even if nothing changes."""
    return float(np.minimum(outcome.added, problem.unchanged.added).sum())


def if_unchanged(problem: Problem) -> str:
    """The words for the figures of `problem.unchanged`, which under a forecast are not today's."""
    return "with no change" if has_forecast(problem) else "today"


def _cover_weights(problem: Problem) -> set[float]:
    return {cover.weight for covers in problem.constraints.partial_covers for cover in covers if cover.weight}


def _can_add_capacity(problem: Problem) -> bool:
    all_demand = problem.rule.demand.sum(axis=1)[problem.network.offer_service]
    can_outgrow = np.minimum(problem.constraints.most, all_demand) > problem.capacity
    return bool(problem.unchanged.added.any() or can_outgrow.any())


def travel_unit(network: Network) -> str:
    """The unit of demand times travel, such as `patient-minutes`, or nothing if the unit of travel is unknown."""
    users, length = unit(network, "demand") or "users", unit(network, "travel")
    if not length:
        return ""
    if not users.isalpha():
        return f"{users} × {length}"
    return f"{singular(users)}-{length}"


def total_travel(network: Network, value: float) -> str:
    """Demand times travel, with its unit."""
    return f"{number(value)} {travel_unit(network)}".rstrip()


def named_unit(problem: Problem) -> str:
    """The unit that the network names for the cost, unless it counts places, as `seats` does, and more is priced.

    A sum of seats and travel is only a score, which a board would take for seats to build.
    """
    network = problem.network
    name = unit(network, "cost")
    is_count = singular(name) != name and not problem.own_cost and np.isin(network.expansion_cost, (0, 1)).all()
    is_mixed = parts(problem, problem.unchanged).keys() - {CAPACITY, OPENINGS}
    return "" if is_count and is_mixed and net_of(problem, 0.0, 0.0) is None else name


def cost_unit(problem: Problem) -> str:
    """The unit that the network names or, if the cost is one quantity at a price of 1, the unit of that quantity."""
    if named := named_unit(problem):
        return named
    network, priced = problem.network, list(parts(problem, problem.unchanged))
    if not (problem.own_cost or network.expansion_cost.any()):
        priced = [name for name in priced if name != CAPACITY]
    if priced == [TRAVEL] and problem.settings.travel_weight == 1:
        return travel_unit(network)
    is_demand = priced == [UNCOVERED] and _cover_weights(problem) == {1}
    return unit(network, "demand") if is_demand or _is_capacity(problem) else ""


def _is_capacity(problem: Problem) -> bool:
    is_at_one = not problem.own_cost and (problem.network.expansion_cost == 1).all()
    return bool(is_at_one and list(parts(problem, problem.unchanged)) == [CAPACITY])


def counts_places(problem: Problem) -> bool:
    """Whether the cost is just the capacity to add, in a named unit."""
    return _is_capacity(problem) and bool(cost_unit(problem))


def cost_form(problem: Problem) -> Callable[[float], str]:
    """What writes a cost without its unit. One that counts places is rounded as they are."""
    return partial(people, problem.network) if counts_places(problem) else number


def cost_amount(problem: Problem, value: float) -> str:
    """A cost with its unit."""
    return with_unit(cost_form(problem)(value), cost_unit(problem))


def cost_title(problem: Problem, title: str = "Cost") -> str:
    """A heading with the unit of the cost."""
    return f"{title} ({name})" if (name := cost_unit(problem)) else title


def no_cost(problem: Problem) -> str:
    """What a plan comes at if it costs no more than no change. With `benefit_weight`, its benefit pays the rest."""
    return "no net cost" if problem.settings.benefit_weight else "no extra cost"


def net_saving(problem: Problem, outcome: Outcome) -> float | None:
    """The benefit less the rise in cost over changing nothing, or None unless the network names one unit for both."""
    return net_of(problem, outcome.benefit, outcome.cost)


def net_of(problem: Problem, benefit: float, cost: float) -> float | None:
    """The net saving of any plan with this benefit and cost. Benefit that is part of the cost counts only once."""
    of_cost, of_benefit = (unit(problem.network, kind).casefold() for kind in ("cost", "benefit"))
    rise = cost - problem.unchanged.cost + problem.settings.benefit_weight * benefit
    return benefit - rise if of_cost and of_cost == of_benefit else None
