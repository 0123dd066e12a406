"""Make an assignment optimal by successive shortest paths (Ahuja, Magnanti and Orlin, 1993, section 9.7).

Offers are few and groups are many, so the paths run over the offers alone. An edge from one offer to another moves
users of a group that the first has to the second. A *sink* stands for the offers' own costs: an edge into it lets an
offer accept more load, and an edge out of it less.

    while an offer has more load than it accepts:  shift users along a shortest path, to the sink or an offer with less
    while an offer has less load than it accepts:  shift users along a shortest path from the sink

Each path raises the prices of the offers that its search has passed. Prices are the LP's dual variables, so the dual
value rises with them, and is a lower bound on the cost at every step.

The libraries' minimum-cost flows take whole numbers only, and cannot go on from the flow of a neighbouring plan.
"""

import numpy as np

from heuristics.compiled.jit import compact, inlined, inner, kernel
from heuristics.model.arrays import Ints
from heuristics.reallocation.directed.offers import (
    cost_at,
    kink_above,
    kink_below,
    load_at_price,
    slope_above,
    slope_below,
)
from heuristics.reallocation.directed.placing import COST, add_users, place_all
from heuristics.reallocation.directed.records import NONE, Flow

_SINK = NONE


@kernel
def assign_all(flow: Flow, service: int, ceiling: float) -> bool:
    """As `balance`, from nothing but the open offers and a first guess at their prices."""
    place_all(flow, service)
    return balance(flow, service, ceiling)


@inner
def balance(flow: Flow, service: int, ceiling: float) -> bool:
    """Make the assignment optimal, unless its cost proves to be above the `ceiling`. Return whether it is optimal."""
    compact()
    routes, first = flow.routes, flow.routes.offer_start[service]
    penalty, dust, last = routes.penalty[service], routes.dust[service], first
    for offer in range(first, routes.offer_start[service + 1]):
        if flow.is_open[offer]:
            flow.accepted[offer] = load_at_price(routes, penalty, offer, flow.price[offer], flow.load[offer])
            flow.opened[last], last = offer, last + 1
    opened = flow.opened[first:last]
    while True:
        dual, source, largest, has_shortfall = flow.sums[service, COST], _SINK, dust, False
        for offer in opened:
            excess = flow.load[offer] - flow.accepted[offer]
            dual += cost_at(routes, penalty, offer, flow.accepted[offer]) + flow.price[offer] * excess
            has_shortfall |= excess < -dust
            if excess > largest:
                source, largest = offer, excess
        if source == _SINK and not has_shortfall:
            return True
        if dual > ceiling:
            return False
        end, length = _shortest_path(flow, service, opened, source)
        _shift(flow, service, source, end)
        _raise_prices(flow, service, opened, length, length if source == _SINK else 0.0)


@inlined
def _way_out(flow: Flow, service: int, offer: int, source: int) -> float:
    """What it adds to a path's length to end at this offer."""
    routes = flow.routes
    if flow.load[offer] - flow.accepted[offer] < -routes.dust[service]:
        return 0.0
    if source == _SINK:
        return np.inf
    return float(slope_above(routes, routes.penalty[service], offer, flow.accepted[offer]) - flow.price[offer])


@inner
def _shortest_path(flow: Flow, service: int, opened: Ints, source: int) -> tuple[int, float]:
    """Dijkstra's method on reduced costs. Return the offer at which the path ends, and its length."""
    routes, distance, price = flow.routes, flow.distance, flow.price
    frontier, waiting = flow.frontier[routes.offer_start[service] :], 0
    end, shortest, lowest = NONE, np.inf, np.inf
    for offer in opened:
        distance[offer], flow.leaving[offer], lowest = np.inf, NONE, min(lowest, price[offer])
        if source == _SINK:
            distance[offer] = price[offer] - slope_below(routes, routes.penalty[service], offer, flow.accepted[offer])
        elif offer == source:
            distance[offer] = 0.0
        if distance[offer] < np.inf:
            frontier[waiting], waiting = offer, waiting + 1
            ending = distance[offer] + _way_out(flow, service, offer, source)
            if ending < shortest:
                end, shortest = offer, ending
    while waiting:
        place = 0
        for other in range(1, waiting):
            place = other if distance[frontier[other]] < distance[frontier[place]] else place
        offer, waiting = frontier[place], waiting - 1
        frontier[place], reached, used = frontier[waiting], distance[offer], flow.head[offer]
        if reached >= shortest:
            break
        while used != NONE and reached < shortest:
            group, base = routes.group[used], reached - routes.cost[used] - price[offer]
            first = routes.start[group]
            for arc in range(first, routes.start[group + 1]):
                if arc > first and base + routes.cost[arc] + lowest >= shortest:
                    break
                other = routes.offer[arc]
                via = max(base + routes.cost[arc] + price[other], reached)
                if flow.is_open[other] and via < distance[other] and via < shortest:
                    if distance[other] == np.inf:
                        frontier[waiting], waiting = other, waiting + 1
                    distance[other], flow.leaving[other], flow.joining[other] = via, used, arc
                    ending = via + _way_out(flow, service, other, source)
                    if ending < shortest:
                        end, shortest = other, ending
            used = flow.following[used]
    return end, shortest


@inner
def _shift(flow: Flow, service: int, source: int, end: int) -> None:
    """Move as many users along the path as it can take."""
    compact()
    routes, accepted = flow.routes, flow.accepted
    shortfall = accepted[end] - flow.load[end]
    ends_at_sink = not shortfall > routes.dust[service]
    ceiling = kink_above(routes, end, accepted[end])
    amount, start = ceiling - accepted[end] if ends_at_sink else shortfall, end
    while flow.leaving[start] != NONE:
        amount = min(amount, flow.amount[flow.leaving[start]])
        start = routes.offer[flow.leaving[start]]
    floor = kink_below(routes, start, accepted[start])
    amount = min(amount, accepted[start] - floor if source == _SINK else flow.load[start] - accepted[start])
    # An accepted load that reaches a kink must be exactly on it, since slopes are found by comparison.
    if ends_at_sink:
        accepted[end] = ceiling if amount >= ceiling - accepted[end] else accepted[end] + amount
    if source == _SINK:
        accepted[start] = floor if amount >= accepted[start] - floor else accepted[start] - amount
    offer = end
    while flow.leaving[offer] != NONE:
        add_users(flow, service, flow.leaving[offer], -amount)
        add_users(flow, service, flow.joining[offer], amount)
        offer = routes.offer[flow.leaving[offer]]


@inner
def _raise_prices(flow: Flow, service: int, opened: Ints, length: float, of_sink: float) -> None:
    """Raise each price by what the path's `length` passes the offer's distance. The sink's own price stays 0."""
    compact()
    routes, penalty = flow.routes, flow.routes.penalty[service]
    for offer in opened:
        price, accepted = flow.price[offer] + max(length - flow.distance[offer], 0.0) - of_sink, flow.accepted[offer]
        # Rounding must not take a price off its slope.
        price = max(price, slope_below(routes, penalty, offer, accepted))
        flow.price[offer] = min(price, slope_above(routes, penalty, offer, accepted))
