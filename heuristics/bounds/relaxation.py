"""The bound of one node of branch and bound, by primal-dual steps. `docs/algorithms.md` derives it, in these symbols.

Offers that are not closed are j, the first of which, i, may close. `relaxation_twin.py` is the same in plain NumPy.
"""

import numpy as np

from heuristics.compiled.jit import compact, kernel, pasted
from heuristics.compiled.record import Record
from heuristics.model.arrays import Array, Floats
from heuristics.model.tolerances import TINY
from heuristics.reallocation.kernels import Margins

FREE, CLOSED, OPEN = 0, 1, 2
CLOSING_STEP, EDGE_STEP = 0.4, 0.7  # the steps oscillate once their product nears 1
SCALAR_STEP = 2.0  # of μ and λ, each relative to its range and to the free offers' total


class Subproblem(Record):
    """One service's Lagrangian subproblem: a pattern's value is its cost - `price` × min(its benefit, `most`).

    Patterns with under `least` benefit are of no use.
    """

    service: int
    benefit: Floats  # (n)
    price: float
    least: float
    most: float


class Node(Record):
    """A node's data, by the positions of `margins.offers`."""

    margins: Margins
    state: Array  # FREE or OPEN; an offer that was free at first may be fixed open on the way
    capacity: Floats
    unit_cost: Floats
    benefit: Floats
    room: Floats  # load that an offer can still take
    gained: float  # the benefit of the closed offers


class Multipliers(Record):
    """The state of the steps. Any values within their ranges give a valid bound."""

    mu: float  # the price on total excess load, from 0 to the lowest unit cost
    lam: float  # the price of benefit, 0 or more
    theta: Floats  # (j) π = θ × (unit cost - μ) is the price on an offer's own excess load; from 0 to 1
    edge: Floats  # (i, j) the share of a move that is charged, which is the flow of the minimum cut; from 0 to 1
    closing: Floats  # (i) y, how far the relaxation closes each offer
    ahead: Floats  # (j) the same, extrapolated by one step
    reduced: Floats  # (j) what closing an offer adds to the bound
    best_reduced: Floats  # (i) the same where the bound was highest
    inflow: Floats  # (j) the load that an offer would gain if every free one closed
    work: Floats  # (j) scratch
    cheapest: float  # unit cost
    shortfall: float  # total load less total capacity
    free_capacity: float
    free_benefit: float


def make_node(offers: int, scratch_per_offer: int) -> tuple[Node, Multipliers]:
    """Room for the nodes of a service with this many offers."""
    (listed, position), (moves, detours, edge) = np.zeros((2, offers), dtype=np.int64), np.empty((3, offers, offers))
    load, detour, capacity, unit_cost, benefit, room = np.zeros((6, offers))
    scratch = np.empty(offers * (offers + scratch_per_offer) * bool(scratch_per_offer))
    margins = Margins(0, 0, listed, position, load, moves, 0.0, detour, detours, scratch)
    node = Node(margins, np.zeros(offers, dtype=np.int8), capacity, unit_cost, benefit, room, gained=0.0)
    theta, closing, ahead, reduced, best_reduced, inflow, work = np.zeros((7, offers))
    return node, Multipliers(
        0.0, 0.0, theta, edge, closing, ahead, reduced, best_reduced, inflow, work, 0.0, 0.0, 0.0, 0.0
    )


@kernel
def start_cold(problem: Subproblem, node: Node, at: Multipliers) -> None:
    """Begin with nothing closed, and every excess and every move charged in full."""
    compact()
    count = node.margins.count
    at.mu, at.lam = 0.0, problem.price
    for j in range(count):
        at.theta[j], at.closing[j], at.ahead[j], at.best_reduced[j] = 1.0, 0.0, 0.0, 0.0
    for i in range(node.margins.free):
        for j in range(count):
            at.edge[i, j] = 1.0


@kernel
def improve(problem: Subproblem, node: Node, at: Multipliers, steps: int, enough: float) -> float:
    """Take up to this many steps, and return the highest bound seen. It stops early at `enough`."""
    _set_scales(node, at)
    best = -np.inf
    for _ in range(steps):
        bound = _bound(problem, node, at)
        if bound > best:
            best = bound
            for i in range(node.margins.free):
                at.best_reduced[i] = at.reduced[i]
            if best >= enough:
                break
        _step_closing(node, at)
        _step_edges(node, at)
        _step_prices(problem, node, at)
    return best


