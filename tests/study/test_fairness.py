"""Budgets: what counts, what is said of them, and the runs that do not keep to them."""

import json
import sys
from dataclasses import replace

import numpy as np
import pytest

import heuristics
from heuristics.report.study.ioh import write_ioh
from heuristics.report.study.tables import few_evaluations
from heuristics.study import results
from heuristics.study.fairness import cautions
from heuristics.study.grid import Grid
from heuristics.study.own_code import pack
from heuristics.study.results import Reference, read_entries
from heuristics.study.statistics import compare
from heuristics.study.store import Store
from heuristics.study.task import execute, former_key

HELPED = """
import helper
from heuristics.solvers.random import RandomSearch

def solver(problem, run):
    run.details["answer"] = helper.answer()
    RandomSearch()(problem, run)
"""


def test_only_the_plans_of_a_batch_that_were_within_the_budget_count(lab):
    problem = heuristics.Problem(heuristics.read_network("campania"), target=8)
    plans = np.random.default_rng(0).random((5000, 29)) < 0.4
    scores, stop = problem.evaluate(plans), {"evaluations": 20}
    result = heuristics.solve(problem, solver=lambda problem, run: run.evaluate(plans), stop=stop)
    (entry,) = read_entries(lab.invent([("own", "town", 0, [list(point) for point in result.trace], {"stop": stop})]))
    assert entry.cost == pytest.approx(scores.cost[:20][scores.feasible[:20]].min())
    assert entry.cost > result.cost == entry.reference.cost


@pytest.mark.parametrize(
    ("stop", "cost"),
    [({"seconds": 2}, 20), ({"evaluations": 9}, 30), ({"stagnation": 30}, 20), ({"seconds": 0.5}, np.inf), ({}, 10)],
)
def test_nothing_found_past_a_limit_counts(lab, stop, cost):
    (entry,) = entries = read_entries(
        lab.invent([("own", "town", 0, [[1, 5, 30], [2, 10, 20], [3, 50, 10]], {"stop": stop})])
    )
    assert (entry.cost, entry.failed, entry.seconds_to() < np.inf) == (cost, cost == np.inf, cost == 10)
    assert any("went on past a limit" in each for each in cautions(entries)) == bool(stop.keys() - {"stagnation"})


def test_neither_offering_before_counting_nor_never_counting_is_free():
    problem = heuristics.Problem(heuristics.read_network("campania"), target=14)
    best = heuristics.solve(problem).plan

    def counts_late(problem, run):
        run.offer(best)
        run.spend(5000)

    def never_counts(problem, run):
        while not run.done:
            run.offer(best)

    late, never = (
        heuristics.solve(problem, solver=each, stop={"evaluations": 100}) for each in (counts_late, never_counts)
    )
    assert ([point.evaluations for point in late.trace], never.evaluations) == ([5000], 100)


def test_the_plans_that_a_pool_scores_count_and_their_merge_comes_too_late():
    problem = heuristics.Problem(heuristics.read_network("campania"), target=14)
    best = heuristics.solve(problem, solver="exact").plan

    def pooled(problem, run):
        run.offer(heuristics.construct(problem, run))
        pool = heuristics.PatternPool(problem)
        pool.add([best] * 500)
        run.offer(pool.merge())

    result = heuristics.solve(problem, solver=pooled, stop={"evaluations": 10})
    assert (result.evaluations, [point.evaluations for point in result.trace]) == (500, [0, 500])


def test_a_run_that_made_almost_no_evaluations_is_flagged(lab):
    runs = {
        "stalled": ({"evaluations": 1}, {"seconds": 30}),
        "gave_up": ({"evaluations": 9}, {"evaluations": 100}),
        "busy": ({"evaluations": 100}, {"seconds": 30}),
        "small_budget": ({"evaluations": 20}, {"evaluations": 20}),
        "proved": ({"evaluations": 1, "status": "optimal"}, {}),
        "content": ({"evaluations": 1, "stopped": "cost"}, {"cost": 5}),
        "greedy": ({"evaluations": 1}, {}),
    }
    store = lab.invent(
        [(name, "town", 0, [[1, 1, 5]], {"result": result, "stop": stop}) for name, (result, stop) in runs.items()]
    )
    entries = read_entries(store)
    warning = "2 runs made almost no evaluations (at most 9): gave_up on town, stalled on town."
    assert any(each.startswith(warning) for each in cautions(entries))
    assert few_evaluations(entries).rows == [["gave_up", "town", 0, 9], ["stalled", "town", 0, 1]]


