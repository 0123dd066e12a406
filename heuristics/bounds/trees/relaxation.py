"""The bound of one node of branch and bound, by primal-dual steps. The tests have the same in plain NumPy.

A node fixes some offers closed and some open. The others are free, and are called i and k. With those open, offer j
has load lⱼ, and would gain mᵢⱼ if free offer i closed. Loads are supermodular in the closed set, so closing a set Y
leaves j with at least lⱼ + Σ mᵢⱼ over Y. Loads also sum to the demand D. So for any μ from 0 to the lowest unit cost,
and πⱼ = θⱼ (cⱼ − μ) with θⱼ from 0 to 1:

    cost ≥ μ (D − Σ capacityⱼ) + Σ πⱼ (lⱼ + Σ mᵢⱼ − capacityⱼ)     summing j over open offers, and i over Y

The least of this over Y is a minimum cut, and any flow through it gives a bound. Weighted travel enters likewise.

That alone is loose, since its solution can mix patterns that close little with some that close nearly all, in which
load vanishes. So a node also has a band: the size of Y, which is its load today, lies from L to U. With aᵢ an offer's
size and yᵢ its bit, the band is multiplied by yᵢ and by 1 − yᵢ, as in the reformulation-linearisation technique of
Sherali and Adams, and each product is relaxed with a multiplier:

    νᵢ:  Σ aₖ yᵢ yₖ ≤ U yᵢ          ν′ᵢ:  Σ aₖ (1 − yᵢ) yₖ ≥ L (1 − yᵢ)          κ:  L ≤ Σ aₖ yₖ ≤ U

What is left of a pair's term in yᵢ yₖ, if it lowers the bound, is split between the two offers. One step is:

    bound ← the Lagrangian with Y empty, plus each free offer's reduced cost that is below 0
    y     ← y − step × reduced cost           how far each offer closes, from 0 to 1
    split ← split + step × (yₖ − yᵢ)          with y extrapolated, as in primal-dual hybrid gradient methods
    θ, μ, λ, κ, ν, ν′ ← each a step towards its violated constraint

Where the free offers are tiny beside the closed ones, as under a steep rule, ν and ν′ grow until the band's terms dwarf
the bound. So each step subtracts 1e-14 of the absolute values of all its terms, and such a step is never the best.
"""

import numpy as np

from heuristics.compiled.jit import compact, kernel, pasted
from heuristics.compiled.record import Record
from heuristics.model.arrays import Array, Floats
from heuristics.model.tolerances import CANCELLATION, ROUNDING, TINY
from heuristics.reallocation.kernels import Margins

FREE, CLOSED, OPEN = 0, 1, 2
# Step lengths, each relative to its variable's natural scale. They were fitted against the relaxation's exact optimum.
CLOSING_STEP, SPLIT_STEP = 0.55, 1.5
THETA_STEP, MU_STEP, LAMBDA_STEP, KAPPA_STEP = 1.2, 1.3, 2.0, 0.7
UPPER_STEP, LOWER_STEP = 1.2, 0.4
FIRST_THETA = 0.7


class Subproblem(Record):
    """One service's Lagrangian subproblem: a pattern's value is its cost - `price` × min(its benefit, `most`).

    Patterns with under `least` benefit are of no use. A pattern's size is the sum of `size` over its closed offers.
    """

    service: int
    benefit: Floats  # (n)
    size: Floats  # (n)
    price: float
    least: float
    most: float


class Node(Record):
    """A node's data, by the positions of `margins.offers`."""

    margins: Margins
    state: Array  # an offer that was free at first may be fixed on the way
    capacity: Floats
    unit_cost: Floats
    benefit: Floats
    size: Floats
    spare_load: Floats  # load that an offer can still take
    arrivals: Floats  # (i, k) `margins.moves`, transposed
    pair_detours: Floats  # (i, k) `margins.detours`, in both directions together
    detours_caused: Floats  # (i) its rows' sums
    gained: float = 0.0  # the benefit of the closed offers
    closed_size: float = 0.0
    low: float = 0.0  # the band: the free offers that close have a size from `low` to `high`
    high: float = 0.0


