"""`rationalize schedule`: its files, its report, and what it says of bad input."""

import csv
import json
import shutil

import pytest
import yaml

from heuristics.cli.main import main
from heuristics.scheduling import computing
from tests.conftest import FIXTURES

TOWN = str(FIXTURES / "planning" / "town-1")
AHEAD = ["schedule", TOWN, "targets=[10,22]", "years=[2030,2035]", "forecast=all", "stop.seconds=3600", "jobs=1"]


def test_the_files_agree_with_each_other_and_with_check(tmp_path, capsys):
    assert main([*AHEAD, "--out", str(tmp_path)]) == 0
    summary, page = capsys.readouterr().out, (tmp_path / "report.html").read_text(encoding="utf-8")
    record = json.loads((tmp_path / "schedule.json").read_text(encoding="utf-8"))
    with open(tmp_path / "schedule.csv", encoding="utf-8-sig") as file:
        rows = [(int(row["year"]), row["facility"], row["service"]) for row in csv.DictReader(file)]
    assert rows == [(each["year"], *offer.values()) for each in record["periods"] for offer in each["closes"]]
    for text in (summary, page):
        assert f"By 2035, close {len(rows)} offers" in text and "The cost is 4,082" in text
        assert text.count("closes in 2030") == len(record["periods"][0]["closes"]) > 0
    assert "by the forecast" in page and "It stays the same" not in page and "targets=[10,22]" in page
    assert ">Data<" not in page
    for each in record["periods"]:
        plan, settings = tmp_path / f"plan-{each['year']}.csv", [f"forecast={each['year']}", f"target={each['target']}"]
        assert main(["check", TOWN, str(plan), *settings, "jobs=1", "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["cost"] == pytest.approx(each["cost"])

    assert main([*AHEAD, "--out", str(tmp_path)]) == 2
    assert "add --overwrite" in capsys.readouterr().err
    assert main([*AHEAD, "--out", str(tmp_path), "--overwrite"]) == 0


def test_openings_are_called_so(tmp_path, capsys):
    words = ["schedule", str(FIXTURES / "planning" / "sites-1"), "targets=[0,-100%]", "rule=closest", "travel_weight=1"]
    assert main([*words, "stop.seconds=3600", "--out", str(tmp_path)]) == 0
    periods = json.loads((tmp_path / "schedule.json").read_text(encoding="utf-8"))["periods"]
    assert capsys.readouterr().out.count("opens in period") == len(periods[-1]["opened"]) > 0


def test_a_schedule_that_changes_nothing_has_a_report(tmp_path):
    assert main(["schedule", "campania", "targets=[0]", "--out", str(tmp_path)]) == 0
    assert "By period 1, change nothing." in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_schedule_counts_closures_where_the_benefit_does_no_more(tmp_path, capsys):
    assert main(["schedule", "campania", "targets=[1,3]", "--out", str(tmp_path)]) == 0
    summary, page = capsys.readouterr().out, (tmp_path / "report.html").read_text(encoding="utf-8")
    steps = page[page.index('id="summary"') : page.index('id="building"')]
    assert "That makes" in steps and "in all, against a target of 3 closures." in steps
    assert "Closures" in summary and "benefit" not in (summary + steps).lower()


def test_ctrl_c_saves_the_best_schedule(tmp_path, monkeypatch, capsys):
    def interrupt(run):
        raise KeyboardInterrupt

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(computing, "postpone", interrupt)
    assert main(AHEAD) == 130
    assert "the best schedule so far is saved in rationalize-interrupted" in capsys.readouterr().err
    record = json.loads((tmp_path / "rationalize-interrupted" / "schedule.json").read_text(encoding="utf-8"))
    assert record["stopped"] == "interrupted"


def test_cfg_has_the_schedules_own_keys(capsys):
    assert main([*AHEAD, "discount=3.5%", "--cfg"]) == 0
    config = yaml.safe_load(capsys.readouterr().out)
    assert (config["targets"], config["years"], config["discount"]) == ([10, 22], [2030, 2035], "3.5%")


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("", 2, "needs a target for each period"),
        ("target=8", 2, "and not target"),
        ("targets=8", 2, "expected a list"),
        ("targets=8,16", 2, "write 'targets=[8,16]'"),
        ("targets=[]", 2, "expected a list"),
        ("targets=[8,many]", 2, "targets=many is not valid"),
        ("targets=[-1,8]", 2, "only a network with candidates"),
        ("targets=[8,16] years=[2030]", 2, "2 targets and 1 year"),
        ("targets=[8,16] years=[2030,2030]", 2, "years must rise"),
        ("targets=[8,16] years=[2030,soon]", 2, "years=soon is not valid"),
        ("targets=[8,16] discount=3.5", 2, "write a percentage"),
        ("targets=[8,16] discount=-1%", 2, "discount=-1% is not valid"),
        ("targets=[8,16] forecast=all", 2, "so set years"),
        ("targets=[8,16] forecast=all years=[2030,2031]", 2, "years has 2031, but forecast=all has only 2030, 2035"),
        ("targets=[8,100%]", 3, "in period 2, whose target is"),
    ],
)
def test_bad_input_is_named_and_leaves_no_folder(words, code, message, tmp_path, capsys):
    assert main(["schedule", TOWN, *words.split(), "--out", str(tmp_path / "out")]) == code
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_those_who_take_up_an_opening_do_not_have_to_move(capsys):
    words = ["schedule", str(FIXTURES / "planning" / "sites-1"), "targets=[0,-100%]", "rule=closest", "travel_weight=1"]
    assert main([*words, "stop.seconds=3600"]) == 0
    summary = capsys.readouterr().out
    assert " Move " in summary and "ave to move" not in summary


@pytest.mark.parametrize("words", [["solve", "target=1"], ["schedule", "targets=[1]", "years=[2030]"]])
def test_what_was_left_out_of_a_forecast_is_told_for_each_file(words, tmp_path, capsys):
    network = shutil.copytree(TOWN, tmp_path / "town", ignore=shutil.ignore_patterns("forecast.csv", "scenarios.csv"))
    for name, rows in {"low": "Z0,900\n", "high": "Z0,1500\nelsewhere,7\n"}.items():
        (network / f"{name}.csv").write_text(f"zone,2030\n{rows}")
    (network / "network.yaml").write_text("forecast: {files: {low: low.csv, high: high.csv}, unknown: drop}")
    assert main([words[0], str(network), *words[1:], "forecast=all", "jobs=1", "--out", str(tmp_path / "out")]) == 0
    for text in (capsys.readouterr().out, (tmp_path / "out" / "report.html").read_text(encoding="utf-8")):
        assert "In forecast (high), " in text and "left out 1 of 2 rows" in text
