"""What a run may be credited with, and whether the variants of a sweep had the same budget."""

import math
from collections.abc import Sequence
from typing import Any

from heuristics.model.run import OVERRUN
from heuristics.study.releases import is_early
from heuristics.study.task import Record

Trace = list[list[Any]]  # seconds, evaluations, cost
_OVERRUN_SECONDS = 0.5  # that a run may take beyond `OVERRUN` times its limit, before that is pointed out
_BY_WHOLE_PLANS = ("random", "ga_textbook", "milp")  # for runs that were stored without their count of whole plans


def limits_of(record: Record) -> dict[str, float]:
    """The limits that a run had, its solver's default included."""
    stop = record.get("result", {}).get("options", {}).get("stop") or record["config"]["stop"]
    return {key: value for key, value in stop.items() if value is not None}


def _binding_limits(record: Record) -> dict[str, float]:
    """The limits past which nothing counts. A run is scored as its release scored it, and early 0.1.0 had none."""
    return {} if is_early(record) else limits_of(record)


def trace_within_limits(record: Record) -> Trace:
    """The part of a run's trace that came before it met a limit. Nothing that it found later counts."""
    limits, last_gain = _binding_limits(record), 0
    kept: Trace = []
    for seconds, evaluations, cost in record.get("trace", []):
        most = min(limits.get("evaluations", math.inf), last_gain + limits.get("stagnation", math.inf))
        if seconds > limits.get("seconds", math.inf) or evaluations > most:
            break
        kept.append([seconds, evaluations, cost])
        last_gain = evaluations
    return kept


def cost_within_limits(record: Record) -> float:
    """The best cost that counts, which is infinite if there is none."""
    trace = trace_within_limits(record)
    if len(trace) == len(record.get("trace", ())):
        return float(record["result"]["cost"]) if "result" in record else math.inf
    return float(trace[-1][2]) if trace else math.inf


def used_within_limits(record: Record, clock: str) -> float:
    """The `seconds` or `evaluations` that a finished run used, up to its limit."""
    return float(min(record["result"][clock], _binding_limits(record).get(clock, math.inf)))


def overran(record: Record) -> bool:
    """Whether a run went on well past a limit."""
    limits, result = limits_of(record), record.get("result")
    most = {key: OVERRUN * limits.get(key, math.inf) for key in ("seconds", "evaluations")}
    return bool(
        result
        and (result["seconds"] > most["seconds"] + _OVERRUN_SECONDS or result["evaluations"] > most["evaluations"])
    )


def evaluation_kind(records: Sequence[Record]) -> str:
    """What most of a variant's evaluations scored. A whole plan takes far more work than one service's change."""
    results = [record["result"] for record in records if "result" in record]
    if all("whole_plans" in result for result in results):
        is_whole = 2 * sum(result["whole_plans"] for result in results) > sum(
            result["evaluations"] for result in results
        )
    else:
        is_whole = records[0]["config"]["solver"].get("name") in _BY_WHOLE_PLANS or bool(records[0]["code"])
    return "whole plans" if is_whole else "parts of plans"
