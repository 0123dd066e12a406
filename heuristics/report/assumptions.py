"""What a result rests on, for the end of a report."""

import numpy as np

from heuristics.errors import counted
from heuristics.model.consequences.standing import constraint_sentences
from heuristics.model.problem import Problem
from heuristics.model.rules.rule import find_rule
from heuristics.model.words import amount, size, unit
from heuristics.report import sentences
from heuristics.review.costs import net_saving


def assumptions(problem: Problem) -> dict[str, str]:
    """A heading and a few sentences for each assumption of the model, as this problem sets it."""
    network = problem.network
    found = {
        "Network": f"{network.name}: {size(network)}. An offer is one service at one facility.",
        "Data": " ".join(network.preparation),
        "Demand": f"{amount(network, 'demand', network.total_demand)} in all. It stays the same: nobody gives up or "
        "leaves the network.",
        "Where users go": " ".join([_rule(problem), *sentences.calibration(problem)]),
        "Travel": _travel(problem),
        "Capacity": _capacity(problem),
        "Cost": " ".join([_cost(problem), *_further_costs(problem)]),
        "Benefit": f"The sum of the benefits given for the offers that close, and for each facility left with none. "
        f"Closing everything would give {amount(network, 'benefit', problem.total_benefit)}.{_period(problem)}",
        "Constraints": " ".join(constraint_sentences(problem)),
    }
    return {title: text for title, text in found.items() if text}


def _period(problem: Problem) -> str:
    has_saving = net_saving(problem, problem.today) is not None
    return " The net saving takes benefit and cost to cover the same period." if has_saving else ""


def _rule(problem: Problem) -> str:
    settings = problem.settings
    text = find_rule(settings.rule).describe(problem.network, settings)
    text += " All loads after the plan are modelled." if problem.rule.is_observed else " Loads are modelled."
    if settings.nearest is None:
        return text
    observed = "" if problem.network.flow is None else ", and those it is observed to use"
    return f"{text} A zone uses only its {counted(settings.nearest, 'nearest offer')} of a service{observed}."


def _travel(problem: Problem) -> str:
    network = problem.network
    if not network.has_travel:
        return "Not given."
    if network.has_travel_table:
        return f"From the travel table, in {unit(network, 'travel') or 'its unit'}."
    return "Great-circle kilometres, not roads." if network.geographic else "Straight lines between the coordinates."


def _capacity(problem: Problem) -> str:
    filled, headroom = int(np.isnan(problem.network.capacity).sum()), problem.settings.headroom_share() or 0.0
    source = f" For {counted(filled, 'offer')} it is not given, and is taken as today's load plus {headroom * 100:g}%."
    total = amount(problem.network, "demand", problem.stated_capacity.sum())
    return f"{total} in all.{source if filled else ''} It does not move when an offer closes."


def _cost(problem: Problem) -> str:
    costs, weight = problem.network.expansion_cost, problem.settings.travel_weight
    each = " to ".join(dict.fromkeys(amount(problem.network, "cost", cost) for cost in (costs.min(), costs.max())))
    today = "including any overload of today"
    if problem.settings.overload == "tolerate":
        today = "but only beyond today's load, so that overload of today is free"
    travel = f"Each unit of total travel costs {weight:g}." if weight else "Travel is not counted as a cost."
    if problem.own_cost:
        named = _function(problem, "capacity_cost")
        return f"Load above an open offer's capacity is priced by {named}, {today}. {travel}"
    return f"Load above an open offer's capacity costs {each} a unit, {today}. {travel}"


def _further_costs(problem: Problem) -> list[str]:
    """The parts of the cost beyond capacity and travel."""
    found = []
    weights = [cover.weight for covers in problem.constraints.partial_covers for cover in covers if cover.weight]
    if weights:
        each = " to ".join(dict.fromkeys(f"{weight:g}" for weight in (min(weights), max(weights))))
        found.append(f"Each unit of uncovered demand costs {each}.")
    if weight := problem.settings.move_weight:
        found.append(f"Each unit of demand that ends at another offer than today's costs {weight:g}.")
    if weight := problem.settings.benefit_weight:
        found.append(f"Each unit of benefit that the plan forgoes, by what it leaves open, costs {weight:g}.")
    if problem.extra_cost:
        found.append(f"A further cost of each plan, extra_cost, comes from {_function(problem, 'extra_cost')}.")
    return found


def _function(problem: Problem, key: str) -> str:
    """The import path and the arguments of a setting that is a function."""
    own = ", ".join(f"{name}={value}" for name, value in problem.plain_settings()[key].items())
    return own.removeprefix("_target_=")
