"""The cheapest set of items whose sizes add up to a need: a 0-1 knapsack, by depth-first branch and bound."""

import numpy as np

from heuristics.compiled.copying import copy
from heuristics.compiled.jit import compact, constant, inner
from heuristics.compiled.record import Record
from heuristics.model.arrays import Bools, Floats, Ints

_FIRST = constant(0)
_MOST_STEPS = 3000  # of the search, after which the fractional knapsack's value is the bound


class Knapsack(Record):
    """The first `count` items are in use, by rising loss for their size. Each stands for an `offer`."""

    offer: Ints
    loss: Floats
    size: Floats
    taken: Bools  # the best set found
    trial: Bools
    count: int = 0
    fractional: float = 0.0  # the least loss if a part of an item may be taken, and
    ratio: float = 0.0  # the loss for a unit of size of that item, which is the need's dual price


def make_knapsack(most_items: int) -> Knapsack:
    """An empty one."""
    return Knapsack(
        np.zeros(most_items, dtype=np.int64), *np.zeros((2, most_items)), *np.zeros((2, most_items), dtype=bool)
    )


@inner
def add_item(sack: Knapsack, offer: int, loss: float, size: float) -> None:
    """Insert an item at its place. That is quick if the items come nearly in order."""
    place = sack.count
    while place and sack.loss[place - 1] * size > loss * sack.size[place - 1]:
        sack.offer[place], sack.loss[place] = sack.offer[place - 1], sack.loss[place - 1]
        sack.size[place] = sack.size[place - 1]
        place -= 1
    sack.offer[place], sack.loss[place], sack.size[place] = offer, loss, size
    sack.count += 1


@inner
def _fractional(sack: Knapsack, first: int, need: float) -> tuple[float, float]:
    """The least loss of the items from `first` on, if a part of the last may be taken, and that item's ratio."""
    loss = 0.0
    for item in range(first, sack.count):
        if sack.size[item] >= need:
            ratio = sack.loss[item] / sack.size[item]
            return loss + ratio * need, ratio
        loss, need = loss + sack.loss[item], need - sack.size[item]
    return np.inf, 0.0


@inner
def cover(sack: Knapsack, need: float) -> float:
    """Fill in `taken`, and return a lower bound on the loss. That is the loss of `taken` if the search has ended."""
    compact()
    for item in range(sack.count):
        sack.taken[item] = sack.trial[item] = False
    sack.fractional = sack.ratio = 0.0
    if need <= 0:
        return 0.0
    sack.fractional, sack.ratio = _fractional(sack, _FIRST, need)
    best, loss, item = np.inf, 0.0, 0
    for _ in range(_MOST_STEPS):
        if loss + _fractional(sack, item, need)[0] < best:
            while need > 0 and item < sack.count:
                sack.trial[item], loss, need, item = True, loss + sack.loss[item], need - sack.size[item], item + 1
            if need <= 0 and loss < best:
                best = loss
                copy(sack.taken[: sack.count], sack.trial)
        # Go on without the last item that was taken.
        while item > 0 and not sack.trial[item - 1]:
            item -= 1
        if not item:
            return best
        sack.trial[item - 1], loss, need = False, loss - sack.loss[item - 1], need + sack.size[item - 1]
    return sack.fractional
