"""The manual's file, dropped into a copy of the package, is a built-in constraint with a setting and a column."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from heuristics import InputError, Network, Problem, read_network, solve
from heuristics.cli.main import main

ROOT = Path(__file__).resolve().parents[2]

# Closing A costs nothing, since its users fit at B. Closing B or C costs more, and only C has few staff.
TABLES = {
    "offers": "facility,capacity,staff\nA,10,9\nB,40,8\nC,30,2\n",
    "demand": "zone,demand\na,10\nb,30\nc,25\n",
    "travel": "zone,A,B,C\na,1,2,3\nb,2,1,3\nc,3,2,1\n",
}
MORE_COLUMNS = """
from heuristics.model.constraints.base import BuiltIn
from heuristics.model.constraints.declared import Column

class CONSTRAINT(BuiltIn):
    table_columns = Column("services", "wards", "Wards", is_whole=True), Column("facilities", "rent", "Rent")
    def forms(self, baseline):
        return []
"""
USE = """
import dataclasses, json, pickle, sys, warnings
from pathlib import Path
import pandas as pd, pytest
import heuristics as h
from heuristics.review.advice import plain_names
from releases import run

old_fingerprint = sys.argv[1]
with pytest.warns(h.DataWarning) as said:
    unasked = h.read_network("net")
assert unasked.staff is None and unasked.fingerprint == old_fingerprint
assert "`offers: {columns: {staff: 'staff'}}`" in str(said[-1].message)
with pytest.raises(h.InputError, match="needs the column staff"):
    h.Problem(unasked, max_jobs_lost=5)

Path("net/network.yaml").write_text("offers: {columns: {staff: staff}}")
network = h.read_network("net")
assert network.staff.tolist() == [9, 8, 2] and network.fingerprint != old_fingerprint
frames = {file.stem: pd.read_csv(file) for file in Path("net").glob("*.csv")}
assert h.network_from_frames(**frames, columns=["offers.staff"]).fingerprint == network.fingerprint
with warnings.catch_warnings(action="ignore"):
    assert h.network_from_frames(**frames).fingerprint == old_fingerprint
backwards = h.Network(
    zones="abc", facilities="CBA", services=["service"], offer_facility=[0, 1, 2], offer_service=[0, 0, 0],
    capacity=[30, 40, 10], demand=[[10], [30], [25]], travel=[[3, 2, 1], [3, 1, 2], [1, 2, 3]], staff=[2, 8, 9],
)
assert backwards.fingerprint == pickle.loads(pickle.dumps(network)).fingerprint == network.fingerprint
assert dataclasses.replace(network, staff=None).fingerprint == old_fingerprint

full = dataclasses.replace(network, service_wards=3, facility_rent=[1, float("nan"), 2.5])
h.write_network(full, "copy")
assert h.read_network("copy").fingerprint == full.fingerprint != network.fingerprint
shown = " ".join(run("validate copy").split())
for line in ("Staff 2 to 9 for 3 offers", "Wards 3 for service", "Rent 1 to 2.5 for 2 facilities"):
    assert line in shown, shown
Path("copy/services.csv").write_text("service,wards\\nservice,1.5\\n")
with pytest.raises(h.InputError, match="row 2, column wards: '1.5' is not a whole number"):
    h.read_network("copy")

assert h.solve(network, rule="closest", target=1).cost == 0
assert h.solve(network, rule="closest", target=1, max_jobs_lost=5).cost == 15
with pytest.raises(h.InputError, match="max_jobs_lost=-1 is not valid"):
    h.Problem(network, max_jobs_lost=-1)
assert plain_names(["max_jobs_lost"]) == "the limit on jobs lost"

words = "net rule=closest target=1 jobs=1"
assert "max_jobs_lost: 5" in run(f"solve {words} max_jobs_lost=5 --cfg")
result = json.loads(run(f"solve {words} max_jobs_lost=5 --json"))
assert (result["cost"], result["settings"]["max_jobs_lost"]) == (15, 5)
run(f"solve {words} max_jobs_lost=5 --out reported")
page = Path("reported/report.html").read_text(encoding="utf-8")
assert "Breaches of the limit on jobs lost" in page and "A plan must keep to the limit on jobs lost." in page
run(f"sweep {words} solver=exact max_jobs_lost=5,9 report=false --out swept")
records = [json.loads(file.read_text()) for file in Path("swept/runs").glob("*.json")]
assert {each["config"]["settings"]["max_jobs_lost"]: each["result"]["cost"] for each in records} == {5: 15, 9: 0}

