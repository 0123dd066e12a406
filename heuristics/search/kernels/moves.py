"""The moves of a chain. Each leaves its flips in the walk's journal, and returns the change in cost.

That is infinite for a move that is not allowed, or that is screened out: one whose forecast, from the remembered
effects of its flips, shows that its energy would be above the `ceiling`.
"""

import numpy as np

from heuristics.compiled.draws import pick, uniform
from heuristics.compiled.jit import compact, inlined, inner, pasted
from heuristics.model.arrays import Bools, Ints
from heuristics.search.kernels.records import Goal, Mix, Scope, Walk
from heuristics.search.kernels.walk import NOT_ALONE, flip, score, score_move, undo

FEW_OPEN = 3  # with no more offers open, they interact too much to be judged one at a time
_TRIES = 8  # draws for a partner before a swap is given up
_TAKE_NEIGHBOUR = 0.35  # the chance of taking each neighbour that would do, from the nearest
_SAME_SERVICE = 0.57  # the share of distant swaps that keep to one service
_SAME_STATE = 0.07  # the share of distant swaps that may close two offers, or open two
_NEAR_ERROR = 3.0  # how much further out the forecast of a swap between neighbours may be
_CROWDING = 10.0  # forecasts are twice as far out in a service with about this many open offers
_SITE_EXCHANGES, _NEAR_SITES = 0.7, 0.3  # shares of facility moves: all exchanges, and those between neighbours
_SITE_NEIGHBOURS = 2  # of an offer, among whose facilities a near one is drawn
_FOCUS_NEIGHBOURS = 16  # of the anchor, among which moves start
_LARGEST_GRAFT = 200  # flips


@inlined
def benefit_term(goal: Goal, benefit: float) -> float:
    """A plan's energy, less its cost."""
    surplus, miss = benefit - goal.aim, max(goal.least - benefit, benefit - goal.most, 0.0)
    if goal.one_sided and 2 * goal.stiffness * surplus > goal.price:
        surplus = goal.price / (2 * goal.stiffness)
    return (goal.stiffness * surplus - goal.price) * surplus + goal.penalty * miss


@inlined
def _effect(walk: Walk, offer: int) -> float:
    """What the flip that an offer has just made last added to the cost."""
    return float(walk.lane.effect[offer] if walk.closed[offer] else -walk.lane.effect[offer])


@inlined
def _is_hopeless(walk: Walk, goal: Goal, service: int, forecast: float, error: float, ceiling: float) -> bool:
    hoped = forecast - error * (1 + _CROWDING / (walk.opened[service] + 1))
    return bool(hoped + walk.overhead + benefit_term(goal, walk.benefit) > ceiling)  # false where an effect is unknown


@inlined
def _allow(walk: Walk, goal: Goal, ceiling: float) -> None:
    """Tell the one scoring of the move in hand how much it may add to the cost, if the move is to pass."""
    walk.allowance = ceiling - walk.overhead - benefit_term(goal, walk.benefit)


@inlined
def draw_offer(walk: Walk, scope: Scope, mix: Mix) -> int:
    """The offer that a move starts from."""
    if mix.focus and uniform(walk.random) < mix.focus:
        offer = pick(walk.random, walk.structure.neighbours[walk.anchor, :_FOCUS_NEIGHBOURS])
        if offer >= 0 and scope.free[offer]:
            return offer
    walk.anchor = pick(walk.random, scope.offers)
    return walk.anchor


@pasted
def flip_move(walk: Walk, offer: int, goal: Goal, mix: Mix, ceiling: float, screening: float) -> float:
    """Flip one offer."""
    service, start = walk.structure.service[offer], walk.lane.costs.start
    closed = start[service + 1] - start[service] - walk.opened[service]
    if mix.balanced and walk.closed[offer] and uniform(walk.random) * closed > walk.opened[service]:
        return np.inf
    flip(walk, offer)
    if _is_hopeless(walk, goal, service, _effect(walk, offer), screening * abs(_effect(walk, offer)), ceiling):
        return np.inf
    _allow(walk, goal, ceiling)
    return score(walk, service, offer)


