"""Choose each offer's scope: the neighbours whose closures its table tells apart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heuristics.bounds.neighbourhoods.catchments import Catchment
from heuristics.model.arrays import Floats, Ints

LEAST_BITS, MOST_BITS = 5, 17  # of a table, with the offer's own; its open half is at least one vector


@dataclass(frozen=True)
class ScopeParameters:
    """Tuned on generated networks."""

    doubt: float = 0.3
    """The chance that an offer outside the scope is closed counts to this power, since the table cannot rely on it."""
    far: float = 1e-3
    """Demand counts at least this much, however unlikely it is to come, until the scope shields the offer from it."""
    completing: float = 0.5
    """The worth of making a class certain to come, against that of making it certain not to."""
    unlisted: int = 3
    """The number of offers beyond the candidates that an incomplete class is taken to rank first."""


TUNED = ScopeParameters()


def ranked_candidates(catchment: Catchment, chance: Floats) -> tuple[Ints, Floats]:
    """The places of an offer's best candidates in turn, and how much doubtful demand each one settles.

    `chance` (n) is that of each offer's closing. Demand is doubtful if the scope's offers that it ranks first are
    closed, while it ranks others first too. An open candidate shields the offer from it, and a closed one may make it
    certain to come.
    """
    before, own = catchment.before.astype(np.float32), chance[catchment.candidates].astype(np.float32)
    others = TUNED.unlisted * ~catchment.is_complete
    outside = np.exp(before @ np.log(own) + others * np.log(chance.mean())).astype(np.float32)
    missing, reaching = (before.sum(axis=1) + others).astype(np.float32), catchment.demand.astype(np.float32)
    order, gains = list[int](), list[float]()
    for _ in range(min(len(own), MOST_BITS - 1)):
        weight = reaching * np.maximum(outside**TUNED.doubt, TUNED.far)
        gain = (1 - own) * (weight @ before) + TUNED.completing * own * ((weight / np.maximum(missing, 1)) @ before)
        gain[order] = -1
        best = int(gain.argmax())
        order.append(best)
        gains.append(float(gain[best]))
        factor = 1 + before[:, best] * (own[best] - 1)
        reaching, outside, missing = reaching * factor, outside / factor, missing - before[:, best]
    return np.array(order, dtype=np.int64), np.array(gains)


def scope_sizes(gains: Sequence[Floats], entries: float) -> Ints:
    """How many of its ranked candidates each offer gets, for tables of about this many entries in all.

    Each further candidate doubles a table, so they go where the gain for an entry is greatest.
    """
    worth = np.zeros((len(gains), MOST_BITS - 1))
    for offer, own in enumerate(gains):
        worth[offer, : len(own)] = np.maximum.accumulate(own[::-1])[::-1] / 2.0 ** np.arange(len(own))
    levels = np.unique(np.append(worth, 0.0))
    low, high = 0, len(levels) - 1
    least = np.minimum([len(own) for own in gains], LEAST_BITS - 1)
    while low < high:
        middle = (low + high) // 2
        sizes = np.maximum((worth > levels[middle]).sum(axis=1), LEAST_BITS - 1)
        low, high = (low, middle) if (2 << sizes).sum() <= entries else (middle + 1, high)
    return np.asarray(np.maximum((worth > levels[low]).sum(axis=1), least))
