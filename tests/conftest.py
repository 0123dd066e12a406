"""Fixtures that several test folders share."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests" / "fixtures"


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
