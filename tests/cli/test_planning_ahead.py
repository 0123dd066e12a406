"""What a planner is told of openings and forecasts, on towns along one road that are worked out by hand."""

import dataclasses
import json

import pytest

import heuristics
from heuristics.review import outlook
from heuristics.review.costs import net_saving, parts

SITES = {
    "zones": "zone,x,y\na,0,0\nb,9,0\nc,20,0",
    "demand": "zone,demand\na,10\nb,20\nc,30",
    "facilities": "facility,x,y\nA,0,0\nB,4,0\nNew,20,0\nMid,12,0\nFar,100,0",
    "offers": "facility,capacity,status,opening_cost\nA,100,,\nB,50,,\nNew,40,candidate,5\nMid,60,candidate,0\n"
    "Far,1000,candidate,0",
}
# Today travel is 20 × 5 + 30 × 16 = 580. Opening New leaves 100 and costs 5, and opening Mid leaves 20 × 3 + 30 × 8.
BY_TRAVEL = "rule=closest", "travel_weight=1", "jobs=1"

GROWING = {
    "zones": "zone,x,y\na,0,0\nb,10,0\nc,30,0",
    "demand": "zone,demand\na,10\nb,20\nc,10",
    "facilities": "facility,x,y\nA,0,0\nB,10,0\nC,30,0",
    "offers": "facility,capacity\nA,38\nB,25\nC,30",
    "forecast": "scenario,zone,2030,2035\ngrow,a,15,40\ngrow,b,20,20\ngrow,c,4,4\nflat,a,10,10\nflat,b,20,20\n"
    "flat,c,10,10",
}
# The capacity to add in `grow` and in `flat`: with no change 2 and 0, without B 22 and 0, and without C 2 and 5.
AHEAD = "rule=closest", "target=1", "forecast=all", "jobs=1"
QUICK = "--frontier-seconds", 0, "--why-seconds", 0


@pytest.fixture
def town(tmp_path):
    def write(tables):
        (folder := tmp_path / "town").mkdir()
        for name, text in tables.items():
            (folder / f"{name}.csv").write_text(text + "\n", encoding="utf-8")
        return folder

    return write


def names(offers):
    return [each["facility"] for each in offers]


def saved(folder):
    return json.loads((folder / "result.json").read_text(encoding="utf-8"))


def test_an_opening_is_no_closure_and_has_its_runners_up(rationalize, town, tmp_path, rows):
    folder, out = town(SITES), tmp_path / "out"
    ran = rationalize("solve", folder, *BY_TRAVEL, "target=-1", "max_opened=1", "--out", out, "--why-seconds", 600)
    assert "Open New, and close nothing." in ran.out
    assert "100 for travel and 5 for openings" in ran.out
    assert f"Utilisation goes from {60 / 150:.0%} to {60 / 190:.0%}." in ran.out
    assert "No user has to move. Everyone's mean trip goes from 9.67 to 1.67" in ran.out

    record = saved(out)
    assert (record["cautions"], record["effects"]["moves"], record["why"]["closures"]) == ([], [], [])
    (uptake,), (why,) = record["effects"]["uptake"], record["why"]["openings"]
    assert (uptake["facility"], uptake["demand"], uptake["sources"]) == ("New", 30, [{"facility": "B", "demand": 30}])
    assert (why["status"], why["extra_cost"], names(why["opens_instead"])) == ("proved", 195, ["Mid"])
    assert why["runners_up"] == [{"facility": "Mid", "extra_cost": 195}, {"facility": "Far", "extra_cost": 475}]

    table = {row["facility"]: (row["closed"], row["opened"]) for row in rows(out / "plan.csv")}
    assert table == {"A": ("0", "0"), "B": ("0", "0"), "New": ("0", "1")}
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "The next best sites: Mid (195 more), Far (475 more)." in page
    assert "150 today. It does not move" in page
    assert rationalize("check", folder, out / "plan.csv", *BY_TRAVEL, "target=-1", "--json").json["cost"] == 105


def test_a_service_moves_and_a_list_of_changes_is_checked(rationalize, town, tmp_path):
    folder = town(SITES)
    ran = rationalize("solve", folder, *BY_TRAVEL, "target=0")
    assert "Open New, and close 1 of 2 facilities: A. That moves the service from A to New." in ran.out

    (plan := tmp_path / "list.csv").write_text("facility,action\nMid,open\nB,close\n", encoding="utf-8")
    found = rationalize("check", folder, plan, *BY_TRAVEL, "target=0", "--json").json
    assert (found["cost"], found["best"]["cost"]) == (300, 10 * 4 + 100 + 5)
    assert (names(found["opened"]), names(found["closed"]), found["closed_facilities"]) == (["Mid"], ["B"], ["B"])
    ran = rationalize("check", folder, plan, *BY_TRAVEL, "target=0", "--out", tmp_path / "out")
    assert "The other plan keeps B.\nIt closes A.\nIt opens New.\nIt does not open Mid." in ran.out


