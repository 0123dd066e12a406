"""The kernel of branch and bound on one service's subproblem.

A node is a row of FREE, CLOSED and OPEN with a band of sizes, and its own pattern leaves the free offers open. Fixing
an offer open or narrowing the band changes no load, so a node dives along such branches on one set of margins, and
leaves a child at each of the others.
"""

import numpy as np

from heuristics.bounds.trees.relaxation import CLOSED, FREE, OPEN, Multipliers, Node, Subproblem, improve, start_cold
from heuristics.compiled.jit import compact, inner, kernel, pasted
from heuristics.compiled.record import Record
from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.model.tolerances import ROUNDING, TINY
from heuristics.reallocation.kernels import Costs, add_margins

# Steps of the relaxation for each free offer: at a node's start, after a band is halved, and after an offer is fixed.
_COLD_STEPS, _BAND_STEPS, _WARM_STEPS = 0.7, 0.45, 0.14
_STEP_OFFERS = (20, 100)  # the least and the most offers that count there
MOST_HALVINGS = 8  # of the band, in one dive
_NARROW_OFFERS, _NARROW_SHARE = 3.0, 0.15  # a narrow band spans this many mean sizes plus this share of its top
_MIXED_OFFERS = 2.5  # a band is halved only if Σ size × y (1 - y) is over this many mean sizes
_UNCLOSED_WEIGHT = 0.25  # in the choice of an offer to branch on, for one that the relaxation leaves open


class ServiceTables(Record):
    """What nodes of one service are scored from. Its cover is as in `OfferSets`."""

    family: Record
    costs: Costs
    min_open: int
    cover_start: Ints
    cover_offer: Array


class Batch(Record):
    """Nodes to expand, and room for what comes of them."""

    nodes: Array  # (k, n)
    bands: Floats  # (k, 2)
    bounds: Floats  # (k)
    values: Floats  # (k) gets the value of each node's own pattern
    level: float  # a dive ends once its bound reaches this
    cutoff: float  # a part whose bound reaches this is dropped
    children: Array
    child_bands: Floats
    child_bounds: Floats
    made: int = 0  # children


@kernel
def expand(tables: ServiceTables, problem: Subproblem, batch: Batch, node: Node, at: Multipliers, halt: Bools) -> int:
    """Expand nodes for as long as there is room for their children, and return how many were."""
    compact()
    for number in range(len(batch.nodes)):
        if halt[0] or batch.made + batch.nodes.shape[1] + MOST_HALVINGS >= len(batch.children):
            return number
        batch.values[number] = np.inf
        if _leaves_enough(tables, batch.nodes[number]):
            batch.values[number] = set_up(tables, problem, batch.nodes[number], node)
            _set_band(batch.bands[number], node)
            start_cold(problem, node, at)
            _dive(tables, problem, batch, number, node, at, halt)
    return len(batch.nodes)


@inner
def _leaves_enough(tables: ServiceTables, row: Array) -> bool:
    """Whether the offers that are not closed meet `min_open` and the cover."""
    compact()
    left = 0
    for state in row:
        left += state != CLOSED
    for each in range(len(tables.cover_start) - 1):
        for offer in tables.cover_offer[tables.cover_start[each] : tables.cover_start[each + 1]]:
            if row[offer] != CLOSED:
                break
        else:
            return False
    return left >= tables.min_open


@kernel
def set_up(tables: ServiceTables, problem: Subproblem, row: Array, node: Node) -> float:
    """Fill in the node for a row, and return the value of its own pattern."""
    costs, margins, first = tables.costs, node.margins, tables.costs.start[problem.service]
    _list_offers(problem, row, first, node)
    if margins.count <= tables.min_open:
        margins.free = 0
    _clear_margins(node)
    add_margins(tables.family, costs, problem.service, margins)
    cost = margins.nearest
    for j in range(margins.count):
        offer, load = margins.offers[j], margins.load[j]
        node.capacity[j], node.unit_cost[j] = costs.capacity[offer], costs.unit_cost[offer]
        node.benefit[j], node.spare_load[j] = problem.benefit[offer - first], costs.limit[offer] - load
        node.size[j] = problem.size[offer - first]
        margins.detour[j] += costs.fixed[offer]  # like a detour, it is paid for as long as the offer is open
        cost += margins.detour[j] if node.spare_load[j] >= 0 else np.inf
        if load - node.capacity[j] > ROUNDING * node.capacity[j]:  # as the evaluator has it
            cost += node.unit_cost[j] * (load - node.capacity[j])
    return cost - problem.price * min(node.gained, problem.most) if node.gained >= problem.least else np.inf


@inner
def _set_band(band: Floats, node: Node) -> None:
    """It is widened a little, so that rounding drops no pattern between two bands."""
    node.low, node.high = band[0] * (1 - ROUNDING) - node.closed_size, band[1] * (1 + ROUNDING) - node.closed_size


@inner
def _list_offers(problem: Subproblem, row: Array, first: int, node: Node) -> None:
    compact()
    margins, count = node.margins, 0
    node.gained = node.closed_size = 0.0
    for offer in range(len(row)):
        margins.position[offer] = -1
        node.gained += problem.benefit[offer] * (row[offer] == CLOSED)
        node.closed_size += problem.size[offer] * (row[offer] == CLOSED)
    for wanted in (FREE, OPEN):
        margins.free = count
        for offer in range(len(row)):
            if row[offer] == wanted:
                margins.offers[count], margins.position[offer], node.state[count] = first + offer, count, wanted
                count += 1
    margins.count = count