@pasted
def swap_move(walk: Walk, offer: int, scope: Scope, goal: Goal, mix: Mix, ceiling: float, screening: float) -> float:
    """Flip two offers, as a rule one open and one closed."""
    near = uniform(walk.random) < mix.near
    other = near_partner(walk, scope, offer) if near else distant_partner(walk, scope, offer)
    if other < 0:
        return np.inf
    service, other_service = walk.structure.service[offer], walk.structure.service[other]
    unforeseeable = service == other_service and walk.opened[service] <= FEW_OPEN
    flip(walk, offer)
    flip(walk, other)
    first, second = _effect(walk, offer), _effect(walk, other)
    error = screening * (abs(first) + abs(second)) * (_NEAR_ERROR if near else 1.0)
    if not unforeseeable and _is_hopeless(walk, goal, service, first + second, error, ceiling):
        return np.inf
    if service == other_service:
        _allow(walk, goal, ceiling)
        return score(walk, service, NOT_ALONE)
    change = score(walk, service, offer)
    return change + score(walk, other_service, other) if change < np.inf else change


@inlined
def near_partner(walk: Walk, scope: Scope, offer: int) -> int:
    """One of an offer's neighbours that is in the other state, mostly the nearest, or -1."""
    partner = -1
    for other in walk.structure.neighbours[offer]:
        if other >= 0 and walk.closed[other] != walk.closed[offer] and scope.free[other]:
            partner = other
            if uniform(walk.random) < _TAKE_NEIGHBOUR:
                break
    return partner


@inlined
def distant_partner(walk: Walk, scope: Scope, offer: int) -> int:
    """Any other offer, as a rule of the same service and in the other state, or -1."""
    start, service, kind = walk.lane.costs.start, walk.structure.service[offer], uniform(walk.random)
    for _ in range(_TRIES):
        if kind < _SAME_SERVICE:
            other = start[service] + int(uniform(walk.random) * (start[service + 1] - start[service]))
        else:
            other = pick(walk.random, scope.offers)
        if (
            scope.free[other]
            and other != offer
            and (walk.closed[other] != walk.closed[offer] or kind > 1 - _SAME_STATE)
        ):
            return int(other)
    return -1


@inner
def graft_move(walk: Walk, seed: int, scope: Scope, goal: Goal, ceiling: float) -> float:
    """Copy a donor over a connected part of the offers in which the two differ: a local partition crossover.

    The part grows breadth first. Two offers are connected if one is among the other's first few neighbours, or if they
    share a facility and either are linked or would change whether it earns its benefit. How few neighbours, and how
    large the part may get, are drawn anew each time.
    """
    compact()
    structure, donor = walk.structure, scope.donors[int(uniform(walk.random) * len(scope.donors))]
    if donor[seed] == walk.closed[seed]:
        return np.inf
    breadth = int(structure.neighbours.shape[1] ** uniform(walk.random)) + 1
    most, reached = _LARGEST_GRAFT ** uniform(walk.random) + 1, 0
    flip(walk, seed)
    while reached < walk.length < most:
        offer, reached = walk.journal[reached], reached + 1
        for other in structure.neighbours[offer, :breadth]:
            if other >= 0 and donor[other] != walk.closed[other] and scope.free[other]:
                flip(walk, other)
        site = walk.lane.costs.facility[offer]
        ties_all = walk.shared[site] > 0 and (_is_shut(walk, walk.committed, site) or _is_shut(walk, donor, site))
        for other in offers_at(walk, site):
            is_tied = ties_all or structure.block[other] == structure.block[offer]
            if is_tied and donor[other] != walk.closed[other] and scope.free[other]:
                flip(walk, other)
    if len(walk.cost) == 1:
        _allow(walk, goal, ceiling)
    return score_move(walk)


@inlined
def _is_shut(walk: Walk, plan: Bools, site: int) -> bool:
    is_shut = True
    for offer in offers_at(walk, site):
        is_shut &= plan[offer]
    return is_shut


