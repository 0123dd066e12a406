"""`rationalize validate`: check a network's tables, and say what was read. With settings, check those too."""

import argparse
import warnings
from collections.abc import Iterable
from functools import partial

import numpy as np

from heuristics.cli.arguments import add_words, split_words
from heuristics.cli.inputs import configure, load_problem, one_network, with_network_sizes
from heuristics.data.problems import one_line, printable
from heuristics.data.read import read_network
from heuristics.errors import DataWarning, InfeasibleError, InputError, counted, some
from heuristics.model.arguments import column_groups
from heuristics.model.arrays import Floats
from heuristics.model.consequences.standing import calling_for_closures
from heuristics.model.constraints.declared import declared_columns
from heuristics.model.forecast.cases import cases, forecast_of
from heuristics.model.forecast.projection import Flows
from heuristics.model.forecast.selection import select
from heuristics.model.forecast.table import PLACE_KINDS
from heuristics.model.geography.travel import row_blocks
from heuristics.model.network import CoverageStandard, Network
from heuristics.model.problem import Problem
from heuristics.model.run import Run, Stop
from heuristics.model.words import joined
from heuristics.report.gains import gain
from heuristics.review.costs import cost_amount
from heuristics.search.first_plan.construction import construct
from heuristics.search.first_plan.diagnosis import diagnosing
from heuristics.solving import make_solver, make_stop

_HUNT_SECONDS = 3.0  # for a first plan
_MOST_LINES = 12  # for one kind of standard


def add_arguments(parser: argparse.ArgumentParser) -> None:
    text = "a folder of tables, a workbook or a built-in name, and any settings as for solve"
    add_words(parser, "NETWORK key=value", text)


def run(args: argparse.Namespace) -> int:
    paths, overrides = split_words(args.words)
    if (source := one_network(paths)) is None:
        raise InputError("expected a NETWORK: a folder of CSV files, a workbook, or a built-in name")
    problem = None
    if overrides:
        config, arguments = configure(with_network_sizes(source, overrides), args.config_dir)
        make_solver(arguments["solver"]), make_stop(arguments["stop"])
        problem = load_problem(source, overrides, config)
    network = problem.network if problem else _read(source)
    if problem and problem.settings.forecast is not None:
        select(forecast_of(network), problem.settings.forecast)
    try:
        forecast = _forecast(network)
    except InputError as error:
        if problem and problem.settings.forecast is not None:
            raise
        forecast = [f"cannot be used, so forecast=all will be refused: {one_line(str(error))}"]
    # Plain `print`: ids are the user's text, and must not be taken for markup.
    print(printable(f"{network.name} is a valid network."))
    for label, text in _summary(network).items():
        print(f"  {label:<12}{printable(text)}")
    for label, texts in (_standards(network) | {"Forecast": forecast}).items():
        for line, text in enumerate(_first_few(texts)):
            print(f"  {'' if line else label:<11} {printable(text)}")
    for sentence in network.preparation:
        print(printable(sentence))
    if problem:
        print(printable(_verdict(problem)))
    elif np.isnan(network.capacity).all():
        print("Note: there are no capacities. To solve, give them or set headroom=20% to take them from today's loads.")
    return 0


def _read(source: str) -> Network:
    network = read_network(source, missing_capacity=True)
    unknown = np.isnan(network.capacity)
    if unknown.any() and not unknown.all():
        # A few gaps are more likely a slip than a choice. A strict reading names their rows.
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            read_network(source)
    return network


def _verdict(problem: Problem) -> str:
    """Raises InfeasibleError if the settings are proved to allow no plan."""
    target = f"the target of {gain(problem, problem.target)}"
    run = Run(problem, Stop(_HUNT_SECONDS))
    try:
        with diagnosing(problem, run):
            _ = problem.constraints.base
            construct(problem, run)
    except InfeasibleError as error:
        if error.proved:
            raise
        return f"The settings are valid, but {_HUNT_SECONDS:g} s did not settle whether a plan meets {target}."
    today = cost_amount(problem, problem.today.cost)
    text = f"With these settings, today's cost is {today}, and a plan exists that meets {target}."
    if keys := calling_for_closures(problem):
        text += f" Whatever the target, closures are needed to meet {joined(keys)}."
    return text


