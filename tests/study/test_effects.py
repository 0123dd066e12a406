"""Which parameters matter, and whether the figures of a sweep of two parameters can be read."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

from heuristics import generate_network, write_network
from heuristics.cli.main import main
from heuristics.errors import InputError
from heuristics.report.figures import style
from heuristics.report.study import curves, parameters, sizes
from heuristics.report.study.looks import Looks
from heuristics.study.effects import parameter_effects, repeated_measures_anova
from heuristics.study.grid import Grid
from heuristics.study.results import read_entries
from heuristics.study.statistics import compare_scores


def invent(lab, gaps, names="abc", seeds=1, skip=()):
    """Runs of `ga` with these primal gaps (networks, values of each parameter), against an optimum of 100."""
    runs = [("exact", f"n{network}", 0, [[1, 1, 100]]) for network in range(len(gaps))]
    for ((network, *values), gap), seed in product(np.ndenumerate(gaps), range(seeds)):
        if (network, *values) not in skip:
            own = {"parameters": dict(zip(names, values, strict=False))}
            runs.append(("ga", f"n{network}", seed, [[1, 1, 100 / (1 - gap)]], own))
    return read_entries(lab.invent(runs))


# By hand: on the three networks, a adds 3, 4 and 5 points, b adds 1, 1 and 4, and the interaction is 2, 2 and 8.
BY_HAND = np.array([[[1, 1], [3, 5]], [[2, 2], [5, 7]], [[3, 3], [4, 12]]]) / 100
T = 4.302653  # Student's 97.5% point, for 2 degrees of freedom


@pytest.mark.parametrize("seeds", [1, 3])
def test_effects_match_a_hand_calculation_and_more_seeds_add_no_evidence(lab, seeds):
    a, b, both = parameter_effects(invent(lab, BY_HAND, seeds=seeds))
    assert [(each.name, each.count) for each in (a, b, both)] == [("a", 3), ("b", 3), ("a × b", 3)]
    for effect, mean, error in (a, 0.04, 0.01 / 3**0.5), (b, 0.02, 0.01), (both, 0.04, 0.02):
        assert effect.size == pytest.approx((mean, mean - T * error, mean + T * error))
        assert effect.f == pytest.approx((mean / error) ** 2)
    assert (a.p, a.holm) == pytest.approx((stats.binomtest(3, 3).pvalue, 3 * a.p))  # Student's p would be 0.02
    assert a.levels[1].mean_gap == pytest.approx(0.06)
    assert a.levels[1].effect == pytest.approx(np.array(a.size) / 2)


def test_three_parameters_agree_with_statsmodels_and_with_every_contrast(lab):
    anova = pytest.importorskip("statsmodels.stats.anova")
    gaps = np.random.default_rng(0).uniform(0, 0.1, (5, 3, 4, 2)) * np.arange(1, 5)[:, None]
    frame = pd.DataFrame([(*place, gap) for place, gap in np.ndenumerate(gaps)], columns=["network", *"abc", "gap"])
    table = anova.AnovaRM(frame, "gap", "network", within=list("abc")).fit().anova_table
    effects = {each.name: each for each in parameter_effects(invent(lab, gaps))}
    assert len(effects) == 6
    for name, effect in effects.items():
        assert effect.f == pytest.approx(table["F Value"][name.replace(" × ", ":")])

    cells, both = gaps.mean(axis=3), effects["a × b"]
    contrasts = {
        ((str(i), str(j)), (str(k), str(m))): cells[:, j, m] - cells[:, i, m] - cells[:, j, k] + cells[:, i, k]
        for (i, j), k, m in product(combinations(range(3), 2), range(4), range(4))
    }
    assert both.ends == max(contrasts, key=lambda ends: contrasts[ends].mean())
    assert both.agreeing == (contrasts[both.ends] > 0).sum()
    assert both.size[1:] == pytest.approx(stats.ttest_1samp(contrasts[both.ends], 0).confidence_interval(1 - 0.05 / 18))

    # Greenhouse and Geisser's epsilon, from the eigenvalues of the covariance of orthonormal contrasts
    values = linalg.eigvalsh(np.cov(np.kron(linalg.helmert(3), linalg.helmert(4)) @ cells.reshape(5, -1).T))
    freedom = values.sum() ** 2 / (values**2).sum()
    assert both.p == pytest.approx(stats.f.sf(both.f, freedom, 4 * freedom))


def test_an_effect_that_is_the_same_on_every_network_or_is_absent():
    assert repeated_measures_anova(np.array([[0.1, 0.2], [0.3, 0.4]])) == (np.inf, 0.5)
    assert repeated_measures_anova(np.tile([0.0, 1], (6, 1)))[1] == pytest.approx(stats.binomtest(6, 6).pvalue)
    assert repeated_measures_anova(np.array([[0.1, 0.1], [0.3, 0.3]])) == (0, 1)


@pytest.mark.parametrize(("networks", "values"), [(3, 2), (6, 2), (4, 3)])
def test_a_value_that_always_fails_has_the_p_of_shuffling_whatever_the_noise(networks, values):
    worst = list(product(range(values), repeat=networks))
    shuffled = sum(len(set(each)) == 1 for each in worst) / len(worst)
    for noise in 0, 1e-6, 1e-3:
        scores = np.tile(np.eye(values)[-1], (networks, 1))
        scores[0, 0] = noise
        assert repeated_measures_anova(scores)[1] == pytest.approx(shuffled)


def test_the_verdict_says_when_no_effect_could_have_been_significant(lab):
    entries = invent(lab, BY_HAND)
    assert (
        "too few networks for any effect of a, b, a × b" in parameters.verdicts(entries, parameter_effects(entries))[0]
    )


@pytest.mark.parametrize(("codes", "names"), [(["a1"], ["crossover"]), (["a1", "b2"], [])])
def test_an_own_operator_has_an_effect_unless_two_versions_of_it_are_mixed(lab, codes, names):
    variants = [("uniform", None), *(({"_target_": "my.own"}, code) for code in codes)]
    store = lab.invent(
        ("ga", "town", 0, [[1, 1, 100 + place]], {"parameters": {"crossover": crossover}})
        for place, (crossover, _) in enumerate(variants)
    )
    for record, (_, code) in zip(store.records("runs"), variants, strict=True):
        store.save(record | {"code": code})
    assert [each.name for each in parameter_effects(read_entries(store))] == names


def test_an_uneven_grid_compares_like_with_like(lab):
    """The corner where both are 1 never ran, so each is judged where the other is 0, and there is no interaction."""
    effects = parameter_effects(invent(lab, BY_HAND, skip=[(network, 1, 1) for network in range(3)]))
    assert {each.name: each.size.mean for each in effects} == pytest.approx({"a": 0.02, "b": 0})


def test_the_verdict_says_what_could_not_be_estimated_or_tested(lab):
    entries = invent(lab, np.full((1, 2, 2, 2), 0.1), skip=[(0, a, 1 - a, c) for a in (0, 1) for c in (0, 1)])
    (verdict,) = parameters.verdicts(entries, parameter_effects(entries))
    assert verdict.startswith("ga: One network gives no interval or test for c. There is no estimate for a, b:")


def test_the_report_names_the_parameter_that_matters(lab, capsys, monkeypatch):
    monkeypatch.setattr("heuristics.report.study.page._figures", lambda *_: ())
    invent(lab, np.random.default_rng(1).uniform(0, 0.01, (6, 3, 3)) + np.array([0.05, 0, 0.1])[:, None])
    assert main(["report", str(lab.out)]) == 0
    out, err = capsys.readouterr()
    for text in out, (lab.out / "report.html").read_text(encoding="utf-8"):
        assert "correction) for a. No significant effect was found for b, a × b, but" in text
    assert "None of the 45 pairwise tests could have reached p < 0.05" in err and "takes 11 networks" in err
    first = lab.rows("tables/effects.csv")[0]
    assert (first["parameter"], first["contrast"]) == ("a", "1 and 2")
    assert 0.09 < float(first["effect_low"]) < 0.1 < float(first["effect_high"]) < 0.11
    assert r"a $\times$ b" in (lab.out / "tables" / "effects.tex").read_text()
    assert len(lab.rows("tables/levels.csv")) == 6


@pytest.mark.parametrize(("variants", "networks"), [(2, 6), (3, 7), (5, 9), (9, 11)])
def test_the_warning_comes_just_when_the_clearest_result_would_not_be_significant(variants, networks):
    scores = np.outer(np.arange(1, networks + 1), np.arange(variants)).astype(float)
    names = list("abcdefghi")[:variants]
    enough, short = compare_scores(names, scores), compare_scores(names, scores[1:])
    assert max(pair.holm for pair in enough.pairs) < 0.05 <= min(pair.holm for pair in short.pairs)
    assert (enough.caution, enough.decidable, short.decidable) == ("", len(enough.pairs), 0)
    assert variants == 2 or f"takes {networks} networks" in short.caution
    scores[0] = 0
    assert "Too few networks are untied" in compare_scores(names, scores).caution


def test_the_figures_of_twenty_variants_tell_them_apart(lab):
    names = ["a_rather_long_mutation_rate", "population"]
    entries = invent(lab, np.random.default_rng(0).uniform(0, 0.1, (1, 4, 5)), names)
    looks = Looks(entries)
    with style():
        boxes, convergence = sizes.box_plots(entries, looks), curves.convergence(entries, looks, "seconds")
        convergence.figure.draw_without_rendering()
    labels = [label.get_text().replace("\n", " ") for label in boxes.figure.axes[0].get_yticklabels()]
    assert labels == list(dict.fromkeys(entry.variant for entry in entries)) and len(labels) == 21
    assert len({line.get_color() for line in convergence.figure.legends[0].legend_handles}) == 12
    assert "Only 12 of the 21 variants" in convergence.caption
    titles = [ax._left_title for ax in convergence.figure.axes[1:]]
    assert len({title.get_text() for title in titles}) == 12
    assert not any(a.get_window_extent().overlaps(b.get_window_extent()) for a, b in combinations(titles, 2))


@pytest.mark.parametrize(
    ("gaps", "ticks"), [([0.2, 0.55], "20 50 100 200"), ([0.004, 0.4], "0.1 1 10 100"), ([0, 0.05], "0 0.01 0.1 1 10")]
)
def test_a_gap_axis_spans_the_gaps_and_little_more(lab, gaps, ticks):
    entries = [entry for entry in invent(lab, np.array([gaps])) if entry.solver == "ga"]
    (ax,) = sizes.box_plots(entries, Looks(entries)).figure.axes
    assert [label.get_text() for label in ax.get_xticklabels()] == ticks.split()
    assert all(ax.get_xlim()[0] < 100 * entry.gap < ax.get_xlim()[1] for entry in entries)


def test_a_pattern_names_instances_of_the_suite_or_else_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(["north", "south"]):
        write_network(generate_network(zones=5, facilities=3, services=2, seed=seed), name)
    tasks = Grid(["Gravity-60x[25]0", "*th"], ["solver=greedy"], None, {}).tasks
    assert [task.spec["network"]["path"] for task in tasks] == ["gravity-60x20", "gravity-60x50", "north", "south"]
    with pytest.raises(InputError, match=r"gravy-\* matches no path and no instance"):
        Grid(["gravy-*"], [], None, {})
