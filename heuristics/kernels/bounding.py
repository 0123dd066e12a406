"""Branch and bound on one service's cost less the worth of its benefit. `docs/model.md` derives the bound.

A node is a row of FREE, CLOSED and OPEN. Its own pattern leaves the free offers open.
"""

from typing import NamedTuple

import numpy as np

from heuristics.kernels.jit import calls_blas, constant, inner, kernel
from heuristics.kernels.scoring import covers
from heuristics.kernels.tables import Tables
from heuristics.model.arrays import Array, Bools, Floats, Ints

FREE, CLOSED, OPEN = 0, 1, 2
_ZONE_BLOCK = constant(256)
_COLD_ROUNDS, _WARM_ROUNDS = constant(50), constant(8)
_ROWS = constant(11)  # of scratch for a node's columns and multipliers
_CLOSING_STEP, _EDGE_STEP = 0.4, 0.7  # the steps oscillate once their product nears 1


class Worth(NamedTuple):
    """A pattern's value is cost - price * min(benefit, most). Patterns with under `least` benefit are of no use."""

    benefit: Floats
    price: float
    least: float
    most: float


class Margins(NamedTuple):
    """A node's m offers that are not closed. `moves[i, j]` is the load that j gains if free offer i closes.

    Weighted travel is `nearest` (were everyone to use their nearest offer) plus each offer's `detour`, which grows by
    `detours[i, j]` in the same way.
    """

    load: Floats
    moves: Floats
    nearest: Floats
    detour: Floats
    detours: Floats


class Scratch(NamedTuple):
    """Room for `expand` to work in. Allocating it in Python more than halves the time to compile."""

    numbers: Floats
    offers: Ints  # (n) a node's offers that are not closed, the free ones first
    position: Ints  # (F) each facility's place among them
    state: Array  # (n) their states
    closed: Bools  # (n)


def make_scratch(offers: int, facilities: int) -> Scratch:
    """For a service with this many offers."""
    numbers = np.empty(4 * (offers + 8) ** 2 + 2 * (offers + 2) * _ZONE_BLOCK)
    return Scratch(
        numbers,
        np.empty(offers, dtype=np.int64),
        np.empty(facilities, dtype=np.int64),
        np.empty(offers, dtype=np.int8),
        np.empty(offers, dtype=bool),
    )


@inner
def _take(numbers: Floats, rows: int, columns: int, value: float) -> tuple[Floats, Floats]:
    """A matrix of `value` from the front of `numbers`, and the rest of them."""
    for place in range(rows * columns):
        numbers[place] = value
    return numbers[: rows * columns].reshape((rows, columns)), numbers[rows * columns :]


@inner
def margins(tables: Tables, service: int, offers: Ints, free: int, scratch: Scratch) -> tuple[Margins, Floats]:
    """The margins of the pattern that leaves `offers` open (the first `free` are free), and the numbers left over."""
    count = len(offers)
    rows, rest = _take(scratch.numbers, 3 + 2 * free, count, 0.0)
    found = Margins(rows[0], rows[3 : 3 + free], rows[1], rows[2], rows[3 + free :])
    if tables.closest:
        _closest_margins(tables, service, offers, scratch.position, found)
        return found, rest
    product, spare = _take(rest, free + 1, count, 0.0)
    block = _take(spare, count + free + 2, _ZONE_BLOCK, 0.0)[0]
    weights, effects = block[:count], block[count:-1]
    for first in range(0, tables.demand.shape[1], _ZONE_BLOCK):
        demand = tables.demand[service, first : first + _ZONE_BLOCK]
        _fill_block(tables, offers, demand, first, weights, effects, block[-1])
        _accumulate(effects, weights, product, found.moves, found.load)
        if tables.travel_weight:
            found.nearest[0] += _weigh_by_detour(tables, offers, demand, first, weights, block[-1])
            _accumulate(effects, weights, product, found.detours, found.detour)
    return found, rest


