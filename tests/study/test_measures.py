"""The primal integral, tests across seeds, and warnings of runs that got to do too little."""

import json

import numpy as np
import pytest
from scipy import stats

from heuristics.cli.main import main
from heuristics.report.study import curves, parameters
from heuristics.report.study.looks import Looks
from heuristics.study.effects import parameter_effects
from heuristics.study.fairness import cautions
from heuristics.study.grid import Grid
from heuristics.study.results import by_size, read_entries
from heuristics.study.statistics import compare
from heuristics.study.task import execute

TRACE = [[1, 10, 200], [3, 20, 125], [6, 90, 100]]  # primal gaps of 0.5, 0.2 and 0


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("heuristics.report.study.page._figures", lambda *_: ())


@pytest.mark.parametrize(
    ("stop", "integral"),
    [
        ({"seconds": 20}, (1 + 2 * 0.5 + 3 * 0.2) / 20),
        ({"seconds": 4}, (1 + 2 * 0.5 + 1 * 0.2) / 4),
        ({"evaluations": 200}, (10 + 10 * 0.5 + 70 * 0.2) / 200),
        ({"evaluations": 200, "seconds": 20}, (1 + 2 * 0.5 + 3 * 0.2) / 20),
        ({}, (1 + 2 * 0.5 + 3 * 0.2) / 10),  # the run took 10 s
    ],
)
def test_the_primal_integral_by_hand(lab, stop, integral):
    runs = [("a", "town", 0, TRACE, {"stop": stop}), ("a", "town", 1, None, {"stop": stop})]
    assert [entry.primal_integral for entry in read_entries(lab.invent(runs))] == pytest.approx([integral, 1])


def test_a_short_limit_is_integrated_over_the_longest(lab):
    runs = [(name, "town", 0, TRACE, {"stop": {"seconds": limit}}) for name, limit in (("a", 4), ("b", 20))]
    assert read_entries(lab.invent(runs))[0].primal_integral == pytest.approx((1 + 2 * 0.5 + 17 * 0.2) / 20)


@pytest.mark.parametrize(
    ("measure", "moment", "warns"),
    [("primal_integral", 200, True), ("primal_integral", 50, False), ("primal_gap", 200, False)],
)
def test_an_integral_that_sees_only_the_first_plan_is_pointed_out(lab, measure, moment, warns):
    store = lab.invent([("sa", "town", 0, [[1, 1, 200], [2, moment, 100]], {"stop": {"evaluations": 200}})])
    assert ("only at the very end" in " ".join(cautions(read_entries(store, measure=measure)))) == warns


def test_the_integral_ranks_runs_that_end_alike(lab, capsys, no_figures):
    lab.invent(
        ("ga", f"n{network}", 0, [[delay + network / 10, 1, 100]], {"parameters": {"delay": delay}})
        for network in range(6)
        for delay in (1, 3)
    )
    assert main(["report", str(lab.out)]) == 0
    assert "--measure primal_integral" in capsys.readouterr().out and lab.rows("tables/pairs.csv") == []
    assert main(["report", str(lab.out), "--measure", "primal_integral"]) == 0
    assert "go by the primal integral over seconds" in capsys.readouterr().out
    ((pair,), (effect,)) = lab.rows("tables/pairs.csv"), lab.rows("tables/effects.csv")
    assert (pair["wins"], float(pair["p"]), float(effect["effect"])) == ("6", 2 / 2**6, pytest.approx(0.2))
    assert float(lab.rows()[0]["primal_integral"]) == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("words", "message"),
    [("measure=speed", "choose from primal_gap"), ("measure=primal_integral objectives=[cost,benefit]", "hypervolume")],
)
def test_a_measure_is_checked_before_anything_runs(lab, capsys, words, message):
    assert lab.sweep(*lab.tiny, *words.split()) == 2
    assert message in capsys.readouterr().err and not lab.out.exists()


def test_one_network_is_tested_across_the_seeds_that_the_variants_share(lab):
    rises = np.array([3, 4, 5, 1, 7, 2, -0.5]) / 100
    runs = [("exact", "town", 0, [[1, 1, 100]]), ("ga", "town", 99, [[1, 1, 900]], {"parameters": {"rate": 0}})]
    for seed, rise in enumerate(rises):
        for rate, gap in enumerate([0.1, 0.1 + rise]):
            runs.append(("ga", "town", seed, [[1, 1, 100 / (1 - gap)]], {"parameters": {"rate": rate}}))
    entries = read_entries(lab.invent(runs))
    comparison, (effect,) = compare(entries), parameter_effects(entries)
    assert [(pair.wins, pair.losses, pair.p) for pair in comparison.pairs] == [(6, 1, 2 * 2 / 2**7)]
    assert all(words in comparison.note for words in ("on 7 seeds", "for it alone", "leave out exact"))
    assert (effect.unit, effect.count, effect.p) == ("seed", 7, pytest.approx(stats.ttest_1samp(rises, 0).pvalue))
    assert "across the seeds of one network" in parameters.verdicts(entries, [effect])[0]


