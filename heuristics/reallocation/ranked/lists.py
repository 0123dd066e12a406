"""The lists of a ranked rule, as kernels read them. A group is some of a zone's users of a service; there are G."""

from typing import Any

import numpy as np

from heuristics.compiled.jit import inlined, kernel
from heuristics.compiled.record import Record
from heuristics.model.arrays import Array, Bools, Floats, Ints


class Lists(Record):
    """Group `g` ranks the offers `offer[first[g] : last[g]]`, which are counted from its service's first.

    Places are unsigned, which spares every access Numba's test for a negative index.
    """

    group_start: Ints  # (S + 1) the first group of each service
    zone: Array  # (G)
    demand: Floats  # (G)
    first: Array  # (G)
    last: Array  # (G)
    offer: Array
    trips: Floats  # beside `offer` if `zones` is 0, and else the flattened matrix (F, zones)
    zones: int
    by_travel: bool  # whether every list runs from the nearest offer
    cut_short: Bools  # (S) whether the lists leave out offers that an allowed plan may need
    keys: Floats  # (rows, Z) for those services: the rule's keys, which are infinite out of reach
    row: Ints  # (N) each offer's row there


@inlined
def trip(lists: Lists, group: Any, place: Any, facility: int) -> float:
    """A group's travel to the offer at this place in its list, which is at this facility."""
    return float(lists.trips[facility * lists.zones + lists.zone[group]] if lists.zones else lists.trips[place])


@inlined
def key(lists: Lists, group: Any, offer: Any) -> float:
    """A group's key for an offer, where lists are cut short."""
    return float(lists.keys[np.uint32(lists.row[offer]), lists.zone[group]])


@kernel
def copy_ranking(lists: Lists, service: int, order: Array, length: Ints, offer_in_column: Ints, offers: int) -> None:
    """Fill a service's lists from a `Ranking`, leaving out the columns that are not its offers."""
    for group in range(lists.group_start[service], lists.group_start[service + 1]):
        zone, place = lists.zone[group], int(lists.first[group])
        for column in order[zone, : length[zone]]:
            lists.offer[place] = offer_in_column[column]  # each list has a place to spare, so this needs no branch
            place += offer_in_column[column] < offers
        lists.last[group] = place