@inner
def _fill_block(
    tables: Tables, offers: Ints, demand: Floats, first: int, weights: Floats, effects: Floats, total: Floats
) -> None:
    """`effects`: how demand over total weight grows as each free offer closes, and last that ratio itself."""
    size, ratio = len(demand), effects[-1]
    total[:] = 1e-200
    for j in range(len(offers)):
        pull, scale, row = tables.pull[tables.row[offers[j]], first:], tables.scale[offers[j]], weights[j]
        for zone in range(size):
            row[zone] = scale * pull[zone]
            total[zone] += row[zone]
        row[size:] = 0.0
    for zone in range(size):
        ratio[zone] = demand[zone] / total[zone]
    for i in range(len(effects) - 1):
        row, effect = weights[i], effects[i]
        for zone in range(size):  # the small term keeps rounding from overstating an effect
            effect[zone] = ratio[zone] * row[zone] / (total[zone] - row[zone] + 1e-13 * total[zone])


@inner
def _weigh_by_detour(
    tables: Tables, offers: Ints, demand: Floats, first: int, weights: Floats, nearest: Floats
) -> float:
    nearest[:] = np.inf
    for j in range(len(offers)):
        for zone in range(len(demand)):
            if weights[j, zone] > 0:
                nearest[zone] = min(nearest[zone], tables.trips[tables.facility[offers[j]], first + zone])
    total = 0.0
    for zone in range(len(demand)):
        if nearest[zone] == np.inf:
            continue
        total += tables.travel_weight * demand[zone] * nearest[zone]
        for j in range(len(offers)):
            weights[j, zone] *= tables.travel_weight * (
                tables.trips[tables.facility[offers[j]], first + zone] - nearest[zone]
            )
    return total


@calls_blas
def _accumulate(effects: Floats, weights: Floats, product: Floats, matrix: Floats, vector: Floats) -> None:
    np.dot(effects, weights.T, product)
    for j in range(len(vector)):
        vector[j] += product[-1, j]
        for i in range(len(matrix)):
            matrix[i, j] += product[i, j] if i != j else 0.0


@inner
def _closest_margins(tables: Tables, service: int, offers: Ints, position: Ints, found: Margins) -> None:
    for facility in range(len(position)):
        position[facility] = -1
    for j in range(len(offers)):
        position[tables.facility[offers[j]]] = j
    for zone in range(len(tables.order)):
        demand, i, shortest = tables.demand[service, zone], -1, 0.0
        for facility in tables.order[zone]:
            j = position[facility]
            if j < 0:
                continue
            trip = tables.travel_weight * demand * tables.trips[facility, zone] if tables.travel_weight else 0.0
            if i >= 0:
                found.moves[i, j] += demand
                found.detours[i, j] += max(trip - shortest, 0.0)
                break
            i, shortest = j, trip
            found.load[i] += demand
            found.nearest[0] += trip
            if i >= len(found.moves) or len(offers) == 1:
                break


class Duals(NamedTuple):
    """The state of the relaxation. Every value of the multipliers gives a valid bound."""

    closing: Floats  # (free) how far the relaxation closes each offer
    ahead: Floats  # (m) the same, extrapolated
    overload: Floats  # (m) the share of its unit cost at which an offer's excess load is charged
    edge: Floats  # (free, m) the share of `moves` that is charged
    scalars: Floats  # the price on total excess load, and the price of benefit
    reduced: Floats  # (free) what closing each offer adds to the bound, at the best multipliers
    scratch: Floats  # (4, m); the last row is the load that each offer could gain


