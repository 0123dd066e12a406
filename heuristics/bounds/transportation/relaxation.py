"""The bound of a node, which fixes some of a service's offers open and some closed (Cornuéjols and others, 1991).

"Each group is served once" is relaxed, with a multiplier u for each of its users. The problem then falls apart:

1. An offer, were it open, would take the users whose cost there is most below their u, for as long as that pays for the
   capacity. This is a continuous knapsack. With the offer's fixed cost, it gives the offer's *value*.
2. The offers of negative value open. If that leaves too little benefit, or too little room for all demand, a 0-1
   knapsack finds the cheapest way to make that up.

The bound is the sum of u over all users, plus the values of the offers that open. Subgradient steps then raise the u of
groups that are served less than once, and lower that of the others. Least loads are left out, which keeps it valid.
"""

import numpy as np

from heuristics.bounds.transportation.knapsack import Knapsack, add_item, cover
from heuristics.bounds.trees.relaxation import CLOSED, FREE, OPEN
from heuristics.compiled.copying import copy
from heuristics.compiled.jit import compact, inner, kernel
from heuristics.compiled.record import Record
from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.model.tolerances import ROUNDING, TINY
from heuristics.reallocation.directed.offers import clearing_price
from heuristics.reallocation.directed.records import NONE, Routes


class Relaxation(Record):
    """One service's subproblem. There are n offers, G groups and A arcs.

    A pattern's value is its cost with these `fixed` costs of its open offers, plus the `constant`. The knapsack is
    `on_benefit`, where the `sizes` of the closed offers must add up to the `need`. Or else it is on room, where those
    of the open offers must.
    """

    routes: Routes
    fixed: Floats  # (n)
    constant: float
    sizes: Floats  # (n)
    need: float
    on_benefit: bool
    grain: float  # every size in the knapsack is a multiple of this, or it is 0
    slack: float  # by which the knapsack's need may be missed, for rounding


class Steps(Record):
    """How the multipliers move. A step is `scale` × (its aim − the bound) ÷ the direction's squared length."""

    most: int
    scale: float
    least_scale: float
    patience: int  # steps without a gain, after which the scale is halved
    momentum: float  # the share of the last direction that is kept, against zigzags


class Node(Record):
    """A node's `state` (n) and multipliers `u` (G), which `improve` moves on, and its results and scratch."""

    state: Array
    u: Floats
    openness: Floats  # (n) how often each offer opened, with more weight on the later steps
    opens: Bools  # (n) the offers that opened in the last step, and
    price: Floats  # (n) the price of a place at each
    trial: Floats  # (G) multipliers
    unserved: Floats  # (G) the subgradient, as a share of each group
    direction: Floats  # (G)
    value: Floats  # (n)
    load: Floats  # (n) from those who stay at home
    order: Ints  # (n) the offers, those of the last knapsack first and in its order
    seen: Bools  # (n)
    end: Ints  # (n) of each offer's stretch of the next two, which begins at its `into_start`
    arc_gain: Floats  # (A) what a user who would gain by the offer gains, and
    arc_group: Array  # (A) that user's group
    gain: Floats  # (G)
    weight: Floats  # (G)
    knapsack: Knapsack


_LEAST_AIM = 0.1  # of the way from the bound to the cutoff
_AVERAGING = 0.1  # the weight of the latest step in `openness`


@kernel
def improve(problem: Relaxation, node: Node, steps: Steps, lowest: float, cutoff: float, halt: Bools) -> float:
    """Return a bound on the values of a node's patterns. Offers whose other state would pass the cutoff are fixed.

    The steps aim at the `lowest` value known, or once that is near, a little way on towards the cutoff.
    """
    compact()
    demand, best, scale, idle = problem.routes.demand, -np.inf, steps.scale, 0
    copy(node.trial, node.u)
    for step in range(steps.most):
        bound = _relax(problem, node, cutoff)
        idle += 1
        if bound > best:
            best, idle = bound, 0
            copy(node.u, node.trial)
        if best >= cutoff:
            break
        for offer in range(len(node.opens)):
            node.openness[offer] += max(_AVERAGING, 1 / (step + 1)) * (node.opens[offer] - node.openness[offer])
        if idle >= steps.patience:
            scale, idle = scale / 2, 0
        length = _turn(node, demand, steps.momentum if step else 0.0)
        if scale < steps.least_scale or length < TINY or halt[0]:
            break
        aim = max(min(lowest, cutoff), best + _LEAST_AIM * (cutoff - best))
        _move(node, scale * (aim - bound) / length)
    return best


@inner
def _turn(node: Node, demand: Floats, momentum: float) -> float:
    """Update the direction, and return its squared length."""
    length, direction, unserved = 0.0, node.direction, node.unserved
    for group in range(len(demand)):
        direction[group] = unserved[group] + momentum * direction[group]
        length += demand[group] * direction[group] ** 2
    return length


@inner
def _move(node: Node, step: float) -> None:
    trial, direction = node.trial, node.direction
    for group in range(len(trial)):
        trial[group] = max(trial[group] + step * direction[group], 0.0)


