"""Build each offer's table and the edges between tables, once the scopes are chosen."""

from collections.abc import Iterator, Sequence

import numpy as np

from heuristics.bounds.neighbourhoods.catchments import Catchment, Charges
from heuristics.bounds.neighbourhoods.messages import Graph, Scratch
from heuristics.bounds.neighbourhoods.scopes import LEAST_BITS, MOST_BITS
from heuristics.compiled.vectors import WIDTH
from heuristics.model.arrays import Array, Floats, Ints
from heuristics.model.problem import Problem
from heuristics.model.tolerances import ROUNDING

NONE = -1  # fills out a scope
_ROUND_UP = 1 + 2.0**-22  # a number times this is no smaller in single precision than it was in double


def scope_matrix(problem: Problem, catchments: Sequence[Catchment], chosen: Sequence[Ints]) -> tuple[Ints, Ints]:
    """Each table's offers (N, MOST_BITS) with its own last, and its bits (N), from its `chosen` candidates' places.

    A table with too few offers is filled out with bits that stand for nothing.
    """
    first = problem.network.service_start[problem.network.offer_service]
    scopes, bits = np.full((len(chosen), MOST_BITS), NONE), np.maximum([len(own) + 1 for own in chosen], LEAST_BITS)
    for offer, (catchment, places) in enumerate(zip(catchments, chosen, strict=True)):
        scopes[offer, : len(places)] = first[offer] + catchment.candidates[places]
    scopes[np.arange(len(bits)), bits - 1] = np.arange(len(bits))
    return scopes, bits


def _within_service(scopes: Ints, span: slice) -> Ints:
    """The scopes of a service's n tables, with offers counted from its first, and n in place of NONE."""
    return np.asarray(np.where(scopes[span] == NONE, span.stop - span.start, scopes[span] - span.start))


def service_edges(scopes: Ints, span: slice) -> Iterator[Ints]:
    """For each of a service's tables in turn, the pairs (E, 2) of it and a later table that are to be joined.

    A pair that shares offers is left out if a third table holds all of those too, and comes before the pair with each
    of the two, in the order of most offers shared. Agreement then follows through the third.
    """
    members, count = _within_service(scopes, span), span.stop - span.start
    holds = np.zeros((count, count + 1), dtype=bool)  # the last column is for NONE
    holds[np.arange(count)[:, None], members] = True
    holds[:, count] = False
    holders, shared = np.ascontiguousarray(holds.T), np.zeros((count, count), dtype=np.int8)
    for table, offers in enumerate(members):
        shared[table] = holders[offers].sum(axis=0)
    np.fill_diagonal(shared, 0)

    def priority(first: Ints | int, second: Ints) -> Ints:
        return np.asarray(
            (shared[first, second].astype(np.int64) * count + np.minimum(first, second)) * count
            + np.maximum(first, second)
        )

    for table, offers in enumerate(members):
        others = np.flatnonzero(shared[table])
        masks = (1 << np.arange(MOST_BITS)) @ holders[offers[:, None], others]
        own_priority, later = priority(table, others), others > table
        is_implied = (masks[later, None] & ~masks) == 0
        is_implied &= (own_priority > own_priority[later, None]) & (
            priority(others[later, None], others) > own_priority[later, None]
        )
        kept = others[later][~is_implied.any(axis=1)]
        yield np.column_stack([np.full(len(kept), table), kept]) + span.start


def empty_graph(problem: Problem, benefit: Floats, scopes: Ints, bits: Ints, edges: Ints) -> Graph:
    """The graph with messages of 0, and tables that are still to be filled."""
    start = np.append(0, np.cumsum(1 << bits))
    holders = np.bincount(scopes[scopes != NONE], minlength=len(scopes))
    first, second = scopes[edges[:, 0]], scopes[edges[:, 1]]
    is_same = (first[:, :, None] == second[:, None, :]) & (first != NONE)[:, :, None]
    is_shared = is_same.any(axis=2)
    first_weight = is_shared << np.maximum(np.cumsum(is_shared, axis=1) - 1, 0)
    second_weight = np.einsum("eb,ebc->ec", first_weight, is_same)
    message_start = np.append(0, np.cumsum(1 << is_shared.sum(axis=1)))
    ends = np.argsort(edges.ravel(), kind="stable")
    return Graph(
        start=start,
        cost=np.zeros(start[-1]),
        load=np.zeros(start[-1], dtype=np.float32),
        probability=np.zeros(start[-1], dtype=np.float32),
        bits=bits,
        service=problem.network.offer_service,
        benefit=np.where(scopes == NONE, 0.0, (benefit / holders)[scopes]),
        end_table=edges.ravel(),
        end_weight=np.stack([first_weight, second_weight], axis=1).reshape(-1, MOST_BITS).astype(np.uint32),
        message_start=message_start,
        message=np.zeros(message_start[-1]),
        ends_start=np.searchsorted(edges.ravel()[ends], np.arange(len(scopes) + 1)),
        ends=ends,
        lowest=np.zeros(len(scopes)),
        moments=np.zeros((len(scopes), 6)),
    )


