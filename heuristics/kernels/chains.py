"""The two loops of the search: an annealing chain, and a greedy descent through one service's levels."""

from typing import NamedTuple

import numpy as np

from heuristics.kernels.jit import inlined, kernel
from heuristics.kernels.moves import (
    EVALUATIONS,
    FEW_OPEN,
    JOURNAL,
    NOT_ALONE,
    QUOTA,
    flip,
    pick,
    rescore,
    site_forecast,
    toggle_site,
    undo,
    uniform,
)
from heuristics.kernels.tables import Layout, Shelves, Tables, Walk, Workspace
from heuristics.model.arrays import Array, Bools, Floats, Ints

_NEAR = 0.3  # the share of swaps that are between neighbours, whose effects depend most on each other
_SPOT_CHECKS = 0.003  # the share of moves that are scored however bad they look, to keep remembered effects fresh


class Goal(NamedTuple):
    """A chain minimises cost + `benefit_term`. Its best plan has from `least` to `most` benefit."""

    aim: float
    price: float
    stiffness: float
    penalty: float
    least: float
    most: float


class Mix(NamedTuple):
    """The shares of proposals that are swaps and facility moves; the rest are flips.

    A move is scored only if it could be accepted were the remembered effects out by `doubt` times their size.
    """

    swap: float
    facility: float
    doubt: float


class Scope(NamedTuple):
    """What a chain may change: `free` (N), the same as a list of `offers`, and the `sites` that it may shut."""

    free: Bools
    offers: Ints
    sites: Ints


@inlined
def benefit_term(goal: Goal, benefit: float) -> float:
    """Benefit earns `price`, a spring pulls it to `aim`, and missing the range is penalised."""
    surplus, miss = benefit - goal.aim, max(goal.least - benefit, benefit - goal.most, 0.0)
    return (goal.stiffness * surplus - goal.price) * surplus + goal.penalty * miss


@inlined
def _partner(tables: Tables, layout: Layout, walk: Walk, scope: Scope, offer: int, kind: float) -> int:
    """An offer to flip along with `offer`, mostly in the opposite state: near it, of its service, or anywhere."""
    first, last = tables.start[tables.service[offer]], tables.start[tables.service[offer] + 1]
    for _ in range(8):
        if kind < _NEAR:
            other = pick(walk.random, layout.near_offers[offer])
        elif kind < 0.7:
            other = first + int(uniform(walk.random) * (last - first))
        else:
            other = pick(walk.random, scope.offers)
        # `offer` has been flipped already, so the same state now was the opposite one before.
        if scope.free[other] and other != offer and (walk.closed[other] == walk.closed[offer] or kind > 0.95):
            return other
    return -1


