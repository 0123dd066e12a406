"""Sets of points (K, M) in the space of the objectives, all of which are minimised."""

from collections.abc import Sequence
from functools import partial

import moocore
import numpy as np

from heuristics.model.arrays import Bools, Floats, Ints

_MARGIN = 0.1  # of an objective's range
_MOST_EXACT, _DIRECTIONS = 4, 8192  # with more objectives, a hypervolume is estimated along so many fixed directions
_BITS = 34  # of a value that count in a comparison, which is about ten digits


def rounded(values: Floats) -> Floats:
    """The values without their last digits, so that the order of a sum cannot make one plan beat another."""
    mantissa, exponent = np.frexp(values)
    return np.asarray(np.ldexp(np.round(np.ldexp(mantissa, _BITS)), exponent - _BITS))


def nondominated(values: Floats) -> Bools:
    """(K): the points that no other dominates. Of equal points, only the first counts."""
    return moocore.is_nondominated(rounded(values)) if len(values) else np.zeros(0, dtype=bool)


def ranges(values: Floats) -> Floats:
    """(M): the range of each objective, or 1 if it has one value."""
    spans = np.ptp(rounded(values), axis=0)
    return np.where(spans > 0, spans, 1.0)


def relative_hypervolumes(fronts: Sequence[Floats], known: Floats) -> list[float]:
    """Each front's hypervolume as a share of that of the `known` points, such as all runs' fronts together.

    The reference point lies beyond their worst values by a tenth of their ranges, so that every one of them counts.
    """
    least, spans = known.min(axis=0), ranges(known)
    measure = moocore.hypervolume if len(spans) <= _MOST_EXACT else partial(moocore.hv_approx, nsamples=_DIRECTIONS)
    volume = partial(measure, ref=np.full(len(spans), 1 + _MARGIN))
    whole = volume((known[nondominated(known)] - least) / spans)
    return [float(volume((front - least) / spans) / whole) if len(front) else 0.0 for front in fronts]


def well_spread(values: Floats, count: int) -> Ints:
    """The positions of up to `count` distinct points that span the set, in ascending order.

    Each is the farthest from those before it, with every objective scaled to its range (Gonzalez's farthest-point
    rule). But the best point of an objective goes first if it is at least half as far.
    """
    if count >= len(values):
        return np.arange(len(values))
    scaled = np.ascontiguousarray(((values - values.min(axis=0)) / ranges(values)).T)
    extremes = list(dict.fromkeys(int(np.lexsort((scaled.sum(axis=0), row))[0]) for row in scaled))
    chosen, distance = list[int](), np.full(len(values), np.inf)  # squared
    for _ in range(count):
        farthest = int(distance.argmax())
        chosen.append(next((each for each in extremes if distance[each] >= distance[farthest] / 4), farthest))
        np.minimum(distance, np.square(scaled - scaled[:, chosen[-1], None]).sum(axis=0), out=distance)
        distance[chosen[-1]] = -1.0
    return np.sort(chosen)
