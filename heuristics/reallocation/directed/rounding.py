"""Send each zone's assigned users to one offer, at little more than the cost of the split assignment.

That is a generalised assignment problem. Each zone starts at the offer that takes its largest share. A local search
then mends the result, by ejection chains of one or two zones. There are K zones, n offers and A arcs.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.tolerances import ROUNDING
from heuristics.reallocation.directed.transportation import Transportation

_MOST_ARCS, _LEAST_CHOICES = 200_000, 10  # with more arcs, each zone keeps its cheapest, and at least so many
_CANDIDATES = 120  # the arcs into an offer, and those out of it, that are tried in pairs
_MOST_VISITS = 5000  # to offers, in all
_TIE = 1e-6  # of the largest cost of a user: the price of a mover, and of the longest trip, which only settles ties


@dataclass(frozen=True, eq=False)
class Zoning:
    """The zones that have users to assign, each with its `zone` and that `demand` (K), and their arcs in order of zone.

    An arc (A) takes all those users of its `source` to an `offer`. It has their `cost`, their total `travel`, and how
    many have `moved`. The split assignment sends the `amount` along it. Users who are not assigned are a `fixed_load`
    (n), and have the `fixed_travel`.
    """

    problem: Transportation
    is_open: Bools
    zone: Ints
    demand: Floats
    source: Ints
    offer: Ints
    cost: Floats
    travel: Floats
    moved: Floats
    amount: Floats
    fixed_load: Floats
    fixed_travel: float

    def load(self, chosen: Ints) -> Floats:
        """(n): the loads if each zone takes its `chosen` arc (K)."""
        return self.fixed_load + np.bincount(self.offer[chosen], self.demand, len(self.is_open))

    def breach(self, offer: Ints, load: Floats) -> Floats:
        """How far each load is outside the range of its open offer."""
        return np.maximum(load - self.problem.most[offer], 0) + np.maximum(self.problem.least[offer] - load, 0)

    def keeps_limits(self, chosen: Ints) -> bool:
        """Whether every open offer's load is in its range."""
        offers = np.flatnonzero(self.is_open)
        load = self.load(chosen)[offers]
        return bool((self.breach(offers, load) <= ROUNDING * load).all())