@kernel
def anneal(
    tables: Tables,
    layout: Layout,
    work: Workspace,
    shelves: Shelves,
    walk: Walk,
    scope: Scope,
    goal: Goal,
    mix: Mix,
    temperatures: Floats,
    steps: int,
    benefit: float,
    best: Bools,
    halt: Array,
) -> tuple[float, float]:
    """Propose `steps` moves at each temperature from a settled walk with this `benefit`.

    Fills `best` with the cheapest plan seen in the goal's range. Returns its cost and the walk's final energy.
    """
    cost, lowest = walk.cost.sum(), np.inf
    for step in range(len(temperatures) * steps):
        if halt[0] or walk.tally[EVALUATIONS] >= walk.tally[QUOTA]:
            break
        # Drawing the acceptance threshold first lets a move be refused before it is scored.
        allowed = benefit_term(goal, benefit) - temperatures[step // steps] * np.log(1.0 - uniform(walk.random))
        doubt = mix.doubt if uniform(walk.random) > _SPOT_CHECKS else np.inf
        kind = uniform(walk.random)
        if kind < mix.facility:
            change, gained = _site_move(tables, layout, work, shelves, walk, scope, goal, benefit, allowed, doubt)
        else:
            paired = kind < mix.facility + mix.swap
            change, gained = _offer_move(
                tables, layout, work, shelves, walk, scope, goal, benefit, allowed, doubt, paired
            )
        if change + benefit_term(goal, benefit + gained) <= allowed:
            cost, benefit, walk.tally[JOURNAL] = cost + change, benefit + gained, 0
            if len(best) and cost < lowest and goal.least <= benefit <= goal.most:
                lowest = cost
                for offer in range(len(best)):
                    best[offer] = walk.closed[offer]
        else:
            undo(tables, walk, 0)
    return lowest, cost + benefit_term(goal, benefit)


@inlined
def _offer_move(
    tables: Tables, layout: Layout, work: Workspace, shelves: Shelves, walk: Walk, scope: Scope, goal: Goal,
    benefit: float, allowed: float, doubt: float, paired: bool,
) -> tuple[float, float]:  # fmt: skip
    """Flip one offer or two. Return the changes in cost (infinite if refused) and benefit."""
    offer, other = pick(walk.random, scope.offers), -1
    service = tables.service[offer]
    few_open = walk.opened[service] <= FEW_OPEN
    gained = flip(tables, walk, offer)
    forecast, size = work.effect[offer] * (1 if walk.closed[offer] else -1), abs(work.effect[offer])
    if paired:
        kind = uniform(walk.random)
        other = _partner(tables, layout, walk, scope, offer, kind)
        if other < 0:
            return np.inf, 0.0
        gained += flip(tables, walk, other)
        forecast += work.effect[other] * (1 if walk.closed[other] else -1)
        size = (size + abs(work.effect[other])) * (3 if kind < _NEAR else 1)
    together = paired and tables.service[other] == service
    hoped = forecast - doubt * size * (1 + 10 / (walk.opened[service] + 1))
    if hoped + benefit_term(goal, benefit + gained) > allowed and not (few_open and together):
        return np.inf, 0.0
    change = rescore(tables, work, shelves, walk, service, NOT_ALONE if together else offer)
    if paired and not together and change < np.inf:
        change += rescore(tables, work, shelves, walk, tables.service[other], other)
    return change, gained


@inlined
def _site_move(
    tables: Tables, layout: Layout, work: Workspace, shelves: Shelves, walk: Walk, scope: Scope, goal: Goal,
    benefit: float, allowed: float, doubt: float,
) -> tuple[float, float]:  # fmt: skip
    """Shut or reopen a facility, or reopen one and shut another. Return the changes as `_offer_move` does."""
    site, other, kind = pick(walk.random, scope.sites), -1, uniform(walk.random)
    price = max(goal.price - 2 * goal.stiffness * (benefit - goal.aim), goal.penalty / 2, 0.0)
    if kind < 0.7:
        other = pick(walk.random, layout.near_sites[site] if kind < 0.3 else scope.sites)
        if (walk.open_at[site] > 0) == (walk.open_at[other] > 0):
            return np.inf, 0.0
        if walk.open_at[site]:
            site, other = other, site
    forecast = gained = size = 0.0
    for each in (site, other):
        if each >= 0:
            part = site_forecast(tables, layout, work, walk, scope.free, each, price)
            forecast, gained, size = forecast + part[0], gained + part[1], size + part[2]
    if forecast - doubt * size * (2 if kind < 0.3 else 1) + benefit_term(goal, benefit + gained) > allowed:
        return np.inf, 0.0
    change = gained = 0.0
    for each in (site, other):
        if each >= 0 and change < np.inf:
            done = toggle_site(tables, layout, work, shelves, walk, scope.free, each, price)
            change, gained = change + done[0], gained + done[1]
    return change, gained


@kernel
def close_greedily(
    tables: Tables,
    work: Workspace,
    shelves: Shelves,
    walk: Walk,
    offers: Ints,
    ratios: Floats,
    in_order: bool,
    halt: Array,
) -> None:
    """Close one service's `offers` one by one, that of least cost per benefit first, shelving every pattern tried.

    `ratios` remembers each offer's last ratio. Ratios mostly rise as more closes, so only the lowest is scored again,
    and it closes if it is still the lowest. With `in_order`, offers close in the order of the ratios given.
    """
    while not halt[0] and walk.tally[EVALUATIONS] < walk.tally[QUOTA]:
        lowest, rival = 0, np.inf
        for place in range(1, len(offers)):
            rival = min(rival, max(ratios[place], ratios[lowest]))
            if ratios[place] < ratios[lowest]:
                lowest = place
        if ratios[lowest] == np.inf:
            return
        offer = offers[lowest]
        gained = flip(tables, walk, offer)
        ratio = rescore(tables, work, shelves, walk, tables.service[offer], offer) / max(gained, 1e-100)
        if ratio < np.inf and (in_order or ratio <= rival):
            ratios[lowest], walk.tally[JOURNAL] = np.inf, 0
        else:
            ratios[lowest] = ratio
            undo(tables, walk, 0)