@inner
def _relax(
    capacity: Floats, unit_cost: Floats, benefit: Floats, state: Array, gained: float, worth: Worth, at: Margins,
    duals: Duals, rounds: int, enough: float,
) -> float:  # fmt: skip
    """Improve the multipliers by primal-dual steps, and return the best bound seen."""
    count, free, best = len(capacity), len(at.moves), -np.inf
    charge, reduced, excess, inflow = duals.scratch[0], duals.scratch[1], duals.scratch[2], duals.scratch[3]
    cheapest, shortfall, free_capacity, free_benefit = np.inf, 0.0, 1e-300, 1e-300
    for j in range(count):
        cheapest, shortfall, inflow[j] = min(cheapest, unit_cost[j]), shortfall + at.load[j] - capacity[j], 1e-300
    for i in range(free):
        if state[i] == FREE:
            free_capacity, free_benefit = free_capacity + capacity[i], free_benefit + benefit[i]
            for j in range(count):
                inflow[j] += at.moves[i, j]
    for _ in range(rounds):
        floor, price = duals.scalars[0], duals.scalars[1]
        pivot = worth.least if price > worth.price else worth.most
        bound = at.nearest[0] + floor * shortfall - price * gained + (price - worth.price) * pivot
        for j in range(count):
            charge[j] = duals.overload[j] * (unit_cost[j] - floor)
            own = charge[j] * (at.load[j] - capacity[j]) + at.detour[j]
            bound += own
            reduced[j] = floor * capacity[j] - price * benefit[j] - own
        for i in range(free):
            if state[i] == FREE:
                edge, moves, detours, passed = duals.edge[i], at.moves[i], at.detours[i], 0.0
                for j in range(count):
                    part = edge[j] * (charge[j] * moves[j] + detours[j])
                    passed += part
                    reduced[j] -= part
                reduced[i] += passed
        for i in range(free):
            bound += min(reduced[i], 0.0) if state[i] == FREE else 0.0
        if bound > best:
            best = bound
            for i in range(free):
                duals.reduced[i] = reduced[i]
            if best >= enough:
                break
        lacking, total = shortfall, gained
        for i in range(free):
            if state[i] == FREE:
                size = unit_cost[i] * at.load[i] + price * benefit[i] + at.detour[i] + 1e-300
                closing = min(max(duals.closing[i] - _CLOSING_STEP * reduced[i] / size, 0.0), 1.0)
                duals.ahead[i], duals.closing[i] = 2 * closing - duals.closing[i], closing
                lacking, total = lacking + capacity[i] * duals.ahead[i], total + benefit[i] * duals.ahead[i]
            else:
                duals.ahead[i] = 0.0
        for j in range(count):
            excess[j] = (at.load[j] - capacity[j]) * (1 - duals.ahead[j])
        for i in range(free):
            if state[i] == FREE:
                edge, moves, ahead = duals.edge[i], at.moves[i], duals.ahead[i]
                for j in range(count):
                    edge[j] = min(max(edge[j] + _EDGE_STEP * (ahead - duals.ahead[j]), 0.0), 1.0)
                    excess[j] += edge[j] * moves[j] * (ahead - duals.ahead[j])
        for j in range(count):
            lacking -= duals.overload[j] * excess[j]
            step = excess[j] / (inflow[j] + abs(at.load[j] - capacity[j]))
            duals.overload[j] = min(max(duals.overload[j] + step, 0.0), 1.0)
        duals.scalars[0] = min(max(floor + 2.0 * cheapest * lacking / free_capacity, 0.0), cheapest)
        rate = 2.0 * worth.price / free_benefit
        up, down = price + rate * (worth.least - total), price + rate * (worth.most - total)
        duals.scalars[1] = up if up > worth.price else max(min(down, worth.price), 0.0)
    return best


