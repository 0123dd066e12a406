from dataclasses import replace
from pathlib import Path

import pytest

import heuristics


def write_plan(*closed):
    lines = [f"{f},{s},{int((f, s) in closed)}\n" for f, s in heuristics.read_network("campania").offers]
    Path("plan.csv").write_text("facility,service,closed\n" + "".join(lines))


def test_a_poor_plan_is_set_beside_the_best(rationalize):
    write_plan(("NA", "Mechanical"))
    ran = rationalize("check", "campania", "plan.csv", "target=1")
    assert ran.code == 0
    assert ["Cost", "439", "0"] in [line.split() for line in ran.out.splitlines()]
    assert "The other plan keeps Mechanical at NA." in ran.out
    assert "The optimum for the target costs 0; this plan costs 439 more." in ran.out


def test_an_infeasible_plan_exits_1_and_each_fault_is_named(rationalize):
    write_plan(("NA", "Chemical"), ("SA", "Chemical"))
    ran = rationalize("check", "campania", "plan.csv")
    assert ran.code == 1
    assert "target: a benefit of 2 is below the target of 5.8" in ran.out
    assert "min_providers: Chemical" in ran.out
    assert "target=0 checks the other constraints alone" in ran.out
    data = rationalize("check", "campania", "plan.csv", "--json").json
    assert (data["feasible"], len(data["violations"]), data["effects"]["unserved"]) == (False, 2, 259)


def test_the_optimum_is_confirmed_and_forgotten_settings_are_pointed_out(rationalize, no_report):
    rationalize("solve", "campania", "target=14", "--out", "out")
    ran = rationalize("check", "campania", "out/plan.csv", "target=14")
    assert ran.out.endswith("This plan is optimal for the target.\n")
    assert rationalize("check", "campania", "out/plan.csv", "target=14", "--json").json["milp"] == "confirmed"
    assert ran.err == ""
    assert "was made with target=14" in rationalize("check", "campania", "out/plan.csv").err
    Path("out/result.json").write_text("[not ours")
    assert rationalize("check", "campania", "out/plan.csv").code == 0


def test_it_says_when_the_milp_did_not_confirm(rationalize, no_report):
    rationalize("generate", "net", "network.zones=600", "network.services=4", "network.tight=true")
    rationalize("solve", "net", "--out", "out", "--frontier-seconds", "0")
    assert rationalize("check", "net", "out/plan.csv", "--json").json["milp"] == "not run"


def test_ids_that_look_like_code_survive_the_round_trip(rationalize, rows):
    ids = ["=1+1", "[red]", "${x}", "$a$", "<b>", r"$\nope{$", "King’s", "@x"]
    network = heuristics.generate_network(zones=8, facilities=8, services=2, density=0.6, tight=True)
    heuristics.write_network(replace(network, facilities=ids, zones=ids, zone_group=ids, services=ids[1:3]), "a=[b]")
    solved = rationalize("solve", "a=[b]", "target=50%", "--out", "out", "--workbook", "--json").json
    assert "'=1+1" in {row["facility"] for row in rows("out/plan.csv")}
    for file in ("out/plan.csv", "out/plan.xlsx"):
        checked = rationalize("check", "a=[b]", file, "target=50%", "--json").json
        assert (checked["cost"], checked["closed"]) == (solved["cost"], solved["closed"])
    summary = rationalize("solve", "a=[b]", "target=50%").out
    assert all(offer["facility"] in summary and offer["service"] in summary for offer in solved["closed"])
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;" in page
    assert "<b>" not in page


@pytest.mark.parametrize(
    ("words", "message"),
    [("campania", "expected NETWORK and PLAN.csv"), ("campania no.csv", "no.csv"), ("campania plan.csv", "'Mars'")],
)
def test_bad_input(rationalize, words, message):
    Path("plan.csv").write_text("facility,service,closed\nMars,Civil,1\n")
    ran = rationalize("check", *words.split())
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err


@pytest.mark.parametrize(("settings", "is_said"), [((), True), (("target=20%",), False)])
def test_the_page_says_if_nobody_chose_the_target_that_is_missed(rationalize, monkeypatch, settings, is_said):
    monkeypatch.setattr("heuristics.report.pages._picture", lambda *_: "")
    heuristics.write_network(heuristics.read_network("campania"), "net")
    write_plan(("SA", "Mechanical"))
    ran = rationalize("check", "net", "plan.csv", *settings, "--out", "o")
    said = [("No target was given" in text) for text in (ran.out, Path("o/report.html").read_text(encoding="utf-8"))]
    assert (ran.code, said) == (1, [is_said, is_said])
