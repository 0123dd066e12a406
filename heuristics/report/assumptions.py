"""What a result rests on, for the end of a report."""

import numpy as np

from heuristics.errors import counted, some
from heuristics.model.consequences.changes import (
    capacity_today,
    has_candidates,
)
from heuristics.model.consequences.forecasts import has_forecast, is_averaged, preparation
from heuristics.model.consequences.standing import constraint_sentences
from heuristics.model.forecast.rule import Forecasted
from heuristics.model.problem import Problem
from heuristics.model.rules.rule import find_rule
from heuristics.model.words import amount, percent, size, unit
from heuristics.report import sentences
from heuristics.report.gains import counts_closures, gain_name
from heuristics.review.costs import net_saving


def assumptions(problem: Problem) -> dict[str, str]:
    """A heading and a few sentences for each assumption of the model, as this problem sets it."""
    network = problem.network
    found = {
        "Network": f"{network.name}: {size(network)}. An offer is one service at one facility.",
        "Data": " ".join(preparation(problem)),
        "Demand": _demand(problem),
        "Where users go": " ".join([_rule(problem), *sentences.calibration(problem)]),
        "Travel": _travel(problem),
        "Capacity": _capacity(problem),
        "Cost": " ".join([_cost(problem), *_further_costs(problem)]),
        "Benefit": _benefit(problem),
        "Constraints": " ".join(constraint_sentences(problem)),
    }
    return {title: text for title, text in found.items() if text}


def _demand(problem: Problem) -> str:
    network, rule = problem.network, problem.rule
    today = amount(network, "demand", network.total_demand)
    if not isinstance(rule, Forecasted):
        return f"{today} in all. It stays the same: nobody gives up or leaves the network."
    totals = [case.network.total_demand for case in rule.cases]
    span = " to ".join(dict.fromkeys(amount(network, "demand", end(totals)) for end in (min, max)))
    lines = [f"{today} today, and {span} in the forecast. Nobody gives up or leaves the network because of the plan."]
    if years := list(dict.fromkeys(case.year for case in rule.cases if case.year)):
        lines.append(f"The plan serves {counted(len(years), 'year')}: {some(years, 12)}.")
    if weights := {case.scenario: case.weight for case in rule.cases if case.scenario}:
        named = (f"{name} ({percent(weight)})" for name, weight in weights.items())
        lines.append(f"It serves {counted(len(weights), 'scenario')}, with these weights: {some(named, 12)}.")
    lines.append("Effects on users, maps and catchments are for today's demand.")
    return " ".join(lines)


def _benefit(problem: Problem) -> str:
    network = problem.network
    if counts_closures(problem):
        return f"The target counts {gain_name(problem)}, whatever their size or what they save."
    lines = [
        "The sum of the benefits given for the offers that close, and for each facility left with none.",
        f"Closing everything would give {amount(network, 'benefit', problem.total_benefit)}.",
    ]
    if net_saving(problem, problem.today) is not None:
        lines.append("The net saving takes benefit and cost to cover the same period.")
    if has_candidates(network):
        lines.append("The benefit given for a candidate is what it costs to run, and is taken off if it opens.")
    return " ".join(lines)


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
    total = amount(problem.network, "demand", capacity_today(problem).sum())
    total += " today" if has_candidates(problem.network) else " in all"
    return f"{total}.{source if filled else ''} It does not move when an offer closes."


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
    if has_forecast(problem):
        whose = "any year of a scenario, and the cost is the weighted mean over the scenarios"
        found.append(
            f"An offer is expanded to its highest load in {whose if is_averaged(problem) else 'the forecast'}. "
            "Other costs are means over the forecast, and every constraint holds throughout it."
        )
    if problem.network.opening_cost is not None and problem.network.opening_cost.any():
        found.append("Each candidate that opens adds its own cost of opening.")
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