@inner
def facility_move(walk: Walk, scope: Scope, goal: Goal, ceiling: float, screening: float) -> float:
    """Shut or reopen a facility, or reopen one and shut another."""
    compact()
    site, other, kind = pick(walk.random, scope.sites), -1, uniform(walk.random)
    price = max(goal.price - 2 * goal.stiffness * (walk.benefit - goal.aim), goal.penalty / 2, 0.0)
    if kind < _SITE_EXCHANGES:
        other = _near_site(walk, site) if kind < _NEAR_SITES else pick(walk.random, scope.sites)
        if (walk.open_at[site] > 0) == (walk.open_at[other] > 0):
            return np.inf
        if walk.open_at[site]:
            site, other = other, site
    forecast = gained = size = 0.0
    for each in (site, other):
        if each >= 0:
            part = _site_forecast(walk, scope, each, price)
            forecast, gained, size = forecast + part[0], gained + part[1], size + part[2]
    error = screening * size * (2 if kind < _NEAR_SITES else 1)
    if forecast - error + walk.overhead + benefit_term(goal, walk.benefit + gained) > ceiling:
        return np.inf
    change = 0.0
    for each in (site, other):
        if each >= 0 and change < np.inf:
            change += _shut(walk, scope, each, price) if walk.open_at[each] else _reopen(walk, scope, each, price)
    return change


@pasted
def offers_at(walk: Walk, site: int) -> Ints:
    """The offers of a facility."""
    structure = walk.structure
    return structure.site_offers[structure.site_start[site] : structure.site_start[site + 1]]


@inlined
def _near_site(walk: Walk, site: int) -> int:
    offer = pick(walk.random, offers_at(walk, site))
    other = pick(walk.random, walk.structure.neighbours[offer, :_SITE_NEIGHBOURS])
    return int(walk.lane.costs.facility[other]) if other >= 0 else site


@inner
def _site_forecast(walk: Walk, scope: Scope, site: int, price: float) -> tuple[float, float, float]:
    """From remembered effects: the changes in cost and benefit if a facility were shut or reopened, and their size."""
    compact()
    structure, shutting = walk.structure, walk.open_at[site] > 0
    cost, size, benefit = -walk.facility_cost[site], 0.0, walk.shared[site]
    for offer in offers_at(walk, site):
        effect = walk.lane.effect[offer]
        if not scope.free[offer] or walk.closed[offer] == shutting:
            continue
        if np.isnan(effect) or (shutting and walk.opened[structure.service[offer]] <= FEW_OPEN):
            benefit += structure.benefit[offer] * shutting
        elif shutting or effect > price * structure.benefit[offer]:
            cost, size, benefit = cost + effect, size + abs(effect), benefit + structure.benefit[offer]
    return (cost, benefit, size) if shutting else (-cost, -benefit, size)


@pasted
def _reopen(walk: Walk, scope: Scope, site: int, price: float) -> float:
    """Reopen those of a shut facility's offers that pay at this price."""
    cost = 0.0
    for offer in offers_at(walk, site):
        if scope.free[offer]:
            length = walk.length
            flip(walk, offer)
            change = score(walk, walk.structure.service[offer], offer)
            if change + price * walk.structure.benefit[offer] > 0:
                undo(walk, length)
            else:
                cost += change
    return cost


@pasted
def _shut(walk: Walk, scope: Scope, site: int, price: float) -> float:
    """Close a facility's offers. Where one is hard to do without, another offer of its service may stand in."""
    cost = 0.0
    for offer in offers_at(walk, site):
        if scope.free[offer] and not walk.closed[offer] and cost < np.inf:
            service = walk.structure.service[offer]
            before = walk.cost[service]
            flip(walk, offer)
            after = before + score(walk, service, offer)
            if after == np.inf or walk.opened[service] <= FEW_OPEN:
                after = _stand_in(walk, scope, service, after, price)
            cost += after - before
    return cost


@pasted
def _stand_in(walk: Walk, scope: Scope, service: int, cost: float, price: float) -> float:
    """Reopen the service's offer that pays best, if any does, at a facility still open. Return the service's cost."""
    costs, length = walk.lane.costs, walk.length
    best, lowest = -1, cost
    for other in range(costs.start[service], costs.start[service + 1]):
        if walk.closed[other] and scope.free[other] and walk.open_at[costs.facility[other]]:
            flip(walk, other)
            if score(walk, service, NOT_ALONE) < np.inf:
                value = walk.cost[service] + price * walk.structure.benefit[other]
                if value < lowest:
                    best, lowest, cost = other, value, walk.cost[service]
            undo(walk, length)
    if best >= 0:
        flip(walk, best)
        walk.cost[service] = cost
        if walk.side is not None and score(walk, service, NOT_ALONE) == np.inf:  # which counts its violations again
            return np.inf
    return cost