def make_scratch(bits: int) -> Scratch:
    """Room for tables of up to this many bits."""
    first, second = np.zeros((2, 1 << bits), dtype=np.float32)
    states = np.zeros(1 << bits, dtype=np.uint32), np.zeros(WIDTH, dtype=np.uint32)
    return Scratch(np.zeros(1 << bits), first, second, *states, np.zeros(WIDTH, dtype=np.float32), np.zeros(WIDTH))


def place_charges(graph: Graph, scopes: Ints, span: slice, charges: Charges) -> None:
    """Put each of a service's charges into the first table whose scope has all its offers, if any has.

    It goes into the entry that closes just those offers, from where `fill_table` passes it on to all that close more.
    """
    count, fitting = span.stop - span.start, np.diff(charges.sets.start) <= MOST_BITS
    sets, cost = charges.sets.select(fitting), charges.cost[fitting]
    if not len(sets):
        return
    bit_in = np.full((count + 1, count), NONE, dtype=np.int8)  # of each offer in each table; the last row is for NONE
    bit_in[_within_service(scopes, span), np.arange(count)[:, None]] = np.arange(MOST_BITS)
    holders = np.packbits(np.pad(bit_in != NONE, ((0, 0), (0, -count % 64))), axis=1, bitorder="little").view(np.uint64)
    table = np.full(len(sets), NONE)
    for word in range(holders.shape[1]):
        common = np.bitwise_and.reduceat(holders[sets.offer, word], sets.start[:-1])
        is_new = (table == NONE) & (common > 0)
        table[is_new] = 64 * word + np.bitwise_count((common[is_new] - np.uint64(1)) & ~common[is_new]).astype(np.int64)
    entry = np.add.reduceat(1 << np.maximum(bit_in[sets.offer, table[sets.owner]].astype(np.int64), 0), sets.start[:-1])
    placed = table != NONE
    np.add.at(graph.cost, graph.start[span.start + table[placed]] + entry[placed], cost[placed])


def fill_table(problem: Problem, graph: Graph, offer: int, catchment: Catchment, chosen: Ints) -> None:
    """Fill in an offer's table, whose charges have been placed.

    With the offer open, its load is at least that of the classes which the scope's closures send to it for certain,
    and at most that of those which no open offer of the scope shields it from.
    """
    constraints, own = problem.constraints, slice(*graph.start[offer : offer + 2])
    cost, half = graph.cost[own], (own.stop - own.start) // 2
    in_scope = catchment.before[:, chosen]
    entry = in_scope @ (1 << np.arange(len(chosen)))
    is_certain = catchment.is_complete & (in_scope.sum(axis=1) == catchment.before.sum(axis=1))
    loads = np.array(
        [np.bincount(entry, catchment.demand * is_certain, half), np.bincount(entry, catchment.demand, half)]
    )
    least, most = _subset_sums(loads.astype(float)) * np.array([[1 - ROUNDING], [1 + ROUNDING]])
    least, most = np.maximum(least, constraints.floor[offer]), np.minimum(most, constraints.limit[offer])
    if cost.any():
        _subset_sums(cost[None])
    cost[:half] += problem.surcharge[offer]
    # The price on demand is at most the unit cost, so the load at which an entry is least is the nearest to capacity.
    capacity = problem.capacity[offer] * (1 + ROUNDING)
    cost[:half] += np.where(
        least <= most, problem.network.expansion_cost[offer] * np.maximum(least - capacity, 0), np.inf
    )
    graph.load[own][:half] = np.minimum(np.maximum(least, capacity), most) * _ROUND_UP
    if constraints.keep[offer]:
        cost[half:] = np.inf
    elif constraints.base[offer]:
        cost[:half] = np.inf


def _subset_sums(values: Array) -> Array:
    """In place, give each entry (k, 2^bits) the sum over all the entries whose bits are among its own."""
    for bit in range(values.shape[1].bit_length() - 1):
        by_bit = values.reshape(len(values), -1, 2, 1 << bit)
        by_bit[:, :, 1] += by_bit[:, :, 0]
    return values


def two_parts(graph: Graph, edges: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Two parts of the graph with as many entries, each with its tables and edges; and then the edges between them.

    Tables are taken breadth first, so few edges lie between the parts.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    count = len(graph.bits)
    links = coo_array((np.ones(len(edges)), edges.T.astype(np.int32)), shape=(count, count)).tocsr()
    order = reverse_cuthill_mckee(links).astype(np.int64)
    work = np.cumsum((np.diff(graph.start) * (np.diff(graph.ends_start) + 1))[order])
    place = np.argsort(order)
    part = (work > work[-1] / 2)[place]
    in_turn = np.lexsort((place[edges].max(axis=1), place[edges].min(axis=1)))
    first, second = part[edges[in_turn]].T
    for number in (False, True):
        yield order[part[order] == number], in_turn[(first == number) & (second == number)]
    yield order[:0], in_turn[first != second]
