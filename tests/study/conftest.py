import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from heuristics.cli.main import main
from heuristics.study.store import Store

TINY = ["network.zones=8", "network.facilities=4", "network.services=3", "network.density=0.8", "network.tight=true"]


class Lab:
    """A working folder with the tests' own solvers in `conf`, and sweeps into `out`."""

    tiny = TINY
    until_proved = "reference_seconds=3600"  # workers go by the real clock, and small problems end in a proof

    def __init__(self, folder):
        self.folder, self.out, self.conf = folder, folder / "out", folder / "conf"
        shutil.copytree(Path(__file__).parent / "own", self.conf, ignore=shutil.ignore_patterns("__pycache__"))
        self.processes = []

    def scripted(self, **script):
        actions = ",".join(f"{seed}:{action}" for seed, action in script.items())
        words = ["solver=scripted", f"solver.folder='{self.folder}'", f"solver.script={{{actions}}}"]
        return [*TINY, *words, "stop.evaluations=3", "reference_seconds=0"]

    def _sweep(self, words):
        defaults = "report=false", "jobs=2", self.until_proved
        return ["sweep", *defaults, "--out", str(self.out), "--config-dir", str(self.conf), *words]

    def sweep(self, *words):
        return main(self._sweep(words))

    def spawn(self, *arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "cwd": self.folder} | options
        self.processes.append(subprocess.Popen([sys.executable, *arguments], text=True, process_group=0, **options))
        return self.processes[-1]

    def start(self, *words, program=("-m", "heuristics"), **options):
        return self.spawn(*program, *self._sweep(words), **options)

    def started(self):
        """(seed, process, parent process) of each run that the scripted solver began."""
        log = self.folder / "started"
        return [tuple(map(int, line.split())) for line in log.read_text().splitlines()] if log.exists() else []

    def stored(self, shelf="runs"):
        return [json.loads(path.read_text()) for path in self.out.glob(f"{shelf}/[!.]*.json")]

    def seeds(self, shelf="runs"):
        return sorted(record["config"]["seed"] for record in self.stored(shelf))

    def rows(self, name="runs.csv"):
        with (self.out / name).open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    def release(self):
        (self.folder / "go").touch()

    @staticmethod
    def until(condition):
        while not condition():
            time.sleep(0.02)

    def invent(self, runs):
        """Store runs given as (solver, network, seed, trace, extras), where a trace of None is a failure."""
        store = Store(self.out, create=True)
        for number, (solver, network, seed, trace, *extras) in enumerate(runs):
            more = extras[0] if extras else {}
            sizes = {"zones": more.get("zones", 9), "facilities": 3, "services": 2, "offers": more.get("zones", 9)}
            node = {"name": solver, **more.get("parameters", {})}
            record = {
                "format": 1,
                "key": f"{number:04}",
                "solver": solver,
                "code": None,
                "config": {
                    "solver": node,
                    "settings": more.get("settings", {}),
                    "stop": more.get("stop", {}),
                    "seed": seed,
                },
                "network": {"name": network, "fingerprint": network, **sizes},
                "versions": dict.fromkeys(("rationalize", "python", "numpy", "numba", "deap", "highspy"), "1"),
                "hardware": {"processor": "abacus", "cores": 1, "system": "desk"},
            }
            if trace is None:
                store.save(record | {"error": more.get("error", "ValueError: broken")})
            else:
                status = "optimal" if solver == "exact" else "feasible"
                result = {"status": status, "cost": trace[-1][2], "seconds": 10.0, "evaluations": 100, "closed": []}
                result |= {"benefit": 1, "target": 1, "bound": None, "stopped": "seconds"} | more.get("result", {})
                store.save(record | {"result": result, "trace": trace})
        return store


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    made = Lab(tmp_path)
    yield made
    sys.modules.pop("scripted", None)
    for process in made.processes:
        if process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
