"""Random small problems with candidates or a forecast, and a brute force that shares no code with the package."""

import dataclasses
import itertools
from functools import cache

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linprog

from heuristics import Problem
from heuristics.model.forecast.table import Forecast
from tests import reference
from tests.directed_reference import Service, directed_case

VARIANTS = (None, "nearest", "transfer", "limits", "net", "directed")


def _plain_case(seed):
    variant, size = VARIANTS[seed // 2 % len(VARIANTS)], {"services": 2, "standards": seed % 5 < 2}
    return (
        directed_case(seed, **size) if variant == "directed" else reference.random_case(seed, variant=variant, **size)
    )


def _brute_force(network, settings, tables):
    is_directed = settings["rule"] == "directed"
    return reference.BruteForce(network, settings | {"rule": "transfer"} if is_directed else settings, tables)


def _solved(network, settings, truth):
    problem = Problem(network, **settings)
    return problem, truth, truth.optimum(problem.target)


@cache
def candidate_case(seed):
    """A problem with candidates, its brute force and its optimum."""
    (network, settings), rng = _plain_case(seed), np.random.default_rng([seed, 28])
    is_first = np.diff(network.offer_service, prepend=-1) > 0
    is_new = (rng.random(network.offer_count) < 0.3) | (network.offer_facility == 3)
    is_new &= ~is_first & (network.facility_status[network.offer_facility] == "")
    changes = {"status": np.where(is_new, "candidate", network.status), "opening_cost": is_new * rng.choice([0, 2])}
    for keys, offers in (
        (("flow_zone", "flow_offer", "flow"), network.flow_offer),
        (("sender_offer", "receiver_offer", "receiver_share"), network.sender_offer),
    ):
        changes |= {} if offers is None else {key: getattr(network, key)[~is_new[offers]] for key in keys}
    network = dataclasses.replace(network, **changes)
    if is_new.any():
        settings["target"] = int(rng.integers(-4, 4))
        settings |= {"max_opened": 1} if rng.random() < 0.3 else {}
    is_directed = settings["rule"] == "directed"
    tables = [Service(network, settings, service).table() for service in range(2)] if is_directed else None
    return _solved(network, settings, _brute_force(network, settings, tables))


@cache
def forecast_case(seed, year=None):
    """A problem with two scenarios of one or two years, its brute force and its optimum, perhaps for one year alone."""
    (network, settings), rng = _plain_case(seed), np.random.default_rng([seed, 29])
    names = list(itertools.product(("high", "low"), ("2030", "2035")[: rng.integers(1, 3)]))
    factors = rng.choice([0, 0.5, 1, 1, 1.5], (len(names), *network.demand.shape))
    case, place, service = np.indices(factors.shape).reshape(3, -1)
    places, weights = tuple(("zone", zone) for zone in network.zones), {"high": 1.0, "low": 3.0}
    columns = case, place, service, factors.ravel(), np.ones(len(case), dtype=bool)
    table = Forecast("made up", tuple(names), places, network.services, *columns, weights)
    settings |= {"forecast": "all", "robust": bool(rng.random() < 0.3)}
    if year:
        settings["forecast"] = year
        factors, names = factors[[own == year for _, own in names]], [name for name in names if name[1] == year]

    # Each case is a problem of its own, whose capacities and limits are those of today.
    capacity, growth = network.capacity, network.max_expansion
    own = {key: value for key, value in settings.items() if key not in ("overload", "max_growth")}
    own["within"] = settings.get("within", [99])
    if "max_growth" in settings:
        growth = np.minimum(growth, capacity * float(settings["max_growth"][:-1]) / 100)
    if settings.get("overload") == "tolerate":
        today = settings | {"rule": "transfer"} if settings["rule"] == "directed" else settings
        loads = [reference.service_table(network, today, each, np.ones(len(network.zones))) for each in range(2)]
        capacity = np.maximum(capacity, np.concatenate(loads))
    cases = [
        dataclasses.replace(network, demand=network.demand * factor, capacity=capacity, max_expansion=growth)
        for factor in factors
    ]
    shares = np.array([weights[name] / 4 / (len(names) / 2) for name, _ in names])
    horizons = np.split(np.arange(len(names)), 1 if settings["robust"] else 2)
    make_table = _directed_table if settings["rule"] == "directed" else _table
    tables = [make_table(cases, own, each, shares, horizons) for each in range(2)]
    by_case = [_brute_force(each, own, tables) for each in cases]  # which differ in the plans that max_moved allows
    truth = by_case[0]
    kept = np.array([all((other.plans == plan).all(axis=1).any() for other in by_case) for plan in truth.plans], bool)
    truth.plans, truth.cost, truth.benefit = truth.plans[kept], truth.cost[kept], truth.benefit[kept]
    return _solved(dataclasses.replace(network, forecast=table), settings, truth)


def _table(cases, settings, service, shares, horizons):
    own, by_case = cases[0].offer_service == service, []
    for network in cases:
        free, measures = dataclasses.replace(network, expansion_cost=0), {}
        by_case.append((reference.service_table(free, settings, service, measures=measures), measures))
    table = {}
    for bits in (bits for bits in by_case[0][0] if all(bits in costs for costs, _ in by_case)):
        is_open = ~np.array(bits)
        added = np.maximum([measures[bits][0] for _, measures in by_case] - cases[0].capacity[own][is_open], 0)
        cost = shares @ [costs[bits][0] for costs, _ in by_case]
        for horizon in horizons:
            cost += shares[horizon].sum() * added[horizon].max(axis=0) @ cases[0].expansion_cost[own][is_open]
        table[bits] = cost, 0.0
    return table


def _directed_table(cases, settings, service, shares, horizons):
    """One LP for each pattern and horizon: the cases' own side by side, tied by the capacity that is added."""
    services = [Service(dataclasses.replace(network, expansion_cost=0), settings, service) for network in cases]
    tables, table = [each.table() for each in services], {}
    for bits in (bits for bits in tables[0] if all(bits in each for each in tables)):
        opened = [j for j, closed in enumerate(bits) if not closed]
        unit_cost = cases[0].expansion_cost[cases[0].offer_service == service][opened]
        cost = shares @ [each[bits][0] - own.assign(opened)[0] for each, own in zip(tables, services, strict=True)]
        for horizon in horizons:
            parts, count = [services[case].program(opened) for case in horizon], len(opened)
            objectives, rows, limits, served, sizes = zip(*parts, strict=True)
            rows = np.hstack(
                [block_diag(*(each[:, :-count] for each in rows)), np.vstack([r[:, -count:] for r in rows])]
            )
            served = np.pad(block_diag(*(each[:, :-count] for each in served)), ((0, 0), (0, count)))
            costs = [shares[case] * each[0][:-count] for case, each in zip(horizon, objectives, strict=True)]
            costs = np.concatenate([*costs, shares[horizon].sum() * unit_cost])
            cost += linprog(costs, rows, np.concatenate(limits), served, np.concatenate(sizes)).fun
        table[bits] = cost, 0.0
    return table
