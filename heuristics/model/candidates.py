"""Candidates: offers that do not exist today, and that a plan may open."""

from typing import TYPE_CHECKING

import numpy as np

from heuristics.errors import InputError, some
from heuristics.model.arrays import Array, Bools, Ints

if TYPE_CHECKING:
    from heuristics.model.network import Network


def candidate_offers(status: Array, facility_status: Array, offer_facility: Ints) -> Bools:
    """(N): the offers that are marked as candidates, or whose facility is."""
    return np.asarray((status == "candidate") | (facility_status == "candidate")[offer_facility])


def check_candidates(network: "Network") -> None:
    """Raise InputError for anything that treats a candidate as if it existed, or an existing offer as a candidate."""
    is_candidate = network.today_plan
    if not is_candidate.any():
        return
    at_facility = network.facility_status[network.offer_facility]

    def among(offers: Ints | None) -> Bools:
        return np.isin(np.arange(network.offer_count), [] if offers is None else offers)

    has_cost = np.zeros_like(is_candidate) if network.opening_cost is None else network.opening_cost > 0
    faults = {
        "a candidate has no users today, but there are flows to {}": is_candidate & among(network.flow_offer),
        "a candidate has no users today, but there is a load at {}": is_candidate & (network.observed_load > 0),
        "a candidate has no users to pass on, but there are receivers for {}": is_candidate
        & among(network.sender_offer),
        "only a candidate can be opened, but there is an opening_cost for {}, which exists": ~is_candidate & has_cost,
        "status: keep or close for {}, but candidate for the facility": (at_facility == "candidate")
        & np.isin(network.status, ("keep", "close")),
        "status: candidate for {}, but close for the facility": is_candidate & (at_facility == "close"),
    }
    messages = [
        text.format(some(map(network.describe_offer, np.flatnonzero(offers))))
        for text, offers in faults.items()
        if offers.any()
    ]
    if (unserved := np.flatnonzero(np.bincount(network.offer_service, ~is_candidate) == 0)).size:
        names = some(repr(network.services[service]) for service in unserved)
        messages.append(f"every offer of {names} is a candidate; a service needs one that exists today")
    if messages:
        raise InputError("; ".join(messages))