@inner
def _clear_margins(node: Node) -> None:
    margins, count = node.margins, node.margins.count
    margins.nearest = 0.0
    for j in range(count):
        margins.load[j] = margins.detour[j] = 0.0
    for i in range(margins.free):
        for j in range(count):
            margins.moves[i, j] = margins.detours[i, j] = 0.0


@pasted
def _dive(
    tables: ServiceTables, problem: Subproblem, batch: Batch, number: int, node: Node, at: Multipliers, halt: Bools
) -> None:
    bound, steps, first, halvings = batch.bounds[number], _COLD_STEPS, tables.costs.start[problem.service], 0
    offers = min(max(node.margins.free, _STEP_OFFERS[0]), _STEP_OFFERS[1])
    while _propagate(problem, node):
        relaxed = improve(problem, node, at, round(steps * offers), batch.cutoff)
        # A node that is put back must have got further, or it would be expanded for ever.
        got_further, bound, steps = relaxed > bound or steps != _COLD_STEPS, max(bound, relaxed), _WARM_STEPS
        if bound >= batch.cutoff:
            return
        must_close, branch = _fix_by_reduced_cost(node, at, batch.cutoff - relaxed), _choose_branch(node, at)
        if branch < 0 and not must_close:
            return
        if must_close or halt[0] or (bound >= batch.level and got_further):
            _add_child(batch, number, node, first, bound)
            return
        if halvings < MOST_HALVINGS and _is_worth_halving(node, at):
            _halve_band(node, at, batch.child_bands[_add_child(batch, number, node, first, bound)])
            halvings, steps = halvings + 1, _BAND_STEPS
        else:
            node.state[branch] = CLOSED
            _add_child(batch, number, node, first, max(bound, relaxed + at.best_reduced[branch]))
            node.state[branch], bound = OPEN, max(bound, relaxed - at.best_reduced[branch])


@inner
def _is_worth_halving(node: Node, at: Multipliers) -> bool:
    """In a wide band, the relaxation can mix patterns that close little with some that close a great deal."""
    compact()
    free, mixed, high = 0.0, 0.0, min(node.high, at.free_size)
    for i in range(node.margins.free):
        free += at.is_free[i]
        mixed += node.size[i] * at.closing[i] * (1 - at.closing[i])
    mean = at.free_size / free
    return high - max(node.low, 0.0) > _NARROW_OFFERS * mean + _NARROW_SHARE * high and mixed > _MIXED_OFFERS * mean


@inner
def _halve_band(node: Node, at: Multipliers, other: Floats) -> None:
    """Keep the half in which the relaxation's solution lies, and make `other`, a copy of the band, the other half."""
    compact()
    middle, closes = (max(node.low, 0.0) + min(node.high, at.free_size)) / 2, 0.0
    for i in range(node.margins.free):
        closes += node.size[i] * at.closing[i]
    if closes <= middle:
        node.high, other[0] = middle + ROUNDING * at.free_size, middle + node.closed_size
    else:
        node.low, other[1] = middle - ROUNDING * at.free_size, middle + node.closed_size


@inner
def _add_child(batch: Batch, number: int, node: Node, first: int, bound: float) -> int:
    """Add the node as it now stands, and return its place."""
    child, row = batch.made, batch.children[batch.made]
    for offer in range(len(row)):
        row[offer] = batch.nodes[number, offer]
    for i in range(node.margins.free):
        row[node.margins.offers[i] - first] = node.state[i]
    batch.child_bands[child, 0], batch.child_bands[child, 1] = node.low + node.closed_size, node.high + node.closed_size
    batch.child_bounds[child] = bound
    batch.made += 1
    return child


@inner
def _propagate(problem: Subproblem, node: Node) -> bool:
    """Fix open each offer whose closing would pass the band or overfill an open one. Return whether any use is left."""
    compact()
    margins, state, spare_load = node.margins, node.state, node.spare_load
    for i in range(margins.free):
        if node.size[i] > node.high:
            state[i] = OPEN
    for j in range(margins.count):
        if j >= margins.free or state[j] == OPEN:
            if spare_load[j] < 0:
                return False
            for i in range(margins.free if spare_load[j] < np.inf else 0):
                if margins.moves[i, j] > spare_load[j]:
                    state[i] = OPEN
    left, lacking, short = 0, problem.least - node.gained, node.low
    for i in range(margins.free):
        if state[i] == FREE:
            left, lacking, short = left + 1, lacking - node.benefit[i], short - node.size[i]
    return left > 0 and lacking <= 0 and short <= 0 <= node.high


@inner
def _fix_by_reduced_cost(node: Node, at: Multipliers, gap: float) -> bool:
    """Fix the offers that are over their limit, or whose other state would use up the gap. Return if any closed."""
    compact()
    closed = False
    for i in range(node.margins.free):
        if node.state[i] == FREE and at.best_reduced[i] >= gap:
            node.state[i] = OPEN
        elif node.state[i] == FREE and (node.spare_load[i] < 0 or -at.best_reduced[i] >= gap):
            node.state[i], closed = CLOSED, True
    return closed


@inner
def _choose_branch(node: Node, at: Multipliers) -> int:
    """The free offer with the most load at stake, more so if it is dear and the relaxation closes it; or -1."""
    compact()
    branch, highest = -1, -np.inf
    for i in range(node.margins.free):
        closing = at.closing[i] * (1 - at.closing[i] / 2)
        weight = node.margins.load[i] * np.sqrt(node.unit_cost[i] + TINY) * (_UNCLOSED_WEIGHT + closing)
        if node.state[i] == FREE and weight > highest:
            branch, highest = i, weight
    return branch
