import json
import os
import re
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import heuristics
from heuristics.cli import solve as command

FILES = {"plan.csv", "result.json", "trace.csv", "report.html"}


def test_the_summary_says_what_closes_what_to_add_and_what_it_costs(rationalize):
    ran = rationalize("solve", "campania", "target=14")
    assert ran.code == 0
    assert "Close 14 of 29 offers" in ran.out
    assert ["SA", "Mechanical", "150", "137", "159", "9", "9.45"] in [line.split() for line in ran.out.split("\n")]
    assert "The cost is 9.45, against 0 today." in ran.out
    assert "Proved optimal" in ran.out
    assert "more closures than the target needs" not in ran.out
    assert not os.listdir()


def test_the_files_agree_with_the_json(rationalize, rows):
    ran = rationalize("solve", "campania", "target=17", "--out", "a/b", "--json", "--workbook")
    assert set(os.listdir("a/b")) == FILES | {"plan.xlsx"}
    assert ran.json == json.loads(Path("a/b/result.json").read_text())
    assert ran.json["cost"] == pytest.approx(134.996246)
    plan = rows("a/b/plan.csv")
    assert [{key: row[key] for key in ("facility", "service")} for row in plan if row["closed"] == "1"] == ran.json[
        "closed"
    ]
    assert sum(float(row["added_capacity"]) for row in plan) == pytest.approx(134.996246)
    assert sum(float(row["load_after"]) for row in plan) == pytest.approx(3410)
    displaced = sum(float(row["load_before"]) for row in plan if row["closed"] == "1")
    assert ran.json["effects"]["displaced"] == pytest.approx(displaced)
    assert float(rows("a/b/trace.csv")[-1]["cost"]) == pytest.approx(134.996246)
    assert rationalize("check", "campania", "a/b/plan.xlsx", "target=17", "--json").json["cost"] == ran.json["cost"]
    assert "The most possible at no extra cost is to close 13 of" in Path("a/b/report.html").read_text(encoding="utf-8")