def bred(lab, results, key="mutation_rate"):
    runs = [
        ("ga", "town", seed, [[1, 1, 100]], {"parameters": {key: value}, "result": result})
        for seed, result in enumerate(results)
        for value in (0, 1)
    ]
    return " ".join(cautions(read_entries(lab.invent(runs))))


def test_runs_that_hardly_bred_are_pointed_out_where_a_parameter_needs_breeding(lab):
    said = bred(lab, [{"generations": count} for count in (0, 4, 5)])
    assert "4 of 6 runs of ga bred fewer than 5 generations, and 2 bred none" in said and "mutation_rate" in said
    assert bred(lab, [{"generations": 0}] * 3, key="start") == ""
    assert bred(lab, [{"generations": 5}, {"generations": 0, "stopped": "proved"}, {"generations": 9}]) == ""


def test_a_run_of_an_earlier_release_has_its_generations_but_no_processor_time(lab, no_figures):
    assert "4 bred none" in bred(lab, [{}, *({"details": {"generations": count, "logbook": []}} for count in (1, 8))])
    assert main(["report", str(lab.out)]) == 0
    assert [(row["generations"], row["cpu_seconds"]) for row in lab.rows()[:3]] == [("0", ""), ("0", ""), ("7", "")]


@pytest.mark.parametrize("evaluations", [1200, 4000])
def test_equal_generations_of_unequal_work_are_pointed_out(lab, evaluations):
    runs = []
    for population, used in (10, 1000), (40, evaluations):
        result = {"stopped": "generations", "generations": 9, "evaluations": used}
        own = {"parameters": {"population": population}, "stop": {"generations": 9}, "result": result}
        runs.append(("ga", "town", 0, [[1, 1, 100]], own))
    said = cautions(read_entries(lab.invent(runs)))
    assert ["made 4.0 times the evaluations" in each for each in said] == [True] * (evaluations == 4000)


@pytest.mark.parametrize("share", [0.4, 0.95])
def test_a_run_that_got_much_less_than_a_core_is_pointed_out(lab, clock, monkeypatch, share):
    clock.tick = 0.01
    monkeypatch.setattr("heuristics.study.task._processor_seconds", lambda: share * clock.now)
    (task,) = Grid([], [*lab.tiny, "solver=random", "stop.seconds=1", "target=60%"], None, {}).tasks
    record, store = execute(task), lab.invent([])
    assert record["cpu_seconds"] == pytest.approx(share * record["result"]["seconds"], rel=0.02)
    store.save(json.loads(json.dumps(record)))
    said = " ".join(cautions(read_entries(store)))
    assert ("1 of 1 run got less than 75% of a core (their median is 40%)" in said) == (share == 0.4)


def test_each_instance_has_a_panel_with_its_own_median_curves(lab):
    runs = [("exact", f"n{network}", 0, [[1, 1, 100]]) for network in range(13)]
    runs += [("a", f"n{n}", seed, [[1, 1, 100 + n + 10 * seed]]) for n in range(13) for seed in range(3)]
    entries = read_entries(lab.invent([*runs, ("a", "n99", 0, None)]))
    panels = [ax for picture in curves.convergence_by_instance(entries, Looks(entries)) for ax in picture.figure.axes]
    assert [ax.get_title() for ax in panels] == [f"n{network}" for network in (*range(13), 99)]
    assert [ax.lines[0].get_ydata()[-1] for ax in panels[:13]] == pytest.approx(range(10, 23))


def test_sizes_are_in_order_of_possible_offers(lab):
    sizes = [(5000, 300, 50), (150, 50, 100), (1000, 100, 20), (150, 100, 20)]
    entries = read_entries(lab.invent(("a", f"n{place}", 0, TRACE) for place in range(4)))
    for entry, size in zip(entries, sizes, strict=True):
        entry.record["network"] |= dict(zip(("zones", "facilities", "services"), size, strict=True))
    assert list(by_size(entries)) == ["150×100×20", "1000×100×20", "150×50×100", "5000×300×50"]