def test_a_run_is_told_to_stop_in_time_to_hand_in_its_plan():
    (task,) = Grid(["campania"], ["solver=random", "stop.seconds=2"], None, {}).tasks

    def reads_its_limit(problem, run):
        run.details["limit"] = run.stop.seconds
        run.offer(heuristics.construct(problem))

    result = execute(replace(task, solver=pack(reads_its_limit)))["result"]
    assert (result["details"]["limit"], result["options"]["stop"]["seconds"]) == (1.9, 2)


def test_no_cost_is_exported_before_it_was_found(lab):
    entries = read_entries(
        lab.invent([("own", "town", 0, [[1, 40, 30], [2, 60, 20], [3, 90, 10]], {"stop": {"evaluations": 70}})])
    )
    write_ioh(entries, lab.out / "ioh")
    assert (lab.out / "ioh" / "a1_f1.dat").read_text().splitlines()[1:] == ["1 inf", "40 30", "60 20", "70 20"]


def test_unequal_budgets_and_unlike_evaluations_get_warnings(lab, capsys):
    words = [*lab.tiny, "target=50%", "reference_seconds=0", "jobs=1"]
    assert lab.sweep(*words, "solver=random,sa", "stop.evaluations=50") == 0
    assert "warning: Evaluations differ in kind: whole plans for random; parts of plans for sa." in (
        err := capsys.readouterr().err
    )
    assert "limits differ" not in err
    assert lab.sweep(*words, "solver=ga_textbook", "stop.evaluations=5") == 0
    assert "evaluations=5 for ga_textbook; evaluations=50 for random, sa" in capsys.readouterr().err


def test_a_limit_that_follows_the_network_makes_no_variant(lab, capsys):
    words = [
        "solver=random,ga_textbook",
        "stop.evaluations=${times:2,${network.services}}",
        "stop.stagnation=${stop.evaluations}",
        "reference_seconds=0",
        "jobs=1",
    ]
    assert lab.sweep("campania", "paper-8x5", "target=50%", *words) == 0
    services = len(heuristics.read_network("campania").services)
    assert {(row["variant"], row["network"], int(row["evaluations"])) for row in lab.rows()} == {
        (solver, *each)
        for solver in ("random", "ga_textbook")
        for each in (("campania", 2 * services), ("paper-8x5", 10))
    }
    assert "warning" not in capsys.readouterr().err


def test_a_solver_that_never_returns_is_ended_and_the_sweep_goes_on(lab, capsys):
    assert lab.sweep(*lab.scripted(s1="hang"), "seed=range(3)", "hard_seconds=3600") == 1
    assert (lab.seeds(), lab.seeds("failures")) == ([0, 2], [1])
    assert "ended at the hard limit of 3600 s" in capsys.readouterr().err
    assert "scripted.py" in lab.stored("failures")[0]["traceback"]
    tasks = Grid(["campania"], ["solver=sa,exact", "stop.seconds=2,null"], None, {}).tasks
    assert [task.hard_seconds for task in tasks] == [16, 40, 16, None]


def test_the_hard_limit_passes_by_itself(lab, capsys):
    assert lab.sweep(*lab.scripted(s0="wait"), "seed=0", "hard_seconds=0.01") == 1
    assert "ended at the hard limit of 0.01 s" in capsys.readouterr().err


def test_a_user_s_compiling_is_not_on_the_clock(clock):
    numba, clock.tick = pytest.importorskip("numba"), 0.0

    def slow_to_compile():
        pass

    @numba.extending.overload(slow_to_compile)
    def _():
        clock.now += 60
        return lambda: None

    def own(problem, run):
        clock.now += 1
        numba.njit(lambda: slow_to_compile())()
        run.offer(heuristics.construct(problem))

    assert heuristics.solve(heuristics.read_network("campania"), solver=own).seconds == 1 < clock.now


