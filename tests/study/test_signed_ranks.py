"""Wilcoxon's test, against a count of every pattern of signs."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from heuristics.study.signed_ranks import one_sided_p, two_sided_p
from heuristics.study.statistics import compare_scores


def rank_sums(differences):
    """The sum of the positive ranks, and that sum under each pattern of signs."""
    sizes = np.abs(differences)
    ranks = np.array([(sizes < each).sum() + ((sizes == each).sum() + 1) / 2 for each in sizes])
    patterns = np.array(list(product((0, 1), repeat=len(differences))))
    return ranks[differences > 0].sum(), patterns @ (ranks * (sizes > 0))


@pytest.mark.parametrize("count", [1, 2, 5, 9, 13, 14, 15])
def test_p_is_the_share_of_patterns_of_signs_with_ties_and_zeros(count):
    for differences in np.random.default_rng(count).integers(-3, 6, (3, count)) / 8:
        seen, every = rank_sums(differences)
        assert one_sided_p(differences) == pytest.approx((every >= seen).mean())
        seen, every = rank_sums(differences[differences != 0])
        assert two_sided_p(differences) == pytest.approx((abs(every - every.mean()) >= abs(seen - every.mean())).mean())


def test_without_ties_it_is_scipys_and_many_differences_change_nothing_abruptly():
    differences = np.random.default_rng(0).normal(0.15, 1, 201)
    assert two_sided_p(differences[:40]) == pytest.approx(stats.wilcoxon(differences[:40], method="exact").pvalue)
    for some in differences[:200], differences:
        assert two_sided_p(some) == pytest.approx(stats.wilcoxon(some, method="exact").pvalue, rel=0.05)


def test_one_tie_among_fourteen_networks_hides_no_difference():
    comparison = compare_scores([str(name) for name in range(20)], np.arange(20.0) * np.r_[1, 1, 2:14][:, None])
    assert {pair.p for pair in comparison.pairs} == {2 / 2**14}
    assert sum(pair.holm < 0.05 for pair in comparison.pairs) == comparison.decidable == 190
