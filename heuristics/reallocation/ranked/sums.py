"""Running sums under a ranked rule. A flip touches only the groups that use the offer, or would if it opened.

A group is *beyond* its list if that was cut short and has no open offer. It then compares the open offers' keys.
"""

from typing import Any

import numpy as np

from heuristics.compiled.jit import compact, constant, implements, inlined, inner, trailing_zeros
from heuristics.compiled.record import Record
from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.reallocation.kernels import Costs, commit, copy_loads, cost_after, load_pattern
from heuristics.reallocation.ledger import (
    DROP,
    KEEP,
    Ledger,
    close_entries,
    copy_scored_loads,
    enter,
    first_entry,
    total_up,
)
from heuristics.reallocation.ranked.lists import Lists, key, trip

_NONE = constant(-1)


class RankedSums(Record):
    """Each group's choice, and bit sets of groups, which are counted from their service's first.

    An offer's set holds the groups that use it, or list it above their choice. After those of the N offers comes a set
    for each service, of its groups that are beyond their lists.
    """

    lists: Lists
    ledger: Ledger
    place: Array  # (G) of the choice in `lists.offer`, or the end of the list
    choice: Array  # (G)
    trip: Floats  # (G) travel to it, where travel has a weight
    key: Floats  # (G) its key, for a group beyond its list
    members: Ints  # (N + S, words) the bit sets
    used_words: Ints  # (N + S, words / 64) a bit for each of those words that is not 0
    touched: Array  # (G) scratch for the groups that a move touches
    open_offers: Array  # (N) scratch for a service's open offers


@inlined
def _beyond_set(costs: Costs, service: int) -> int:
    return len(costs.facility) + service


@inlined
def _join(sums: RankedSums, owner: int, member: int) -> None:
    sums.members[owner, member >> 6] |= 1 << (member & 63)
    sums.used_words[owner, member >> 12] |= 1 << (member >> 6 & 63)


@inlined
def _leave(sums: RankedSums, owner: int, member: int) -> None:
    sums.members[owner, member >> 6] &= ~(1 << (member & 63))
    if not sums.members[owner, member >> 6]:
        sums.used_words[owner, member >> 12] &= ~(1 << (member >> 6 & 63))


@inner
def _empty(sums: RankedSums, owner: int) -> None:
    for block in range(sums.used_words.shape[1]):
        used, sums.used_words[owner, block] = sums.used_words[owner, block], 0
        while used:
            sums.members[owner, 64 * block + trailing_zeros(used)], used = 0, used & (used - 1)


@inner
def _gather(sums: RankedSums, service: int, owner: int, without: Ints, end: int) -> int:
    """Add to `touched`, from `end` on, the groups of a set that are in none of the other sets. Return the new end."""
    compact()
    first_group = sums.lists.group_start[service]
    for block in range(sums.used_words.shape[1]):
        used = sums.used_words[owner, block]
        while used:
            word, used = 64 * block + trailing_zeros(used), used & (used - 1)
            members = sums.members[owner, word]
            for other in without:
                members &= ~sums.members[other, word]
            while members:
                sums.touched[end], end = first_group + 64 * word + trailing_zeros(members), end + 1
                members &= members - 1
    return end


@inner
def _touch(sums: RankedSums, costs: Costs, service: int, closed: Bools, flips: Ints) -> tuple[int, int]:
    """List the groups that move: first those drawn by an offer that opens, and then those whose offer closes.

    Return where in `touched` the two stretches end.
    """
    compact()
    end, openings = sums.lists.group_start[service], 0
    while openings < len(flips) and not closed[flips[openings]]:
        end = _gather(sums, service, flips[openings], flips[:openings], end)
        openings += 1
    if openings and sums.lists.cut_short[service]:
        for group in sums.touched[end : _gather(sums, service, _beyond_set(costs, service), flips, end)]:
            for offer in flips[:openings]:
                own = key(sums.lists, group, offer)
                if own < sums.key[group] or (own == sums.key[group] and offer < sums.choice[group]):
                    sums.touched[end], end = group, end + 1
                    break
    drawn = end
    for offer in flips[openings:]:
        end = _gather(sums, service, offer, flips[:openings], end)
    return drawn, end


@inlined
def _first_open(lists: Lists, own_closed: Bools, group: Any, place: Any) -> Any:
    """The first place from this one on whose offer is open, or else the end of the group's list."""
    last = lists.last[group]
    while place < last and own_closed[lists.offer[place]]:
        place = np.uint32(place + 1)
    return place


@inner
def _best_beyond(sums: RankedSums, costs: Costs, service: int, closed: Bools, group: Any, end: int) -> tuple[int, int]:
    """The open offer of lowest key, or _NONE. The open offers are listed on first need, and `end` is where they end."""
    compact()
    first, best, lowest = costs.start[service], _NONE, np.inf
    if end == _NONE:
        end = first
        for offer in range(first, costs.start[service + 1] if sums.lists.cut_short[service] else first):
            sums.open_offers[end] = offer
            end += not closed[offer]
    for offer in sums.open_offers[first:end]:
        own = key(sums.lists, group, offer)
        if own < lowest:
            best, lowest = offer, own
    return best, end


