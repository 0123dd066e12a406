"""Checks on a whole network, for faults that no single cell shows."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from heuristics.data.problems import Problems, counted, quote
from heuristics.errors import some
from heuristics.model.arrays import Floats
from heuristics.model.network import Network

_UNIT_MISMATCH = 5  # demand this many times the capacity is more likely another unit than a real shortage
_AGGREGATE = re.compile(r"\b(total\w*|sum|all|overall)\b", re.IGNORECASE)


def check_network(network: Network, problems: Problems) -> None:
    """Report what is probably a mistake in the tables."""
    _check_unused(network, problems)
    _check_units(network, problems)
    _check_totals(network, problems)
    _check_flows(network, problems)
    _check_reach(network, problems)
    _check_distance(network, problems)


def _listed(ids: Sequence[str], chosen: ArrayLike, noun: str) -> str:
    names = [quote(ids[i]) for i in np.flatnonzero(chosen).tolist()]
    return f"{counted(len(names), noun)} ({some(names)})"


def _check_unused(network: Network, problems: Problems) -> None:
    idle = np.bincount(network.offer_facility, minlength=len(network.facilities)) == 0
    if idle.any():
        problems.warn(
            f"{network.name}: no offers at {_listed(network.facilities, idle, 'facility')}, so no benefit there"
        )
    if (unwanted := ~network.demand.any(axis=0)).any():
        problems.warn(f"{network.name}: no demand for {_listed(network.services, unwanted, 'service')}")


def _check_units(network: Network, problems: Problems) -> None:
    capacity = np.bincount(network.offer_service, network.capacity)
    demand = network.demand.sum(axis=0)
    if (short := demand > _UNIT_MISMATCH * capacity).any():
        problems.warn(
            f"{network.name}: demand for {_listed(network.services, short, 'service')} is {demand[short].sum():,.6g} "
            f"against a capacity of {capacity[short].sum():,.6g}; are both in the same unit?"
        )
    elif 0 < 100 * demand.sum() < capacity.sum():
        problems.warn(
            f"{network.name}: demand is only {demand.sum():,.6g} against a capacity of {capacity.sum():,.6g}; "
            "are both in the same unit?"
        )


def _check_totals(network: Network, problems: Problems) -> None:
    """A totals row may be called anything, such as `England`; its numbers give it away."""
    capacity = np.zeros((len(network.facilities), len(network.services)))
    capacity[network.offer_facility, network.offer_service] = network.capacity
    for noun, ids, what, values in (
        ("zone", network.zones, "demand", network.demand),
        ("facility", network.facilities, "capacity", capacity),
    ):
        if (row := _sum_of_others(values)) is None:
            continue
        message = f"{network.name}: the {what} of {noun} {quote(ids[row])} is the sum of all the others"
        if _AGGREGATE.search(ids[row]):
            problems.add(network.name, f"{message}; delete this total")
        elif np.count_nonzero(values.any(axis=1)) > 4:  # among fewer it happens by chance
            problems.warn(f"{message}; delete it if it is a total")


def _sum_of_others(values: Floats) -> int | None:
    row = int(values.sum(axis=1).argmax())
    total = values.sum(axis=0)
    return row if total.any() and np.allclose(2 * values[row], total, rtol=1e-4, atol=0) else None


def _check_flows(network: Network, problems: Problems) -> None:
    if network.flow_offer is None:
        return
    observed = np.zeros(network.demand.shape, dtype=bool)
    observed[network.flow_zone, network.offer_service[network.flow_offer]] = True
    if (unseen := ((network.demand > 0) & ~observed).any(axis=1)).any():
        shares = "by travel" if network.has_travel else "evenly"
        problems.warn(
            f"{network.name}: some demand of {_listed(network.zones, unseen, 'zone')} has no flows, "
            f"and is shared {shares}"
        )


def _check_reach(network: Network, problems: Problems) -> None:
    if network.travel is None or (reachable := np.isfinite(network.travel)).all():
        return
    offered = np.zeros((len(network.facilities), len(network.services)), dtype=np.float32)
    offered[network.offer_facility, network.offer_service] = 1
    stranded = (network.demand > 0) & (reachable @ offered == 0)
    if stranded.any():
        problems.warn(
            f"{network.name}: {_listed(network.zones, stranded.any(axis=1), 'zone')} can reach no facility "
            f"for {_listed(network.services, stranded.any(axis=0), 'service')} in demand there"
        )


def _check_distance(network: Network, problems: Problems) -> None:
    if network.zone_xy is None or network.facility_xy is None or min(len(network.zones), len(network.facilities)) < 3:
        return
    spread = max(np.ptp(network.zone_xy, axis=0).max(), np.ptp(network.facility_xy, axis=0).max())
    apart = np.abs(network.zone_xy.mean(axis=0) - network.facility_xy.mean(axis=0)).max()
    if apart > 3 * spread > 0:
        problems.warn(
            f"{network.name}: the zones lie far from all the facilities; "
            "are one table's coordinates swapped, or in another unit?"
        )
