"""A folder holds one whole run, whichever write fails and whenever a signal comes."""

import errno
import itertools
import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import highspy
import pytest

from heuristics import InputError, read_network, read_plan
from heuristics.cli import frontier
from heuristics.cli.folder import reserved
from heuristics.data.atomic import all_or_none, finish_exchanges, remove, write_atomic

QUICK = ["--frontier-seconds", "0", "--why-seconds", "0"]
# The words of a command, what tells its earlier run from its later one, and a part of its summary.
RUNS = {
    "solve": (["solve", "campania", "--workbook", *QUICK], "target=14", "target=17", "Plan for"),
    "check": (["check", "campania", "mine.csv"], "target=1", "target=2", "It closes"),
    "frontier": (["frontier", "campania", "step=10", "--plan", "all"], "seed=1", "seed=2", "Frontier for"),
}


def contents(folder):
    return {str(file.relative_to(folder)): file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


@pytest.fixture
def failing(monkeypatch):
    """Make one call of a function of `os` fail: that after the given number of good ones."""
    originals = {"fsync": os.fsync, "replace": os.replace}

    def arrange(name, good, error=None):
        calls = itertools.count()

        def call(*arguments):
            if next(calls) == good:
                raise error or OSError(errno.ENOSPC, "No space left on device")
            originals[name](*arguments)

        monkeypatch.setattr(os, name, call)

    return arrange


@pytest.mark.parametrize("command", RUNS)
def test_whichever_write_fails_the_folder_holds_one_run(rationalize, failing, no_report, monkeypatch, command):
    monkeypatch.setattr("heuristics.report.pages.check_page", lambda *_: "page")
    words, earlier, later, summary = RUNS[command]
    Path("mine.csv").write_text("facility,service\n{},{}\n".format(*read_network("campania").offers[0]))
    rationalize(*words, earlier, "--out", "out")
    before, named = contents("out"), []
    for good in range(len(before) - 1):
        failing("fsync", good)
        ran = rationalize(*words, later, "--out", "out", "--overwrite")
        assert (ran.code, summary in ran.out, "The results are in" in ran.out) == (2, True, False)
        assert contents("out") == before
        named += [name for name in before if f"cannot write {Path('out', name)}: No space left" in ran.err]
    assert sorted(named) == sorted(before.keys() - {"report.html"})

    failing("fsync", len(before) - 1)
    ran = rationalize(*words, later, "--out", "out", "--overwrite", "--json")
    assert (ran.code, "report.html: No space left" in ran.err, sorted(contents("out"))) == (2, True, sorted(named))
    assert json.loads(next(Path("out").glob("*.json")).read_text()) == ran.json


def test_a_plan_that_cannot_be_saved_is_printed_in_full(rationalize, failing, monkeypatch):
    monkeypatch.setattr("heuristics.cli.solve._ROWS", 2)
    assert " more; --out" in rationalize("solve", "campania", "target=14").out
    failing("fsync", 0)
    ran = rationalize("solve", "campania", "target=14", "--out", "out")
    assert (ran.code, " more; --out" in ran.out, os.listdir()) == (2, False, [])


def test_a_sweeps_report_is_replaced_whole_or_not_at_all(rationalize, failing, monkeypatch):
    monkeypatch.setattr("heuristics.report.study.page._figures", lambda *_: ())
    rationalize("sweep", "campania", "solver=exact", "jobs=1", "target=14,15", "--out", "runs")
    next(Path("runs/runs").iterdir()).unlink()
    before = contents("runs")
    failing("fsync", 5)
    ran = rationalize("report", "runs")
    assert (ran.code, "exact" in ran.out, "Report:" in ran.out, contents("runs")) == (2, True, False, before)
    assert f"error: {Path('runs', 'tables')}" in ran.err
    assert rationalize("report", "runs").code == 0
    assert len(contents("runs")) < len(before)  # the export of the run that is gone


@pytest.mark.parametrize("command", ["init", "generate"])
def test_a_network_is_written_whole_or_not_at_all(rationalize, failing, command):
    failing("fsync", 1)
    ran = rationalize(command, "net")
    assert (ran.code, contents("net"), ".csv: No space left" in ran.err) == (2, {}, True)


@pytest.mark.parametrize("name", ["model.mps", "model.lp"])
def test_an_export_that_highs_cuts_short_is_not_kept(rationalize, monkeypatch, name):
    write = highspy.Highs.writeModel

    def on_a_full_disk(highs, path):
        status = write(highs, path)
        os.truncate(path, 3000)
        return status

    monkeypatch.setattr(highspy.Highs, "writeModel", on_a_full_disk)
    ran = rationalize("solve", "campania", "--export", name)
    assert (ran.code, name in ran.err, os.listdir()) == (2, True, [])


def test_sigterm_does_not_cut_short_the_plans_of_a_frontier(rationalize, no_report, monkeypatch):
    words = ["frontier", "campania", "step=10", "--plan", "all", "--out"]
    rationalize(*words, "whole")
    plan_sheet = frontier.plan_sheet

    def with_a_signal(*arguments):
        signal.raise_signal(signal.SIGTERM)
        return plan_sheet(*arguments)

    monkeypatch.setattr(frontier, "plan_sheet", with_a_signal)
    assert "Frontier for" in rationalize(*words, "stopped").out
    assert contents("stopped").keys() == contents("whole").keys()


@pytest.mark.parametrize("error", [PermissionError(errno.EACCES, "The file is open elsewhere"), KeyboardInterrupt()])
@pytest.mark.parametrize("good", range(7))
def test_an_exchange_of_files_that_fails_is_undone(tmp_path, failing, good, error):
    for name in "abc":
        (tmp_path / name).write_text("old")
    failing("replace", good, error)
    with pytest.raises(type(error)), all_or_none():
        remove(tmp_path / "c")
        for name in "adb":
            write_atomic(tmp_path / name, "new")
    assert contents(tmp_path) == dict.fromkeys("abc", b"old")


def test_old_and_new_files_are_at_no_moment_side_by_side(tmp_path, monkeypatch):
    replace, seen = os.replace, []

    def watched(*arguments):
        replace(*arguments)
        seen.append({file.read_text() for file in tmp_path.glob("[ab]")})

    monkeypatch.setattr(os, "replace", watched)
    for text in "old", "new":
        with all_or_none():
            write_atomic(tmp_path / "a", text)
            write_atomic(tmp_path / "b", text)
    assert (max(map(len, seen)), contents(tmp_path)) == (1, {"a": b"new", "b": b"new"})


@pytest.mark.parametrize(("number", "module"), [("SIGINT", "numpy"), ("SIGTERM", "heuristics.cli.solve")])
def test_a_signal_during_start_up_gives_no_traceback(number, module):
    code = f"""
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Finder:
    def find_spec(name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.{number})
            except KeyboardInterrupt:
                raise ImportError("as NumPy does") from None
sys.meta_path.insert(0, Finder)
runpy.run_module("heuristics", run_name="__main__")
"""
    done = subprocess.run([sys.executable, "-c", code, "solve", "campania"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "interrupted\n")


def test_ctrl_c_in_a_late_import_gives_no_traceback(rationalize, monkeypatch):
    def load(*_, **__):
        raise ImportError("initialization failed") from KeyboardInterrupt()

    monkeypatch.setattr("heuristics.cli.solve.solve", load)
    assert rationalize("solve", "campania").code == 130


KILLED = """
import itertools, os, signal, sys
from pathlib import Path
from heuristics.data.atomic import all_or_none, remove, write_atomic

calls, replace, unlink = itertools.count(), os.replace, os.unlink

def fatal(function):
    def call(*arguments):
        if next(calls) == int(sys.argv[1]):
            os.kill(os.getpid(), signal.SIGKILL)
        function(*arguments)
    return call

os.replace, os.unlink = fatal(replace), fatal(unlink)
with all_or_none():
    remove(Path("out/report.html"))
    for name in ("pareto.json", "plan.csv", "figures/added.svg"):
        write_atomic(Path("out", name), "facility\\n")
"""


@pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL")
@pytest.mark.parametrize("step", range(11))  # four files go aside, three come, and four old ones are deleted
def test_the_next_command_finishes_an_exchange_that_was_killed(step, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("report.html", "pareto.json", "plan.csv", "notes.txt"):
        write_atomic(Path("out", name), "old")
    assert subprocess.run([sys.executable, "-c", KILLED, str(step)]).returncode == -signal.SIGKILL
    with pytest.warns(UserWarning, match="was killed"), suppress(InputError):
        if step % 2:
            read_plan("out/plan.csv", read_network("campania"))
        else:
            with reserved(Path("out"), ["plan.csv"], overwrite=False):
                pytest.fail("the folder holds results, so it must be refused")
    new = dict.fromkeys(("pareto.json", "plan.csv", "figures/added.svg"), b"facility\n")
    assert contents("out") == new | {"notes.txt": b"old"}


def test_an_exchange_that_is_under_way_is_left_alone(tmp_path, monkeypatch):
    replace, seen = os.replace, []

    def interleaved(source, target):
        before = contents(tmp_path)
        finish_exchanges(tmp_path)
        seen.append(contents(tmp_path) == before)
        replace(source, target)

    monkeypatch.setattr(os, "replace", interleaved)
    with all_or_none():
        write_atomic(tmp_path / "a", "1"), write_atomic(tmp_path / "b", "2")
    assert seen == [True] * 4 and contents(tmp_path) == {"a": b"1", "b": b"2"}


@pytest.mark.parametrize("entry", [["../mine", None, ".old"], ["a", "../mine", ".old"], ["a", None, "../mine"], 5])
def test_a_journal_reaches_no_file_outside_its_folder(entry, tmp_path):
    write_atomic(tmp_path / "mine", "kept")
    write_atomic(tmp_path / "out" / ".0.exchange", json.dumps([entry]))
    finish_exchanges(tmp_path / "out")
    assert (tmp_path / "mine").read_text() == "kept"
