"""`no_routes: drop`, which leaves out the zones that can reach no facility."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from heuristics.data.problems import quote
from heuristics.errors import InputError, counted, some
from heuristics.model.arrays import Bools
from heuristics.model.geography.travel import ListedTravel
from heuristics.model.network import Network
from heuristics.model.words import number


def without_unrouted(network: Network) -> Network:
    """The network without those zones, and with a sentence on them in its `preparation`."""
    listed, sites = network.listed_travel, np.unique(network.offer_facility)
    if listed is None:
        assert network.travel is not None, "the step is one of the travel table"
        kept = np.asarray(np.isfinite(network.travel[:, sites]).any(axis=1))
    else:
        kept = np.bincount(listed.pair_zones()[np.isin(listed.facility, sites)], minlength=len(network.zones)) > 0
    if kept.all():
        return network
    if not kept.any():
        raise InputError(f"{network.name}: `no_routes: drop` would leave out every zone")
    names, lost = list(map(quote, compress(network.zones, ~kept))), network.demand[~kept].sum()
    sentence = (
        f"In travel, `no_routes: drop` left out {counted(len(names), 'zone')} that can reach no facility "
        f"({some(names)}), with demand of {number(lost)} ({lost / (network.total_demand or 1):.1%} of all)."
    )
    return replace(network, **_of_zones(network, kept), preparation=(*network.preparation, sentence))


def _of_zones(network: Network, kept: Bools) -> dict[str, Any]:
    """Every field that depends on the zones, for those that are kept."""
    position = np.cumsum(kept) - 1
    values: dict[str, Any] = {
        "zones": list(compress(network.zones, kept)),
        "zone_outlines": network.zone_outlines and list(compress(network.zone_outlines, kept)),
        "groups": network.groups and {name: shares[kept] for name, shares in network.groups.items()},
    }
    for name in ("demand", "zone_xy", "zone_name", "zone_group"):
        values[name] = None if getattr(network, name) is None else getattr(network, name)[kept]
    if network.map_points and network.map_points.zone_xy is not None:
        values["map_points"] = network.map_points._replace(zone_xy=network.map_points.zone_xy[kept])
    if network.flow_zone is not None:
        rows = kept[network.flow_zone]
        values |= {name: getattr(network, name)[rows] for name in ("flow_offer", "flow")}
        values["flow_zone"] = position[network.flow_zone[rows]]
    if isinstance(travel := network.stored_travel, ListedTravel):
        pairs, shape = kept[travel.pair_zones()], (int(kept.sum()), len(network.facilities))
        zone = position[travel.pair_zones()[pairs]]
        values["travel"] = ListedTravel.from_pairs(
            zone, travel.facility[pairs].astype(np.int64), travel.travel[pairs], shape
        )
    elif travel is not None:
        values["travel"] = travel[kept]
    return values
