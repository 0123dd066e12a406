"""Proposals for a chain whose cost has a part that only Python can compute, and that is never below 0."""

import numpy as np

from heuristics.compiled.copying import copy
from heuristics.compiled.jit import compact, inner, kernel
from heuristics.compiled.record import Record
from heuristics.model.arrays import Bools, Floats
from heuristics.search.kernels.loops import beyond_cost, draw_ceiling, propose
from heuristics.search.kernels.records import Goal, Mix, Scope, Walk
from heuristics.search.kernels.side import adapt
from heuristics.search.kernels.walk import WHOLE_MOVE, score_move, undo


class Candidates(Record):
    """Up to P neighbours of a walk's plan, which itself has the `current_loads` (N) and the `current_extra` cost."""

    plans: Bools  # (P, N)
    loads: Floats  # (P, N)
    energy: Floats  # (P) the change in energy, apart from the extra cost
    allowance: Floats  # (P) a candidate passes the Metropolis test if its extra cost is at most this
    current_loads: Floats
    current_extra: float = 0.0
    count: int = 0


@kernel
def draw_candidates(
    walk: Walk, scope: Scope, goal: Goal, mix: Mix, temperature: float, steps: int, wanted: int, found: Candidates
) -> int:
    """Propose moves and take each back, until `wanted` of them could pass. Return how many were proposed.

    That is at most `steps`. The walk's lane must read loads, and must remember no costs.
    """
    compact()
    found.count, rate = 0, goal.adaptation / len(scope.offers)
    for step in range(steps):
        before, ceiling = beyond_cost(walk, goal), draw_ceiling(walk, goal, temperature) + found.current_extra
        change = propose(walk, scope, goal, mix, ceiling)
        allowance = ceiling - change - beyond_cost(walk, goal)
        # A move may have scored other patterns on its way, so its own are scored again for their loads.
        if allowance >= 0 and walk.length and score_move(walk) < np.inf:
            found.energy[found.count] = change + beyond_cost(walk, goal) - before
            found.allowance[found.count] = allowance
            _add_candidate(walk, found)
        undo(walk, WHOLE_MOVE)
        adapt(walk.side, walk.first, walk.last, goal.feasible_share, rate, temperature)
        if found.count == wanted or walk.evaluations >= walk.quota:
            return step + 1
    return steps


@inner
def _add_candidate(walk: Walk, found: Candidates) -> None:
    compact()
    loads, start, scored = found.loads[found.count], walk.lane.costs.start, walk.side.loads  # type: ignore[union-attr]
    copy(found.plans[found.count], walk.closed)
    copy(loads, found.current_loads)
    for flipped in walk.journal[: walk.length]:
        service = walk.structure.service[flipped]
        for offer in range(start[service], start[service + 1]):
            loads[offer] = 0.0 if walk.closed[offer] else scored[offer]
    found.count += 1
