"""The cost of one service's pattern, from running sums that follow the pattern a flip at a time.

The NumPy twin is `Problem.evaluate`.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from heuristics.kernels.jit import inlined, inner
from heuristics.kernels.tables import Tables, Workspace
from heuristics.model.arrays import Array, Bools, Floats

_REBUILD_AFTER = 4096  # updates; keeps rounding errors near 1e-13 of the largest weight
_SMALL_TOTAL = 1e-7  # below this those errors could show, so the sums are rebuilt


class Assignment(NamedTuple):
    """One service's part of a workspace under the closest rule, with offers counted from its first."""

    choices: Array
    place: Array
    wants: Array
    closed: Bools
    load: Floats
    demand: Array


@inner
def pattern_cost(tables: Tables, work: Workspace, closed: Bools, service: int) -> float:
    """Infinite if the pattern breaks `max_travel` or `max_expansion`. At least one offer must be open."""
    first, last = tables.start[service], tables.start[service + 1]
    if not covers(tables.cover[tables.cover_start[service] : tables.cover_start[service + 1]], closed[first:last]):
        return np.inf
    if tables.closest:
        _closest_loads(tables, work, closed, service)
    else:
        _probabilistic_loads(tables, work, closed, service)
    cost = 0.0
    for offer in range(first, last):
        if not closed[offer]:
            if work.load[offer] > tables.limit[offer]:
                return np.inf
            cost += tables.unit_cost[offer] * max(work.load[offer] - tables.capacity[offer], 0.0)
            cost += tables.travel_weight * work.travel[offer]
    return cost


@inner
def covers(cover: Array, closed: Bools) -> bool:
    """Whether every row of bit masks holds an open offer."""
    word_in_hand, is_open = -1, 0
    for group in range(len(cover)):
        # Starting from the word that served the last group, that word is seldom packed again.
        for turn in range(cover.shape[1]):
            if turn or word_in_hand < 0:
                word_in_hand, is_open = (word_in_hand + 1) % cover.shape[1], 0
                for bit in range(min(64, len(closed) - 64 * word_in_hand)):
                    is_open |= int(not closed[64 * word_in_hand + bit]) << bit
            if cover[group, word_in_hand] & is_open:
                break
        else:
            return False
    return True


@inner
def _probabilistic_loads(tables: Tables, work: Workspace, closed: Bools, service: int) -> None:
    first, last = tables.start[service], tables.start[service + 1]
    total, ratio, demand = work.total[service], work.ratio[service], tables.demand[service]
    changed = opened = 0
    for offer in range(first, last):
        changed += closed[offer] != work.synced[offer]
        opened += not closed[offer]
    rebuild = changed >= opened or work.age[service] > _REBUILD_AFTER
    while True:
        if rebuild:
            total[:] = 0.0
            work.synced[first:last] = True
            work.age[service] = 0
        for offer in range(first, last):
            if closed[offer] != work.synced[offer]:
                _add(
                    total,
                    tables.pull[tables.row[offer]],
                    -tables.scale[offer] if closed[offer] else tables.scale[offer],
                )
                work.synced[offer] = closed[offer]
                work.age[service] += 1
        if _divide(ratio, demand, total) == 0 or rebuild:
            break
        rebuild = True
    # Four offers at a time share each read of the ratios.
    a = b = c = -1
    for offer in range(first, last):
        if closed[offer]:
            continue
        if tables.travel_weight:
            trips = tables.trips[tables.facility[offer]]
            work.travel[offer] = tables.scale[offer] * _dot3(ratio, tables.pull[tables.row[offer]], trips)
        if c < 0:
            a, b, c = offer, a, b
        else:
            _four_loads(tables, work, ratio, a, b, c, offer)
            a = b = c = -1
    if a >= 0:
        _four_loads(tables, work, ratio, a, b if b >= 0 else a, c if c >= 0 else a, a)


@inner
def _add(total: Array, pull: Array, scale: float) -> None:
    for zone in range(len(total)):
        total[zone] += scale * pull[zone]


@inner
def _divide(ratio: Array, demand: Array, total: Array) -> int:
    """Return the number of zones whose total is too small to trust."""
    small = np.int32(0)
    for zone in range(len(total)):
        weight = np.float32(total[zone])
        small = np.int32(small + np.int32((weight < np.float32(_SMALL_TOTAL)) & (demand[zone] > 0)))
        ratio[zone] = demand[zone] / (weight + np.float32(1e-36))
    return int(small)


@inner
def _dot3(first: Array, second: Array, third: Array) -> float:
    total = np.float32(0)
    for zone in range(len(first)):
        total += first[zone] * second[zone] * third[zone]
    return float(total)


