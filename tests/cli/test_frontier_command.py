import os
from pathlib import Path

import pytest

from heuristics import solve


def test_campania(rationalize, rows):
    ran = rationalize("frontier", "campania", "--out", "out", "--plan", "17", "--plan", "free", "--plan", "50%")
    assert "The most possible at no extra cost is to close 13 of" in ran.out
    points = rows("out/frontier.csv")
    assert [row["target"] for row in points] == [str(target) for target in range(21)]
    assert [float(points[at]["cost"]) for at in (13, 14, 17, 20)] == pytest.approx([0, 9.447635, 134.996246, 606])
    assert {row["status"] for row in points} == {"optimal"}
    assert {file.name for file in Path("out").glob("plan-*")} == {"plan-13.csv", "plan-14.5.csv", "plan-17.csv"}
    assert rationalize("check", "campania", "out/plan-17.csv", "--json").json["cost"] == pytest.approx(134.996246)
    assert "Close 17 of 29 offers" in Path("out/report.html").read_text(encoding="utf-8")
    assert rationalize("frontier", "campania", "--out", "out").code == 2


def test_step_json_and_every_plan(rationalize, no_report):
    data = rationalize("frontier", "campania", "step=5", "--json", "--out", "out", "--plan", "all").json
    assert [point["target"] for point in data["points"]] == [0, 5, 10, 15, 20]
    assert (data["free"]["benefit"], len(data["free"]["closed"])) == (13, 13)
    assert len(list(Path("out").glob("plan-*.csv"))) == 5


def test_a_plan_out_of_reach_exits_3_and_the_rest_is_saved(rationalize, no_report):
    ran = rationalize("frontier", "campania", "--out", "out", "--plan", "25", "--plan", "14")
    assert ran.code == 3
    assert "the most benefit found is 20" in ran.err
    assert set(os.listdir("out")) == {"frontier.csv", "frontier.json", "plan-14.csv", "report.html"}


def test_a_setting_that_plays_no_part_is_pointed_out(rationalize):
    assert "target plays no part" in rationalize("frontier", "campania", "target=3").err


@pytest.mark.parametrize(
    ("words", "message"), [("--plan 3", "needs --out"), ("--out out --plan many", "--plan many"), ("step=0", "step=0")]
)
def test_bad_input(rationalize, words, message):
    ran = rationalize("frontier", "campania", *words.split())
    assert (ran.code, os.listdir()) == (2, [])
    assert message in ran.err


def test_ctrl_c_saves_what_there_is(rationalize, rows, monkeypatch, no_report):
    def interrupt(draft, run, by_service):
        draft.envelope.add_plan(draft.problem.outcome(solve(draft.problem.with_target(14)).plan))
        raise KeyboardInterrupt

    monkeypatch.setattr("heuristics.tradeoff.computing.add_listed", interrupt)
    ran = rationalize("frontier", "campania", "--json")
    assert (ran.code, ran.json["interrupted"], ran.json["free_is_most"]) == (130, True, False)
    assert "saved in rationalize-interrupted" in ran.err
    last = rows("rationalize-interrupted/frontier.csv")[-1]
    assert (float(last["cost"]), last["status"], float(last["bound"])) == (pytest.approx(9.447635), "feasible", 0)
