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
from heuristics.reallocation.cases import Peaks, cost_of_peaks, make_peaks
from heuristics.reallocation.kernels import Costs, Kernels

_C_FUNCTION = ctypes.CFUNCTYPE(*[ctypes.c_double] * 4)  # as `call_c` expects


class Mailbox(Record):
    """A kernel writes a pattern into `closed` (N). The C function at `address` answers in `peaks`."""

    closed: Bools
    peaks: Peaks
    address: int


class Uncompiled(Kernels):
    """It keeps no running sums: every pattern is scored afresh."""

    finds_stranded = False

    def __init__(self, rule: Reallocation) -> None:
        self._rule, self.flip_reads = rule, rule.reach.pair_counts()

    def make_sums(self, with_travel: bool) -> Mailbox:
        rule = self._rule
        closed = np.zeros(rule.network.offer_count, dtype=bool)
        peaks = make_peaks(rule.horizon_weights, len(closed))

        def cost_to_users(service: float, travel_weight: float, move_weight: float) -> float:
            """A kernel cannot take an exception. It avoids the pattern, and the evaluator raises if it meets it."""
            span = rule.spans[int(service)]
            try:
                use = rule.use(int(service), ~closed[None, span], with_travel)
                moved = rule.moved(int(service), ~closed[None, span])[0] if move_weight else 0.0
            except KeyboardInterrupt:
                _thread.interrupt_main()
                return np.inf
            except Exception:
                return np.inf
            peaks.load[span], peaks.peak[:, span] = use.loads[0], use.loads if use.peaks is None else use.peaks[:, 0]
            return float(travel_weight * use.travel[0] + move_weight * moved)

        callback = _C_FUNCTION(cost_to_users)
        mailbox = Mailbox(closed, peaks, ctypes.cast(callback, ctypes.c_void_p).value or 0)
        vars(mailbox)["callback"] = callback  # the C function lives as long as this object does
        return mailbox


@inner
def _ask(sums: Mailbox, costs: Costs, service: int, closed: Bools) -> float:
    first, last = costs.start[service], costs.start[service + 1]
    copy(sums.closed[first:last], closed[first:])
    cost = call_c(sums.address, float(service), costs.travel_weight, costs.move_weight)
    return float(cost + cost_of_peaks(sums.peaks, costs, service, closed))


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
    copy(loads[costs.start[service] : costs.start[service + 1]], sums.peaks.load[costs.start[service] :])
