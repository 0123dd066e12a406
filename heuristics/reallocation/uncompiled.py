"""Kernels for a family that has only its NumPy evaluator. They call back into Python for each pattern that they score.

So every search works for a new family as soon as it has a `batch`, at the speed of that method.
"""

import _thread
import ctypes

import numpy as np

from heuristics.compiled.copying import copy
from heuristics.compiled.jit import call_c, implements, inner
from heuristics.compiled.record import Record
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.rules.reallocation import Reallocation
from heuristics.reallocation import kernels
from heuristics.reallocation.kernels import Costs, Kernels, expansion_cost

_C_FUNCTION = ctypes.CFUNCTYPE(*[ctypes.c_double] * 4)  # as `call_c` expects; only the first argument is used


class Mailbox(Record):
    """A kernel writes a pattern into `closed` (N). The C function at `address` answers in `load` (N)."""

    closed: Bools
    load: Floats
    address: int


class Uncompiled(Kernels):
    """It keeps no running sums: every pattern is scored afresh."""

    finds_stranded = False

    def __init__(self, rule: Reallocation) -> None:
        self._rule, self.flip_reads = rule, rule.reach.pair_counts()

    def make_sums(self, with_travel: bool) -> Mailbox:
        rule = self._rule
        closed, load = np.zeros(rule.network.offer_count, dtype=bool), np.zeros(rule.network.offer_count)

        def total_travel(service: float, *_: float) -> float:
            """A kernel cannot take an exception. It avoids the pattern, and the evaluator raises if it meets it."""
            span = rule.spans[int(service)]
            try:
                loads, travel = rule.batch(int(service), ~closed[None, span], with_travel)
            except KeyboardInterrupt:
                _thread.interrupt_main()
                return np.inf
            except Exception:
                return np.inf
            load[span] = loads[0]
            return float(travel[0])

        callback = _C_FUNCTION(total_travel)
        mailbox = Mailbox(closed, load, ctypes.cast(callback, ctypes.c_void_p).value or 0)
        vars(mailbox)["callback"] = callback  # the C function lives as long as this object does
        return mailbox


@inner
def _ask(sums: Mailbox, costs: Costs, service: int, closed: Bools) -> float:
    first, last = costs.start[service], costs.start[service + 1]
    copy(sums.closed[first:last], closed[first:])
    travel = call_c(sums.address, float(service), 0.0, 0.0)
    if travel == np.inf:
        return np.inf
    cost = costs.travel_weight * travel
    for offer in range(first, last):
        cost += expansion_cost(costs, offer, sums.load[offer])
    return float(cost)


@implements(kernels.load_pattern, Mailbox)
def _load_pattern(sums: Mailbox, costs: Costs, service: int, closed: Bools) -> float:
    return _ask(sums, costs, service, closed)


@implements(kernels.cost_after, Mailbox)
def _cost_after(sums: Mailbox, costs: Costs, service: int, closed: Bools, flips: Ints, ceiling: float) -> float:
    return _ask(sums, costs, service, closed)


@implements(kernels.commit, Mailbox)
def _commit(sums: Mailbox, costs: Costs, service: int, closed: Bools, flips: Ints) -> None:
    """There are no sums to move on."""


@implements(kernels.copy_loads, Mailbox)
def _copy_loads(sums: Mailbox, costs: Costs, service: int, loads: Floats) -> None:
    copy(loads[costs.start[service] : costs.start[service + 1]], sums.load[costs.start[service] :])