@implements(cost_after, RankedSums)
def _cost_after(sums: RankedSums, costs: Costs, service: int, closed: Bools, flips: Ints, ceiling: float) -> float:
    compact()
    lists, ledger, first = sums.lists, sums.ledger, costs.start[service]
    drawn, touched = _touch(sums, costs, service, closed, flips)
    entries, travel, open_end, own_closed = first_entry(costs, service), 0.0, _NONE, closed[first:]
    # If just one offer opens, all whom it draws go there, and only a listed trip needs its place in their lists.
    sole_opening = (len(flips) < 2 or closed[flips[1]]) and (lists.zones > 0 or not costs.travel_weight)
    for number in range(lists.group_start[service], touched):
        group, chosen = sums.touched[number], flips[0]
        place = lists.first[group] if number < drawn else sums.place[group]
        if number >= drawn or not sole_opening:
            place = _first_open(lists, own_closed, group, place)
            if place < lists.last[group]:
                chosen = first + lists.offer[place]
            else:
                chosen, open_end = _best_beyond(sums, costs, service, closed, group, open_end)
        if chosen == _NONE:
            travel = np.inf
            break
        entries = enter(ledger, entries, sums.choice[group], -lists.demand[group])
        entries = enter(ledger, entries, chosen, lists.demand[group])
        if costs.travel_weight:
            travel += lists.demand[group] * (trip(lists, group, place, costs.facility[chosen]) - sums.trip[group])
    cost = close_entries(ledger, costs, service, entries, travel, DROP)
    return cost if travel < np.inf else np.inf


@implements(commit, RankedSums)
def _commit(sums: RankedSums, costs: Costs, service: int, closed: Bools, flips: Ints) -> None:
    compact()
    lists, ledger = sums.lists, sums.ledger
    entries, travel, open_end = first_entry(costs, service), 0.0, _NONE
    for group in sums.touched[lists.group_start[service] : _touch(sums, costs, service, closed, flips)[1]]:
        entries = enter(ledger, entries, sums.choice[group], -lists.demand[group])
        travel -= lists.demand[group] * sums.trip[group]
        open_end = _reassign(sums, costs, service, closed, group, open_end)
        entries = enter(ledger, entries, sums.choice[group], lists.demand[group])
        travel += lists.demand[group] * sums.trip[group]
    close_entries(ledger, costs, service, entries, travel, KEEP)


@implements(copy_loads, RankedSums)
def _copy_loads(sums: RankedSums, costs: Costs, service: int, loads: Floats) -> None:
    copy_scored_loads(sums.ledger, costs, service, loads)


@implements(load_pattern, RankedSums)
def _load_pattern(sums: RankedSums, costs: Costs, service: int, closed: Bools) -> float:
    compact()
    lists, load, travel, open_end = sums.lists, sums.ledger.load, 0.0, _NONE
    _empty(sums, _beyond_set(costs, service))
    for offer in range(costs.start[service], costs.start[service + 1]):
        load[offer] = 0.0
        _empty(sums, offer)
    for group in range(lists.group_start[service], lists.group_start[service + 1]):
        # Each group starts at the head of its list, which the constraints see to it is not empty.
        sums.place[group] = lists.first[group]
        _join(sums, costs.start[service] + lists.offer[lists.first[group]], group - lists.group_start[service])
        open_end = _reassign(sums, costs, service, closed, np.uint32(group), open_end)
        if sums.trip[group] == np.inf:
            return np.inf
        load[sums.choice[group]] += lists.demand[group]
        travel += lists.demand[group] * sums.trip[group]
    return total_up(sums.ledger, costs, service, travel)


@inner
def _reassign(sums: RankedSums, costs: Costs, service: int, closed: Bools, group: Any, open_end: int) -> int:
    """Send a group to its best open offer, and keep the sets in step. With none, its trip is infinite.

    `open_end` is passed on to `_best_beyond`, and returned.
    """
    compact()
    lists, first, last = sums.lists, costs.start[service], sums.lists.last[group]
    member, old = group - lists.group_start[service], sums.place[group]
    new = _first_open(lists, closed[first:], group, lists.first[group])
    if old == last:
        _leave(sums, _beyond_set(costs, service), member)
        _leave(sums, sums.choice[group], member)
    for passed in lists.offer[old + 1 : min(new + 1, last)]:
        _join(sums, first + passed, member)
    for below in lists.offer[new + 1 : min(old + 1, last)]:
        _leave(sums, first + below, member)
    if new < last:
        chosen = first + lists.offer[new]
    else:
        chosen, open_end = _best_beyond(sums, costs, service, closed, group, open_end)
        if chosen == _NONE:
            sums.trip[group] = np.inf
            return open_end
        _join(sums, _beyond_set(costs, service), member)
        _join(sums, chosen, member)
        sums.key[group] = key(lists, group, chosen)
    sums.place[group], sums.choice[group] = new, chosen
    sums.trip[group] = trip(lists, group, new, costs.facility[chosen]) if costs.travel_weight else 0.0
    return open_end
