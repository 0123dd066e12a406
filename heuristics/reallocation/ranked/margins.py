"""A node's margins under a ranked rule: each group loads its first choice, and would move to its second."""

from typing import Any

import numpy as np

from heuristics.compiled.jit import implements, inlined
from heuristics.reallocation.kernels import Costs, Margins, add_margins
from heuristics.reallocation.ranked.lists import Lists, trip


@inlined
def _next_choice(lists: Lists, margins: Margins, group: int, place: Any) -> Any:
    while place < lists.last[group] and margins.position[lists.offer[place]] < 0:
        place = np.uint32(place + 1)
    return place


@inlined
def _weighted_trip(lists: Lists, costs: Costs, service: int, group: int, place: Any) -> float:
    facility = costs.facility[costs.start[service] + lists.offer[place]]
    return float(costs.travel_weight * lists.demand[group] * trip(lists, group, place, facility))


@inlined
def _least_trip(lists: Lists, costs: Costs, service: int, margins: Margins, group: int, place: Any) -> float:
    """The weighted trip to the nearest offer that is not closed, from the first such place on."""
    least = _weighted_trip(lists, costs, service, group, place)
    while not lists.by_travel:
        place = _next_choice(lists, margins, group, np.uint32(place + 1))
        if place == lists.last[group]:
            break
        least = min(least, _weighted_trip(lists, costs, service, group, place))
    return least


@implements(add_margins, Lists)
def add_ranked_margins(lists: Lists, costs: Costs, service: int, margins: Margins) -> None:
    """The node must leave every group an offer."""
    least = 0.0
    for group in range(lists.group_start[service], lists.group_start[service + 1]):
        place = _next_choice(lists, margins, group, lists.first[group])
        i = margins.position[lists.offer[place]]
        margins.load[i] += lists.demand[group]
        if costs.travel_weight:
            least = _least_trip(lists, costs, service, margins, group, place)
            margins.nearest += least
            margins.detour[i] += _weighted_trip(lists, costs, service, group, place) - least
        if i >= margins.free:
            continue
        place = _next_choice(lists, margins, group, np.uint32(place + 1))
        if place < lists.last[group]:
            j = margins.position[lists.offer[place]]
            margins.moves[i, j] += lists.demand[group]
            if costs.travel_weight:
                margins.detours[i, j] += _weighted_trip(lists, costs, service, group, place) - least
