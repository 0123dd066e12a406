"""Random numbers in kernels. Each chain has a state of its own, so threads do not change what it draws."""

import numpy as np

from heuristics.compiled.jit import inlined
from heuristics.model.arrays import Array


@inlined
def uniform(state: Array) -> float:
    """A number in [0, 1), by SplitMix64, whose constants these are. `state` is one unsigned word."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inlined
def pick(state: Array, values: Array) -> int:
    """One of the values, at random."""
    return int(values[int(uniform(state) * len(values))])