@kernel
def expand(
    tables: Tables, service: int, worth: Worth, nodes: Array, bounds: Floats, level: float, cutoff: float,
    children: Array, child_bounds: Floats, values: Floats, scratch: Scratch, halt: Array,
) -> tuple[int, int]:  # fmt: skip
    """Split each node until its parts' bounds reach `level`, dropping those that reach `cutoff`.

    Fills `values` with the value of each node's own pattern. Returns how many nodes were done and children made.
    """
    first, made, width = tables.start[service], 0, nodes.shape[1]
    for done in range(len(nodes)):
        if halt[0] or made + width >= len(children):
            return done, made
        count, free, gained = _unpack(nodes[done], first, worth.benefit, scratch)
        values[done] = np.inf
        if not covers(tables.cover[tables.cover_start[service] : tables.cover_start[service + 1]], scratch.closed):
            continue
        free *= count > tables.min_open[service]
        offers, state = scratch.offers[:count], scratch.state[:free]
        at, rest = margins(tables, service, offers, free, scratch)
        zeros, rest = _take(rest, _ROWS, count, 0.0)
        ones, rest = _take(rest, free + 1, count, 1.0)
        capacity, unit_cost, benefit, room, cost = zeros[0], zeros[1], zeros[2], zeros[3], at.nearest[0]
        for j in range(count):
            capacity[j], unit_cost[j] = tables.capacity[offers[j]], tables.unit_cost[offers[j]]
            benefit[j], room[j] = worth.benefit[offers[j] - first], tables.limit[offers[j]] - at.load[j]
            cost += unit_cost[j] * max(at.load[j] - capacity[j], 0.0) + at.detour[j] if room[j] >= 0 else np.inf
        if gained >= worth.least:
            values[done] = cost - worth.price * min(gained, worth.most)
        rest[0], rest[1] = 0.0, worth.price
        duals = Duals(zeros[4], zeros[5], ones[0], ones[1:], rest, zeros[6], zeros[7:])
        bound, rounds = bounds[done], _COLD_ROUNDS
        while _tighten(state, room, benefit, worth.least - gained, at):
            relaxed = _relax(capacity, unit_cost, benefit, state, gained, worth, at, duals, rounds, cutoff)
            progress, bound, rounds = relaxed > bound or rounds == _WARM_ROUNDS, max(bound, relaxed), _WARM_ROUNDS
            if bound >= cutoff:
                break
            branch = _branch(state, duals, at, room, cutoff - relaxed)
            if branch < 0:
                break
            for offer in range(width):
                children[made, offer] = nodes[done, offer]
            for i in range(free):
                children[made, offers[i] - first] = state[i]
            child_bounds[made] = bound
            made += 1
            if bound >= level and progress:
                break
            children[made - 1, offers[branch] - first] = CLOSED
            child_bounds[made - 1] = max(bound, relaxed + duals.reduced[branch])
            state[branch], bound = OPEN, max(bound, relaxed - duals.reduced[branch])
    return len(nodes), made


@inner
def _unpack(node: Array, first: int, benefit: Floats, scratch: Scratch) -> tuple[int, int, float]:
    """Fill the scratch from a node. Return how many offers are not closed, how many are free, and its benefit."""
    count, free, gained = 0, 0, 0.0
    for wanted in (FREE, OPEN):
        free = count
        for offer in range(len(node)):
            if node[offer] == wanted:
                scratch.offers[count], scratch.state[count], count = first + offer, wanted, count + 1
    for offer in range(len(node)):
        scratch.closed[offer] = node[offer] == CLOSED
        gained += benefit[offer] * scratch.closed[offer]
    return count, free, gained


@inner
def _tighten(state: Array, room: Floats, benefit: Floats, lacking: float, at: Margins) -> bool:
    """Keep open each offer whose closing would overfill an open one. Return whether any use is left in the node."""
    for j in range(len(room)):
        if j >= len(state) or state[j] == OPEN:
            if room[j] < 0:
                return False
            for i in range(len(state) if room[j] < np.inf else 0):
                if at.moves[i, j] > room[j]:
                    state[i] = OPEN
    left = 0
    for i in range(len(state)):
        if state[i] == FREE:
            left, lacking = left + 1, lacking - benefit[i]
    return left > 0 and lacking <= 0


@inner
def _branch(state: Array, duals: Duals, at: Margins, room: Floats, gap: float) -> int:
    """Keep open the offers whose closing would use up `gap`, and choose one of the rest to branch on, or -1."""
    branch, highest = -1, -np.inf
    for i in range(len(state)):
        if state[i] == FREE and duals.reduced[i] >= gap:
            state[i] = OPEN
        if state[i] == FREE:
            must_close = room[i] < 0 or -duals.reduced[i] >= gap
            score = np.inf if must_close else (at.load[i] + duals.scratch[3, i] / 2) * (1 + 0.3 * duals.closing[i])
            if score > highest:
                branch, highest = i, score
    return branch
