"""The two loops of the search: an annealing chain, and greedy closing. Both end early once `halt[0]` is set."""

import numpy as np

from heuristics.compiled.copying import copy
from heuristics.compiled.draws import uniform
from heuristics.compiled.jit import compact, inlined, kernel, pasted
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.tolerances import TINY
from heuristics.search.kernels.compound import compound_move
from heuristics.search.kernels.moves import benefit_term, draw_offer, facility_move, flip_move, graft_move, swap_move
from heuristics.search.kernels.records import (
    ACCEPTED,
    COMPOUND,
    FACILITY,
    FLIP,
    GRAFT,
    IMPROVED,
    SWAP,
    TRIED,
    Goal,
    Mix,
    Scope,
    Walk,
)
from heuristics.search.kernels.side import adapt, all_hold, penalty
from heuristics.search.kernels.walk import WHOLE_MOVE, accept, flip, score, score_move, undo

ANY_CHANGE = 1e300  # a temperature at which every move passes, whatever the acceptance rule
_SPOT_CHECKS = 0.003  # the share of moves that are scored however bad they look, to keep remembered effects fresh


@kernel
def anneal(walk: Walk, scope: Scope, goal: Goal, mix: Mix, temperatures: Floats, steps: int, halt: Bools) -> float:
    """Propose `steps` moves at each temperature, and return the energy at the end. `walk.best` is kept up to date."""
    compact()
    rate = goal.adaptation / len(scope.offers)
    for temperature in temperatures:
        tally = walk.tally[min(walk.stage, len(walk.tally) - 1)]
        walk.stage += 1
        for _ in range(steps):
            if halt[0] or walk.evaluations >= walk.quota:
                break
            before, ceiling = beyond_cost(walk, goal), draw_ceiling(walk, goal, temperature)
            change = propose(walk, scope, goal, mix, ceiling)
            tally[walk.move, TRIED] += 1
            if _decide(walk, goal, change, ceiling):
                tally[walk.move, ACCEPTED] += 1
                tally[walk.move, IMPROVED] += change + beyond_cost(walk, goal) < before
            adapt(walk.side, walk.first, walk.last, goal.feasible_share, rate, temperature)
    return walk.total + beyond_cost(walk, goal)


@kernel
def metropolis(walk: Walk, goal: Goal, plan: Bools, temperature: float) -> bool:
    """One step of a chain, with `plan` as its proposal. Return whether that met the simple constraints."""
    ceiling, allowed = draw_ceiling(walk, goal, temperature), True
    for offer in range(len(plan)):
        if plan[offer] != walk.closed[offer]:
            flip(walk, offer)
            allowed &= walk.structure.free[offer]
    change = score_move(walk) if allowed else np.inf
    _decide(walk, goal, change, ceiling)
    return bool(change < np.inf)


@inlined
def beyond_cost(walk: Walk, goal: Goal) -> float:
    """A plan's energy less the cost of its patterns: its overhead, and the terms for benefit and side constraints."""
    return walk.overhead + benefit_term(goal, walk.benefit) + penalty(walk.side)


@inlined
def draw_ceiling(walk: Walk, goal: Goal, temperature: float) -> float:
    """The acceptance test, as the most that a move's change in cost plus `beyond_cost` may be.

    Drawing it first lets a move be refused before it is scored. The price is steered here too: that is the multiplier
    update of the augmented Lagrangian method, in small steps.
    """
    goal.price -= goal.steering * 2 * goal.stiffness * (walk.benefit - goal.aim)
    if goal.one_sided:
        goal.price = max(goal.price, 0.0)
    draw, thresholds = uniform(walk.random), walk.lane.thresholds
    if len(thresholds) and temperature < ANY_CHANGE:
        return float(beyond_cost(walk, goal) + temperature * thresholds[int(draw * len(thresholds))])
    return float(beyond_cost(walk, goal) - temperature * np.log(1.0 - draw))


@pasted
def propose(walk: Walk, scope: Scope, goal: Goal, mix: Mix, ceiling: float) -> float:
    """Make a move of a kind drawn from the mix, and return its change in cost."""
    screening = mix.screening if uniform(walk.random) > _SPOT_CHECKS else np.inf
    kind, offer = uniform(walk.random), draw_offer(walk, scope, mix)
    if kind < mix.swap:
        walk.move = SWAP
        return swap_move(walk, offer, scope, goal, mix, ceiling, screening)
    if kind < mix.swap + mix.facility:
        walk.move = FACILITY
        return facility_move(walk, scope, goal, ceiling, screening)
    if kind < mix.swap + mix.facility + mix.graft:
        walk.move = GRAFT
        return graft_move(walk, offer, scope, goal, ceiling)
    if kind < mix.swap + mix.facility + mix.graft + mix.compound:
        walk.move = COMPOUND
        return compound_move(walk.side, walk, offer, scope, mix)
    walk.move = FLIP
    return flip_move(walk, offer, goal, mix, ceiling, screening)


@pasted
def _decide(walk: Walk, goal: Goal, change: float, ceiling: float) -> bool:
    if not change + beyond_cost(walk, goal) <= ceiling:
        undo(walk, WHOLE_MOVE)
        return False
    accept(walk, change)
    cost = walk.total + walk.overhead
    if cost < walk.best_cost and goal.least <= walk.benefit <= goal.most and all_hold(walk.side):
        walk.best_cost = cost
        copy(walk.best, walk.closed)
    return True


@kernel
def close_greedily(walk: Walk, offers: Ints, ratios: Floats, in_order: bool, enough: float, halt: Bools) -> None:
    """Close `offers` one by one, that of least cost per benefit first, until there is `enough` or none can close.

    This is lazy greedy: `ratios` remembers each offer's last ratio. Ratios mostly rise as more closes, so only the
    lowest is scored again, and it closes if it is still the lowest. With `in_order`, the ratios given set the order.
    """
    compact()
    while len(offers) and walk.benefit < enough and not halt[0] and walk.evaluations < walk.quota:
        lowest, least, rival = 0, np.inf, np.inf
        for place in range(len(offers)):
            if ratios[place] < rival:
                lowest, least, rival = (
                    (place, ratios[place], least) if ratios[place] < least else (lowest, least, ratios[place])
                )
        if least == np.inf:
            return
        offer, benefit, penalised = offers[lowest], walk.benefit, penalty(walk.side)
        flip(walk, offer)
        change = score(walk, walk.structure.service[offer], offer)
        ratio = (change + penalty(walk.side) - penalised) / max(walk.benefit - benefit, np.sqrt(TINY))
        if ratio < np.inf and (in_order or ratio <= rival):
            ratios[lowest] = np.inf
            accept(walk, change)
        else:
            ratios[lowest] = ratio
            undo(walk, WHOLE_MOVE)