Path("net/network.yaml").unlink()
run(f"sweep {words} solver=exact report=false --out stored")
assert len(list(Path("stored/runs").glob("*.json"))) == 1, "the run from before the file was added keeps its hash"
"""


@pytest.mark.filterwarnings("ignore:.*column not used")
def test_one_file_adds_a_constraint_with_a_setting_and_a_column(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("net").mkdir()
    for name, text in TABLES.items():
        Path("net", f"{name}.csv").write_text(text)
    words = "sweep net rule=closest target=1 jobs=1 solver=exact report=false --out stored"
    assert main(words.split()) == 0

    shutil.copytree(ROOT / "heuristics", "heuristics")
    shutil.copytree(ROOT / "conf", "heuristics/conf")
    section = (ROOT / "docs/extending.md").read_text(encoding="utf-8").partition("## Making a part built in")[2]
    built_in = Path("heuristics/model/constraints/built_in")
    (built_in / "max_jobs_lost.py").write_text(re.search(r"```python\n(.*?)```", section, re.DOTALL)[1])
    (built_in / "more_columns.py").write_text(MORE_COLUMNS)
    Path("use.py").write_text(USE)
    done = subprocess.run(
        [sys.executable, "use.py", read_network("net").fingerprint],
        env=os.environ | {"PYTHONPATH": str(ROOT / "tests")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


def three_offers(**more):
    """Each zone's nearest offer is its own, and B is next for both a and c."""
    ids = {"zones": "abc", "facilities": "ABC", "services": ["s"], "offer_facility": range(3), "offer_service": [0] * 3}
    usual = {"capacity": [20, 40, 30], "demand": [[10], [30], [25]], "travel": [[1, 2, 3], [2, 1, 3], [3, 2, 1]]}
    return Network(**ids, **usual | more)


def test_a_misspelt_column_is_refused():
    with pytest.raises(TypeError, match="min_laod"):
        three_offers(min_laod=3)


@pytest.mark.parametrize("rule", ["closest", "transfer", "logit", "probabilistic"])
def test_min_load_as_a_share_is_that_share_of_each_stated_capacity(rule):
    for plan in ([0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1]):
        closed = [bool(each) for each in plan]
        share = Problem(three_offers(), rule=rule, target=0, min_load="70%").outcome(closed)
        amounts = Problem(three_offers(min_load=[14, 28, 21]), rule=rule, target=0).outcome(closed)
        assert share.violations == amounts.violations


def test_min_load_as_a_share_by_hand():
    def closures(network, **settings):
        return solve(network, rule="closest", target=0, **settings).plan.tolist()

    # Today the offers are 50%, 75% and 83% full.
    assert closures(three_offers(), min_load="50%") == [False, False, False]
    assert closures(three_offers(), min_load="70%") == [True, False, False]
    assert closures(three_offers(min_load=[0, float("nan"), float("nan")]), min_load="70%") == [False, False, False]
    # Tolerating A's load of 10 does not raise its stated capacity of 5, of which that load is 200%.
    crowded = Problem(
        three_offers(capacity=[5, 10, 10]), rule="closest", target=0, min_load="200%", overload="tolerate"
    )
    assert crowded.today.feasible
    with pytest.raises(InputError, match="min_load=-5% is not valid"):
        Problem(three_offers(), min_load="-5%")


def test_the_remedy_for_a_share_is_a_share(capsys, tmp_path):
    for name, text in TABLES.items():
        (tmp_path / f"{name}.csv").write_text(text)
    assert main(["solve", str(tmp_path), "rule=closest", "target=0", "min_providers=3", "min_load=80%"]) == 3
    assert "min_load=75%" in capsys.readouterr().err  # B has 30 of 40