class Multipliers(Record):
    """The state of the steps. Any values within their ranges give a valid bound."""

    theta: Floats  # (j) π = θ × (unit cost - μ) is the price on an offer's own excess load; from 0 to 1
    upper: Floats  # (i) ν, the price on the band's top given that i closes; 0 or more
    lower: Floats  # (i) ν', the price on its bottom given that i stays; 0 or more
    split: Floats  # (i, k) the share of a pair's saving that goes to i; from 0 to 1, and 1 with that of (k, i)
    saving: Floats  # (i, k) what the Lagrangian saves if both close, where that is above 0
    closing: Floats  # (i) y, how far the relaxation closes each offer
    ahead: Floats  # (j) the same, extrapolated by one step
    reduced: Floats  # (i) what closing an offer adds to the bound
    best_reduced: Floats  # (i) the same where the bound was highest
    inflow: Floats  # (j) the load that an offer would gain if every free one closed
    is_free: Floats  # (i) 1 or 0
    stake: Floats  # (i) about the most that closing an offer can change the value by
    pi: Floats  # (j)
    excess: Floats  # (j) load over capacity, at y
    beside: Floats  # (i) the size that closes together with an offer, at y
    mu: float = 0.0  # the price on total excess load, from 0 to the lowest unit cost
    lam: float = 0.0  # the price of benefit, 0 or more
    kappa: float = 0.0  # the price on the band: above 0 for its top, and below for its bottom
    cheapest: float = 0.0  # unit cost
    shortfall: float = 0.0  # total load less total capacity
    free_capacity: float = 0.0
    free_benefit: float = 0.0
    free_size: float = 0.0
    free_stake: float = 0.0
    free_detours: float = 0.0


def make_node(offers: int, scratch_per_offer: int) -> tuple[Node, Multipliers]:
    """Room for the nodes of a service with this many offers."""
    (listed, position), (load, detour) = np.zeros((2, offers), dtype=np.int64), np.zeros((2, offers))
    moves, detours, arrivals, pair_detours, split, saving = np.empty((6, offers, offers))
    scratch = np.empty(offers * (offers + scratch_per_offer) * bool(scratch_per_offer))
    margins = Margins(0, 0, listed, position, load, moves, 0.0, detour, detours, scratch)
    capacity, unit_cost, benefit, size, spare_load, caused = np.zeros((6, offers))
    state = np.zeros(offers, dtype=np.int8)
    node = Node(margins, state, capacity, unit_cost, benefit, size, spare_load, arrivals, pair_detours, caused)
    theta, upper, lower, closing, ahead, reduced, best = np.zeros((7, offers))
    inflow, is_free, stake, pi, excess, beside = np.zeros((6, offers))
    return node, Multipliers(
        theta, upper, lower, split, saving, closing, ahead, reduced, best, inflow, is_free, stake, pi, excess, beside
    )


@kernel
def start_cold(problem: Subproblem, node: Node, at: Multipliers) -> None:
    """Begin with nothing closed, most of every excess charged, and the band ignored."""
    compact()
    margins = node.margins
    at.mu, at.lam, at.kappa = 0.0, problem.price, 0.0
    for j in range(margins.count):
        at.theta[j], at.upper[j], at.lower[j] = FIRST_THETA, 0.0, 0.0
        at.closing[j], at.ahead[j], at.best_reduced[j] = 0.0, 0.0, 0.0
    for i in range(margins.free):
        node.detours_caused[i] = 0.0
        for j in range(margins.count):
            node.detours_caused[i] += margins.detours[i, j]
        for k in range(margins.free):
            node.arrivals[i, k], at.split[i, k] = margins.moves[k, i], 0.5
            node.pair_detours[i, k] = margins.detours[i, k] + margins.detours[k, i]


@kernel
def improve(problem: Subproblem, node: Node, at: Multipliers, steps: int, enough: float) -> float:
    """Take up to this many steps, and return the highest bound seen. It stops early at `enough`."""
    _set_scales(problem, node, at)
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
        _step_pairs(node, at)
        _step_prices(problem, node, at)
        _step_band(node, at)
    return best


