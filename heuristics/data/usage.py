"""The tables that tie zones to offers: demand, flows and travel."""

import math

import numpy as np

from heuristics.data.column import Column
from heuristics.data.ids import UNKNOWN, Ids, cell_id
from heuristics.data.numbers import number_column
from heuristics.data.offers import Offers
from heuristics.data.pairs import Pairs, read_pairs
from heuristics.data.problems import counted, quote
from heuristics.data.table import Table, pair_keys, refuse_repeats
from heuristics.errors import some
from heuristics.model.arrays import Array, Bools, Floats


def read_demand(table: Table, zones: Ids, services: Ids) -> Floats | None:
    """(Z, S): a pair that a long table leaves out has no demand."""
    pairs = read_pairs(table, zones, services, gap=None, advice="; write 0 for no demand, or an estimate")
    if pairs is None:
        return None
    zones.refuse(pairs.zone_cells, np.flatnonzero(pairs.zone == UNKNOWN))
    if pairs.other_cells is not None:
        unserved = np.flatnonzero((pairs.other == UNKNOWN) & pairs.positive())
        services.refuse(pairs.other_cells, unserved, "has demand, but no facility offers it")
    return pairs.spread((len(zones), len(services) or 1), 0.0)


def read_flows(table: Table, zones: Ids, offers: Offers | None) -> dict[str, Array]:
    """Observed use, under the names that `Network` takes. Without offers, only the table's own faults are found."""
    table.warn_of_ignored()
    complete = table.require("zone", "flow")
    flow = number_column(table, "flow", 0.0)
    # Cross-tabulated flows list every pair, and a zero to a missing offer says nothing.
    offer = offers.find(table, matters=flow > 0) if offers else None
    if not complete:
        return {}
    zone = zones.read(table.named["zone"])
    if offers is None or offer is None:
        return {}
    refuse_repeats(table.named["zone"], pair_keys(zone, offer, len(offers.facility)), "zone and offer")
    known = (zone >= 0) & (offer >= 0)
    return {"flow_zone": zone[known], "flow_offer": offer[known], "flow": flow[known]}


def read_travel(
    table: Table, zones: Ids, facilities: Ids, offers: Offers | None, active: Bools | None
) -> Floats | None:
    """(Z, F): infinite where the table has no value. `active` (Z) marks the zones with demand, if that is known."""
    pairs = read_pairs(table, zones, facilities, gap=math.inf, advice="; leave it empty if there is no way")
    if pairs is None:
        return None
    travel = pairs.spread((len(zones), len(facilities)), math.nan)
    needed_zones = np.ones(len(zones), dtype=bool) if active is None else active
    needed_facilities = (
        np.isin(np.arange(len(facilities)), offers.facility) if offers else np.ones(len(facilities), dtype=bool)
    )
    absent = np.isnan(travel)
    _check_coverage(table, pairs, (zones, facilities), (needed_zones, needed_facilities), absent)
    travel[absent] = math.inf
    missing = np.isinf(travel) & needed_zones[:, None] & needed_facilities
    if missing.any() and not table.problems:
        zone, facility = np.unravel_index(missing.argmax(), missing.shape)
        table.problems.warn(
            f"{table.where}: no travel for {counted(int(missing.sum()), 'pair')} of zone and facility, such as "
            f"{quote(zones.names[zone])} and {quote(facilities.names[facility])}; taken as unreachable"
        )
    return travel


def _check_coverage(
    table: Table, pairs: Pairs, ids: tuple[Ids, Ids], needed: tuple[Bools, Bools], absent: Bools
) -> None:
    """A travel table may cover more than the network. But where it also has gaps, its extra ids may be misspelt."""
    gaps = absent & needed[0][:, None] & needed[1]
    sides = ((pairs.zone_cells, pairs.zone), (pairs.other_cells, pairs.other))
    for axis, (cells, positions) in enumerate(sides):
        assert cells is not None, "only the service may be left out"
        noun = ids[axis].noun
        unknown = np.flatnonzero(positions == UNKNOWN)
        unlisted = np.flatnonzero(needed[axis] & ~np.isin(np.arange(len(ids[axis])), positions))
        if unlisted.size:
            names = some(quote(ids[axis].names[i]) for i in unlisted)
            table.problems.add(
                table.where, f"{table.where}: no travel at all for {counted(unlisted.size, noun)}: {names}"
            )
        suspects = unknown if unlisted.size else unknown[:0]
        if pairs.values.ndim == 1 and not unlisted.size:
            partners = sides[1 - axis][1][unknown]
            suspects = unknown[np.isin(partners, np.flatnonzero(gaps.any(axis=axis)))]
        if suspects.size:
            ids[axis].refuse(cells, suspects)
        elif unknown.size:
            extra = _names(cells, positions == UNKNOWN)
            reason = "that no offer uses" if axis else f"not in {ids[0].source}"
            table.problems.warn(
                f"{table.where}: ignored {counted(len(extra), noun)} {reason}: {some(map(quote, extra))}"
            )


def _names(cells: Column, chosen: Bools) -> list[str]:
    names, codes = cells.distinct()
    return [cell_id(names[code]) for code in np.unique(codes[chosen])]