@pytest.fixture
def helped(lab):
    (lab.conf / "helped.py").write_text(HELPED)
    (lab.conf / "solver" / "helped.yaml").write_text("_target_: helped.solver")
    (lab.conf / "helper.py").write_text("def answer():\n    from deeper import ANSWER\n    return ANSWER")
    (lab.conf / "deeper.py").write_text("ANSWER = 1")
    yield [*lab.tiny, "solver=helped", "stop.evaluations=2", "reference_seconds=0", "jobs=1"]
    for name in ("helped", "helper"):
        sys.modules.pop(name, None)


def test_an_edited_helper_makes_new_runs_but_a_folder_that_never_knew_of_it_resumes(lab, helped, capsys):
    assert lab.sweep(*helped) == 0
    (path,), (record,) = lab.out.glob("runs/*.json"), lab.stored()
    old = {key: value for key, value in record.items() if key != "helpers"} | {"key": former_key(record)}
    path.unlink()
    path.with_stem(old["key"]).write_text(json.dumps(old))
    assert lab.sweep(*helped) == 0
    assert "1 run: 1 stored" in capsys.readouterr().err
    (lab.conf / "deeper.py").write_text("ANSWER = 22")
    assert lab.sweep(*helped) == 0
    assert sorted(each["result"]["details"]["answer"] for each in lab.stored()) == [1, 22]
    assert len({row["variant"] for row in lab.rows()}) == 2


def test_instances_of_one_network_keep_their_names_and_are_one_block_of_the_tests(lab):
    suite = heuristics.suite()
    assert suite["region"].fingerprint == suite["region-closest"].fingerprint
    assert lab.sweep("region", "region-closest", "solver=greedy,sa_textbook", "stop.evaluations=1", "jobs=1") == 0
    entries = results.read_entries(Store(lab.out))
    greedy = {entry.instance: entry.cost for entry in entries if entry.solver == "greedy"}
    assert set(greedy) == {row["network"] for row in lab.rows()} == {"region", "region-closest"}
    assert all(entry.reference.cost == suite[entry.instance].cost for entry in entries)
    assert compare(entries).count == 1


def test_sweeps_use_the_suite_s_references_and_announce_a_new_best(lab, capsys, monkeypatch):
    instance = heuristics.suite()["closest-60x20"]
    assert lab.sweep(instance.name, "solver=greedy", "jobs=1") == 0
    (row,) = lab.rows()
    assert (float(row["reference"]), row["reference_proved"], lab.stored("references")) == (instance.cost, "1", [])
    assert "New best" not in capsys.readouterr().out

    worse = dict.fromkeys(results.suite_references(), Reference(2 * instance.cost, False))
    monkeypatch.setattr(results, "suite_references", lambda: worse)
    assert lab.sweep(instance.name, "solver=greedy") == 0
    assert "New best: greedy on closest-60x20, seed 0" in capsys.readouterr().out
    plan = heuristics.read_plan(lab.out / "new_best" / "closest-60x20.csv", instance.network())
    assert instance.problem().outcome(plan).cost == pytest.approx(float(row["cost"]))


def test_a_default_that_is_typed_is_told_from_the_instance_s_own_setting(lab):
    assert lab.sweep("closest-60x20", "rule=closest,probabilistic", "solver=greedy", "reference_seconds=0") == 0
    labels = {entry.instance for entry in read_entries(Store(lab.out))}
    assert labels == {"closest-60x20 rule=closest", "closest-60x20 rule=probabilistic"}


def test_variants_take_turns_on_each_seed(lab):
    words = [word for word in lab.scripted() if word != "stop.evaluations=3"]
    assert lab.sweep("stop.evaluations=3,4", *words, "seed=0,1,2", "jobs=1") == 0
    assert [seed for seed, *_ in lab.started()] == [0, 0, 1, 1, 2, 2]


def test_a_cost_a_rounding_error_below_the_reference_has_no_negative_gap():
    assert f"{Reference(0.1 + 0.2, True).gap(0.3):g}" == "0"
