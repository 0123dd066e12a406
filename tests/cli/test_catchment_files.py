"""`assignment.csv` and `boundaries.csv`."""

from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

QUICK = "--frontier-seconds", "0", "--why-seconds", "0"


@pytest.fixture
def town(rationalize):
    """A closes. Its 100 pupils find 25 free seats at B, which is 1 away, and 100 at C, which is 3 away."""
    Path("town").mkdir()
    Path("town/offers.csv").write_text("facility,service,capacity,status\nA,s,100,close\nB,s,55,keep\nC,s,100,keep\n")
    Path("town/facilities.csv").write_text("facility,x,y\nA,0,0\nB,1,0\nC,3,0\n")
    Path("town/zones.csv").write_text("zone,x,y\na,0,0\nb,1,0\n")
    Path("town/demand.csv").write_text("zone,service,demand\na,s,100\nb,s,30\n")
    return lambda *words: rationalize("solve", "town", "target=1", "--out", "out", *QUICK, *words)


def users(rows):
    return [(row["zone"], row["facility"], float(row["users_before"]), float(row["users_after"])) for row in rows]


def test_a_directed_plan_has_both_files_and_a_page_of_catchments(town, rationalize, rows):
    record = town("rule=directed", "travel_weight=0.1", "--json", "--workbook").json
    assert users(rows("out/assignment.csv")) == [
        ("a", "A", 100, 0),
        ("a", "B", 0, 25),
        ("a", "C", 0, 75),
        ("b", "B", 30, 30),
    ]
    assert rows("out/boundaries.csv") == [{"zone": "a", "service": "s", "facility": "C"}]
    assert (record["cost"], record["boundaries"]["cost"]) == pytest.approx((25, 30))
    assert CalamineWorkbook.from_path("out/plan.xlsx").sheet_names == ["plan", "assignment", "boundaries"]
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("Catchments before and after", "C (75), B (25)", "Nobody is moved whose"))
    checked = rationalize("check", "town", "out/plan.xlsx", "target=1", "rule=directed", "travel_weight=0.1")
    assert (checked.code, "cheapest catchments" in checked.out) == (0, True)


def test_a_ranked_rule_has_an_assignment_and_old_boundaries_are_pointed_out(town, rows, no_report):
    town("rule=directed")
    ran = town("rule=closest", "--overwrite", "--json")
    assert users(rows("out/assignment.csv")) == [("a", "A", 100, 0), ("a", "B", 0, 100), ("b", "B", 30, 30)]
    assert ran.json["boundaries"] is None
    assert "also holds boundaries.csv from an earlier run" in ran.err
