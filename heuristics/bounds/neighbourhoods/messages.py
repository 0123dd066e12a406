"""The kernels that move cost between overlapping tables until they agree on the offers that they share.

A table has an entry for each way to close its scope. Two tables that share offers are joined by an *edge*, whose
*message* has a number for each state of those offers. One table adds it and the other subtracts it, so the sum over
the tables of any plan's entries stays what it was. At a temperature T, an entry of value v has the probability
2^(-v / T). Probabilities only steer the messages: the bound comes from the values, in double precision.
"""

import numpy as np

from heuristics.compiled import vectors
from heuristics.compiled.jit import compact, inner, kernel
from heuristics.compiled.record import Record
from heuristics.compiled.rough import exp2, log2
from heuristics.compiled.vectors import WIDTH
from heuristics.model.arrays import Array, Bools, Floats, Ints

_LOW_BITS = 4  # of an entry's number, which give its place in a vector; the others give the vector's row
_NEGLIGIBLE = np.float32(1e-12)  # is added to each probability of a shared state, which limits a message's step
CLOSING, BENEFIT, LOAD, BENEFIT_SQUARED, PRODUCT, LOAD_SQUARED = range(6)  # the columns of `Graph.moments`


class Graph(Record):
    """T tables and E edges. Bit b of an entry's number is 1 if the scope's b-th offer closes; the last is its own."""

    start: Ints  # (T + 1) into the next three
    cost: Floats
    load: Array  # that the table counts towards the service's demand, in single precision and rounded up
    probability: Array  # in single precision, up to a factor for each table
    bits: Ints  # (T)
    service: Ints  # (T)
    benefit: Floats  # (T, bits) the share of each offer's benefit that the table counts
    end_table: Ints  # (2 E) the tables at the ends of each edge; the first adds the message
    end_weight: Array  # (2 E, bits) what each bit of that table adds to a state's number, or 0 if it is not shared
    message_start: Ints  # (E + 1)
    message: Floats
    ends_start: Ints  # (T + 1) into `ends`
    ends: Ints  # the ends that each table has
    lowest: Floats  # (T) each table's least value
    moments: Floats  # (T, 6) the expected values of its own offer's closing, its benefit and its load, and so on


class Scratch(Record):
    """Room for one thread. The first three are as long as the largest table."""

    values: Floats
    first: Array
    second: Array
    row_state: Array  # the state that each class of rows stands for
    lane_state: Array  # (WIDTH) and each place in a vector
    singles: Array  # (WIDTH)
    doubles: Floats  # (WIDTH)


@kernel
def rebuild(
    graph: Graph, tables: Ints, price: float, mu: Floats, temperature: float, work: Scratch, halt: Bools
) -> None:
    """Sum up these tables' values at the prices of benefit and of demand, and set their probabilities."""
    for table in tables:
        if halt[0]:
            return
        own = slice(graph.start[table], graph.start[table + 1])
        cost, load, probability = graph.cost[own], graph.load[own], graph.probability[own]
        values, load_price = work.values[: len(cost)], mu[graph.service[table]]
        _sum_benefits(graph, table, values)
        for entry in range(len(values)):
            values[entry] = cost[entry] - price * values[entry] - load_price * load[entry]
        for end in graph.ends[graph.ends_start[table] : graph.ends_start[table + 1]]:
            _add_message(graph, end, values, work)
        lowest = graph.lowest[table] = _minimum(values, work.doubles)
        for entry in range(len(values)):
            probability[entry] = exp2(np.float32((lowest - values[entry]) * (1 / temperature)))


@kernel
def exchange(graph: Graph, edges: Ints, temperature: float, work: Scratch, halt: Bools) -> None:
    """For each of these edges in turn, move half of the difference between its tables' soft minima across it."""
    half, one = np.float32(0.5), np.float32(1)
    for edge in edges:
        if halt[0]:
            return
        message = graph.message[graph.message_start[edge] : graph.message_start[edge + 1]]
        first, second = work.first[: len(message)], work.second[: len(message)]
        first_scale = one / _marginalise(graph, 2 * edge, first, work)
        second_scale = one / _marginalise(graph, 2 * edge + 1, second, work)
        for state in range(len(message)):
            ratio = (first[state] * first_scale + _NEGLIGIBLE) / (second[state] * second_scale + _NEGLIGIBLE)
            shift = half * log2(ratio)
            factor = exp2(shift)
            message[state] += temperature * shift
            first[state], second[state] = first_scale / factor, second_scale * factor
        _multiply(graph, 2 * edge, first, work)
        _multiply(graph, 2 * edge + 1, second, work)


