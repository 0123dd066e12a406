"""What the ranked family's evaluators share. Offers are counted from their service's first, and n is none."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.model.geography.reach import PairList
from heuristics.model.rules.reallocation import (
    BlockScorer,
    Flows,
    Guarantees,
    Movement,
    Reallocation,
    Rows,
    Trips,
    grouped_destinations,
)
from heuristics.reallocation.ranked.subset_sums import SubsetSums

_BLOCK = 1 << 17  # plans x zones handled at a time
_FEW_FREE = 4  # offers; their patterns are scored sooner one by one than by subset sums


class Ranked(Reallocation):
    """All that follows from each group's choice and from its list. There are G groups."""

    guarantees = Guarantees(monotone=True, reopening_relieves=True, supermodular=True, ranked=True)
    splits_zones = False
    by_travel: bool
    """Whether every list runs from the nearest offer."""

    @abstractmethod
    def choices(self, service: int, is_open: Bools, with_travel: bool) -> tuple[Ints, Floats]:
        """(P, G): each group's offer under open masks (P, n), and if asked for its trip there, which is 0 with none."""

    @abstractmethod
    def lists(self, service: int, depth: int) -> tuple[Ints, Floats]:
        """(depth, G): the first offers on each group's list and the trips to them, with n and 0 past its end."""

    @abstractmethod
    def keys_by_group(self, service: int) -> Array:
        """(n, G): a group ranks the offers in its reach by these keys, ties by position, and before all others."""

    def list_lengths(self, service: int) -> Ints:
        """(G): the most entries that `listed_pairs` gives each group."""
        return np.full(len(self.groups(service).zone), len(self.reach.sites(service)))

    def listed_pairs(self, service: int) -> PairList:
        """The lists as kernels get them, by group and then from the best. `zone` holds the group."""
        count = len(self.reach.sites(service))
        offers, trips = self.lists(service, count)
        is_listed = count > offers.T
        return PairList(np.nonzero(is_listed)[0], offers.T[is_listed], trips.T[is_listed])

    def beyond(self) -> tuple[Floats, Ints, Bools] | None:
        """If those lists can run out: `keys`, `row` and `cut_short`, as `Lists` defines them."""
        return None

    def batch(self, service: int, is_open: Bools, with_travel: bool) -> tuple[Floats, Floats]:
        demand, slots = self.groups(service).demand, is_open.shape[1] + 1
        loads, travel = np.empty(is_open.shape), np.zeros(len(is_open))
        size = max(_BLOCK // max(len(demand), len(self.network.zones)), 1)
        for first in range(0, len(is_open), size):
            block = slice(first, first + size)
            chosen, trips = self.choices(service, is_open[block], with_travel)
            if with_travel:
                travel[block] = trips @ demand
            cells = chosen + np.arange(len(chosen))[:, None] * slots
            totals = np.bincount(cells.ravel(), np.tile(demand, len(chosen)), len(chosen) * slots)
            loads[block] = totals.reshape(-1, slots)[:, :-1]
        return loads, travel

    def shares(self, service: int, is_open: Bools) -> Floats:
        shares = np.zeros((len(is_open) + 1, len(self.network.zones)))
        chosen = self.choices(service, is_open[None], False)[0][0]
        np.add.at(shares, (chosen, self.groups(service).zone), self.zone_shares(service))
        return shares[:-1]

    def flows(self, service: int, is_open: Bools) -> Flows:
        (zone, demand), chosen = self.groups(service), self.choices(service, is_open[None], False)[0][0]
        is_served = (demand > 0) & (chosen < len(is_open))
        return Flows(zone[is_served], chosen[is_served], demand[is_served])

    def loads_today(self, service: int, zone_shares: Floats) -> Floats:
        (zone, demand), count = self.groups(service), len(self.reach.sites(service))
        chosen = self.choices(service, self.open_today(service)[None], False)[0][0]
        return np.array([np.bincount(chosen, demand * shares[zone], count + 1)[:count] for shares in zone_shares])

    def movement(self, service: int, closed: Bools) -> Movement:
        zone, demand = self.groups(service)
        chosen, trips = self.choices(service, np.array([self.open_today(service), ~closed]), True)
        (old, new), trips = chosen, np.where(chosen < len(closed), trips, np.nan)
        displaced = demand * np.append(closed, False)[old]
        moves = (displaced > 0) & (new < len(closed))
        destinations = grouped_destinations(old[moves], new[moves], displaced[moves], closed)
        return Movement(trips[0], trips[1], Trips(zone, displaced, *trips), destinations)

    def trips(self, service: int, is_open: Bools) -> Floats:
        return self.choices(service, is_open, True)[1]

    def milp_rows(self, service: int, groups: Ints, x: Ints, closed: Ints, widest_ratio: float) -> Iterator[Rows]:
        """(10): the sum over t of rank[z, t] * x[z, t] is at most rank[z, o] + (n - rank[z, o]) * closed[o].

        Ranks stand in for the paper's distances and its big F, and settle ties. With whole closure bits each group is
        left one choice, so x need not be declared binary.
        """
        count = len(x)
        rank = np.full((count + 1, len(groups)), count)
        np.put_along_axis(rank, self.lists(service, count)[0][:, groups], np.arange(count)[:, None], axis=0)
        for own_rank, own_closed in zip(rank[:count], closed, strict=True):
            values = np.column_stack([rank[:count].T, own_rank - count]).astype(float)
            yield Rows(np.column_stack([x.T, own_closed]), values, own_rank)

    def pattern_nanoseconds(self, blocks: Floats) -> Floats:
        offers = np.diff(self.network.service_start)
        return np.asarray(offers * 25 + 8 * self.reach.pair_counts() / blocks)  # fitted to timings

    def block_scorer(self, service: int, free: Bools, keep: Bools, low_bits: int) -> BlockScorer | None:
        if free.sum() <= _FEW_FREE:
            return None
        depth = min(int((~keep).sum()) + 1, len(keep))  # nobody passes an offer that is kept
        return SubsetSums(*self.lists(service, depth), self.groups(service).demand, free, keep, low_bits)
