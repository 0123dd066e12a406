import csv
import json
from dataclasses import dataclass

import pytest

from heuristics.cli.main import main


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def rationalize(tmp_path, monkeypatch, capfd):
    """Run a command in an empty working folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        return Ran(main([str(word) for word in words]), *capfd.readouterr())

    return run


@pytest.fixture
def rows():
    def read(path):
        with open(path, encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    return read


@pytest.fixture
def no_report(monkeypatch):
    """Spare the drawing, in tests that do not look at the page."""
    for page in ("solve_page", "frontier_page"):
        monkeypatch.setattr(f"heuristics.report.pages.{page}", lambda *_: "page")