@inner
def _relax(problem: Relaxation, node: Node, cutoff: float) -> float:
    """Solve the relaxation at the trial multipliers. Fill in the subgradient, and return the bound."""
    compact()
    worth = size = _offer_users(problem, node)
    for offer in range(len(node.state)):
        if node.state[offer] != CLOSED:
            _value_offer(problem.routes, node, offer)
            if node.value[offer] == np.inf and node.state[offer] == FREE:
                node.state[offer] = CLOSED
            elif node.value[offer] == np.inf:
                return np.inf
            else:
                size += abs(node.value[offer])
    base = problem.constant + worth - ROUNDING * (size + abs(problem.constant))
    bound = _choose_offers(problem, node, base, cutoff)
    for offer in range(len(node.state)):
        if node.opens[offer]:
            _serve(problem.routes, node, offer)
    if problem.routes.stay:
        for group, home in enumerate(problem.routes.home):
            if home != NONE and node.opens[home]:
                node.unserved[group] -= 1.0
    return bound


@inner
def _offer_users(problem: Relaxation, node: Node) -> float:
    """List for each offer the users who would gain by it. Return the sum of u over all users."""
    routes, state, worth = problem.routes, node.state, 0.0
    for offer in range(len(state)):
        node.value[offer], node.load[offer], node.end[offer] = problem.fixed[offer], 0.0, routes.into_start[offer]
    for group in range(len(routes.demand)):
        demand, u, home, first = routes.demand[group], node.trial[group], routes.home[group], routes.start[group]
        worth, node.unserved[group] = worth + demand * u, 1.0
        stays = routes.stay and home != NONE
        if stays:
            node.value[home] += demand * (routes.cost[first] - u)
            node.load[home] += demand
            if state[home] == OPEN:
                continue
        for arc in range(first + stays, routes.start[group + 1]):
            gain, offer = u - routes.cost[arc], routes.offer[arc]
            if gain <= 0 and arc > first:
                break
            if gain > 0 and state[offer] != CLOSED:
                node.arc_gain[node.end[offer]], node.arc_group[node.end[offer]] = gain, group
                node.end[offer] += 1
    return worth


@inner
def _value_offer(routes: Routes, node: Node, offer: int) -> None:
    """Solve an offer's continuous knapsack. Its value is that of the dual, which is a lower bound at any price."""
    first = routes.into_start[offer]
    count = node.end[offer] - first
    gain, weight = node.gain[:count], node.weight[:count]
    for place in range(count):
        gain[place], weight[place] = node.arc_gain[first + place], routes.demand[node.arc_group[first + place]]
    price = node.price[offer] = clearing_price(routes, offer, node.load[offer], gain, weight)
    if price == np.inf:
        node.value[offer] = np.inf
        return
    gained = 0.0
    for place in range(count):
        gained += weight[place] * max(gain[place] - price, 0.0)
    capacity, most, unit_cost = routes.capacity[offer], routes.most[offer], routes.unit_cost[offer]
    accepted = most if price > unit_cost else min(capacity, most)
    node.value[offer] += price * (node.load[offer] - accepted) + unit_cost * max(accepted - capacity, 0.0) - gained


@inner
def _serve(routes: Routes, node: Node, offer: int) -> None:
    """Take what an open offer serves off the subgradient. Users who gain just its price share the room that is left."""
    price, room, marginal = node.price[offer], -node.load[offer], 0.0
    room += routes.most[offer] if price > routes.unit_cost[offer] else min(routes.capacity[offer], routes.most[offer])
    for place in range(routes.into_start[offer], node.end[offer]):
        if node.arc_gain[place] > price:
            node.unserved[node.arc_group[place]] -= 1.0
            room -= routes.demand[node.arc_group[place]]
        elif node.arc_gain[place] == price:
            marginal += routes.demand[node.arc_group[place]]
    if marginal > 0 and room > 0:
        for place in range(routes.into_start[offer], node.end[offer]):
            if node.arc_gain[place] == price:
                node.unserved[node.arc_group[place]] -= min(room / marginal, 1.0)


@inner
def _choose_offers(problem: Relaxation, node: Node, base: float, cutoff: float) -> float:
    """Open the offers of negative value, and then flip some to meet the need. Return the bound, given its `base`."""
    compact()
    sack, state, value = node.knapsack, node.state, node.value
    sizes, need, on_benefit, sack.count = problem.sizes, problem.need, problem.on_benefit > 0, 0
    for offer in node.order:
        opens = node.opens[offer] = state[offer] == OPEN or (state[offer] == FREE and value[offer] <= 0)
        base += value[offer] if opens else 0.0
        if opens != on_benefit:
            need -= sizes[offer]
        elif state[offer] == FREE and sizes[offer] > 0:
            add_item(sack, offer, abs(value[offer]), sizes[offer])
    need -= problem.slack
    if problem.grain:
        need = np.ceil(need / problem.grain) * problem.grain - problem.slack
    loss = cover(sack, need)
    for item in range(sack.count):
        node.opens[sack.offer[item]] ^= sack.taken[item]
    _remember_order(node)
    # The fractional knapsack's reduced costs say what it would add to the bound to turn an offer round.
    for offer in range(len(state)):
        if state[offer] == FREE:
            if_open = value[offer] + sack.ratio * sizes[offer] * (1 if on_benefit else -1)
            if base + sack.fractional + abs(if_open) >= cutoff and node.opens[offer] == (if_open < 0):
                state[offer] = OPEN if if_open < 0 else CLOSED
    return float(base + loss)


@inner
def _remember_order(node: Node) -> None:
    """Put the knapsack's offers first in `order`, so that the next knapsack gets its items nearly sorted."""
    sack = node.knapsack
    for offer in range(len(node.seen)):
        node.seen[offer] = False
    for item in range(sack.count):
        node.order[item], node.seen[sack.offer[item]] = sack.offer[item], True
    place = sack.count
    for offer in range(len(node.seen)):
        if not node.seen[offer]:
            node.order[place], place = offer, place + 1
