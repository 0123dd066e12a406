"""Copying an array in a kernel. Numba's own slice assignment may allocate, and is slow to compile."""

from heuristics.compiled.jit import inner
from heuristics.model.arrays import Array


@inner
def copy(target: Array, source: Array) -> None:
    """Fill `target` from the front of `source`."""
    for place in range(len(target)):
        target[place] = source[place]
