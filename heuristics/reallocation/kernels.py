"""What a family's kernels do for the search and for the bound. N is offers, S services, and n one service's offers.

A family keeps running sums for one plan, in a record of its own. Kernels call the five functions here, and Numba picks
the family's version by the kind of that record. Threads may share sums as long as they keep to different services.
The NumPy twin of all this is `Reallocation.batch`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from heuristics.compiled.jit import call_c, inlined
from heuristics.compiled.record import Record
from heuristics.model.arrays import Bools, Floats, Ints

Tasks = Callable[[Callable[[int], Any], int], list[Any]]  # runs numbered tasks, as many as there is time for
ABOVE_CEILING = -1.0  # in place of a cost that was not worked out
_DRIFT = 1e-10  # of running sums, which must not pass a step in a user's cost that the true load only reaches


class Costs(Record):
    """What turns loads into a cost."""

    start: Ints  # (S + 1) the first offer of each service
    facility: Ints  # (N)
    capacity: Floats  # (N)
    unit_cost: Floats  # (N)
    limit: Floats  # (N) the most load
    fixed: Floats  # (N) of an open offer, whatever its load; the search and the trees add it, so a family does not
    facility_cost: Floats  # (F) likewise, of a facility that is not shut
    travel_weight: float
    move_weight: float
    own_cost: int = 0  # the address of the user's cost of added capacity, if there is one


class Margins(Record):
    """A node of a tree: the first `count` of `offers` are not closed, and the first `free` of those may close.

    With all of them open, the j-th has `load[j]`, and would gain `moves[i, j]` if the i-th closed. Weighted travel is
    `nearest` (were everyone to use their nearest offer) plus each offer's `detour`, which `detours` adds to likewise.
    """

    count: int
    free: int
    offers: Ints  # (n)
    position: Ints  # (n) the inverse of `offers`, by offers counted from the service's first; -1 if closed
    load: Floats  # (n)
    moves: Floats  # (n, n)
    nearest: float
    detour: Floats  # (n)
    detours: Floats  # (n, n)
    scratch: Floats  # for the family's own use


def load_pattern(sums: Any, costs: Costs, service: int, closed: Bools) -> float:
    """Build a service's sums afresh for a plan (N), and return its cost.

    A cost is infinite if a load is over its limit, or a zone is left with nothing in reach.
    """
    raise NotImplementedError


def cost_after(sums: Any, costs: Costs, service: int, closed: Bools, flips: Ints, ceiling: float) -> float:
    """The service's cost under `closed`, which differs from the plan of the sums in `flips`, those that open first.

    A cost above the `ceiling` is of no use to the caller, so a family may stop early and return ABOVE_CEILING.
    """
    raise NotImplementedError


def commit(sums: Any, costs: Costs, service: int, closed: Bools, flips: Ints) -> None:
    """Move the sums on to `closed`, whose cost is finite. The arguments are as in `cost_after`."""
    raise NotImplementedError


def copy_loads(sums: Any, costs: Costs, service: int, loads: Floats) -> None:
    """Write into `loads` (N) those of the service's open offers, under the pattern that was last loaded or scored."""
    raise NotImplementedError


def add_margins(tables: Any, costs: Costs, service: int, margins: Margins) -> None:
    """Fill in a node's margins, which start at 0."""
    raise NotImplementedError


@inlined
def expansion_cost(costs: Costs, offer: int, load: float) -> float:
    """What an open offer costs at this load."""
    return np.inf if load > costs.limit[offer] else cost_of_load(costs, offer, load)


@inlined
def cost_of_load(costs: Costs, offer: int, load: float) -> float:
    """The same, whatever its limit."""
    if not costs.own_cost:
        return float(costs.unit_cost[offer] * max(load - costs.capacity[offer], 0.0))
    added = load * (1 - _DRIFT) - costs.capacity[offer] - _DRIFT
    cost = call_c(costs.own_cost, added, costs.unit_cost[offer], costs.capacity[offer]) if added > 0 else 0.0
    return float(cost if cost >= 0 else np.inf)


class Kernels(ABC):
    """Builds the records that a family's kernels work on."""

    screens = False
    """Whether moves are dear to score and interact little, so that forecasting them pays."""

    flip_reads: Ints | int = 0
    """(S): what scoring a flip costs, in reads of a dense weight. It is 0 if that is always slight."""

    precision = 0.0
    """The share by which a load of the running sums may be out, beyond rounding in double precision."""

    finds_stranded = True
    """Whether the sums notice a zone with nothing in reach. If not, the search checks the cover."""

    has_margins = False
    """Whether `add_margins` can serve this network."""

    margin_scratch = 0
    """The numbers of `Margins.scratch` that it needs for each offer, beyond one for every two offers."""

    def prepare(self, service: int) -> None:  # noqa: B027
        """Do any slow set-up of a service, once. It comes before the service's first use."""

    @abstractmethod
    def make_sums(self, with_travel: bool) -> Record:
        """Running sums, which `load_pattern` fills."""

    def margin_tables(self) -> Record:
        """The first argument of `add_margins`, in double precision. Only for a family that `has_margins`."""
        raise NotImplementedError

    def surrogate(
        self, closed: Bools, services: Sequence[int], with_travel: bool, tasks: Tasks
    ) -> Callable[[], Record] | None:
        """A maker of quicker sums, which near this plan only approximate these services' costs, if there is a need.

        Such a surrogate guides chains, and never judges a plan.
        """
        return None
