"""Fixtures that several test folders share."""

import math
import shutil
import signal
import subprocess
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path

import highspy
import pytest

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests" / "fixtures"


def pytest_configure():
    """A shell starts a background job with Ctrl-C ignored, and the tests of Ctrl-C need it heard."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@dataclass
class Clock:
    """A made-up clock. It moves on by one `tick` each time that it is read, however long the machine took."""

    now: float = 0.0
    tick: float = 1e-4

    def __call__(self):
        self.now += self.tick
        return self.now


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """Every time limit in this process, the package's hidden ones included, is a number of looks at a `Clock`.

    HiGHS loses its own limit, which goes by real time. The package still stops it by this clock.
    """
    made, set_option = Clock(), highspy.Highs.setOptionValue

    def without_time_limit(highs, key, value):
        return set_option(highs, key, highspy.kHighsInf if key == "time_limit" else value)

    monkeypatch.setattr("time.perf_counter", made)
    monkeypatch.setattr(highspy.Highs, "setOptionValue", without_time_limit)
    return made


@pytest.fixture
def fast_clock(clock):
    """For a test that waits for a time limit to run out: a second is a thousand looks."""
    clock.tick = 1e-3


@pytest.fixture
def slow_highs(clock, monkeypatch):
    """HiGHS seems to take a second for each step of a MILP, once it has a bound."""
    run = highspy.Highs.run

    def step(event):
        clock.now += math.isfinite(event.data_out.mip_dual_bound)

    def slowly(highs):
        highs.cbMipInterrupt.subscribe(step)
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", slowly)


@pytest.fixture
def as_if_wide(monkeypatch):
    """Small networks take the paths of large ones: shortlists that run out, the first-order model, grafts."""
    for name, value in {
        "reallocation.ranked.rule.MOST_SORTED": 0,
        "reallocation.ranked.shortlisted.DEPTH": 2,
        "reallocation.ranked.shortlisted._FEW_CLOSABLE": 0,
        "reallocation.weighted.kernels._LEAST_OPEN": 1,
        "reallocation.weighted.kernels._MODEL_READS": 0,
        "search.kernels.tables.WIDE": 2,
    }.items():
        monkeypatch.setattr(f"heuristics.{name}", value)


@pytest.fixture(scope="session")
def wheel_python(tmp_path_factory):
    """The python of an environment that holds the built wheel. `rationalize` lies beside it.

    Run it outside the repository, where `python -m` would find the sources first.
    """
    home = tmp_path_factory.mktemp("wheel")
    source = home / "source"  # a copy, because building leaves files behind that a later build would pick up
    for name in ("heuristics", "conf"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)

    def run(*command):
        done = subprocess.run(command, cwd=home, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    uv = shutil.which("uv", path=sysconfig.get_path("scripts")) or "uv"
    python = home / "env" / "bin" / "python"
    run(uv, "build", "--wheel", "--no-build-isolation", "--python", sys.executable, "--out-dir", home, source)
    run(uv, "venv", "--python", sys.executable, home / "env")
    run(uv, "pip", "install", "--python", python, "--no-deps", "--no-index", *home.glob("*.whl"))
    # A path line lends the dependencies without running that folder's own .pth files, so not the editable install.
    packages = Path(run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))"))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib") + "\n")
    assert Path(run(python, "-c", "import heuristics; print(heuristics.__file__)")).is_relative_to(packages)
    return python
