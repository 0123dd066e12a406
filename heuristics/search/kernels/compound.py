"""The move that suits side constraints: a few neighbouring flips, followed by those that the rows call for."""

from typing import Any

import numpy as np

from heuristics.compiled.draws import pick, uniform
from heuristics.compiled.jit import compact, inlined, inner
from heuristics.search.kernels.moves import distant_partner, near_partner, offers_at
from heuristics.search.kernels.records import Mix, Scope, Walk
from heuristics.search.kernels.side import Violations
from heuristics.search.kernels.walk import WHOLE_MOVE, flip, score_move

_ONE_FLIP, _THREE_FLIPS = 0.3, 0.2  # the shares of moves that start so; the others start as a swap
_THIRD_NEIGHBOURS = 8  # of the second offer, among which the third is drawn
_RELOCATIONS = 0.5  # the share of swaps in which the other services that close with an offer reopen with its partner
_FOLLOWED = 0.5  # the chance that a broken row of many offers is followed up; one of two offers always is
_FIRST_FLIPS = 3  # only these are followed up in rows of many offers
_TRIES = 8  # a row's offers that are looked at for one that would help
_MOST_FLIPS = 64  # a move is not followed up beyond this length


@inlined
def compound_move(side: Any, walk: Walk, offer: int, scope: Scope, mix: Mix) -> float:
    """Make the move from an offer, and return the change in cost."""
    if side is None:
        return np.inf
    return _compound_move(side, walk, offer, scope, mix)


@inner
def _compound_move(side: Violations, walk: Walk, offer: int, scope: Scope, mix: Mix) -> float:
    compact()
    kind, partner = uniform(walk.random), -1
    if kind >= _ONE_FLIP:
        is_near = uniform(walk.random) < mix.near
        partner = near_partner(walk, scope, offer) if is_near else distant_partner(walk, scope, offer)
    flip(walk, offer)
    if partner >= 0:
        flip(walk, partner)
    if partner >= 0 and kind > 1 - _THREE_FLIPS:
        third = pick(walk.random, walk.structure.neighbours[partner, :_THIRD_NEIGHBOURS])
        if third >= 0 and _is_untouched(walk, scope, third):
            flip(walk, third)
    followed = _follow_up(side, walk, scope, WHOLE_MOVE)
    if partner >= 0 and walk.closed[offer] != walk.closed[partner] and uniform(walk.random) < _RELOCATIONS:
        closing, opening = (offer, partner) if walk.closed[offer] else (partner, offer)
        _relocate(walk, scope, closing, opening)
        _follow_up(side, walk, scope, followed)
    return score_move(walk)


@inlined
def _is_untouched(walk: Walk, scope: Scope, offer: int) -> bool:
    return bool(scope.free[offer] and walk.closed[offer] == walk.committed[offer])


@inner
def _follow_up(side: Violations, walk: Walk, scope: Scope, place: int) -> int:
    """For each row that a flip has left broken, flip another of its offers that helps, and follow that up in turn.

    So an offer that closes takes with it those that require it. It starts at a place in the journal, and returns the
    place that it has reached.
    """
    compact()
    tables = side.penalties.tables
    while place < walk.length < _MOST_FLIPS:
        offer, place = walk.journal[place], place + 1
        for row in tables.column_row[tables.column_start[offer] : tables.column_start[offer + 1]]:
            excess = int(side.activity[row] > tables.upper[row]) - int(side.activity[row] < tables.lower[row])
            first, size = tables.row_start[row], tables.row_start[row + 1] - tables.row_start[row]
            if not excess or (size > 2 and (place > _FIRST_FLIPS or uniform(walk.random) >= _FOLLOWED)):
                continue
            start = int(uniform(walk.random) * size)
            for step in range(min(size, _TRIES)):
                entry = first + (start + step) % size
                other = tables.row_offer[entry]
                effect = -tables.row_value[entry] if walk.closed[other] else tables.row_value[entry]
                if effect * excess < 0 and _is_untouched(walk, scope, other):
                    flip(walk, other)
                    break
    return place


@inner
def _relocate(walk: Walk, scope: Scope, closing: int, opening: int) -> None:
    """Reopen at the facility of `opening` each service that the move has closed at the facility of `closing`."""
    compact()
    facility, service = walk.lane.costs.facility, walk.structure.service
    for offer in walk.journal[: walk.length]:
        if walk.closed[offer] and facility[offer] == facility[closing] and facility[closing] != facility[opening]:
            for other in offers_at(walk, facility[opening]):
                if service[other] == service[offer] and walk.closed[other] and _is_untouched(walk, scope, other):
                    flip(walk, other)
