import json
from pathlib import Path

import pytest

FEE = f"extra_cost={{_target_:{__name__}.fee}}"
SETTINGS = "rule=closest", "target=0", "min_load=20", "within=5", "travel_weight=1"


def fee(plans, loads):
    return 7.0 * plans.sum(axis=1)


@pytest.fixture
def line(rationalize, monkeypatch):
    """Three sites in a line. C has a load of 10, and its users are 20 from B. Figures are not drawn."""
    monkeypatch.setattr("heuristics.report.pages._picture", lambda *_: "")
    Path("line").mkdir()
    Path("line/offers.csv").write_text("facility,service,capacity\nA,care,70\nB,care,70\nC,care,70\n")
    Path("line/demand.csv").write_text("zone,care\na,60\nb,30\nc,10\n")
    Path("line/travel.csv").write_text("zone,A,B,C\na,0,10,30\nb,10,0,20\nc,30,20,0\n")
    return "line"


def test_solve_shows_the_standards_and_says_what_extra_cost_leaves_out(rationalize, line):
    ran = rationalize("solve", line, *SETTINGS, FEE, "--out", "out")
    page, record = Path("out/report.html").read_text("utf-8"), json.loads(Path("out/result.json").read_text())
    assert (ran.code, record["cost"], record["why"]) == (0, 207, None)
    for shown in (ran.out + ran.err, page):
        assert "1 (missed)" in shown
        assert "90.0%" in shown
        assert "Neither can follow extra_cost" in shown
    assert "Facilities with a load below 20, today: C." in ran.out
    assert record["standards"][0]["today"]["offers"] == [{"facility": "C", "service": "care"}]


def test_check_sets_a_plan_that_misses_a_standard_beside_the_best(rationalize, line):
    Path("b.csv").write_text("facility\nB\n")
    ran = rationalize("check", line, "b.csv", *SETTINGS, FEE, "--out", "out")
    record = json.loads(Path("out/check.json").read_text())
    assert ran.code == 1
    assert "none allowed 1 (missed) 1 (missed) 0 (met)" in " ".join(ran.out.split())
    assert [each["standards"][1]["after"]["value"] for each in (record, record["best"])] == [0.7, 0.9]
    assert "Facilities with a load below 20, today or after" in Path("out/report.html").read_text("utf-8")


@pytest.mark.parametrize("words", [("frontier",), ("solve", "--export", "model.lp")])
def test_what_cannot_follow_extra_cost_refuses_it(rationalize, line, words):
    ran = rationalize(words[0], line, FEE, *words[1:])
    assert (ran.code, "cannot follow extra_cost" in ran.err, Path("model.lp").exists()) == (2, True, False)
