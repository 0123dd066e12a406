"""Demand, flows and capacities that do not fit together."""

import re

import numpy as np

from heuristics.data.columns.ids import id_key, near_key
from heuristics.data.problems import Problems, quote, quoted_ids
from heuristics.errors import counted, some
from heuristics.model.arrays import Array
from heuristics.model.consequences.mismatch import mismatched
from heuristics.model.network import Network
from heuristics.model.words import number

_UNIT_MISMATCH = 5  # demand this many times the capacity is more likely another unit than a real shortage
_NO_LIMIT = re.compile(r"10+|9+")
_AGGREGATE = re.compile(r"\b(total\w*|sum|all|overall)\b", re.IGNORECASE)


def check_amounts(network: Network, problems: Problems) -> None:
    """Report amounts that are missing, all 0, in two units, or counted twice."""
    _check_unused(network, problems)
    _check_zeros(network, problems)
    _check_units(network, problems)
    _check_totals(network, problems)
    _check_flows(network, problems)
    _check_loads(network, problems)


def _check_zeros(network: Network, problems: Problems) -> None:
    """An export often has 0 for a value that is not known."""
    columns = {
        "expansion_cost": (network.expansion_cost, "added capacity is free"),
        "benefit": (np.append(network.benefit, network.facility_benefit), "no closure gains anything"),
        "attractiveness": (network.attractiveness, "no offer draws users under a weighted rule"),
        "load": (network.observed_load, "no offer is taken to have users today"),
    }
    for name, (values, effect) in columns.items():
        if network.offer_count > 1 and (values == 0).all():
            problems.warn(f"{network.name}: the column `{name}` is 0 in every row, so {effect}")


def _check_unused(network: Network, problems: Problems) -> None:
    idle = np.bincount(network.offer_facility, minlength=len(network.facilities)) == 0
    if idle.any():
        problems.warn(
            f"{network.name}: no offers at {quoted_ids(network.facilities, idle, 'facility')}, so no benefit there"
        )
    if (unwanted := ~network.demand.any(axis=0)).any():
        wanted = {id_key(network.services[s]): network.services[s] for s in np.flatnonzero(~unwanted)}
        names = [network.services[service] for service in np.flatnonzero(unwanted)[:5]]
        near = {name: key for name in names if (key := near_key(id_key(name), wanted))}
        hint = " and ".join(f"{quote(wanted[key])} for {quote(name)}" for name, key in near.items())
        message = f"{network.name}: no demand for {quoted_ids(network.services, unwanted, 'service')}"
        problems.warn(message + f"; did you mean {hint}?" * bool(hint))


def _check_units(network: Network, problems: Problems) -> None:
    capacity = np.bincount(network.offer_service, np.where(network.today_plan, 0, network.capacity))
    demand = network.demand.sum(axis=0)
    if (short := demand > _UNIT_MISMATCH * capacity).any():
        problems.warn(
            f"{network.name}: demand for {quoted_ids(network.services, short, 'service')} is "
            f"{demand[short].sum():,.6g} against a capacity of {capacity[short].sum():,.6g}; are both in the same unit?"
        )
    elif 0 < 100 * demand.sum() < capacity.sum() and not _is_unlimited(network):
        problems.warn(
            f"{network.name}: demand is only {demand.sum():,.6g} against a capacity of {capacity.sum():,.6g}; "
            "are both in the same unit?"
        )


def _is_unlimited(network: Network) -> bool:
    """Whether most capacities are a number such as 100000 or 9999 that holds all demand, and so stands for no limit."""
    largest = network.capacity.max()
    is_usual = 2 * np.count_nonzero(network.capacity == largest) > network.offer_count
    holds_all = largest >= network.demand.sum(axis=0).max()
    return bool(is_usual and holds_all and _NO_LIMIT.fullmatch(f"{largest:.0f}"))


def _check_totals(network: Network, problems: Problems) -> None:
    """A totals row may be called anything, such as `England`; its numbers give it away."""
    demand, capacity = network.demand, network.capacity
    by_zone = demand.sum(axis=1)
    zone = int(by_zone.argmax())
    if _is_half(demand[zone], demand.sum(axis=0)):
        _report_total(network, problems, "demand of zone", network.zones[zone], by_zone)
    by_facility = np.bincount(network.offer_facility, capacity)
    facility = int(by_facility.argmax())
    own = np.bincount(network.offer_service, np.where(network.offer_facility == facility, capacity, 0))
    if _is_half(own, np.bincount(network.offer_service, capacity)):
        _report_total(network, problems, "capacity of facility", network.facilities[facility], by_facility)


def _is_half(own: Array, total: Array) -> bool:
    return bool(total.any()) and np.allclose(2 * own, total, rtol=1e-4, atol=0)


def _report_total(network: Network, problems: Problems, what: str, name: str, sums: Array) -> None:
    message = f"{network.name}: the {what} {quote(name)} is the sum of all the others"
    if _AGGREGATE.search(name):
        problems.add(network.name, f"{message}; delete this total")
    elif np.count_nonzero(sums) > 4:  # among fewer it happens by chance
        problems.warn(f"{message}; delete it if it is a total")


def _check_flows(network: Network, problems: Problems) -> None:
    if network.flow_offer is None:
        return
    observed = np.zeros(network.demand.shape, dtype=bool)
    observed[network.flow_zone, network.offer_service[network.flow_offer]] = True
    if (unseen := ((network.demand > 0) & ~observed).any(axis=1)).any():
        shares = "by travel, as the rule says" if network.has_travel else "evenly"
        problems.warn(
            f"{network.name}: some demand of {quoted_ids(network.zones, unseen, 'zone')} has no flows, "
            f"and is shared {shares}"
        )
    if network.has_travel_table:
        assert network.flow is not None and network.flow_zone is not None
        lost = np.isinf(network.travel_between(network.flow_zone, network.offer_facility[network.flow_offer]))
        if lost.any():
            largest = int(np.argmax(network.flow * lost))
            problems.warn(
                f"{network.name}: flow of {number(network.flow[lost].sum())} in {counted(int(lost.sum()), 'row')} "
                f"({network.flow[lost].sum() / network.flow.sum():.0%} of all) has no travel, such as from "
                f"{quote(network.zones[network.flow_zone[largest]])} to "
                f"{network.describe_offer(network.flow_offer[largest])}; it is dropped, and its users are given to "
                "offers in reach"
            )


def _check_loads(network: Network, problems: Problems) -> None:
    """Plans rest on the flows, scaled to each zone's demand, and not on the `load` column."""
    if network.flow is None or np.isnan(network.observed_load).all():
        return
    assert network.flow_zone is not None and network.flow_offer is not None
    cells = network.flow_zone, network.offer_service[network.flow_offer]
    seen = np.zeros(network.demand.shape)
    np.add.at(seen, cells, network.flow)
    scaled = network.flow * network.demand[cells] / seen[cells]
    loads = np.bincount(network.flow_offer, scaled, network.offer_count).astype(float)
    if (offers := mismatched(network, loads)).size:
        cases = (
            f"{network.describe_offer(o)} (load {number(network.observed_load[o])}, flows {number(loads[o])})"
            for o in offers
        )
        problems.warn(f"{network.name}: the `load` column is far from the flows, which plans rest on, at {some(cases)}")
