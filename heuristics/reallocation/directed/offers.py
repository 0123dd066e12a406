"""An open offer's cost as a function of its load. It is convex and piecewise linear.

Its slope is the unit cost beyond the capacity. Below the least load and above the most, the service's penalty makes it
steeper, so that an assignment leaves an offer's range only if every assignment must, and by as little as it can.
"""

import numpy as np

from heuristics.compiled.jit import compact, inlined, inner
from heuristics.model.arrays import Floats
from heuristics.reallocation.directed.records import Routes


@inlined
def cost_at(routes: Routes, penalty: float, offer: int, load: float) -> float:
    """The cost at a load."""
    outside = max(routes.least[offer] - load, 0.0) + max(load - routes.most[offer], 0.0)
    return float(routes.unit_cost[offer] * max(load - routes.capacity[offer], 0.0) + penalty * outside)


@inlined
def slope_above(routes: Routes, penalty: float, offer: int, load: float) -> float:
    """What one more user would cost."""
    outside = int(load >= routes.most[offer]) - int(load < routes.least[offer])
    return float(routes.unit_cost[offer] * (load >= routes.capacity[offer]) + penalty * outside)


@inlined
def slope_below(routes: Routes, penalty: float, offer: int, load: float) -> float:
    """What one user fewer would save."""
    outside = int(load > routes.most[offer]) - int(load <= routes.least[offer])
    return float(routes.unit_cost[offer] * (load > routes.capacity[offer]) + penalty * outside)


@inlined
def kink_above(routes: Routes, offer: int, load: float) -> float:
    """The next higher load at which the slope changes."""
    found = np.inf
    for kink in (routes.least[offer], routes.capacity[offer], routes.most[offer]):
        found = kink if load < kink < found else found
    return found


@inlined
def kink_below(routes: Routes, offer: int, load: float) -> float:
    """The next lower one."""
    found = -np.inf
    for kink in (routes.least[offer], routes.capacity[offer], routes.most[offer]):
        found = kink if found < kink < load else found
    return found


@inner
def load_at_price(routes: Routes, penalty: float, offer: int, price: float, load: float) -> float:
    """Of the loads at which the slope is this price, the nearest to `load`. If there is none, the nearest in slope."""
    compact()
    while slope_above(routes, penalty, offer, load) < price and kink_above(routes, offer, load) < np.inf:
        load = kink_above(routes, offer, load)
    while slope_below(routes, penalty, offer, load) > price and kink_below(routes, offer, load) > -np.inf:
        load = kink_below(routes, offer, load)
    return load


@inner
def clearing_price(routes: Routes, offer: int, load: float, gain: Floats, weight: Floats) -> float:
    """The price at which an offer that has this `load` accepts just the users who would still gain by joining it.

    `weight` users would each `gain` so much at a price of 0. Both arrays get another order. This solves the continuous
    knapsack of the offer. It is infinite if the load is too much already, and it leaves the least load out of account.
    """
    compact()
    most, unit_cost = routes.most[offer], routes.unit_cost[offer]
    price = _first_left_out(gain, weight, min(routes.capacity[offer], most) - load)
    if price <= unit_cost or most <= routes.capacity[offer]:
        return price
    return float(max(unit_cost, _first_left_out(gain, weight, most - load) if most < np.inf else 0.0))


@inner
def _first_left_out(gain: Floats, weight: Floats, room: float) -> float:
    """The gain of the first item that does not fit wholly, when they are packed from the highest gain; or else 0.

    This is Hoare's selection, which takes linear time.
    """
    if room < 0:
        return np.inf
    if weight.sum() <= room:
        return 0.0
    low, high, pivot = 0, len(gain), 0.0
    while low < high:
        # Put the items above the pivot first and those below it last, and weigh the first two parts.
        pivot, above, place, below = gain[(low + high) // 2], low, low, high
        weight_above = weight_equal = 0.0
        while place < below:
            if gain[place] > pivot:
                weight_above += weight[place]
                _swap(gain, weight, place, above)
                above, place = above + 1, place + 1
            elif gain[place] < pivot:
                below -= 1
                _swap(gain, weight, place, below)
            else:
                weight_equal, place = weight_equal + weight[place], place + 1
        if weight_above > room:
            high = above
        elif weight_above + weight_equal > room:
            break
        else:
            low, room = below, room - weight_above - weight_equal
    return float(pivot)


@inlined
def _swap(gain: Floats, weight: Floats, first: int, second: int) -> None:
    gain[first], gain[second] = gain[second], gain[first]
    weight[first], weight[second] = weight[second], weight[first]
