"""The life of a move: `flip` some offers, `score` their services, and then `accept` or `undo`."""

import numpy as np

from heuristics.compiled.jit import compact, constant, inlined, inner, kernel, pasted
from heuristics.decomposition.pool_table import EMPTY_KEY
from heuristics.model.arrays import Ints
from heuristics.reallocation.kernels import ABOVE_CEILING, commit, cost_after, load_pattern
from heuristics.search.kernels.records import Walk
from heuristics.search.kernels.side import note_flip, note_plan, note_score, note_undo, own_hold

NOT_ALONE = constant(-1)
WHOLE_MOVE = constant(0)  # the length of the journal to undo to
_ONE = constant(1)


@inner
def _toggle(walk: Walk, offer: int) -> None:
    structure = walk.structure
    service, facility = structure.service[offer], walk.lane.costs.facility[offer]
    sign = -1 if walk.closed[offer] else 1
    walk.closed[offer] = sign > 0
    walk.key[service] ^= structure.key[offer]
    walk.opened[service] -= sign
    walk.gain[service] += sign * structure.benefit[offer]
    walk.displaced[service] += sign * structure.load_today[offer]
    walk.fixed[service] -= sign * walk.lane.costs.fixed[offer]
    walk.open_at[facility] -= sign
    is_last = walk.open_at[facility] == (sign < 0)
    walk.benefit += sign * (structure.benefit[offer] + is_last * walk.shared[facility])
    walk.overhead -= sign * is_last * walk.facility_cost[facility]


@inner
def flip(walk: Walk, offer: int) -> None:
    """Close an open offer or open a closed one, and note it in the journal."""
    compact()
    service, before = walk.structure.service[offer], walk.before[walk.length]
    walk.journal[walk.length] = offer
    before[0], before[1], before[2] = walk.cost[service], walk.gain[service], walk.benefit
    _toggle(walk, offer)
    note_flip(walk.side, walk.length, service, offer, walk.closed[offer])
    walk.length += 1


@inner
def undo(walk: Walk, length: int) -> None:
    """Take back flips until the journal has this length."""
    compact()
    while walk.length > length:
        walk.length -= 1
        offer, before = walk.journal[walk.length], walk.before[walk.length]
        service = walk.structure.service[offer]
        _toggle(walk, offer)
        note_undo(walk.side, walk.length, service, offer, walk.closed[offer])
        walk.cost[service], walk.gain[service], walk.benefit = before[0], before[1], before[2]


@inner
def score(walk: Walk, service: int, alone: int) -> float:
    """Score a service's pattern, give it to the pool, and return the change in cost since it was last scored.

    `alone` is the one offer flipped since then, or else NOT_ALONE. The change is infinite for a pattern that breaks
    a simple constraint, and once the walk's evaluations are used up. It may be if it is above the walk's `allowance`.
    """
    compact()
    ceiling, walk.allowance = walk.cost[service] + walk.allowance - walk.fixed[service], np.inf
    if walk.opened[service] < walk.structure.min_open[service] or walk.evaluations >= walk.quota:
        return np.inf
    walk.evaluations += 1
    lane, key = walk.lane, walk.key[service]
    entry = lane.memo[service, key & (lane.memo.shape[1] - 1)]
    is_known = lane.remembers[service] and entry[0] == key
    if is_known:
        cost = float(np.int64(entry[1]).view(np.float64))
    else:
        flips = walk.flips[: _gather_flips(walk, service)]
        is_covered = _stays_covered(walk, flips)
        cost = cost_after(lane.sums, lane.costs, service, walk.closed, flips, ceiling) if is_covered else np.inf
        if cost == ABOVE_CEILING:
            return np.inf
        cost += lane.displacement_weight * walk.displaced[service] + walk.fixed[service]
        if lane.remembers[service]:
            entry[0], entry[1] = key, np.float64(cost).view(np.int64)
    cost += note_score(walk.side, lane.sums, lane.costs, service, walk.closed, entry, not is_known)
    change = cost - walk.cost[service] if cost < np.inf else np.inf
    walk.cost[service] = cost
    if alone >= 0:
        effect = change if walk.closed[alone] else -change
        lane.effect[alone] = effect if np.isfinite(effect) else np.nan
    _give_to_pool(walk, service)
    return float(change)


@pasted
def score_move(walk: Walk) -> float:
    """Score each service of the move in hand, and return the change in cost."""
    change, scored = 0.0, -1
    for offer in walk.journal[: walk.length]:
        service = walk.structure.service[offer]
        if service != scored and change < np.inf:
            change, scored = change + score(walk, service, NOT_ALONE), service
    return change


@inner
def accept(walk: Walk, change: float) -> None:
    """Keep the move in hand, which has been scored at this finite change in cost."""
    compact()
    lane = walk.lane
    for offer in walk.journal[: walk.length]:
        if walk.closed[offer] != walk.committed[offer]:
            service = walk.structure.service[offer]
            flips = walk.flips[: _gather_flips(walk, service)]
            commit(lane.sums, lane.costs, service, walk.closed, flips)
            for flipped in flips:
                walk.committed[flipped] = walk.closed[flipped]
                _count_cover(walk, flipped, -1 if walk.closed[flipped] else 1)
    walk.total += change
    walk.length = 0