@pasted
def _set_scales(problem: Subproblem, node: Node, at: Multipliers) -> None:
    """The totals by which steps are scaled. Offers that have been fixed open leave the relaxation."""
    margins, inflow = node.margins, at.inflow
    at.cheapest, at.shortfall, at.free_detours = np.inf, 0.0, 0.0
    at.free_capacity, at.free_benefit, at.free_size, at.free_stake = TINY, TINY, TINY, TINY
    for j in range(margins.count):
        at.cheapest = min(at.cheapest, node.unit_cost[j])
        at.shortfall += margins.load[j] - node.capacity[j]
        inflow[j] = TINY
    for i in range(margins.free):
        at.is_free[i] = node.state[i] == FREE
        if node.state[i] != FREE:
            at.upper[i] = at.lower[i] = at.closing[i] = at.ahead[i] = 0.0
            continue
        at.stake[i] = node.unit_cost[i] * margins.load[i] + problem.price * node.benefit[i]
        at.stake[i] += node.detours_caused[i] + TINY
        at.free_capacity += node.capacity[i]
        at.free_benefit += node.benefit[i]
        at.free_size += node.size[i]
        at.free_stake += at.stake[i]
        at.free_detours += node.detours_caused[i]
        moves = margins.moves[i]
        for j in range(margins.count):
            inflow[j] += moves[j]


@pasted
def _bound(problem: Subproblem, node: Node, at: Multipliers) -> float:
    """The Lagrangian with nothing more closed, plus every reduced cost that is below 0."""
    margins, pi, size, mu, lam = node.margins, at.pi, node.size, at.mu, at.lam
    pivot = problem.least if lam > problem.price else problem.most
    bound = margins.nearest + mu * at.shortfall - lam * node.gained + (lam - problem.price) * pivot
    lower = 0.0
    for j in range(margins.count):
        pi[j] = at.theta[j] * (node.unit_cost[j] - mu)
        own = pi[j] * (margins.load[j] - node.capacity[j]) + margins.detour[j]
        bound += own
        lower += at.lower[j]
        at.reduced[j] = mu * node.capacity[j] - lam * node.benefit[j] - own
    bound += lower * node.low - at.kappa * (node.high if at.kappa > 0 else node.low)
    for i in range(margins.free):
        if node.state[i] == FREE:
            band = (at.kappa - lower) * size[i] + at.upper[i] * (size[i] - node.high)
            band += at.lower[i] * (size[i] - node.low)
            at.reduced[i] += band + _passed_on(node, at, i)
            bound += min(at.reduced[i], 0.0)
    return float(bound - _rounding_error(node, at, (lam - problem.price) * pivot))


@pasted
def _rounding_error(node: Node, at: Multipliers, target_term: float) -> float:
    """The most by which rounding can have raised the bound, or the bound plus any one reduced cost.

    The prices on the band grow with the inverse square of the free offers' size. Where those offers are tiny beside the
    closed ones, as under a steep rule, the band's terms dwarf the bound, and nothing of it survives their cancelling.
    """
    margins, band_prices, ignored = node.margins, abs(at.kappa), 0.0
    terms = margins.nearest + at.lam * (node.gained + at.free_benefit) + abs(target_term)
    for j in range(margins.count):
        terms += (at.pi[j] + at.mu) * (margins.load[j] + node.capacity[j] + at.inflow[j]) + margins.detour[j]
        band_prices += at.upper[j] + at.lower[j]
        ignored += (at.pi[j] + at.mu) * node.capacity[j]  # the evaluator charges no excess within ROUNDING of this
    terms += at.free_detours + band_prices * (abs(node.low) + abs(node.high) + at.free_size + node.closed_size)
    return float(CANCELLATION * terms + ROUNDING * ignored)


@pasted
def _passed_on(node: Node, at: Multipliers, i: int) -> float:
    """What an offer's users cost elsewhere if it closes, less its share of what each pair of closures saves."""
    moves, arrivals, detours = node.margins.moves[i], node.arrivals[i], node.pair_detours[i]
    pi, size, upper, lower, is_free = at.pi, node.size, at.upper, at.lower, at.is_free
    split, saving, own_pi, own_size, own_band = at.split[i], at.saving[i], pi[i], size[i], upper[i] + lower[i]
    passed = node.detours_caused[i]
    for j in range(node.margins.count):
        passed += pi[j] * moves[j]
    for k in range(node.margins.free):
        both = pi[k] * moves[k] + own_pi * arrivals[k] + detours[k]
        saving[k] = is_free[k] * max(both - own_band * size[k] - (upper[k] + lower[k]) * own_size, 0.0)
        passed -= split[k] * saving[k]
    return float(passed)