def _summary(network: Network) -> dict[str, str]:
    """Totals and ranges, by which a planner can see that the tables were understood."""
    statuses = np.concatenate([network.status, network.facility_status])
    exists = ~network.today_plan
    of_offers = _number(network.benefit[exists].sum())
    of_facilities = _number(network.facility_benefit[~network.shut(network.today_plan)].sum())
    lines = {
        "Zones": f"{len(network.zones):,}: {some(network.zones)}",
        "Facilities": f"{len(network.facilities):,}: {some(network.facilities)}",
        "Services": f"{len(network.services):,}: {some(network.services)}",
        "Offers": f"{network.offer_count:,}, at most {np.diff(network.service_start).max():,} of one service",
        "Demand": _number(network.demand.sum()),
        "Capacity": "" if np.isnan(network.capacity).all() else _total(network.capacity[exists]),
        "Benefit": f"{of_offers} from offers, {of_facilities} from facilities",
        "Candidates": _candidates(network),
        "Expansion": f"{_span(network.expansion_cost)} for a unit of capacity",
        "Flows": ""
        if network.flow is None
        else f"{_number(network.flow.sum())} in {counted(len(network.flow), 'row')}",
        "Travel": _travel(network),
        "Polygons": _polygons(network),
        "Receivers": "" if network.sender_offer is None else f"for {counted(len(set(network.sender_offer)), 'offer')}",
        "Units": ", ".join(f"{kind} in {name}" for kind, name in network.units.items()),
        "Status": ", ".join(
            f"{count:,} to {word}" for word in ("keep", "close") if (count := (statuses == word).sum())
        ),
    }
    return {label: text for label, text in lines.items() if text}


def _standards(network: Network) -> dict[str, list[str]]:
    """A line for each standard that the tables state, and for the groups."""
    return {
        **_declared_columns(network),
        "Requires": [f"{service} requires {required}" for service, required in network.requires or ()],
        "Coverage": [_coverage(network, standard) for standard in network.coverage or ()],
        "Groups": _groups(network),
    }


def _forecast(network: Network) -> list[str]:
    """The cases, and the range of their demand if that does not depend on the rule."""
    if network.forecast is None:
        return []
    forecast = forecast_of(network)
    kinds = [kind for kind in (*PLACE_KINDS, "everyone") if forecast.rows_of_kind(kind).any()]
    places = joined([f"for {kind}" if kind == "everyone" else f"by {kind}" for kind in kinds])
    lines = [f"{counted(len(forecast.cases), 'case')}, {places}; forecast=all plans for them"]
    if years := forecast.years:
        lines.append(f"{counted(len(years), 'year')}: {' to '.join(dict.fromkeys([years[0], years[-1]]))}")
    if scenarios := forecast.scenarios:
        weights = [forecast.weights.get(name, 1.0) for name in scenarios]
        shares = (f"{name} ({each / (sum(weights) or 1):.0%})" for name, each in zip(scenarios, weights, strict=True))
        lines.append(f"{counted(len(scenarios), 'scenario')}: {some(shares, 8)}")
    if "facility" not in kinds or network.flow is not None:
        found = cases(network, "all", partial(_observed_flows, network))
        lines.append(f"demand of {_span(np.array([case.network.total_demand for case in found]))}")
    return [*lines, *forecast.preparation]


