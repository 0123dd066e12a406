"""The made-up towns of `fixtures/planning`, whose right costs come from a brute force or an independent MILP."""

import csv
import json
import shlex

import pytest

from heuristics.cli.main import main
from tests.conftest import FIXTURES

FEATURES = ("net", "directed", "opening", "forecast", "schedule")
with open(FIXTURES / "planning" / "answers.csv", encoding="utf-8") as file:
    ANSWERS = [row for row in csv.DictReader(file) if row["feature"] in FEATURES]


@pytest.mark.parametrize("row", ANSWERS, ids=lambda row: row["settings"])
def test_auto_proves_the_known_cost(row, capsys):
    network = str(FIXTURES / "planning" / row["network"])
    limits = ["stop.seconds=3600", "jobs=1", "--json", *["--why-seconds", "0"] * (row["command"] == "solve")]
    assert main([row["command"], network, *shlex.split(row["settings"]), *limits]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["status"], found["cost"]) == ("optimal", pytest.approx(float(row["cost"]), abs=1e-3))