def test_frontiers_and_fronts_count_openings_apart(rationalize, town, tmp_path, rows):
    folder, settings = town(SITES), (*BY_TRAVEL, "max_opened=1")
    ran = rationalize("frontier", folder, *settings, "--out", tmp_path / "curve", "--plan", -1)
    assert "The cheapest plan found makes 1 more opening than closures, and costs 105." in ran.out
    assert names(rows(tmp_path / "curve" / "plan--1.csv")) == ["A", "B", "New"]
    rationalize("pareto", folder, *settings, "target=-1", "--out", tmp_path / "front", "--shortlist", 1)
    front = rows(tmp_path / "front" / "front.csv")
    counts = [(row["benefit"], row["offers_closed"], row["offers_opened"]) for row in front]
    assert counts[:2] == [("-1", "0", "1"), ("0", "1", "1")]


def test_the_cost_of_opening_is_no_benefit_forgone(town):
    problem = heuristics.Problem(heuristics.read_network(town(SITES)), rule="closest", target=-1, benefit_weight=10)
    found = parts(problem, problem.outcome([facility in ("Mid", "Far") for facility, _ in problem.network.offers]))
    assert (found["openings"].cost, found["benefit forgone"].cost) == (5, 30)


def test_a_plan_stands_beside_the_best_of_each_scenario_and_of_today(rationalize, town, tmp_path):
    ran = rationalize("solve", town(GROWING), *AHEAD, "--out", tmp_path / "out", *QUICK, "--forecast-seconds", 600)
    assert "The cost under the forecast is 3.5, against 1 with no change" in ran.out
    assert "(proved) closes B, and costs 0 today. Under the forecast it would cost 11, 7.5 (214.3%) more" in ran.out
    assert "own best plans have no closures in common" in ran.out

    found = saved(tmp_path / "out")["forecast"]
    costs = {s["scenario"]: (s["cost"], s["best"]["cost"], names(s["best"]["closed"])) for s in found["scenarios"]}
    assert costs == {"grow": (2, 2, ["C"]), "flat": (5, 0, ["B"])}
    cases = [(each["scenario"], each["year"]) for each in found["cases"]]
    at_a = dict(zip(cases, found["loads"][0]["load"], strict=True))
    assert (at_a["grow", "2030"], at_a["grow", "2035"], at_a["flat", "2035"]) == (15, 40, 10)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "Loads in the forecast" in page
    assert "40 today, and 39 to 64 in the forecast" in page
    assert "It stays the same" not in page


def test_the_plan_for_today_may_break_a_constraint(rationalize, town):
    ran = rationalize("solve", town(GROWING), *AHEAD, "max_growth=40%", "--forecast-seconds", 600)
    assert "Under the forecast it breaks the limit on growth" in ran.out


def test_what_the_best_plans_share_despite_ties_and_a_scenario_of_no_weight(rationalize, town):
    tables = GROWING | {"offers": "facility,capacity\nA,38\nB,30\nC,30", "scenarios": "scenario,weight\ngrow,1\nflat,0"}
    found = rationalize("solve", town(tables), *AHEAD, "--forecast-seconds", 600, "--json").json["forecast"]
    assert {each["scenario"]: each["cost"] for each in found["scenarios"]} == {"grow": 2, "flat": 0}
    assert names(found["shared"]["closed"]) == ["C"]


@pytest.mark.usefixtures("no_report")
def test_catchments_are_for_todays_demand_and_the_rivals_can_be_left_out(rationalize, town, tmp_path, rows):
    rationalize("solve", town(GROWING), *AHEAD, "--out", tmp_path / "out", *QUICK, "--forecast-seconds", 0)
    after = {(row["zone"], row["facility"]): row["users_after"] for row in rows(tmp_path / "out" / "assignment.csv")}
    assert after == {("a", "A"): "10", ("b", "B"): "20", ("c", "B"): "10", ("c", "C"): "0"}
    found = saved(tmp_path / "out")["forecast"]
    assert [found["for_today"], found["shared"], *(each["best"] for each in found["scenarios"])] == [None] * 4


def test_ctrl_c_keeps_the_solves_that_are_done(rationalize, town, tmp_path, monkeypatch):
    calls = []

    def only_once(*given, **named):
        if calls:
            raise KeyboardInterrupt
        calls.append(given)
        return heuristics.solve(*given, **named)

    monkeypatch.setattr(outlook, "solve", only_once)
    assert rationalize("solve", town(GROWING), *AHEAD, "--out", tmp_path / "out", "--forecast-seconds", 600).code == 130
    found = saved(tmp_path / "out")["forecast"]
    assert (found["for_today"]["forecast_cost"], found["shared"]) == (11, None)
    assert (tmp_path / "out" / "report.html").is_file()


def test_the_net_saving_is_against_no_change_under_the_same_forecast(town):
    network = dataclasses.replace(heuristics.read_network(town(GROWING)), units={"cost": "£", "benefit": "£"})
    problem = heuristics.Problem(network, rule="closest", target=1, forecast="all")
    assert net_saving(problem, problem.outcome([0, 0, 1])) == 1 - (3.5 - 1)
