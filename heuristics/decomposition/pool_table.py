"""The pattern pool as kernels see it, and the keys by which they recognise a pattern."""

import numpy as np

from heuristics.compiled.record import Record
from heuristics.model.arrays import Bools, Floats, Ints

EMPTY_KEY = -1 << 63  # of a pattern that closes nothing; never 0, which marks an empty place in a table


class PoolTable(Record):
    """The cheapest pattern seen for each service and level of benefit. Each level has a row."""

    start: Ints  # (S + 1) the first row of each service
    step: Floats  # (S) benefit per level
    cost: Floats  # (rows) infinite where empty
    benefit: Floats  # (rows)
    displaced: Floats  # (rows) today's load at the closed offers
    bits_start: Ints  # (S) into `bits`
    bits: Bools  # each service's patterns, as a flattened matrix (its rows, its offers)
    required: Bools  # (N) the closures that every pattern must make
    rejected: Ints  # keys of patterns that the reference evaluator refused, each in the place that its low bits name


def offer_keys(count: int) -> Ints:
    """(N): random words. A pattern's key is the XOR of `EMPTY_KEY` and its closed offers' words (Zobrist hashing)."""
    return np.random.default_rng(0).integers(1 << 63, size=count, dtype=np.int64)