def test_a_small_solve_imports_nothing_heavy():
    code = (
        "import sys; from heuristics.cli.main import main; main(['solve', 'campania', '--json']);"
        "heavy = {'hydra', 'rich', 'matplotlib', 'jinja2', 'numba', 'highspy', 'scipy'};"
        "print(heavy & set(sys.modules), file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (json.loads(done.stdout)["cost"], done.stderr) == (0, "set()\n")


def test_a_reader_that_leaves_early_causes_no_error():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "heuristics", "solve", "campania"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")


def test_earlier_results_are_refused_before_solving(rationalize, monkeypatch):
    Path("plan.csv").write_text("mine")
    monkeypatch.setattr(command, "solve", lambda *_, **__: pytest.fail("solved"))
    ran = rationalize("solve", "campania", "--out", ".")
    assert (ran.code, Path("plan.csv").read_text()) == (2, "mine")
    assert "--overwrite" in ran.err


def test_overwrite_replaces_results_and_names_what_is_left_over(rationalize, no_report):
    rationalize("solve", "campania", "target=14", "--out", "out", "--workbook")
    ran = rationalize("solve", "campania", "target=20", "--out", "out", "--overwrite")
    assert json.loads(Path("out/result.json").read_text())["cost"] == pytest.approx(606)
    assert "plan.xlsx from an earlier run" in ran.err


def test_results_that_appear_during_the_solve_are_kept_and_so_is_the_new_plan(rationalize, monkeypatch, no_report):
    def overtaken(*arguments, **options):
        Path("result.json").write_text("theirs")
        return heuristics.solve(*arguments, **options)

    monkeypatch.setattr(command, "solve", overtaken)
    ran = rationalize("solve", "campania", "--out", ".")
    assert (ran.code, Path("result.json").read_text()) == (0, "theirs")
    assert set(os.listdir("rationalize-result")) == FILES
    assert "rationalize-result" in ran.err


@pytest.fixture
def own_solver(tmp_path, monkeypatch, request):
    """Options that choose a solver from the user's folder. It offers the start, prints, and then runs `ending`."""
    monkeypatch.setattr(sys, "path", [*sys.path])

    def write(ending):
        module = f"solver_{request.node.originalname}"
        (tmp_path / "conf/solver").mkdir(parents=True)
        (tmp_path / "conf/solver/mine.yaml").write_text(f"name: mine\n_target_: {module}.run\n")
        (tmp_path / f"conf/{module}.py").write_text(
            f"import signal\ndef run(problem, run):\n    run.offer(run.start)\n    print('chatter')\n    {ending}\n"
        )
        (tmp_path / "start.csv").write_text("facility,service,closed\nNA,Mechanical,1\n")
        return "campania", "target=1", "solver=mine", "--config-dir", "conf", "--start", "start.csv"

    return write


def test_ctrl_c_saves_the_best_plan_in_a_new_folder_each_time(rationalize, own_solver, no_report):
    words = own_solver("signal.raise_signal(signal.SIGINT)")
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    try:
        for folder in ("rationalize-interrupted", "rationalize-interrupted-2"):
            ran = rationalize("solve", *words, "--json")
            assert (ran.code, ran.json["stopped"], ran.json["status"]) == (130, "interrupted", "feasible")
            assert ran.json["cost"] == pytest.approx(439)
            assert set(os.listdir(folder)) == FILES
            assert f"saved in {folder}\n" in ran.err
    finally:
        signal.signal(signal.SIGINT, handler)


def test_ctrl_c_during_the_frontier_keeps_the_plan_and_the_report(rationalize, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(command, "frontier", interrupt)
    assert rationalize("solve", "campania", "--out", "out").code == 130
    assert "That was not worked out" in Path("out/report.html").read_text(encoding="utf-8")


def test_an_unproved_plan_gets_its_proved_gap(rationalize, own_solver):
    ran = rationalize("solve", *own_solver("run.prove(400)"))
    assert "No plan costs less than 400, so the cost is at most 9.75% above the optimum." in ran.out


def test_needless_closures_are_pointed_out(rationalize, own_solver):
    assert "more closures than the target needs" in rationalize("solve", *own_solver("pass"), "target=0").out


def test_json_stays_strict_and_alone(rationalize, own_solver):
    ran = rationalize("solve", *own_solver("run.details.update(heat=float('inf'), bits=run.plan[:2])"), "--json")
    assert ran.json["details"] == {"heat": None, "bits": [False, False]}
    assert "chatter" in ran.err


def test_a_terminal_gets_a_progress_bar(rationalize, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    ran = rationalize("solve", "campania", "target=14", "--json")
    assert "best 9.45" in ran.err
    assert ran.json["benefit"] == 14


def test_both_parts_of_a_cost_with_travel(rationalize):
    rationalize("init", "net")
    words = "solve", "net", "travel_weight=0.01"
    data = rationalize(*words, "--json").json
    parts = rf"adds {data['expansion_cost']:.2f} for capacity.* and {data['travel'] / 100:.2f} for travel"
    assert re.search(parts, rationalize(*words).out)


def test_headroom_and_calibration(rationalize):
    network = heuristics.generate_network(zones=10, facilities=3, services=1, density=1)
    loads = network.demand.sum() * np.array([0.5, 0.3, 0.2])
    heuristics.write_network(replace(network, capacity=np.nan, observed_load=loads), "net")
    assert rationalize("solve", "net").code == 2
    ran = rationalize("solve", "net", "headroom=20%", "calibrate=true", "target=0")
    assert "Utilisation stays at 83%." in ran.out
    assert "Calibrated to the observed loads of 3 offers" in ran.out


def test_without_a_network_one_is_generated(rationalize):
    ran = rationalize("solve", "network.zones=20", "network.services=2", "--json")
    assert ran.json["cost"] == heuristics.solve(heuristics.generate_network(zones=20, services=2)).cost


def test_export_writes_the_model_and_replaces_it_only_on_request(rationalize):
    Path("model.lp").write_text("mine")
    assert rationalize("solve", "campania", "--export", "model.lp").code == 2
    assert Path("model.lp").read_text() == "mine"
    assert rationalize("solve", "campania", "--export", "model.lp", "--overwrite", "--json").json["cost"] == 0
    assert "closed_28" in Path("model.lp").read_text()


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("campania network.zones=5", 2, "network.zones=5 would describe a generated network"),
        ("campania network=regional", 2, "network=regional would describe a generated network"),
        ("campania target 14", 2, "key=value"),
        ("campania targt=14", 2, "valid ones"),
        ("nowhere", 2, "not a folder"),
        ("campania --workbook", 2, "needs --out"),
        ("campania --out file/below", 2, "is not a folder"),
        ("campania --out out --frontier-seconds -1", 2, "--frontier-seconds=-1"),
        ("campania --start missing.csv", 2, "missing.csv"),
        ("campania --export model.txt", 2, ".mps or .lp"),
        ("campania --export model.lp stop.seconds=-1", 2, "stop.seconds=-1"),
        ("campania target=21 --out out", 3, "20"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing_behind(rationalize, words, code, message):
    Path("file").touch()
    ran = rationalize("solve", *words.split(), "--json")
    assert (ran.code, ran.out, os.listdir()) == (code, "", ["file"])
    assert message in ran.err


@pytest.mark.parametrize("is_best", [True, False])
def test_the_terminal_and_the_json_know_what_the_page_knows(rationalize, monkeypatch, is_best):
    """The solver proves nothing, and the frontier is exact."""
    best, dearer = (heuristics.solve(heuristics.read_network("campania"), target=target) for target in (14, 17))
    found = heuristics.solve(best.problem, solver=lambda _, run: run.offer((best if is_best else dearer).plan))
    assert (found.status, found.bound) == ("feasible", None)
    monkeypatch.setattr(command, "solve", lambda *_, **__: found)
    monkeypatch.setattr("heuristics.report.pages._picture", lambda *_: "")
    ran = rationalize("solve", "campania", "target=14", "--out", "o", "--why-seconds", "0")
    record, page = json.loads(Path("o/result.json").read_text()), Path("o/report.html").read_text(encoding="utf-8")
    said = "Proved optimal:" if is_best else "This plan is not the cheapest."
    assert (said in ran.out, said in page) == (True, True)
    assert (record["status"], record["bound"]) == ("optimal" if is_best else "feasible", pytest.approx(best.cost))
    if is_best:
        assert record["cheaper"] is None
    else:
        plan = [
            {"facility": facility, "service": service} in record["cheaper"]["closed"]
            for facility, service in best.problem.network.offers
        ]
        assert record["cheaper"]["cost"] == pytest.approx(best.cost) == best.problem.outcome(plan).cost