def zoning_of(problem: Transportation, is_open: Bools, arcs: Ints, amount: Floats) -> Zoning:
    """The choice for whole zones, given the `arcs` of the split assignment and their `amount`.

    A zone may take an offer only if all its assigned users may. Under a feasible plan it has such an offer.
    """
    count, usable = len(is_open), np.zeros(len(problem.offer), dtype=bool)
    usable[problem.usable_arcs(is_open)] = True
    users, sent = problem.demand[problem.group], np.bincount(arcs, amount, len(usable)).astype(float)
    stays = usable & problem.leads_home & problem.stay
    free = np.flatnonzero(usable & ~stays)
    pairs, pair_of = np.unique(problem.zone[problem.group[free]] * count + problem.offer[free], return_inverse=True)
    zone, offer = np.divmod(pairs, count)

    def total(values: Floats) -> Floats:
        return np.bincount(pair_of, values[free]).astype(float)

    cost, travel, amount = total(users * problem.cost), total(users * problem.travel), total(sent)
    groups = np.unique(problem.group[free])
    kept = np.flatnonzero(np.bincount(pair_of) == np.bincount(problem.zone[groups])[zone])
    kept = kept[np.lexsort((travel[kept], cost[kept], -amount[kept], zone[kept]))]
    zones, first, source = np.unique(zone[kept], return_index=True, return_inverse=True)
    is_near = np.arange(len(kept)) - first[source] < max(_MOST_ARCS // max(len(zones), 1), _LEAST_CHOICES)
    kept, source = kept[is_near], source[is_near]
    return Zoning(
        problem=problem,
        is_open=is_open,
        zone=zones,
        demand=np.bincount(problem.zone[groups], problem.demand[groups])[zones].astype(float),
        source=source,
        offer=offer[kept],
        cost=cost[kept],
        travel=travel[kept],
        moved=total(users * ~problem.leads_home)[kept],
        amount=amount[kept],
        fixed_load=np.bincount(problem.offer[stays], users[stays], count).astype(float),
        fixed_travel=float(users[stays] @ problem.travel[stays]),
    )


def largest_shares(zoning: Zoning) -> Ints:
    """(K): the arc that carries most of each zone, which is its first."""
    return np.flatnonzero(np.diff(zoning.source, prepend=-1))


def mended(zoning: Zoning, chosen: Ints) -> Ints:
    """(K): arcs that break the limits by less than the `chosen` ones, or as little and at no more cost."""
    search = _Search(zoning, chosen.copy())
    unsplit = np.bincount(zoning.offer, zoning.amount, len(zoning.is_open)) + zoning.fixed_load
    waiting = deque(np.flatnonzero(~np.isclose(search.load, unsplit, rtol=ROUNDING)).tolist())
    for _ in range(_MOST_VISITS):
        if not waiting:
            break
        waiting.extend(offer for offer in search.improve(waiting.popleft()) if offer not in waiting)
    return search.chosen


class _Search:
    """A move at an offer brings one zone in, or sends one zone out, or does both."""

    def __init__(self, zoning: Zoning, chosen: Ints) -> None:
        problem = zoning.problem
        self.zoning, self.chosen, self.load = zoning, chosen, zoning.load(chosen)
        tie_price = _TIE * (float(problem.cost.max(initial=0) + problem.unit_cost.max()) or 1.0)
        longest = float(problem.travel.max(initial=0)) or 1.0
        self._cost = zoning.cost + tie_price * (zoning.moved + zoning.travel / longest)
        self._dust = ROUNDING * float(problem.demand.sum()) / len(self.load)
        self._least_gain = self._dust * tie_price / _TIE

    def improve(self, offer: int) -> list[int]:
        """Make the best move at an offer, if one improves. Return the offers whose loads change."""
        zoning = self.zoning
        at = zoning.offer[self.chosen][zoning.source]
        entering, size_in, cost_in = self._candidates((zoning.offer == offer) & (at != offer))
        leaving, size_out, cost_out = self._candidates((zoning.offer != offer) & (at == offer))

        # Rows are the zones that enter, and columns those that leave. The last of each is no zone at all.
        origin, target = np.append(at[entering], offer)[:, None], np.append(zoning.offer[leaving], offer)
        size_in, is_swap = size_in[:, None], origin == target
        breach, cost = (
            self._change(np.array([[offer]]), size_in - size_out)
            + self._change(origin, is_swap * size_out - size_in)
            + self._change(target[None], ~is_swap * size_out)
        )
        breach[np.abs(breach) <= self._dust] = 0.0
        cost += cost_in[:, None] + cost_out
        cost[breach > breach.min() + self._dust] = np.inf
        row, column = np.unravel_index(cost.argmin(), cost.shape)
        if breach[row, column] >= 0 and (breach[row, column] > 0 or cost[row, column] >= -self._least_gain):
            return []
        arcs = np.append(entering[row : row + 1], leaving[column : column + 1])
        self.chosen[zoning.source[arcs]] = arcs
        self.load = zoning.load(self.chosen)
        return list({offer, int(origin[row, 0]), int(target[column])})

    def _candidates(self, is_wanted: Bools) -> tuple[Ints, Floats, Floats]:
        """Arcs, and their users and rise in cost, each with a 0 at the end. Those of split zones come first."""
        arcs = np.flatnonzero(is_wanted)
        source = self.zoning.source[arcs]
        size, rise = self.zoning.demand[source], self._cost[arcs] - self._cost[self.chosen[source]]
        best = np.lexsort((rise / size, self.zoning.amount[arcs] == 0))[:_CANDIDATES]
        return arcs[best], np.append(size[best], 0.0), np.append(rise[best], 0.0)

    def _change(self, offer: Ints, gain: Floats) -> Floats:
        """(2, ...): the rise in breach and in the cost of capacity, if these offers gain so many users."""
        problem, load = self.zoning.problem, self.load[offer]
        excess = load - problem.capacity[offer]
        added = np.maximum(excess + gain, 0) - np.maximum(excess, 0)
        breach = self.zoning.breach(offer, load + gain) - self.zoning.breach(offer, load)
        return np.array([breach, problem.unit_cost[offer] * added])
