"""What a family of rules does for the package. N is all offers, n those of one service, Z zones, P plans."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from heuristics.errors import InputError
from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.model.geography.reach import Reach
from heuristics.model.network import Network

_AS_OBSERVED = 1e-3  # relative; above the slivers that `epsilon` sends to unused offers


class Groups(NamedTuple):
    """One service's users, in groups (G) that each choose alike: the `zone` and the `demand` of each."""

    zone: Ints
    demand: Floats


class Flows(NamedTuple):
    """Who goes where in one service: each entry has a `zone`, an `offer` and an `amount`. Pairs may repeat."""

    zone: Ints
    offer: Ints
    amount: Floats


class Use(NamedTuple):
    """The `loads` (..., n) and the total `travel` (...) of some open masks.

    Under a forecast, `peaks` (H, ..., n) are the loads that capacity is added for, in each of its horizons.
    """

    loads: Floats
    travel: Floats
    peaks: Floats | None = None


class CaseUse(NamedTuple):
    """For K cases and P open masks: the `loads` (K, P, n), the total `travel` and the demand `moved` (K, P)."""

    loads: Floats
    travel: Floats
    moved: Floats


class Unplaced(NamedTuple):
    """Users of a `zone` pass the limit of an `offer`. All their `options` are full, and together lack an `amount`."""

    zone: int
    offer: int
    amount: float
    options: Ints


class Terms(NamedTuple):
    """What a problem's constraints allow, for a family whose assignment heeds them.

    An open offer has a load from `least` to `most` (N), and costs beyond its `capacity` (N). No user is sent farther
    than the `farthest` of their service and zone (S, Z), which is finite.
    """

    capacity: Floats
    least: Floats
    most: Floats
    farthest: Floats

    def equals(self, other: "Terms") -> bool:
        """Whether they allow the same."""
        return all(map(np.array_equal, self, other))


class Trips(NamedTuple):
    """Some users, in groups: each one's `zone` and `demand`, and its trips `before` and `after`."""

    zone: Ints
    demand: Floats
    before: Floats
    after: Floats


class Movement(NamedTuple):
    """What closing some offers does to one service's users.

    Each group's trips `before` and `after` (G) are NaN with nothing in reach, and `movers` (G) are its users who
    have to move, as a rule because their offer closes. `destinations` gives, for each closed offer in
    turn, the offers that its users go to (counted from the service's first) and their amounts.
    """

    before: Floats
    after: Floats
    movers: Trips
    destinations: Iterable[tuple[Ints, Floats]]


class Rows(NamedTuple):
    """Constraints of a MILP: each row of `values`, times the variables in `columns`, is at most `upper`."""

    columns: Ints
    values: Floats
    upper: Array | float


class BlockScorer(Protocol):
    """Loads (P, n) and total travel (P) of a block of patterns (P, n) that an enumeration lists."""

    def __call__(self, number: int, closed: Bools, /) -> tuple[Floats, Floats]: ...


@dataclass(frozen=True, kw_only=True)
class Guarantees:
    """What is true of a family's loads under every plan. A bound or a search that rests on one of these asks first."""

    monotone: bool = False
    """Closing an offer never lowers another's load. So an overload can always be traced to some closures."""

    supermodular: bool = False
    """Closing several offers sends an open one at least the sum of what each closure alone would send it."""

    ranked: bool = False
    """Each group of users takes the first open offer on a fixed list, and the family is a subclass of `Ranked`."""

    reopening_relieves: bool = False
    """If any plan keeps loads within their limits, so does the one that makes only the closures that all must make."""

    least_cost: bool = False
    """Users are assigned at the least cost, and the family is a subclass of `Directed`."""


