"""Sweeps with real worker processes."""

import json
import os
import random
import resource
import shutil
import signal
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

import heuristics
from heuristics.cli.main import main
from heuristics.compiled import cache

ROOT = Path(__file__).parents[2]
RECIPE = {"zones": 8, "facilities": 4, "services": 3, "density": 0.8, "tight": True}


def test_results_are_those_of_solve_whatever_the_jobs_and_the_order(lab):
    network = heuristics.generate_network(**RECIPE)
    optimum = heuristics.solve(network, solver="exact").cost
    for jobs, seeds in (1, "0,1,2"), (2, "2,1,0"):
        shutil.rmtree(lab.out, ignore_errors=True)
        assert (
            lab.sweep(*lab.tiny, "solver=random,ga_textbook", f"seed={seeds}", "stop.evaluations=9", f"jobs={jobs}")
            == 0
        )
        rows = lab.rows()
        assert len(rows) == 6
        for row in rows:
            direct = heuristics.solve(network, solver=row["solver"], seed=int(row["seed"]), stop={"evaluations": 9})
            assert float(row["cost"]) == direct.cost
            assert float(row["gap"]) == pytest.approx(direct.cost / optimum - 1)
            assert row["reference_proved"] == "1"
        assert len({row["cost"] for row in rows}) > 1
        assert len(lab.stored("references")) == 1


def test_no_state_passes_from_one_run_to_the_next(lab):
    assert lab.sweep(*lab.scripted(), "seed=range(3)", "jobs=1") == 0
    assert len({process for _, process, _ in lab.started()}) == 1
    for record in lab.stored():
        seed = record["config"]["seed"]
        draws = [random.Random(seed).random(), np.random.RandomState(seed).random()]
        assert record["result"]["details"] == {"calls": 1, "draws": draws}
        assert record["versions"]["numpy"] == np.__version__
        assert record["hardware"]["cores"] == os.cpu_count()


def test_a_larger_grid_runs_only_what_is_missing_or_damaged(lab, capsys):
    assert lab.sweep(*lab.scripted(), "seed=range(3)", "jobs=1") == 0
    (key,) = (record["key"] for record in lab.stored() if record["config"]["seed"] == 1)
    (lab.out / "runs" / f"{key}.json").write_text('{"format": 1, "ke')
    assert lab.sweep(*lab.scripted(), "seed=range(5)", "jobs=1") == 0
    assert [seed for seed, *_ in lab.started()] == [0, 1, 2, 1, 3, 4]
    assert f"{key}.json is damaged" in capsys.readouterr().err
    assert [row["reference_proved"] for row in lab.rows()] == ["0"] * 5


def test_an_edited_network_gets_runs_a_name_and_a_reference_of_its_own(lab):
    network, optima = heuristics.generate_network(**RECIPE), set()
    for version in (network, replace(network, capacity=network.capacity / 2)):
        shutil.rmtree(lab.folder / "town", ignore_errors=True)
        heuristics.write_network(version, lab.folder / "town")
        assert lab.sweep(str(lab.folder / "town"), "solver=exact") == 0
        optima.add((f"town ({version.fingerprint[:6]})", heuristics.solve(version).cost))
    assert {(row["network"], float(row["reference"])) for row in lab.rows()} == optima
    assert not lab.stored("references")  # the runs proved their own


def test_runs_that_raise_or_die_are_recorded_listed_and_retried(lab, capsys):
    words = *lab.scripted(s1="raise", s2="die", s4="exit"), "seed=range(7)"
    assert lab.sweep(*words) == 1
    assert (lab.seeds(), lab.seeds("failures")) == ([0, 3, 5, 6], [1, 2, 4])
    assert sorted(seed for seed, *_ in lab.started()) == list(range(7))  # the death disturbed no other run
    errors = capsys.readouterr().err
    for line in (
        "seed 1: ValueError: [red]no luck[/red]",
        "seed 2: the worker died with SIGKILL",
        "seed 4: SystemExit: 7",
    ):
        assert line in errors
    assert any("raise ValueError" in record["traceback"] for record in lab.stored("failures"))
    assert [row["seed"] for row in lab.rows() if row["status"] == "failed" and row["error"]] == ["1", "2", "4"]
    assert lab.sweep(*words) == 1
    assert sorted(seed for seed, *_ in lab.started()[7:]) == [1, 2, 4]


def alive(process):
    try:
        return psutil.Process(process).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("how", ["ctrl-c", "kill -9"])
