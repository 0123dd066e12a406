"""Put groups on their cheapest arcs at the present prices: all of them at first, and some as offers open and close.

The loads are then as a rule not those that the offers accept, which `balancing.py` puts right.
"""

import numpy as np

from heuristics.compiled.jit import compact, inlined, inner
from heuristics.reallocation.directed.offers import clearing_price
from heuristics.reallocation.directed.records import NONE, Flow

COST, TRAVEL, MOVED = range(3)  # the columns of `Flow.sums`


@inner
def add_users(flow: Flow, service: int, arc: int, change: float) -> None:
    """Change an arc's amount, and note that in the journal."""
    group, entry = flow.routes.group[arc], flow.journal_end[service]
    if entry < flow.journal_start[service + 1]:
        flow.journal_arc[entry], flow.journal_amount[entry] = arc, flow.amount[arc]
        flow.journal_main[entry] = flow.main[group]
    flow.journal_end[service] += 1
    _set_amount(flow, service, arc, flow.amount[arc] + change)
    if change > 0:
        flow.main[group] = arc


@inner
def _set_amount(flow: Flow, service: int, arc: int, amount: float) -> None:
    routes, before = flow.routes, flow.amount[arc]
    offer = routes.offer[arc]
    is_home = offer == routes.home[routes.group[arc]]
    amount = amount if amount > routes.dust[service] or before == 0 else 0.0
    flow.amount[arc] = amount
    flow.load[offer] += amount - before
    flow.sums[service, COST] += (amount - before) * routes.cost[arc]
    flow.sums[service, TRAVEL] += (amount - before) * routes.travel[arc]
    flow.sums[service, MOVED] += (amount - before) * (not is_home)
    if (is_home and routes.stay) or (amount > 0) == (before > 0):
        return
    if amount > 0:
        flow.following[arc], flow.preceding[arc] = flow.head[offer], NONE
        if flow.head[offer] != NONE:
            flow.preceding[flow.head[offer]] = arc
        flow.head[offer] = arc
        return
    following, preceding = flow.following[arc], flow.preceding[arc]
    if preceding == NONE:
        flow.head[offer] = following
    else:
        flow.following[preceding] = following
    if following != NONE:
        flow.preceding[following] = preceding


@inner
def take_back(flow: Flow, service: int) -> bool:
    """Undo the journal's changes of amount, unless they were too many to note. Return whether they were undone."""
    compact()
    first, last = flow.journal_start[service], flow.journal_end[service]
    if last > flow.journal_start[service + 1]:
        return False
    for entry in range(last - 1, first - 1, -1):
        arc = flow.journal_arc[entry]
        _set_amount(flow, service, arc, flow.journal_amount[entry])
        flow.main[flow.routes.group[arc]] = flow.journal_main[entry]
    flow.journal_end[service] = first
    return True


@inner
def lowest_price(flow: Flow, service: int) -> float:
    """Of the service's open offers."""
    lowest = np.inf
    for offer in range(flow.routes.offer_start[service], flow.routes.offer_start[service + 1]):
        lowest = min(lowest, flow.price[offer] if flow.is_open[offer] else np.inf)
    return lowest


@inlined
def _is_at_home(flow: Flow, group: int) -> bool:
    """Whether a group stays with its own offer, whatever the prices."""
    home = flow.routes.home[group]
    return bool(flow.routes.stay and home != NONE and flow.is_open[home])


@inner
def _place(flow: Flow, service: int, group: int, amount: float, lowest: float) -> None:
    """Put users of a group on its arc of least cost plus price. No price is below the `lowest`."""
    routes, best, least = flow.routes, NONE, np.inf
    first = routes.start[group]
    for arc in range(first, first + 1 if _is_at_home(flow, group) else routes.start[group + 1]):
        if arc > first and routes.cost[arc] + lowest >= least:
            break
        offer = routes.offer[arc]
        if flow.is_open[offer] and routes.cost[arc] + flow.price[offer] < least:
            best, least = arc, routes.cost[arc] + flow.price[offer]
    if best == NONE:
        flow.journal_end[service] += flow.journal_start[service + 1] + 1  # this cannot be taken back
        flow.main[group] = NONE
    else:
        add_users(flow, service, best, amount)


@inner
def place_all(flow: Flow, service: int) -> None:
    """Start afresh, from the offers that are open and their prices."""
    compact()
    routes = flow.routes
    first, last = routes.group_start[service], routes.group_start[service + 1]
    for arc in range(routes.start[first], routes.start[last]):
        flow.amount[arc] = 0.0
    for offer in range(routes.offer_start[service], routes.offer_start[service + 1]):
        flow.head[offer], flow.load[offer] = NONE, 0.0
    flow.sums[service, COST] = flow.sums[service, TRAVEL] = flow.sums[service, MOVED] = 0.0
    lowest = lowest_price(flow, service)
    for group in range(first, last):
        _place(flow, service, group, routes.demand[group], lowest)


@inner
def close_offer(flow: Flow, service: int, offer: int) -> None:
    """Send an offer's users to their next best."""
    compact()
    routes = flow.routes
    flow.is_open[offer] = False
    lowest = lowest_price(flow, service)
    while flow.head[offer] != NONE:
        _displace(flow, service, flow.head[offer], lowest)
    for arc in routes.into[routes.into_start[offer] : routes.into_start[offer + routes.stay]]:
        if flow.amount[arc] > 0:  # those who stay at home are on no list
            _displace(flow, service, arc, lowest)
    flow.load[offer] = 0.0


@inner
def _displace(flow: Flow, service: int, arc: int, lowest: float) -> None:
    amount = flow.amount[arc]
    add_users(flow, service, arc, -amount)
    _place(flow, service, flow.routes.group[arc], amount, lowest)


@inlined
def _gain(flow: Flow, arc: int) -> float:
    """What each user of an arc's group would gain by taking it, at a price of 0."""
    routes = flow.routes
    main = flow.main[routes.group[arc]]
    if main == NONE:
        return np.inf
    return float(routes.cost[main] + flow.price[routes.offer[main]] - routes.cost[arc])


@inner
def open_offer(flow: Flow, service: int, offer: int) -> None:
    """Open an offer at the price that just fills it, and move to it all who gain at that price."""
    compact()
    routes, first = flow.routes, flow.routes.group_start[service]
    arcs, last = routes.into[routes.into_start[offer] : routes.into_start[offer + 1]], first
    for arc in arcs:
        group, gain = routes.group[arc], _gain(flow, arc)
        if routes.stay and routes.home[group] == offer:
            _move_group(flow, service, arc)
        elif gain > 0 and not _is_at_home(flow, group):
            flow.gain[last], flow.weight[last], last = gain, routes.demand[group], last + 1
    flow.is_open[offer] = True
    price = clearing_price(routes, offer, flow.load[offer], flow.gain[first:last], flow.weight[first:last])
    flow.price[offer] = price = min(price, routes.penalty[service])
    for arc in arcs[: len(arcs) if last > first else 0]:
        if _gain(flow, arc) > price and not _is_at_home(flow, routes.group[arc]):
            _move_group(flow, service, arc)


@inner
def _move_group(flow: Flow, service: int, arc: int) -> None:
    """Move all the users of an arc's group on to it."""
    routes = flow.routes
    group = routes.group[arc]
    main = flow.main[group]
    if main != NONE and flow.amount[main] == routes.demand[group]:
        add_users(flow, service, main, -flow.amount[main])
    else:
        for other in range(routes.start[group], routes.start[group + 1]):
            if flow.amount[other] > 0:
                add_users(flow, service, other, -flow.amount[other])
    add_users(flow, service, arc, routes.demand[group])
