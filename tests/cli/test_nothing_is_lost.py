"""Folders, signals, pipes, shells and odd file names."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import heuristics
from heuristics.cli import solve as command
from heuristics.cli.arguments import split_words
from heuristics.cli.main import main

PROGRAM = [sys.executable, "-m", "heuristics"]
SWEEP = ("sweep", "campania", "solver=exact", "jobs=1", "report=false")


def test_a_sweep_and_a_solve_keep_out_of_each_others_folders(rationalize, no_report):
    rationalize("solve", "campania", "--out", "plan")
    before = sorted(os.listdir("plan"))
    ran = rationalize(*SWEEP, "--out", "plan")
    assert (ran.code, sorted(os.listdir("plan")), "report.html" in ran.err) == (2, before, True)
    rationalize(*SWEEP, "--out", "runs")
    assert "folder of a sweep" in rationalize("solve", "campania", "--out", "runs", "--overwrite").err


@pytest.mark.parametrize("second", [["solve"], ["solve", "--overwrite"], ["frontier"], ["sweep"]])
def test_a_folder_is_claimed_before_solving(rationalize, monkeypatch, no_report, second):
    codes = []

    def with_a_rival(*arguments, **options):
        codes.append(main([*second, "campania", "target=20", "--out", "out"]))
        return heuristics.solve(*arguments, **options)

    monkeypatch.setattr(command, "solve", with_a_rival)
    ran = rationalize("solve", "campania", "target=14", "--out", "out")
    assert (ran.code, codes, "another rationalize command" in ran.err) == (0, [2], True)
    assert json.loads(Path("out/result.json").read_text())["benefit"] == 14


@pytest.mark.parametrize(("number", "solver"), [(signal.SIGTERM, "random"), (signal.SIGINT, "milp")])
def test_a_signal_saves_the_best_plan(tmp_path, number, solver):
    (tmp_path / "go.py").write_text(
        "import signal, sys\n"
        "from heuristics.cli.main import main\n"
        "from heuristics.model.run import Run\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "offer = Run.offer\n"
        "Run.offer = lambda *given, **named: (offer(*given, **named), open('begun', 'w').close())[0]\n"
        "sys.exit(main())\n"
    )
    words = ["solve", "network.tight=true", "network.services=10", f"solver={solver}", "stop.seconds=3600"]
    with subprocess.Popen(
        [sys.executable, "go.py", *words, "--out", "out"], cwd=tmp_path, stdout=subprocess.PIPE
    ) as run:
        while not (tmp_path / "begun").exists() and run.poll() is None:
            time.sleep(0.05)
        time.sleep(0.3)
        run.send_signal(number)
        assert run.wait() == 130
    assert json.loads((tmp_path / "out/result.json").read_text())["stopped"] == "interrupted"
    assert (tmp_path / "out/report.html").exists()


@pytest.mark.parametrize("words", [["validate", "campania"], ["suite"], ["--help"], [*SWEEP, "--out", "runs"]], ids=str)
def test_a_closed_pipe_ends_quietly(tmp_path, words):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*PROGRAM, *words], cwd=tmp_path, stdout=writing, stderr=subprocess.PIPE)
    assert (done.returncode, b"rror" in done.stderr) == (0, False)
    assert subprocess.run([*PROGRAM, *words], cwd=tmp_path, stdout=writing, stderr=writing).returncode == 0
    os.close(writing)


def test_names_that_are_not_utf8(rationalize):
    name = os.fsdecode(b"caf\xe9")
    rationalize("init", name)
    assert rationalize("solve", name, "--out", f"{name}-out", "--workbook").code == 0
    assert "caf\ufffd" in Path(f"{name}-out/report.html").read_text(encoding="utf-8")
    Path(f"{name}.csv").write_text("facility\nHAR\n")
    assert rationalize("check", name, f"{name}.csv", "target=0", "--out", "checked").code == 0


@pytest.mark.parametrize("limit", ["CELLS", "COLUMNS", "FILE_BYTES"])
def test_generate_writes_nothing_that_could_not_be_read(rationalize, monkeypatch, limit):
    monkeypatch.setattr(f"heuristics.data.limits.{limit}", {"CELLS": 4100, "COLUMNS": 5, "FILE_BYTES": 20_000}[limit])
    ran = rationalize("generate", "net")
    assert (ran.code, "could not be read back" in ran.err, list(Path().glob("net/*"))) == (2, True, [])


def test_a_refusal_names_the_real_limit(rationalize):
    assert "expected a number at least 0.000" in rationalize("frontier", "campania", "step=1e-9").err


def test_the_quotes_that_cmd_exe_passes_on_are_dropped():
    words = ["seed='range(5)'", "'seed=range(5)'", "holdout='[a,b]'", "name='a,b'"]
    assert split_words(words) == ([], ["seed=range(5)", "seed=range(5)", "holdout=[a,b]", "name='a,b'"])


def test_a_run_that_lacks_any_key_never_stops_a_report(rationalize, monkeypatch):
    monkeypatch.setattr("heuristics.report.study.page._figures", lambda *_: ())
    rationalize(*SWEEP, "target=14,15", "--out", "runs")
    file = next(Path("runs/runs").iterdir())
    whole, damaged = file.read_text(), 0
    record = json.loads(whole)
    paths = [(key,) for key in record] + [
        (key, inner) for key in record if type(record[key]) is dict for inner in record[key]
    ]
    for *outer, last in paths:
        record = json.loads(whole)
        del (record[outer[0]] if outer else record)[last]
        file.write_text(json.dumps(record))
        ran = rationalize("report", "runs")
        assert ran.code == 0, (outer, last)
        damaged += "is damaged" in ran.err
    assert 30 < damaged < len(paths)
