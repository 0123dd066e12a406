"""One service's transportation problem, as plain arrays. There are G groups of users, n offers and A arcs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from heuristics.model.arrays import Array, Bools, Floats, Ints

_FEW_OPEN = 0.15  # of the offers; the arcs of fewer are sooner looked up than sought among all


@dataclass(frozen=True, eq=False)
class Transportation:
    """Groups send their `demand` (G) from their `zone` along arcs to the open offers, at the least total cost.

    Group `g` has the arcs from `start[g]` up to `start[g + 1]`. Each leads to an `offer`, at a `cost` for each user.
    The first arc of a group may cost anything, and the others follow by rising cost. If its `home` (G) is an offer, and
    not n, the first arc leads there. Where users `stay`, that is the group's only arc for as long as its home is open.

    An open offer has a load from `least` to `most` (n), and each unit of it beyond `capacity` has the `unit_cost`.
    """

    demand: Floats
    zone: Ints
    home: Ints
    start: Ints
    offer: Array
    cost: Floats
    travel: Floats
    stay: bool
    least: Floats
    capacity: Floats
    most: Floats
    unit_cost: Floats

    @cached_property
    def group(self) -> Array:
        """(A): the group of each arc."""
        return np.repeat(np.arange(len(self.demand), dtype=np.int32), np.diff(self.start))

    @cached_property
    def leads_home(self) -> Bools:
        """(A): the arcs along which nobody moves."""
        found = np.zeros(len(self.offer), dtype=bool)
        found[self.start[:-1][self.home < len(self.capacity)]] = True
        return found

    @cached_property
    def penalty(self) -> float:
        """A cost for each unit of load outside an offer's range that is so high that no detour is dearer.

        A detour shifts users along a path, which passes each offer at most once.
        """
        return (len(self.capacity) + 2) * (float(self.cost.max(initial=0) + self.unit_cost.max()) or 1.0)

    def usable_arcs(self, is_open: Bools) -> Ints:
        """The arcs that can carry users while these offers (n) are open, in order."""
        if 0 < is_open.mean() < _FEW_OPEN:
            arcs = np.sort(np.concatenate([self._by_offer[offer] for offer in np.flatnonzero(is_open)])).astype(
                np.int64
            )
        else:
            arcs = np.flatnonzero(is_open[self.offer])
        if self.stay:
            arcs = arcs[self.leads_home[arcs] | ~np.append(is_open, False)[self.home][self.group[arcs]]]
        return arcs

    @cached_property
    def _by_offer(self) -> list[Array]:
        order = np.argsort(self.offer.astype(np.min_scalar_type(len(self.capacity))), kind="stable").astype(np.int32)
        return np.split(order, np.cumsum(np.bincount(self.offer, minlength=len(self.capacity)))[:-1])

    def choices(self, arcs: Ints) -> tuple["Transportation", Bools, Floats]:
        """The problem that is left if only some arcs may be used: that of the groups that have several.

        Also return which of the arcs are in it, and the load (n) of the other groups.
        """
        group = self.group[arcs]
        has_choice = np.bincount(group, minlength=len(self.demand))[group] > 1
        settled = arcs[~has_choice]
        load = np.bincount(self.offer[settled], self.demand[self.group[settled]], len(self.capacity)).astype(float)
        return self.part(arcs[has_choice], self.demand, load), has_choice, load

    def part(self, arcs: Ints, demand: Floats, fixed_load: Floats) -> "Transportation":
        """The problem of some `arcs` and their groups, with this `demand` (G), beside a load (n) that is placed."""
        group = self.group[arcs]
        first = np.flatnonzero(np.diff(group, prepend=-1))
        return replace(
            self,
            demand=demand[group[first]],
            zone=self.zone[group[first]],
            home=np.full(len(first), len(self.capacity)),
            start=np.append(first, len(arcs)),
            offer=self.offer[arcs],
            cost=self.cost[arcs],
            travel=self.travel[arcs],
            stay=False,
            least=self.least - fixed_load,
            capacity=self.capacity - fixed_load,
            most=self.most - fixed_load,
        )