@inlined
def _four_loads(tables: Tables, work: Workspace, ratio: Array, a: int, b: int, c: int, d: int) -> None:
    pull, row, scale, load = tables.pull, tables.row, tables.scale, work.load
    sums = _four_dots(ratio, pull[row[a]], pull[row[b]], pull[row[c]], pull[row[d]])
    load[a], load[b], load[c], load[d] = scale[a] * sums[0], scale[b] * sums[1], scale[c] * sums[2], scale[d] * sums[3]


@inner
def _four_dots(ratio: Array, a: Array, b: Array, c: Array, d: Array) -> tuple[np.float32, ...]:
    sum_a = sum_b = sum_c = sum_d = np.float32(0)
    for zone in range(len(ratio)):
        sum_a += ratio[zone] * a[zone]
        sum_b += ratio[zone] * b[zone]
        sum_c += ratio[zone] * c[zone]
        sum_d += ratio[zone] * d[zone]
    return sum_a, sum_b, sum_c, sum_d


@inner
def _closest_loads(tables: Tables, work: Workspace, closed: Bools, service: int) -> None:
    """Only the zones in `wants` of a flipped offer are touched."""
    first, last, zones = tables.start[service], tables.start[service + 1], len(tables.order)
    own = Assignment(
        work.choices[first * zones : last * zones],
        work.place[service],
        work.wants[first:last],
        work.synced[first:last],
        work.load[first:last],
        tables.demand[service],
    )
    if work.age[service] > _REBUILD_AFTER * 64:
        _assign_afresh(tables, own, closed[first:last], service)
        work.travel[first:last] = 0.0
        work.age[service] = 0
        for each in range(zones if tables.travel_weight else 0):
            _count_trip(tables, work, service, each, first + own.choices[own.place[each]], 1.0)
    for closing in (False, True):  # open first, so that every zone always has somewhere to go
        for offer in range(last - first):
            if closed[first + offer] == own.closed[offer] or closed[first + offer] != closing:
                continue
            own.closed[offer] = closing
            work.age[service] += 1
            for word in range(own.wants.shape[1]):
                affected = own.wants[offer, word]
                while affected:
                    zone = np.uint64(64 * word + trailing_zeros(affected))
                    affected &= affected - 1
                    left = own.choices[own.place[zone]]
                    joined = _move_down(own, zone, own.place[zone]) if closing else _move_up(own, zone, offer)
                    own.load[left] -= own.demand[zone]
                    own.load[joined] += own.demand[zone]
                    if tables.travel_weight:
                        _count_trip(tables, work, service, zone, first + left, -1.0)
                        _count_trip(tables, work, service, zone, first + joined, 1.0)


@inner
def _assign_afresh(tables: Tables, own: Assignment, closed: Bools, service: int) -> None:
    own.wants[:] = 0
    own.load[:] = 0.0
    for offer in range(len(closed)):
        own.closed[offer] = closed[offer]
    for zone in range(len(tables.order)):
        place = zone * len(closed)
        for facility in tables.order[zone]:
            if tables.slot[service, facility] >= 0:
                own.choices[place] = tables.slot[service, facility] - tables.start[service]
                place += 1
        own.load[_move_down(own, np.uint64(zone), np.uint32(zone * len(closed)))] += own.demand[zone]


@inlined
def _count_trip(tables: Tables, work: Workspace, service: int, zone: Any, offer: int, sign: float) -> None:
    work.travel[offer] += sign * tables.demand[service, zone] * tables.trips[tables.facility[offer], zone]


# Positions are unsigned in these two, which spares every access Numba's test for a negative index.
@inlined
def _move_down(own: Assignment, zone: Any, place: Any) -> Any:
    """Send a zone to the first open offer from `place` on, and return that offer."""
    word, bit = zone >> np.uint64(6), np.int64(np.uint64(1) << (zone & np.uint64(63)))
    while True:
        offer = own.choices[place]
        own.wants[offer, word] |= bit
        if not own.closed[offer]:
            own.place[zone] = place
            return offer
        place = np.uint32(place + 1)


@inlined
def _move_up(own: Assignment, zone: Any, opened: int) -> Any:
    """Send a zone back to a nearer offer that has opened, and return that offer."""
    word, bit, place = zone >> np.uint64(6), np.int64(np.uint64(1) << (zone & np.uint64(63))), own.place[zone]
    while own.choices[place] != opened:
        own.wants[own.choices[place], word] &= ~bit
        place = np.uint32(place - 1)
    own.place[zone] = place
    return own.choices[place]