def _observed_flows(network: Network, service: int) -> Flows:
    """Those of one service, scaled to each zone's demand."""
    assert network.flow_zone is not None and network.flow_offer is not None and network.flow is not None
    rows = network.offer_service[network.flow_offer] == service
    zone, flow = network.flow_zone[rows], network.flow[rows]
    users = flow * network.demand[zone, service] / np.bincount(zone, flow)[zone]
    return zone, network.flow_offer[rows] - network.service_start[service], users


def _first_few(lines: list[str]) -> list[str]:
    if len(lines) <= _MOST_LINES:
        return lines
    return [*lines[: _MOST_LINES - 1], f"and {len(lines) - _MOST_LINES + 1:,} more"]


def _declared_columns(network: Network) -> dict[str, list[str]]:
    """By label, a line for each service's value in a constraint's column, and one for the range of any other."""
    found: dict[str, list[str]] = {}
    for column in declared_columns():
        if (values := column.of(network)) is None:
            continue
        lines, rows = found.setdefault(column.label, []), np.flatnonzero(~np.isnan(values))
        if column.table == "services":
            lines += [f"{_number(values[row])} for {network.services[row]}" for row in rows]
        else:
            count = counted(len(rows), "offer" if column.table == "offers" else "facility")
            lines.append(f"{_span(values[rows])} for {count}, from the {column.table} table")
    return found


def _coverage(network: Network, standard: CoverageStandard) -> str:
    limit = f"{_number(standard.within)} {network.units.get('travel', '')}".strip()
    group = "" if standard.group is None else f", in the group {standard.group}"
    return f"{100 * standard.share:g}% of demand within {limit}, for {standard.service or 'each service'}{group}"


def _groups(network: Network) -> list[str]:
    """With a groups table, each group's part of all demand, by which a planner can see that the shares were read."""
    if network.groups is None:
        names = column_groups(network.zone_group)
        return [f"{len(names):,}: {some(names)}"] if names else []
    by_zone = network.demand.sum(axis=1) / (network.total_demand or 1.0)
    return [
        f"{name}: {shares @ by_zone:.1%} of demand, in {counted(int(np.count_nonzero(shares)), 'zone')}"
        for name, shares in network.group_shares.items()
    ]


def _candidates(network: Network) -> str:
    if not (chosen := network.today_plan).any():
        return ""
    text = counted(int(chosen.sum()), "offer")
    if not np.isnan(capacity := network.capacity[chosen].sum()):
        text += f" with a capacity of {_number(capacity)}"
    if network.opening_cost is not None:
        text += f", at an opening cost of {_span(network.opening_cost[chosen])}"
    return text


def _polygons(network: Network) -> str:
    count = sum(map(bool, network.zone_outlines or ()))
    return f"for {counted(count, 'zone')}" if count else ""


def _travel(network: Network) -> str:
    if not network.has_travel:
        return "not given"
    known = _travel_extremes(network)
    if network.has_travel_table:
        return f"{_span(known)}, from the travel table" if known.size else "no pair is reachable"
    return f"{_span(known)} km, from lat and lon" if network.geographic else f"{_span(known)}, from x and y"


def _travel_extremes(network: Network) -> Floats:
    """The least and the most finite travel of each block, since all of it at once may not fit in memory."""
    blocks: Iterable[Floats]
    if network.listed_travel is not None:
        blocks = [network.listed_travel.travel]
    elif (matrix := network.travel) is not None:
        blocks = (matrix[rows] for rows in row_blocks(*matrix.shape))
    else:
        blocks = (block for _, block in network.coordinate_travel.facility_blocks())
    finite = (block[np.isfinite(block)] for block in blocks)
    return np.array([(values.min(), values.max()) for values in finite if values.size])


def _total(values: Floats) -> str:
    return f"{_number(values.sum())} ({_span(values)} an offer)"


def _span(values: Floats) -> str:
    return " to ".join(dict.fromkeys(map(_number, (values.min(), values.max()))))


def _number(value: float) -> str:
    return f"{value:.3g}" if 0 < value < 1 else f"{value:,.2f}".rstrip("0").rstrip(".")
