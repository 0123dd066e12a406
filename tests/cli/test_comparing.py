"""`check` on several plans, bare lists and names, and what `solve` hands over for a meeting."""

import json
import os
import re
from dataclasses import replace
from pathlib import Path

import pytest

import heuristics
from tests.conftest import FIXTURES


def text(path):
    return re.sub(r'src="[^"]*"', "", Path(path).read_text(encoding="utf-8"))


def test_two_proposals_side_by_side(rationalize, rows):
    rationalize("init", "net")
    Path("board.csv").write_text("facility\nMIL\nHIL\n")
    Path("union.csv").write_text("Hillside Clinic\nharbour clinic\n")
    ran = rationalize("check", "net", "board.csv", "union.csv", "target=500", "--out", "out", "--json")
    board, union = ran.json["plans"]
    assert (ran.code, board["benefit"], board["feasible"], union["benefit"], union["feasible"]) == (1, 490, 0, 530, 1)
    assert [offer["facility"] for offer in ran.json["shared"][0]["closed"]] == ["HIL", "HIL"]
    assert ran.json == json.loads(Path("out/check.json").read_text())
    tables = {f"{kind}-{name}.csv" for kind in ("plan", "best") for name in ("board", "union")}
    assert set(os.listdir("out")) == tables | {"check.json", "report.html"}
    assert sum(float(row["added_cost"]) for row in rows("out/plan-board.csv")) == pytest.approx(board["cost"])
    assert sum(float(row["added_cost"]) for row in rows("out/best-board.csv")) == pytest.approx(board["best"]["cost"])
    page = text("out/report.html")
    assert all(
        words in page for words in ("Best for board and union", "Has to move, rural", "X-ray at Hillside Clinic")
    )
    assert "HIL" not in page
    assert rationalize("check", "net", "board.csv", "union.csv", "--out", "out").code == 2


def test_plans_of_one_name_go_by_their_folders(rationalize):
    for folder in "ab":
        Path(folder).mkdir()
        Path(folder, "plan.csv").write_text("facility,service\nSUN,Mechanical\n")
    ran = rationalize("check", "campania", "a/plan.csv", "b/plan.csv", "target=1")
    assert ["Closures", "in", "common", "a-plan", "b-plan"] in [line.split()[:5] for line in ran.out.splitlines()]


def test_a_plan_is_never_replaced_by_a_result(rationalize):
    for name in ("a.csv", "plan-a.csv"):
        Path(name).write_text("facility\nSUN\n")
    ran = rationalize("check", "campania", "a.csv", "plan-a.csv", "--out", ".", "--overwrite")
    assert (ran.code, Path("plan-a.csv").read_text()) == (2, "facility\nSUN\n")


@pytest.mark.parametrize("plan", ["board.csv", "list.csv"])
def test_names_stand_for_ids(rationalize, plan):
    ran = rationalize("check", FIXTURES / "check-names", FIXTURES / "check-names/plans" / plan, "target=1")
    assert (ran.code, "7001" in ran.out, "The other plan keeps Ash." in ran.out) == (0, False, True)


def test_cautions_are_in_the_summary_the_json_and_the_top_of_the_report(rationalize):
    ran = rationalize("solve", FIXTURES / "closes-the-fullest", "target=1", "--out", "out")
    caution = json.loads(Path("out/result.json").read_text())["cautions"][0]
    assert (caution["code"], caution["message"] in ran.out) == ("closes_overfull", True)
    assert "Ash (150% full)" in text("out/report.html").partition("</section>")[0]
    checked = rationalize("check", FIXTURES / "closes-the-fullest", "out/plan.csv", "target=1", "--json").json
    assert caution in checked["cautions"]


def test_why_each_closure_is_in_the_json_and_the_report(rationalize):
    ran = rationalize("solve", "campania", "target=14", "--out", "out", "--json")
    assert [each["status"] for each in ran.json["why"]["closures"]] == ["proved"] * 14
    assert "Of 14 closures: 14 proved." in text("out/report.html")
    assert (
        rationalize("solve", "campania", "target=14", "--json").json["why"]["closures"] == ran.json["why"]["closures"]
    )
    assert rationalize("solve", "campania", "--json", "--why-seconds", "0").json["why"] is None


def test_units_whole_people_and_geojson(rationalize):
    rationalize("init", "first")
    network = heuristics.read_network("first")
    points = {key: getattr(network, key) / 100 + [-3, 55] for key in ("zone_xy", "facility_xy")}
    units = {"demand": "patients", "cost": "£", "benefit": "posts"}
    heuristics.write_network(replace(network, geographic=True, units=units, **points), "net")
    ran = rationalize("solve", "net", "target=400", "rule=closest", "--out", "out")
    assert re.search(r"The benefit is \d+ posts.*\n(.*\n)?The cost is £", ran.out)
    assert re.search(
        r"\n[\d,]+ patients \(.* of all\) have to move\. Their mean trip goes from [\d.]+ to [\d.]+ km", ran.out
    )
    assert "Modelled load today (patients)" in text("out/report.html")
    features = json.loads(Path("out/plan.geojson").read_text())["features"]
    sites = {each["properties"]["name"]: each for each in features if each["geometry"]["type"] == "Point"}
    assert sites["Central Hospital"]["geometry"]["coordinates"] == pytest.approx([-2.8, 55.15])
    assert sum(each["properties"]["load_after"] for each in sites.values()) == pytest.approx(network.demand.sum())
    for line in (each for each in features if each["geometry"]["type"] == "LineString"):
        assert sites[line["properties"]["name"]]["properties"]["closed_services"]
        assert line["geometry"]["coordinates"][1] == sites[line["properties"]["to_name"]]["geometry"]["coordinates"]
    assert len(features) > len(sites) == 5


def test_a_script_that_the_font_lacks_gets_numbers_and_a_key(rationalize):
    rationalize("solve", FIXTURES / "other-scripts", "target=400", "--out", "out")
    assert re.search(r"1:&nbsp;<bdi>[^<]*[\u4e00-\u9fff]", text("out/report.html"))