def test_an_interrupted_sweep_keeps_its_runs_and_leaves_no_worker(lab, how):
    words = *lab.scripted(s3="wait", s4="wait"), "seed=range(6)"
    sweep = lab.start(*words, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    lab.until(lambda: lab.seeds() == [0, 1, 2] and len(lab.started()) == 5)
    if how == "ctrl-c":
        os.killpg(sweep.pid, signal.SIGINT)
        errors = sweep.communicate()[1]
        assert sweep.returncode == 130
        assert errors.splitlines()[-2:] == ["Finished runs are stored; the same command runs the rest.", "interrupted"]
        assert "Traceback" not in errors and "Warning" not in errors
    else:
        sweep.kill()
    lab.until(lambda: not any(alive(process) for _, process, _ in lab.started()))
    assert (lab.seeds(), lab.seeds("failures")) == ([0, 1, 2], [])
    lab.release()
    assert lab.sweep(*words, "jobs=1") == 0
    assert [seed for seed, *_ in lab.started()[5:]] == [3, 4, 5]
    assert lab.seeds() == list(range(6))


def test_a_full_disk_stops_the_sweep_and_loses_no_stored_run(lab):
    words = *lab.scripted(s2="wait"), "seed=range(4)", "jobs=1"
    sweep = lab.start(*words)
    lab.until(lambda: lab.seeds() == [0, 1])
    if not hasattr(resource, "prlimit"):
        pytest.skip("needs Linux")
    resource.prlimit(sweep.pid, resource.RLIMIT_FSIZE, (500, 500))  # writes now fail halfway, as on a full disk
    lab.release()
    errors = sweep.communicate()[1]
    assert sweep.returncode == 2
    assert "cannot store a run" in errors and "Traceback" not in errors
    assert len(list((lab.out / "runs").iterdir())) == 2
    assert lab.sweep(*words) == 0
    assert [seed for seed, *_ in lab.started()] == [0, 1, 2, 3, 2, 3]


def test_two_sweeps_share_a_folder(lab):
    words = *lab.scripted(s10="wait"), "jobs=1"
    sweeps = [lab.start(*words, f"seed=range(10,{end})") for end in (40, 50)]
    lab.until(lambda: len(lab.started()) == 2)
    lab.release()
    assert [sweep.wait() for sweep in sweeps] == [0, 0]
    assert lab.seeds() == list(range(10, 50))
    assert lab.sweep(*words, "seed=range(10,50)") == 0
    assert (len(lab.rows()), len(lab.started())) == (40, 70)


def test_folders_that_are_not_sweeps_of_this_format_are_refused(lab, capsys):
    assert main(["report", str(lab.folder)]) == 2
    assert "not the folder of a sweep" in capsys.readouterr().err
    lab.out.mkdir()
    (lab.out / "sweep.json").write_text(json.dumps({"format": 2}))
    assert lab.sweep("campania") == 2
    assert "format 2; this version reads format 1" in capsys.readouterr().err


def test_the_own_operator_example_runs_in_parallel_from_the_wheel(lab, wheel_python):
    example = shutil.copytree(ROOT / "experiments" / "own_operator", lab.folder / "example")
    smaller = ["network.seed=1,2", "seed=0", "stop.evaluations=1000", "jobs=2", "report=false"]
    command = [wheel_python.with_name("rationalize"), "sweep", "experiment=mine", *smaller]
    (lab.folder / "rationalize").symlink_to(cache._folder())  # so that the wheel need not compile the kernels again
    environment = os.environ | {"NUMBA_CACHE_DIR": str(lab.folder)}
    command += ["--config-dir", "conf", "--out", lab.out]
    done = subprocess.run(command, cwd=example, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr
    costs = {(row["solver"], row["network.seed"]): float(row["cost"]) for row in lab.rows()}
    assert len(costs) == 8
    for seed in "12":
        assert max(costs["ga_agreement", seed], costs["cross_entropy", seed]) < costs["random", seed]
    used = {record["result"]["options"]["solver"].get("crossover") for record in lab.stored()}
    assert used == {"my_operators.agreement", "uniform", None}


def test_a_rule_of_ones_own_is_swept_and_an_edit_to_it_makes_new_runs(lab):
    source = "import heuristics\n\nclass Power(heuristics.WeightedRule):\n"
    source += "    def __init__(self, k):\n        self.k = k\n\n"
    source += "    def weights(self, pairs):\n        return pairs.travel ** -self.k\n"
    (lab.conf / "swept_rules.py").write_text(source)
    (lab.conf / "rule").mkdir()
    (lab.conf / "rule" / "power.yaml").write_text("_target_: swept_rules.Power\nk: 3\n")
    words = [*lab.tiny, "solver=exact", "target=50%"]
    assert lab.sweep(*words, "rule=probabilistic,power", "decay=3") == 0
    built_in, own = sorted(lab.stored(), key=lambda record: "rule_code" in record)
    assert own["result"]["cost"] == pytest.approx(built_in["result"]["cost"])
    assert own["config"]["settings"]["rule"] == {"_target_": "swept_rules.Power", "k": 3}
    assert lab.sweep(*words, "rule._target_=swept_rules.Power", "rule.k=1,3", "decay=3") == 0
    assert len(lab.stored()) == 3
    (lab.conf / "swept_rules.py").write_text(source + "# edited\n")
    assert lab.sweep(*words, "rule=power", "decay=3") == 0
    assert len({(row["rule"], row["rule_code"]) for row in lab.rows()}) == 4