@kernel
def measure(graph: Graph, tables: Ints, work: Scratch, halt: Bools) -> None:
    """Set these tables' moments."""
    for table in tables:
        if halt[0]:
            return
        own = slice(graph.start[table], graph.start[table + 1])
        probability, load = graph.probability[own], graph.load[own]
        benefit, half = work.values[: len(load)], len(load) // 2
        _sum_benefits(graph, table, benefit)
        total = closing = mean_b = mean_l = b_b = b_l = l_l = 0.0
        for entry in range(len(load)):
            chance = float(probability[entry])
            total += chance
            closing += chance if entry >= half else 0.0
            mean_b += chance * benefit[entry]
            mean_l += chance * load[entry]
            b_b += chance * benefit[entry] * benefit[entry]
            b_l += chance * benefit[entry] * load[entry]
            l_l += chance * load[entry] * load[entry]
        moments, scale = graph.moments[table], 1 / total if total else 0.0
        moments[CLOSING], moments[BENEFIT], moments[LOAD] = closing * scale, mean_b * scale, mean_l * scale
        moments[BENEFIT_SQUARED], moments[PRODUCT], moments[LOAD_SQUARED] = b_b * scale, b_l * scale, l_l * scale


@inner
def _sum_benefits(graph: Graph, table: int, benefit: Floats) -> None:
    benefit[0] = 0.0
    for bit in range(graph.bits[table]):
        lower, upper, own = benefit[: 1 << bit], benefit[1 << bit :], graph.benefit[table, bit]
        for entry in range(len(lower)):
            upper[entry] = lower[entry] + own


@inner
def _minimum(values: Floats, lanes: Floats) -> float:
    for lane in range(WIDTH):
        lanes[lane] = np.inf
    for first in range(0, len(values), WIDTH):
        vectors.write(lanes, 0, vectors.minimum(vectors.read(lanes, 0), vectors.read(values, first)))
    lowest = np.inf
    for value in lanes:
        lowest = min(lowest, value)
    return lowest


@inner
def _lay_out(graph: Graph, end: int, work: Scratch) -> tuple[int, int]:
    """Fill in the states of the scratch for one end of an edge.

    Return two masks on an entry's number: the bits of its row that are shared, and those that are not. The rows of a
    *class* agree in the shared bits, and `(part - mask) & mask` steps through all the values of a mask's bits.
    """
    compact()
    weight, shared, classes = graph.end_weight[end], 0, 1
    work.lane_state[0] = work.row_state[0] = 0
    for bit in range(_LOW_BITS):
        for lane in range(1 << bit):
            work.lane_state[(1 << bit) + lane] = work.lane_state[lane] + weight[bit]
    bits = graph.bits[graph.end_table[end]]
    for bit in range(_LOW_BITS, bits):
        if weight[bit]:
            for number in range(classes):
                work.row_state[classes + number] = work.row_state[number] + weight[bit]
            shared, classes = shared | (1 << bit), 2 * classes
    return shared, ((1 << bits) - WIDTH) & ~shared


@inner
def _marginalise(graph: Graph, end: int, marginal: Array, work: Scratch) -> np.float32:
    """Sum a table's probabilities for each state of an edge, and return their total."""
    shared, rest = _lay_out(graph, end, work)
    probability, row, number = graph.probability[graph.start[graph.end_table[end]] :], 0, 0
    for state in range(len(marginal)):
        marginal[state] = 0
    while True:
        total, other = vectors.read(probability, row), -rest & rest
        while other:
            total, other = vectors.add(total, vectors.read(probability, row | other)), (other - rest) & rest
        vectors.write(work.singles, 0, total)
        first_state = work.row_state[number]
        for lane in range(WIDTH):
            marginal[np.uint32(first_state + work.lane_state[lane])] += work.singles[lane]
        row, number = (row - shared) & shared, number + 1
        if not row:
            break
    whole = _NEGLIGIBLE
    for state in range(len(marginal)):
        whole += marginal[state]
    return whole


@inner
def _multiply(graph: Graph, end: int, factors: Array, work: Scratch) -> None:
    """Multiply a table's probabilities by a factor for each state of an edge."""
    shared, rest = _lay_out(graph, end, work)
    probability, row, number = graph.probability[graph.start[graph.end_table[end]] :], 0, 0
    while True:
        first_state = work.row_state[number]
        for lane in range(WIDTH):
            work.singles[lane] = factors[np.uint32(first_state + work.lane_state[lane])]
        factor, other = vectors.read(work.singles, 0), 0
        while True:
            vectors.write(probability, row | other, vectors.multiply(vectors.read(probability, row | other), factor))
            other = (other - rest) & rest
            if not other:
                break
        row, number = (row - shared) & shared, number + 1
        if not row:
            break


@inner
def _add_message(graph: Graph, end: int, values: Floats, work: Scratch) -> None:
    """Add an edge's message to the values of the table at its first end, or subtract it at the second."""
    shared, rest = _lay_out(graph, end, work)
    message, sign, row, number = graph.message[graph.message_start[end // 2] :], 1 - 2 * (end % 2), 0, 0
    while True:
        first_state = work.row_state[number]
        for lane in range(WIDTH):
            work.doubles[lane] = sign * message[np.uint32(first_state + work.lane_state[lane])]
        amount, other = vectors.read(work.doubles, 0), 0
        while True:
            vectors.write(values, row | other, vectors.add(vectors.read(values, row | other), amount))
            other = (other - rest) & rest
            if not other:
                break
        row, number = (row - shared) & shared, number + 1
        if not row:
            break
