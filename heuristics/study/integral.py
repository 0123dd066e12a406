"""The primal integral (Berthold, 2013), which tells apart runs that end alike by how soon they got there."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from heuristics.study.limits import Trace, limits_of
from heuristics.study.task import Record

Clock = Literal["seconds", "evaluations"]
PRIMAL_GAP, PRIMAL_INTEGRAL = "primal_gap", "primal_integral"
MEASURES = (PRIMAL_GAP, PRIMAL_INTEGRAL)  # what a sweep can rank by
MEANINGS = {
    PRIMAL_GAP: "(cost − reference) / cost, or 1 without a plan",
    PRIMAL_INTEGRAL: "the mean over the budget of (cost − reference) / cost, or of 1 without a plan",
}
_LATE = 0.9  # of the horizon; a gain after it hardly changes the integral


def in_words(measure: str) -> str:
    """Such as `primal gap`."""
    return measure.replace("_", " ")


class Horizon(NamedTuple):
    """The span, from 0 to `length` on a `clock`, over which all runs on one problem are integrated."""

    clock: Clock
    length: float


def horizon_of(records: Sequence[Record]) -> Horizon:
    """The longest limit of a problem's runs. For a run with no limit on that clock, what it used stands in.

    The clock counts evaluations if those limit every run and time limits none, so that the integral is repeatable.
    """
    finished = [(limits_of(record), record["result"]) for record in records if "result" in record]
    is_counted = all("evaluations" in limits and "seconds" not in limits for limits, _ in finished)
    clock: Clock = "evaluations" if is_counted else "seconds"
    return Horizon(clock, max((limits.get(clock, result[clock]) for limits, result in finished), default=0.0))


def primal_integral(trace: Trace, primal_gap: Callable[[float], float], horizon: Horizon) -> float:
    """The mean primal gap over the horizon. The gap is 1 before the first plan, and keeps its last value to the end."""
    area, since, gap = 0.0, 0.0, 1.0
    for seconds, evaluations, cost in trace:
        moment = seconds if horizon.clock == "seconds" else evaluations
        if moment > horizon.length:
            break
        area += gap * (moment - since)
        since, gap = moment, primal_gap(cost)
    area += gap * (horizon.length - since)
    return area / horizon.length if horizon.length else gap


def gained_only_late(trace: Trace, horizon: Horizon) -> bool:
    """Whether a run did better its first plan, but not until the horizon was nearly over."""
    moments = [seconds if horizon.clock == "seconds" else evaluations for seconds, evaluations, _ in trace]
    return len(moments) > 1 and moments[1] > _LATE * horizon.length
