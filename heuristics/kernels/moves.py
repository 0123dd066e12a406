"""Moves on a walk: flipping offers, shutting and reopening facilities, scoring the outcome and undoing it."""

import numpy as np

from heuristics.kernels.jit import constant, inlined, inner, kernel
from heuristics.kernels.scoring import pattern_cost
from heuristics.kernels.tables import Layout, Shelves, Tables, Walk, Workspace
from heuristics.model.arrays import Array, Bools, Ints

JOURNAL, EVALUATIONS, QUOTA = 0, 1, 2  # the places in Walk.tally
NOT_ALONE = constant(-1)
FEW_OPEN = 3  # with no more offers open, they interact too much to be judged one at a time


@inlined
def uniform(state: Array) -> float:
    """A number in [0, 1), by SplitMix64. Each walk has its own state, so threads do not change what it draws."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inlined
def pick(state: Array, values: Ints) -> int:
    """One of the values, at random."""
    return int(values[int(uniform(state) * len(values))])


@inlined
def _toggle(tables: Tables, walk: Walk, offer: int) -> float:
    service, facility = tables.service[offer], tables.facility[offer]
    sign = -1 if walk.closed[offer] else 1
    walk.closed[offer] = sign > 0
    walk.key[service] ^= tables.key[offer]
    walk.opened[service] -= sign
    walk.gain[service] += sign * tables.benefit[offer]
    walk.open_at[facility] -= sign
    is_last = walk.open_at[facility] == (sign < 0)
    return float(sign * (tables.benefit[offer] + is_last * walk.shared[facility]))


@inlined
def flip(tables: Tables, walk: Walk, offer: int) -> float:
    """Flip an offer, note it in the journal, and return the change in benefit."""
    walk.moved[walk.tally[JOURNAL]] = offer
    walk.before[walk.tally[JOURNAL]] = walk.cost[tables.service[offer]]
    walk.tally[JOURNAL] += 1
    return _toggle(tables, walk, offer)


@inlined
def undo(tables: Tables, walk: Walk, length: int) -> None:
    """Take back flips until the journal has this length."""
    while walk.tally[JOURNAL] > length:
        walk.tally[JOURNAL] -= 1
        offer = walk.moved[walk.tally[JOURNAL]]
        _toggle(tables, walk, offer)
        walk.cost[tables.service[offer]] = walk.before[walk.tally[JOURNAL]]


@inner
def rescore(tables: Tables, work: Workspace, shelves: Shelves, walk: Walk, service: int, alone: int) -> float:
    """Score a service's pattern, shelve it if it is the best of its level, and return the change in cost.

    `alone` is the offer flipped, if it is the only one, else NOT_ALONE. The change is infinite for a pattern that is
    not allowed, and once the walk's evaluations are used up.
    """
    if walk.opened[service] < tables.min_open[service] or walk.tally[EVALUATIONS] >= walk.tally[QUOTA]:
        return np.inf
    walk.tally[EVALUATIONS] += 1
    key = walk.key[service]
    entry = work.memo[service, key & (work.memo.shape[1] - 1)]
    if entry[0] != key:
        entry[0], entry[1] = key, np.float64(pattern_cost(tables, work, walk.closed, service)).view(np.int64)
    cost = float(np.int64(entry[1]).view(np.float64))
    change = cost - walk.cost[service] if cost < np.inf else np.inf
    walk.cost[service] = cost
    if alone >= 0:
        effect = change if walk.closed[alone] else -change
        work.effect[alone] = effect if np.isfinite(effect) else np.nan
    if len(shelves.cost):
        row = shelves.start[service] + int(walk.gain[service] / shelves.step[service] + 0.5)
        if cost < shelves.cost[row]:
            first = tables.start[service]
            shelves.cost[row], shelves.benefit[row] = cost, 0.0
            for offer in range(first, tables.start[service + 1]):
                shelves.closed[row, offer - first] = walk.closed[offer]
                shelves.benefit[row] += walk.closed[offer] * tables.benefit[offer]
    return float(change)


@kernel
def settle(tables: Tables, work: Workspace, shelves: Shelves, walk: Walk, first: int, last: int) -> None:
    """Bring the walk's records of services `first` up to `last` in line with its bits. Counts no evaluations."""
    for service in range(first, last):
        walk.opened[service], walk.gain[service] = 0, 0.0
        walk.key[service] = -1 << 63  # never 0, which marks an empty place in the memo
        for offer in range(tables.start[service], tables.start[service + 1]):
            if walk.closed[offer]:
                walk.key[service] ^= tables.key[offer]
                walk.gain[service] += tables.benefit[offer]
            else:
                walk.opened[service] += 1
        made, walk.tally[EVALUATIONS] = walk.tally[EVALUATIONS], -1
        walk.cost[service] = np.inf
        rescore(tables, work, shelves, walk, service, NOT_ALONE)
        walk.tally[EVALUATIONS] = made


@inner
def site_forecast(
    tables: Tables, layout: Layout, work: Workspace, walk: Walk, free: Bools, site: int, price: float
) -> tuple[float, float, float]:
    """From remembered effects: the changes in cost and benefit if a facility were shut or reopened, and their size."""
    shutting = walk.open_at[site] > 0
    cost, size, benefit = 0.0, 0.0, walk.shared[site]
    for offer in layout.site_offers[layout.site_start[site] : layout.site_start[site + 1]]:
        effect = work.effect[offer]
        if not free[offer] or walk.closed[offer] == shutting:
            continue
        if np.isnan(effect) or (shutting and walk.opened[tables.service[offer]] <= FEW_OPEN):
            benefit += tables.benefit[offer] * shutting
        elif shutting or effect > price * tables.benefit[offer]:
            cost, size, benefit = cost + effect, size + abs(effect), benefit + tables.benefit[offer]
    return (cost, benefit, size) if shutting else (-cost, -benefit, size)


@inner
def toggle_site(
    tables: Tables, layout: Layout, work: Workspace, shelves: Shelves, walk: Walk, free: Bools, site: int, price: float
) -> tuple[float, float]:
    """Shut a facility, or reopen those of its offers that pay at `price`. Return the changes in cost and benefit."""
    shutting = walk.open_at[site] > 0
    cost = benefit = 0.0
    for offer in layout.site_offers[layout.site_start[site] : layout.site_start[site + 1]]:
        if not free[offer] or walk.closed[offer] == shutting:
            continue
        service, length, before = tables.service[offer], walk.tally[JOURNAL], walk.cost[tables.service[offer]]
        gained = flip(tables, walk, offer)
        change = rescore(tables, work, shelves, walk, service, offer)
        if shutting and (change == np.inf or walk.opened[service] <= FEW_OPEN):
            best, lowest, after = -1, change, walk.cost[service]
            for other in range(tables.start[service], tables.start[service + 1]):
                if walk.closed[other] and free[other] and walk.open_at[tables.facility[other]]:
                    lost = -flip(tables, walk, other)
                    if rescore(tables, work, shelves, walk, service, NOT_ALONE) < np.inf:
                        value = walk.cost[service] - before + price * lost
                        if value < lowest:
                            best, lowest, after = other, value, walk.cost[service]
                    undo(tables, walk, length + 1)
            if best >= 0:  # another offer stands in for the one that closes
                gained += flip(tables, walk, best)
                walk.cost[service], change = after, after - before
        if not shutting and change + price * tables.benefit[offer] > 0:
            undo(tables, walk, length)
        elif change == np.inf:
            return np.inf, 0.0
        else:
            cost, benefit = cost + change, benefit + gained
    return cost, benefit