class Reallocation(ABC):
    """A rule applied to a network: the reference evaluator, and the family's part in effects, MILPs and kernels."""

    guarantees = Guarantees()

    splits_zones: bool
    """Whether a zone's users go to several offers. If not, a closure's load lands on a few neighbours."""

    uses_receivers = False

    # Without a forecast there is one case, which is alone in its horizon. `forecast/rule.py` defines both.
    case_weights: Floats = np.ones(1)
    horizons: Sequence[Ints] = (np.zeros(1, dtype=np.int64),)
    horizon_weights: Floats = np.ones(1)

    def __init__(self, reach: Reach) -> None:
        self.reach, self.network, self.spans = reach, reach.network, reach.spans
        self.demand: Floats = np.ascontiguousarray(self.network.demand.T)

    def open_today(self, service: int) -> Bools:
        """(n): the service's offers that are open today."""
        return ~self.network.today_plan[self.spans[service]]

    @property
    def now(self) -> "Reallocation":
        """The rule for today's demand. That is this one, unless it follows a forecast."""
        return self

    @property
    def rules(self) -> Sequence["Reallocation"]:
        """The rule of each case."""
        return (self,)

    def for_demand(self, network: Network) -> "Reallocation | None":
        """The rule on a network that differs only in its demand, if it can share this one's tables."""
        return None

    def _with_demand(self, network: Network) -> Self:
        """For `for_demand`, in a family whose tables do not depend on the demand."""
        other = copy.copy(self)
        for stale in ("load_today", "typical_load"):
            vars(other).pop(stale, None)
        other.network, other.demand = network, np.ascontiguousarray(network.demand.T)
        return other

    def within(self, terms: Terms) -> "Reallocation":
        """The rule under a problem's constraints. They make no difference where users choose for themselves."""
        return self

    def as_today(self, with_travel: bool) -> tuple[Floats, float]:
        """Today's loads (N) and total travel. They are those of today's plan, unless even that redirects users."""
        return self.single(~self.network.today_plan, with_travel)

    @cached_property
    def load_today(self) -> Floats:
        """(N): today's loads."""
        return self.as_today(False)[0]

    @cached_property
    def typical_load(self) -> Floats:
        """(N): a measure of each offer's size. It is today's load, or for a candidate its load were all to open."""
        is_candidate = self.network.today_plan
        if not is_candidate.any():
            return self.load_today
        return np.where(is_candidate, self.least_loads(np.zeros_like(is_candidate)), self.load_today)

    def least_loads(self, closed: Bools) -> Floats:
        """(N): the load that each offer has at least, if it stays open in a plan that makes these closures (N)."""
        return self.single(~closed, False)[0] if self.guarantees.monotone else np.zeros(len(closed))

    @property
    def follows_flows(self) -> bool:
        """Whether today's loads come from the flows, where there are any."""
        return self.splits_zones and self.network.flow is not None

    @cached_property
    def is_observed(self) -> bool:
        """Whether today's loads are the flows as they stand: none is filled in, scaled to a demand or dropped."""
        network = self.network
        if not self.follows_flows or network.flow_offer is None:
            return False
        observed = np.bincount(network.flow_offer, network.flow, network.offer_count)
        return bool(np.allclose(self.load_today, observed, rtol=_AS_OBSERVED, atol=_AS_OBSERVED * observed.mean()))

    def groups(self, service: int) -> Groups:
        """As a rule, a group is a zone."""
        return Groups(np.arange(len(self.network.zones)), self.demand[service])

    def zone_shares(self, service: int) -> Floats:
        """(G): each group's share of its zone."""
        zone, demand = self.groups(service)
        whole = self.demand[service, zone]
        return np.asarray(np.divide(demand, whole, out=1 / np.bincount(zone)[zone], where=whole > 0))

    @abstractmethod
    def batch(self, service: int, is_open: Bools, with_travel: bool) -> tuple[Floats, Floats]:
        """Loads (P, n) and total travel (P; zeros unless asked for) of one service under open masks (P, n)."""

    def single(self, is_open: Bools, with_travel: bool) -> tuple[Floats, float]:
        """Loads (N) and total travel under one open mask (N)."""
        parts = [self.batch(service, is_open[None, span], with_travel) for service, span in enumerate(self.spans)]
        return np.concatenate([loads[0] for loads, _ in parts]), float(sum(travel[0] for _, travel in parts))

    def use(self, service: int, is_open: Bools, with_travel: bool) -> Use:
        """What `batch` gives, with all else that the cost depends on."""
        return Use(*self.batch(service, is_open, with_travel))

    def use_of_plan(self, is_open: Bools, with_travel: bool) -> Use:
        """The same for `single`."""
        loads, travel = self.single(is_open, with_travel)
        return Use(loads, np.asarray(travel))

    def ties_cases(self, count: int) -> bool:
        """Whether, of so many cases that share added capacity, where one's users go depends on the others."""
        return False

    def use_in_cases(
        self, rules: Sequence["Reallocation"], shares: Floats, service: int, is_open: Bools, with_travel: bool
    ) -> CaseUse:
        """Of cases that share added capacity. Each has a rule of this family, and its share of their weight."""
        loads, travel = zip(*(rule.batch(service, is_open, with_travel) for rule in rules), strict=True)
        return CaseUse(np.array(loads), np.array(travel), np.array([rule.moved(service, is_open) for rule in rules]))

    def nanoseconds_in_cases(self, count: int, blocks: Floats) -> Floats:
        """`pattern_nanoseconds` for so many of them."""
        return count * self.pattern_nanoseconds(blocks)

    def moved(self, service: int, is_open: Bools) -> Floats:
        """(P): the demand that has to move under open masks (P, n)."""
        return np.asarray(~is_open @ self.load_today[self.spans[service]])

    def unplaced(self, service: int, is_open: Bools) -> list[Unplaced]:
        """The zones whose users cannot all be placed within the limits under one open mask (n), if any are assigned."""
        return []

    def flows(self, service: int, is_open: Bools) -> Flows:
        """Who goes where under one open mask (n)."""
        users = self.shares(service, is_open).T * self.demand[service, :, None]
        zone, offer = np.nonzero(users)
        return Flows(zone, offer, users[zone, offer])

    def flows_today(self, service: int) -> Flows:
        """Who goes where today."""
        return self.flows(service, self.open_today(service))

    @abstractmethod
    def shares(self, service: int, is_open: Bools) -> Floats:
        """(n, Z): the share of each zone's demand that each offer gets under one open mask (n)."""

    def loads_today(self, service: int, zone_shares: Floats) -> Floats:
        """(K, n): today's loads from each of K parts of the demand, which are given as shares of each zone (K, Z)."""
        shares = self.shares(service, self.open_today(service))
        return np.asarray((zone_shares * self.demand[service]) @ shares.T)

    @abstractmethod
    def movement(self, service: int, closed: Bools) -> Movement:
        """Who goes where under one pattern (n), against today."""

    def journeys(self, service: int, closed: Bools) -> tuple[Trips, Trips] | None:
        """Everyone's trips under one pattern (n) and, row for row, the movers'. None unless groups may be split."""
        return None

    def trips(self, service: int, is_open: Bools) -> Floats:
        """(P, G): `Movement.after` under open masks (P, n), with 0 for no trip. A family may have a quicker way."""
        return np.nan_to_num([self.movement(service, ~mask).after for mask in is_open])

    @abstractmethod
    def milp_rows(self, service: int, groups: Ints, x: Ints, closed: Ints, widest_ratio: float) -> Iterator[Rows]:
        """The rows that make assignments `x` (n, groups) follow the rule, given the variables `closed` (n, groups).

        Rows whose coefficients would differ by more than `widest_ratio` may be loosened.
        """

    def share_span(self, service: int, groups: Ints) -> float:
        """The widest ratio of two shares that any of these groups gives a service's offers today."""
        return 1.0

    @abstractmethod
    def pattern_nanoseconds(self, blocks: Floats) -> Floats:
        """(S): about how long enumeration takes for each pattern of a service, in blocks of this many patterns (S)."""

    def block_scorer(self, service: int, free: Bools, keep: Bools, low_bits: int) -> BlockScorer | None:
        """A shortcut for enumeration, if the family has one.

        In a block the first `low_bits` free offers take every value, and the others spell the block's number.
        """
        return None

    def kernels(self) -> Any:
        """The family's `Kernels`, as `reallocation/kernels.py` defines them. This imports Numba.

        A family need have none. The search then calls `batch` for every move, which is far slower.
        """
        return None

    def attractiveness(self) -> Floats:
        """(N): attractiveness relative to each service's largest, where it decides today's loads."""
        raise InputError("calibrate=true needs a weighted rule and no flows table: only then attractiveness counts")

    def set_attractiveness(self, attractiveness: Floats) -> None:
        """Replace it, before `load_today` is first asked for. Only for a rule that has one."""
        raise NotImplementedError


def grouped_destinations(leaving: Ints, joining: Ints, amounts: Floats, closed: Bools) -> Iterator[tuple[Ints, Floats]]:
    """`Movement.destinations`, from a list of movements between a service's offers."""
    routes, route = np.unique(leaving * len(closed) + joining, return_inverse=True)
    totals = np.bincount(route, amounts, len(routes)).astype(float)
    sources, targets = np.divmod(routes, len(closed))
    ends = np.searchsorted(sources, np.arange(len(closed) + 1))
    for offer in np.flatnonzero(closed):
        yield targets[ends[offer] : ends[offer + 1]], totals[ends[offer] : ends[offer + 1]]
