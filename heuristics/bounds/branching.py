"""The kernel of branch and bound on one service's subproblem.

A node is a row of FREE, CLOSED and OPEN, and its own pattern leaves the free offers open. Fixing an offer open changes
no load, so a node dives along its open branches on one set of margins, and leaves a child at each closed one.
"""

import numpy as np

from heuristics.bounds.relaxation import CLOSED, FREE, OPEN, Multipliers, Node, Subproblem, improve, start_cold
from heuristics.compiled.jit import compact, constant, inner, kernel, pasted
from heuristics.compiled.record import Record
from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.reallocation.kernels import Costs, add_margins

_COLD_STEPS, _WARM_STEPS = constant(50), constant(8)  # of the relaxation: at a node's start, and after each branching
_INFLOW_WEIGHT, _CLOSING_WEIGHT = 0.5, 0.3  # in the choice of an offer to branch on, beside its load


class ServiceTables(Record):
    """What nodes of one service are scored from. Its cover is as in `Cover`."""

    family: Record
    costs: Costs
    min_open: int
    cover_start: Ints
    cover_offer: Array


class Batch(Record):
    """Nodes to expand, and room for what comes of them."""

    nodes: Array  # (k, n)
    bounds: Floats  # (k)
    values: Floats  # (k) gets the value of each node's own pattern
    level: float  # a dive ends once its bound reaches this
    cutoff: float  # a part whose bound reaches this is dropped
    children: Array
    child_bounds: Floats
    made: int = 0  # children


@kernel
def expand(tables: ServiceTables, problem: Subproblem, batch: Batch, node: Node, at: Multipliers, halt: Bools) -> int:
    """Expand nodes for as long as there is room for their children, and return how many were."""
    compact()
    for number in range(len(batch.nodes)):
        if halt[0] or batch.made + batch.nodes.shape[1] >= len(batch.children):
            return number
        batch.values[number] = np.inf
        if _is_covered(tables, batch.nodes[number]):
            batch.values[number] = set_up(tables, problem, batch.nodes[number], node)
            start_cold(problem, node, at)
            _dive(tables, problem, batch, number, node, at, halt)
    return len(batch.nodes)


@inner
def _is_covered(tables: ServiceTables, row: Array) -> bool:
    compact()
    for each in range(len(tables.cover_start) - 1):
        for offer in tables.cover_offer[tables.cover_start[each] : tables.cover_start[each + 1]]:
            if row[offer] != CLOSED:
                break
        else:
            return False
    return True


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
        node.benefit[j], node.room[j] = problem.benefit[offer - first], costs.limit[offer] - load
        cost += (
            node.unit_cost[j] * max(load - node.capacity[j], 0.0) + margins.detour[j] if node.room[j] >= 0 else np.inf
        )
    return cost - problem.price * min(node.gained, problem.most) if node.gained >= problem.least else np.inf


@inner
def _list_offers(problem: Subproblem, row: Array, first: int, node: Node) -> None:
    compact()
    margins, count = node.margins, 0
    node.gained = 0.0
    for offer in range(len(row)):
        margins.position[offer] = -1
        node.gained += problem.benefit[offer] * (row[offer] == CLOSED)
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
    bound, steps, first = batch.bounds[number], _COLD_STEPS, tables.costs.start[problem.service]
    while _propagate(problem, node):
        relaxed = improve(problem, node, at, steps, batch.cutoff)
        # A node that is put back must have got further, or it would be expanded for ever.
        got_further, bound, steps = relaxed > bound or steps == _WARM_STEPS, max(bound, relaxed), _WARM_STEPS
        branch = _choose_branch(node, at, batch.cutoff - relaxed) if bound < batch.cutoff else -1
        if branch < 0:
            return
        child = _add_child(batch, number, node, first, bound)
        if halt[0] or (bound >= batch.level and got_further):
            return
        batch.children[child, node.margins.offers[branch] - first] = CLOSED
        batch.child_bounds[child] = max(bound, relaxed + at.best_reduced[branch])
        node.state[branch], bound = OPEN, max(bound, relaxed - at.best_reduced[branch])


@inner
def _add_child(batch: Batch, number: int, node: Node, first: int, bound: float) -> int:
    """Add the node as it now stands, and return its place."""
    child, row = batch.made, batch.children[batch.made]
    for offer in range(len(row)):
        row[offer] = batch.nodes[number, offer]
    for i in range(node.margins.free):
        row[node.margins.offers[i] - first] = node.state[i]
    batch.child_bounds[child] = bound
    batch.made += 1
    return child


@inner
def _propagate(problem: Subproblem, node: Node) -> bool:
    """Fix open each offer whose closing would overfill an open one. Return whether any use is left in the node."""
    compact()
    margins, state, room = node.margins, node.state, node.room
    for j in range(margins.count):
        if j >= margins.free or state[j] == OPEN:
            if room[j] < 0:
                return False
            for i in range(margins.free if room[j] < np.inf else 0):
                if margins.moves[i, j] > room[j]:
                    state[i] = OPEN
    left, lacking = 0, problem.least - node.gained
    for i in range(margins.free):
        if state[i] == FREE:
            left, lacking = left + 1, lacking - node.benefit[i]
    return left > 0 and lacking <= 0


@inner
def _choose_branch(node: Node, at: Multipliers, gap: float) -> int:
    """Fix open the offers whose reduced cost would use up the gap, and choose one of the rest to branch on, or -1."""
    compact()
    branch, highest = -1, -np.inf
    for i in range(node.margins.free):
        if node.state[i] == FREE and at.best_reduced[i] >= gap:
            node.state[i] = OPEN
        if node.state[i] == FREE:
            must_close = node.room[i] < 0 or -at.best_reduced[i] >= gap
            weight = (node.margins.load[i] + _INFLOW_WEIGHT * at.inflow[i]) * (1 + _CLOSING_WEIGHT * at.closing[i])
            if (np.inf if must_close else weight) > highest:
                branch, highest = i, np.inf if must_close else weight
    return branch
