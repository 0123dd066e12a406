"""Wilcoxon's signed-rank test, exact whatever the ties. With ties, SciPy either approximates or takes seconds."""

import numpy as np
from scipy import stats

from heuristics.model.arrays import Floats

_MOST_EXACT = 200  # differences; the work grows as their cube, and by then the normal approximation is close


def two_sided_p(differences: Floats) -> float:
    """The p of paired differences. Those of 0 are dropped before ranking, as Wilcoxon did."""
    untied = differences[differences != 0]
    return min(2 * min(one_sided_p(untied), one_sided_p(-untied)), 1.0)


def one_sided_p(differences: Floats) -> float:
    """The share of all patterns of signs under which the positive differences have at least this sum of ranks.

    Differences of 0 are ranked and then dropped, as Pratt did.
    """
    if np.count_nonzero(differences) > _MOST_EXACT:
        return float(stats.wilcoxon(differences, zero_method="pratt", alternative="greater").pvalue)
    ranks = np.rint(2 * stats.rankdata(np.abs(differences))).astype(int)  # doubled, so that shared ranks are whole
    # The positive ranks sum to at least what they do just when the negative ones sum to at most what they do.
    most = ranks[differences < 0].sum()
    chances = np.zeros(most + 1)  # of each sum of negative ranks so far
    chances[0] = 1.0
    for rank in ranks[differences != 0]:
        chances[rank:] += chances[:-rank].copy()
        chances /= 2
    return float(chances.sum())
