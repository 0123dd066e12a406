"""The kernel behind `BatchScorer`: whole plans, each scored by the services in which it differs from the walk's."""

from typing import Any

import numpy as np

from heuristics.compiled.jit import inlined, kernel
from heuristics.model.arrays import Bools, Floats
from heuristics.search.kernels.records import Walk
from heuristics.search.kernels.walk import NOT_ALONE, WHOLE_MOVE, accept, flip, score, undo


@inlined
def _side_violation(side: Any) -> float:
    if side is None:
        return 0.0
    total = 0.0
    for amount in side.amount:
        total += amount
    return total if side.broken else 0.0


@inlined
def _differs(first: Bools, second: Bools) -> bool:
    """It reads every bit, so that the loop is vectorised."""
    found = False
    for place in range(len(first)):
        found |= first[place] != second[place]
    return found


@kernel
def score_plans(walk: Walk, plans: Bools, cost: Floats, benefit: Floats, violation: Floats) -> None:
    """Score plans (P, N) into the three arrays (P). The walk moves to the first plan, if its cost is finite."""
    start = walk.lane.costs.start
    for number in range(len(plans)):
        plan, total, broken = plans[number], 0.0, 0
        for service in range(len(walk.cost)):
            first, last = start[service], start[service + 1]
            if _differs(plan[first:last], walk.closed[first:last]):
                for offer in range(first, last):
                    if plan[offer] != walk.closed[offer]:
                        flip(walk, offer)
                        broken += not walk.structure.free[offer]
                broken += score(walk, service, NOT_ALONE) == np.inf
            total += walk.cost[service]
        cost[number], benefit[number] = np.inf if broken else total + walk.overhead, walk.benefit
        violation[number] = broken + _side_violation(walk.side)
        if number == 0 and not broken:
            accept(walk, total - walk.total)
        else:
            undo(walk, WHOLE_MOVE)
