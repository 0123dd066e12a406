"""A real Dask scheduler and two workers on loopback. The workers cannot import the sweep's own solver."""

import json
import os
import signal
import socket
import subprocess

import pytest

import heuristics

dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
# Dask has one timeout for connecting and for reconnecting. Only the second is cut short here.
NO_RECONNECTING = """
import sys, distributed
from heuristics.cli.main import main
reconnect = distributed.Client._reconnect
def at_once(client):
    client._timeout = 0.1
    return reconnect(client)
distributed.Client._reconnect = at_once
sys.exit(main())
"""


def start_cluster(lab, allowed_failures, nannies=("--nanny", "--no-nanny")):
    home = lab.folder / "elsewhere"
    home.mkdir()
    settings = {
        "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": str(allowed_failures),
        "DASK_TEMPORARY_DIRECTORY": str(home),
    }
    options = {"cwd": home, "env": os.environ | settings, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    file = home / "scheduler.json"
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file
    lab.spawn("-m", "distributed.cli.dask_scheduler", "--port", "0", *local, **options)
    lab.until(lambda: file.exists() and file.read_text().endswith("}"))
    # With its nanny a worker is a daemon process, and without one it stays dead.
    workers = [
        lab.spawn("-m", "distributed.cli.dask_worker", "--nthreads", "1", nanny, *local, **options) for nanny in nannies
    ]
    return json.loads(file.read_text())["address"], workers


@pytest.mark.parametrize("allowed_failures", [3, 0])
def test_a_sweep_survives_the_loss_of_a_worker(lab, allowed_failures):
    address, (_, doomed) = start_cluster(lab, allowed_failures)
    waiting = {f"s{seed}": "wait" for seed in range(8)}
    sweep = lab.start(*lab.scripted(**waiting), "seed=range(8)", f"cluster={address}", lab.until_proved)
    lab.until(lambda: len(lab.started()) == 2)
    (lost,) = (seed for seed, _, parent in lab.started() if parent == doomed.pid)
    os.killpg(doomed.pid, signal.SIGKILL)
    lab.release()
    errors = sweep.communicate()[1]
    if allowed_failures:
        assert (sweep.returncode, lab.seeds()) == (0, list(range(8))), errors
        assert [seed for seed, *_ in lab.started()].count(lost) == 2
    else:  # Dask gives up at once on what that worker held
        assert sweep.returncode == 1 and f"seed {lost}: the cluster gave up on the run: KilledWorker" in errors
        assert sorted(lab.seeds() + lab.seeds("failures")) == list(range(8))
    assert sweep.pid not in {parent for *_, parent in lab.started()}
    for record in lab.stored():
        network = heuristics.generate_network(**record["network"]["recipe"])
        direct = heuristics.solve(network, solver="random", seed=record["config"]["seed"], stop={"evaluations": 3})
        assert record["result"]["cost"] == direct.cost
    assert [record["result"]["status"] for record in lab.stored("references")] == ["optimal"]


def test_an_address_with_no_scheduler_is_named(lab, capsys):
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        ours.bind(("127.0.0.1", 0))
        assert lab.sweep("campania", f"cluster=tcp://127.0.0.1:{ours.getsockname()[1]}") == 2
    assert "no Dask scheduler answers there" in capsys.readouterr().err


def test_a_sweep_waits_for_workers_and_ends_cleanly_if_the_scheduler_goes(lab):
    address, _ = start_cluster(lab, 3, nannies=())
    scheduler, sweep = lab.processes[0], lab.start("campania", f"cluster={address}", program=("-c", NO_RECONNECTING))
    assert any("has no workers yet" in line for line in sweep.stderr)
    with distributed.Client(address, set_as_default=False) as client:
        lab.until(lambda: client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
    scheduler.kill()
    assert sweep.wait() == 2
    assert "lost the Dask scheduler" in sweep.stderr.read()
    assert not lab.stored() and not lab.stored("failures")
