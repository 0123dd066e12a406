"""`rationalize pareto`."""

from pathlib import Path

import pytest

from heuristics import frontier, read_network

THREE = "objectives=[cost,benefit,travel]"


def test_cost_against_benefit_is_the_frontier(rationalize):
    found = rationalize("pareto", "campania", "--json").json
    points = frontier(read_network("campania")).points
    assert (found["status"], found["target"]) == ("optimal", 0)
    expected = {point.benefit: point.cost for point in points if point.benefit >= 13}  # up to 13 are free
    assert {plan["benefit"]: plan["cost"] for plan in found["plans"]} == pytest.approx(expected)
    assert [len(plan["closed"]) for plan in found["plans"]] == sorted(expected)


def test_the_folder_holds_plans_that_check_confirms(rationalize, rows):
    rationalize("init", "net")
    ran = rationalize("pareto", "net", THREE, "min_providers=2", "--shortlist", 3, "--out", "out")
    assert ran.code == 0 and "The shortlist:" in ran.out and "Closures in common" in ran.out
    assert "add target=0" in ran.out
    listed, page = rows("out/front.csv"), Path("out/report.html").read_text(encoding="utf-8")
    assert len(listed) == len(list(Path("out").glob("plan-*.csv"))) > 3
    assert page.count('<section id="plan') == 3 and "This is the true front" in page
    checked = rationalize("check", "net", f"out/plan-{len(listed)}.csv", "target=0", "min_providers=2", "--json").json
    assert checked["feasible"]
    for key in ("cost", "benefit", "travel"):
        assert float(listed[-1][key]) == pytest.approx(checked[key])
    again = rationalize("pareto", "net", "--out", "out")
    assert again.code == 2 and "--overwrite" in again.err


@pytest.mark.parametrize(
    ("words", "target"), [([THREE], 0), ([THREE, "target=5"], 5), (["objectives=[cost,travel]"], 3.2)]
)
def test_the_target_is_0_only_if_benefit_is_an_objective(rationalize, words, target):
    found = rationalize("pareto", "paper-8x5", *words, "--json").json
    assert found["target"] == target
    assert f"target: {'20%' if target == 3.2 else target}\n" in rationalize("pareto", "paper-8x5", *words, "--cfg").out
    assert min(len(plan["closed"]) for plan in found["plans"]) >= target


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["objectives=[cost]"], "list two or more"),
        (["objectives=cost,benefit"], "write 'objectives=[cost,benefit]'"),
        (["objectives=[cost,speed]"], "speed is not valid; choose from cost, benefit"),
        (["objectives=[cost,cost]"], "listed twice"),
        (["campania", THREE], "travel needs a travel table"),
        (["paper-8x5", "objectives=[cost,uncovered]"], "needs `within`"),
        (["paper-8x5", "exactly=true"], "exactly=true fixes the benefit"),
        (["solver=sa"], "choose from auto, exact, nsga2"),
        (["solver=nsga2", "solver.annealing=2"], "solver.annealing=2"),
        (["wide-150x3", "solver=exact"], "would have to score"),
        (["stop.cost=5"], "stop.cost"),
        (["--shortlist", "0"], "--shortlist"),
    ],
)
def test_bad_input_is_named_and_leaves_no_folder(rationalize, words, message):
    ran = rationalize("pareto", *words, "--out", "out")
    assert (ran.code, ran.out) == (2, "") and message in ran.err
    assert not Path("out").exists()


def test_today_is_marked_where_it_misses_the_target(rationalize):
    assert "Today (not allowed)" in rationalize("pareto", "campania", "target=5").out
    assert "not allowed" not in rationalize("pareto", "campania").out


def test_a_target_out_of_reach(rationalize):
    assert rationalize("pareto", "campania", "target=29").code == 3


def test_ctrl_c_saves_the_front_so_far(rationalize, rows, monkeypatch):
    def interrupt(self):
        raise KeyboardInterrupt

    monkeypatch.setattr("heuristics.objectives.subproblems.SubproblemSearch.step", interrupt)
    monkeypatch.setattr("heuristics.report.front_page.front_page", lambda *_: "page")
    ran = rationalize("pareto", "campania", "solver=nsga2", "--json")
    assert (ran.code, ran.json["stopped"]) == (130, "interrupted")
    assert "saved in rationalize-interrupted" in ran.err
    assert len(rows("rationalize-interrupted/front.csv")) == len(ran.json["plans"]) > 1


def test_the_default_target_is_not_left_to_rule_out_openings_in_silence(rationalize):
    Path("net").mkdir()
    Path("net/offers.csv").write_text("facility,capacity,status\nA,100,keep\nNew,100,candidate\n")
    Path("net/demand.csv").write_text("zone,demand\nz,150\n")
    Path("net/travel.csv").write_text("zone,facility,travel\nz,A,1\nz,New,1\n")
    assert "target=-1 lifts that" in rationalize("pareto", "net").out
    assert len(rationalize("pareto", "net", "target=-1", "--json").json["plans"]) == 2