@pasted
def _set_scales(node: Node, at: Multipliers) -> None:
    """The totals by which steps are scaled."""
    margins, inflow = node.margins, at.inflow
    at.cheapest, at.shortfall, at.free_capacity, at.free_benefit = np.inf, 0.0, TINY, TINY
    for j in range(margins.count):
        at.cheapest = min(at.cheapest, node.unit_cost[j])
        at.shortfall += margins.load[j] - node.capacity[j]
        inflow[j] = TINY
    for i in range(margins.free):
        if node.state[i] == FREE:
            at.free_capacity += node.capacity[i]
            at.free_benefit += node.benefit[i]
            moves = margins.moves[i]
            for j in range(margins.count):
                inflow[j] += moves[j]


@pasted
def _bound(problem: Subproblem, node: Node, at: Multipliers) -> float:
    """The Lagrangian with nothing more closed, plus every reduced cost that is below 0."""
    margins, pi, reduced, count = node.margins, at.work, at.reduced, node.margins.count
    mu, lam = at.mu, at.lam
    pivot = problem.least if lam > problem.price else problem.most
    bound = margins.nearest + mu * at.shortfall - lam * node.gained + (lam - problem.price) * pivot
    for j in range(count):
        pi[j] = at.theta[j] * (node.unit_cost[j] - mu)
        own = pi[j] * (margins.load[j] - node.capacity[j]) + margins.detour[j]
        bound += own
        reduced[j] = mu * node.capacity[j] - lam * node.benefit[j] - own
    for i in range(margins.free):
        if node.state[i] == FREE:
            edge, moves, detours, passed = at.edge[i], margins.moves[i], margins.detours[i], 0.0
            for j in range(count):
                part = edge[j] * (pi[j] * moves[j] + detours[j])
                passed += part
                reduced[j] -= part
            reduced[i] += passed
    for i in range(margins.free):
        bound += min(reduced[i], 0.0) if node.state[i] == FREE else 0.0
    return float(bound)


@pasted
def _step_closing(node: Node, at: Multipliers) -> None:
    """The primal step: y moves against the reduced costs."""
    margins, lam = node.margins, at.lam
    for i in range(margins.free):
        at.ahead[i] = 0.0
        if node.state[i] == FREE:
            size = node.unit_cost[i] * margins.load[i] + lam * node.benefit[i] + margins.detour[i] + TINY
            closing = min(max(at.closing[i] - CLOSING_STEP * at.reduced[i] / size, 0.0), 1.0)
            at.ahead[i], at.closing[i] = 2 * closing - at.closing[i], closing


@pasted
def _step_edges(node: Node, at: Multipliers) -> None:
    """A move is charged more where its source closes and its receiver does not. `work` gets the excess loads."""
    margins, excess, ahead, count = node.margins, at.work, at.ahead, node.margins.count
    for j in range(count):
        excess[j] = (margins.load[j] - node.capacity[j]) * (1 - ahead[j])
    for i in range(margins.free):
        if node.state[i] == FREE:
            edge, moves, source = at.edge[i], margins.moves[i], ahead[i]
            for j in range(count):
                edge[j] = min(max(edge[j] + EDGE_STEP * (source - ahead[j]), 0.0), 1.0)
                excess[j] += edge[j] * moves[j] * (source - ahead[j])


@pasted
def _step_prices(problem: Subproblem, node: Node, at: Multipliers) -> None:
    """θ follows each offer's excess load, μ the excess that θ leaves uncharged, and λ the benefit that is lacking."""
    margins, excess = node.margins, at.work
    uncharged, benefit = at.shortfall, node.gained
    for j in range(margins.count):
        uncharged += node.capacity[j] * at.ahead[j] - at.theta[j] * excess[j]
        benefit += node.benefit[j] * at.ahead[j]
        step = excess[j] / (at.inflow[j] + abs(margins.load[j] - node.capacity[j]))
        at.theta[j] = min(max(at.theta[j] + step, 0.0), 1.0)
    at.mu = min(max(at.mu + SCALAR_STEP * at.cheapest * uncharged / at.free_capacity, 0.0), at.cheapest)
    rate = SCALAR_STEP * problem.price / at.free_benefit
    up, down = at.lam + rate * (problem.least - benefit), at.lam + rate * (problem.most - benefit)
    at.lam = up if up > problem.price else max(min(down, problem.price), 0.0)
