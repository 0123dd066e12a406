import math

import numpy as np
import pytest

from heuristics.report.study.curves import gap_quartiles, time_ratios
from heuristics.report.study.ranking import cliques
from heuristics.study.results import read_entries, reference_note
from heuristics.study.statistics import comparable, compare, compare_scores, holm, summarise


def ends(cost):
    return [[1.0, 1, cost]]


def test_holm_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.005]) == pytest.approx([0.06, 0.03, 0.06, 0.02])
    assert holm([0.9, 0.6]) == [1, 1]


def test_three_solvers_in_the_same_order_on_eight_networks():
    result = compare_scores("abc", np.outer(np.arange(1, 9), [0.01, 0.02, 0.04]))
    assert result.ranks == {"a": 1, "b": 2, "c": 3}
    assert result.friedman_p == pytest.approx(math.exp(-16 / 2))  # chi-squared is n (k - 1), on 2 degrees of freedom
    assert "W = 1.00" in result.note
    for pair in result.pairs:
        assert (pair.wins, pair.ties, pair.losses, pair.effect) == (8, 0, 0, 1)
        assert (pair.p, pair.holm) == pytest.approx((2 / 2**8, 3 * 2 / 2**8))


def test_two_solvers_with_ties_and_a_loss():
    result = compare_scores("ab", np.array([[0, 0], [0, 0], [1, 0], [0, 2], [0, 3], [0, 4], [0, 5]]) / 10)
    (pair,) = result.pairs
    assert (pair.wins, pair.ties, pair.losses) == (4, 2, 1)
    assert (pair.effect, pair.p) == pytest.approx(((14 - 1) / 15, 2 * 2 / 2**5))
    assert result.friedman_p is None


def test_ties_and_small_samples_are_said_to_be_so():
    tied = compare_scores("abc", np.array([[0.1 + 0.2, 0.3, 0.3]] * 9))
    assert "tied on every network" in tied.note and not tied.pairs
    small = compare_scores("abc", np.outer(np.arange(1, 6), [0.01, 0.02, 0.04]))
    assert "too small: 5 networks" in small.note


def test_seeds_and_settings_do_not_count_as_networks(lab):
    runs = [
        (solver, network, seed, ends(cost + seed), {"settings": {"target": target}})
        for solver, cost in (("a", 10), ("b", 20))
        for network in ("town", "city")
        for seed in range(6)
        for target in range(6)
    ]
    assert "too small: 2 networks" in compare(read_entries(lab.invent(runs))).note


def test_a_summary_keeps_failures_and_runs_above_a_zero_optimum(lab):
    runs = [("a", "town", seed, ends(cost)) for seed, cost in enumerate([100, 110, 150])]
    runs += [("a", "town", 3, None), ("a", "free", 0, ends(0)), ("a", "free", 1, ends(6))]
    entries = read_entries(lab.invent(runs))
    found = summarise(entries)
    assert (found.runs, found.failed, found.above_zero, found.excess) == (6, 1, 1, 6)
    assert (found.mean, found.median, found.best, found.success) == pytest.approx((0.15, 0.05, 0, 2 / 6))
    assert found.interval == pytest.approx((0, 0.2))  # two networks: a resample is one, the other, or both
    assert reference_note(entries) == "Reference: the proved optimum on 1 instance, the best known cost on 1."


def test_the_interval_is_near_the_normal_one_on_many_networks(lab):
    gaps = np.random.default_rng(0).uniform(0, 1, 60)
    runs = [
        (name, f"n{n}", 0, ends(cost)) for n, gap in enumerate(gaps) for name, cost in (("a", 1 + gap), ("exact", 1))
    ]
    found = summarise([entry for entry in read_entries(lab.invent(runs)) if entry.solver == "a"])
    margin = 1.96 * gaps.std() / math.sqrt(60)
    assert found.interval == pytest.approx((gaps.mean() - margin, gaps.mean() + margin), abs=0.008)


def test_solvers_are_compared_only_on_what_they_all_ran(lab):
    runs = [(solver, network, 0, ends(1)) for solver in "ab" for network in "wxyz"]
    runs += [("rare", "w", 0, ends(1)), ("a", "extra", 0, ends(1)), *(("broken", each, 0, None) for each in "wxyz")]
    shared = comparable(read_entries(lab.invent(runs)))
    assert [entry.solver + entry.network for entry in shared] == ["aw", "ax", "ay", "az", "bw", "bx", "by", "bz"]


def test_curves_by_hand(lab):
    traces = [[1, 1, 30], [4, 9, 10]], [[2, 1, 20]], [[3, 1, 40], [5, 9, 15], [8, 20, 10]]
    runs = [("a", "town", seed, trace) for seed, trace in enumerate(traces)]
    entries = read_entries(lab.invent([*runs, ("b", "town", 0, [[2, 1, 10]]), ("c", "town", 0, ends(11))]))
    low, median, high = gap_quartiles(entries[:3], "seconds", np.array([1, 3, 5, 99]))
    assert (low.tolist(), median.tolist(), high.tolist()) == (
        [math.inf, 1.5, 0.25, 0],
        [math.inf, 2, 0.5, 0],
        [math.inf, 2.5, 0.75, 0.5],
    )
    assert time_ratios(entries) == {"a": [8 / 2], "b": [1], "c": [math.inf]}
    assert [entries[2].seconds_to(gap) for gap in (5, 0.5, 0)] == [3, 5, 8]


def test_the_diagram_joins_two_variants_just_if_the_pairwise_table_cannot_tell_them_apart():
    rng, joined = np.random.default_rng(0), 0
    for _ in range(12):
        scores = np.linspace(0, 3, 6) + rng.normal(size=(14, 6)) * rng.choice([0.1, 1, 3], 6)
        comparison = compare_scores(list("abcdef"), scores)
        for pair in comparison.pairs:
            assert any({pair.first, pair.second} <= set(bar) for bar in cliques(comparison)) == (pair.holm >= 0.05)
            joined += pair.holm >= 0.05
    assert 30 < joined < 150


def test_a_success_rate_s_interval_is_binomial(lab):
    entries = read_entries(lab.invent([("a", "town", seed, [[1, 1, 10]]) for seed in range(5)]))
    assert summarise(entries).success_interval == pytest.approx((0.025 ** (1 / 5), 1))