@pasted
def _step_closing(node: Node, at: Multipliers) -> None:
    """The primal step: y moves against the reduced costs."""
    for i in range(node.margins.free):
        if node.state[i] == FREE:
            closing = min(max(at.closing[i] - CLOSING_STEP * at.reduced[i] / at.stake[i], 0.0), 1.0)
            at.ahead[i], at.closing[i] = 2 * closing - at.closing[i], closing


@pasted
def _step_pairs(node: Node, at: Multipliers) -> None:
    """A pair's saving shifts to the offer that closes less. Where it saves anything, both close as far as that one."""
    margins, excess, ahead, size = node.margins, at.excess, at.ahead, node.size
    for j in range(margins.count):
        excess[j] = (margins.load[j] - node.capacity[j]) * (1 - ahead[j])
    for i in range(margins.free):
        if node.state[i] != FREE:
            continue
        moves, arrivals, split, saving, own = margins.moves[i], node.arrivals[i], at.split[i], at.saving[i], ahead[i]
        for j in range(margins.count if own else 0):
            excess[j] += own * moves[j]
        lost, beside = 0.0, 0.0
        for k in range(margins.free):
            split[k] = min(max(split[k] + SPLIT_STEP * (ahead[k] - own), 0.0), 1.0)
            both = ahead[k] + split[k] * (own - ahead[k]) if saving[k] > 0 else 0.0
            lost += both * arrivals[k]
            beside += both * size[k]
        excess[i] -= lost
        at.beside[i] = beside


@pasted
def _step_prices(problem: Subproblem, node: Node, at: Multipliers) -> None:
    """θ follows each offer's excess load, μ the excess that θ leaves uncharged, and λ the benefit that is lacking."""
    margins, excess = node.margins, at.excess
    uncharged, benefit, reach = at.shortfall, node.gained, _reach(node, at)
    for j in range(margins.count):
        uncharged += node.capacity[j] * at.ahead[j] - at.theta[j] * excess[j]
        benefit += node.benefit[j] * at.ahead[j]
        step = THETA_STEP * excess[j] / (reach * at.inflow[j] + abs(margins.load[j] - node.capacity[j]) + TINY)
        at.theta[j] = min(max(at.theta[j] + step, 0.0), 1.0)
    at.mu = min(max(at.mu + MU_STEP * at.cheapest * uncharged / at.free_capacity, 0.0), at.cheapest)
    rate = LAMBDA_STEP * problem.price / at.free_benefit
    up, down = at.lam + rate * (problem.least - benefit), at.lam + rate * (problem.most - benefit)
    at.lam = up if up > problem.price else max(min(down, problem.price), 0.0)


@pasted
def _reach(node: Node, at: Multipliers) -> float:
    """The share of the free offers' size that may close."""
    return min(max(node.high, TINY) / at.free_size, 1.0)


@pasted
def _step_band(node: Node, at: Multipliers) -> None:
    """κ, ν and ν' follow how far the size that closes is outside the band: in all, if i closes, and if i stays."""
    size, ahead, total, closes = node.size, at.ahead, at.free_size, 0.0
    if total <= 2 * TINY:  # no free offer has a size
        return
    for i in range(node.margins.free):
        closes += size[i] * ahead[i]
    upper_step = UPPER_STEP / np.sqrt(max(_reach(node, at), 1 / node.margins.free))
    for i in range(node.margins.free):
        if node.state[i] == FREE:
            over = (at.beside[i] - (node.high - size[i]) * ahead[i]) / total
            under = (node.low * (1 - ahead[i]) - (closes - size[i] * ahead[i] - at.beside[i])) / total
            at.upper[i] = max(at.upper[i] + upper_step * over * at.stake[i] / total, 0.0)
            at.lower[i] = max(at.lower[i] + LOWER_STEP * under * at.stake[i] / total, 0.0)
    rate = KAPPA_STEP * at.free_stake / total
    up, down = at.kappa + rate * (closes - node.high) / total, at.kappa + rate * (closes - node.low) / total
    at.kappa = up if up > 0 else min(down, 0.0)