@inner
def _gather_flips(walk: Walk, service: int) -> int:
    """List in `flips` the service's offers that differ from the committed plan, openings first. Return how many."""
    compact()
    count = 0
    for closing in range(2):
        for offer in walk.journal[: walk.length]:
            differs = walk.closed[offer] != walk.committed[offer]
            if differs and walk.closed[offer] == closing and walk.structure.service[offer] == service:
                walk.flips[count], walk.committed[offer] = offer, walk.closed[offer]  # so that it is not found again
                count += 1
    for offer in walk.flips[:count]:
        walk.committed[offer] = not walk.closed[offer]
    return count


@inner
def _count_cover(walk: Walk, offer: int, step: int) -> bool:
    """Add to the count of each covering set that holds an offer. Return whether all of them are left above 0."""
    structure, covered, holds = walk.structure, walk.lane.covered, True
    for each in structure.member_of[structure.member_start[offer] : structure.member_start[offer + 1]]:
        covered[each] += step
        holds &= covered[each] > 0
    return holds


@inlined
def _stays_covered(walk: Walk, flips: Ints) -> bool:
    holds = True
    if len(walk.lane.covered):
        for offer in flips:
            holds &= _count_cover(walk, offer, -1 if walk.closed[offer] else 1)
        for offer in flips:
            _count_cover(walk, offer, 1 if walk.closed[offer] else -1)
    return holds


@inner
def _give_to_pool(walk: Walk, service: int) -> None:
    compact()
    pool, key = walk.pool, walk.key[service]
    if not len(pool.cost) or not own_hold(walk.side, service):
        return
    level = int(walk.gain[service] / pool.step[service] + 0.5)
    row = pool.start[service] + level
    if not walk.cost[service] < pool.cost[row] or pool.rejected[key & (len(pool.rejected) - 1)] == key:
        return
    own = slice(walk.lane.costs.start[service], walk.lane.costs.start[service + 1])
    closed, required, benefit = walk.closed[own], pool.required[own], walk.structure.benefit[own]
    for offer in range(len(closed)):
        if required[offer] and not closed[offer]:
            return
    bits, gain = pool.bits[pool.bits_start[service] + level * len(closed) :], 0.0
    for offer in range(len(closed)):
        bits[offer] = closed[offer]
        gain += closed[offer] * benefit[offer]
    pool.cost[row], pool.benefit[row], pool.displaced[row] = walk.cost[service], gain, walk.displaced[service]


@kernel
def load(walk: Walk) -> float:
    """Bring the walk's records and its lane in line with `closed`, and return the cost. It counts no evaluations.

    If the cost is infinite, the plan breaks a simple constraint, and the walk must not move.
    """
    compact()
    facility, start = walk.lane.costs.facility, walk.lane.costs.start
    walk.total, walk.overhead, walk.benefit, walk.length = 0.0, 0.0, 0.0, 0
    for site in range(len(walk.open_at)):
        walk.open_at[site] = 0
    note_plan(walk.side, walk.lane.costs, walk.closed, walk.first, walk.last)
    for service in range(walk.first, walk.last):
        _load_service(walk, service)
        walk.total += walk.cost[service]
        walk.benefit += walk.gain[service]
        for offer in range(start[service], start[service + 1]):
            walk.open_at[facility[offer]] += not walk.closed[offer]
    for site in range(len(walk.open_at)):
        walk.benefit += walk.shared[site] * (walk.open_at[site] == 0)
        walk.overhead += walk.facility_cost[site] * (walk.open_at[site] > 0)
    return walk.total + walk.overhead


@pasted
def _load_service(walk: Walk, service: int) -> None:
    structure, lane = walk.structure, walk.lane
    covered = lane.covered[structure.cover_start[service] : structure.cover_start[service + 1]]
    for each in range(len(covered)):
        covered[each] = 0
    walk.opened[service], walk.gain[service], walk.displaced[service], walk.key[service] = 0, 0.0, 0.0, EMPTY_KEY
    walk.fixed[service] = 0.0
    for offer in range(lane.costs.start[service], lane.costs.start[service + 1]):
        walk.committed[offer] = walk.closed[offer]
        if walk.closed[offer]:
            walk.key[service] ^= structure.key[offer]
            walk.gain[service] += structure.benefit[offer]
            walk.displaced[service] += structure.load_today[offer]
        else:
            walk.opened[service] += 1
            walk.fixed[service] += lane.costs.fixed[offer]
            _count_cover(walk, offer, _ONE)
    allowed = walk.opened[service] >= structure.min_open[service]
    for count in covered:
        allowed &= count > 0
    cost = load_pattern(lane.sums, lane.costs, service, walk.closed) if allowed else np.inf
    cost += note_score(walk.side, lane.sums, lane.costs, service, walk.closed, walk.flips, cost < np.inf)
    walk.cost[service] = cost + lane.displacement_weight * walk.displaced[service] + walk.fixed[service]
    _give_to_pool(walk, service)
