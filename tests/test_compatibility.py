"""What users' scripts and files rely on. Each list means "at least these": additions pass, and breaks fail."""

import csv
import inspect
import json
import re
import shutil
import warnings
from pathlib import Path

import pytest

import heuristics
from heuristics.cli.main import main
from heuristics.config import load_config
from heuristics.study.grid import Grid

STORED = Path(__file__).parent / "fixtures" / "result-format-1"

# Positional parameters in order, then `*`, then keyword parameters in any order.
SIGNATURES = {
    "solve": "network * solver seed stop jobs start callback settings",
    "check": "network plan * solver seed stop jobs callback settings",
    "frontier": "network * step seed stop jobs start settings",
    "effects": "problem plan *",
    "cautions": "problem plan *",
    "explain": "problem plan * seconds jobs",
    "read_network": "source * missing_capacity",
    "network_from_frames": "* name missing_capacity tables",
    "generate_network": "* recipe",
    "write_network": "network folder *",
    "read_plan": "path network *",
    "export_milp": "problem path *",
    "construct": "problem run *",
    "repair": "problem plan run * rng guided",
    "local_search": "problem plan run * sweeps",
    "State": "problem plan * run pool",
    "PatternPool": "problem shut *",
    "suite": " *",
    "Problem": "network * settings",
    "Stop": "seconds evaluations stagnation cost *",
    "Network": "* zones facilities services offer_facility offer_service capacity expansion_cost benefit "
    "attractiveness max_expansion observed_load status demand flow_zone flow_offer flow travel zone_xy facility_xy "
    "geographic facility_benefit facility_status min_providers zone_group zone_name facility_name name "
    "sender_offer receiver_offer receiver_share units",
}
ATTRIBUTES = {
    "Result": "status cost bound benefit target closed closed_facilities plan seconds evaluations solver seed trace "
    "proved_gap last_gain series operators to_dict",
    "Verdict": "feasible violations cost benefit gap effects best best_effects optimum milp cautions to_dict",
    "Frontier": "points free free_is_most undecided step plan",
    "Problem": "evaluate outcome today",
    "State": "plan cost benefit delta deltas flip_deltas apply undo reset",
    "PatternPool": "add merge",
    "WeightedRule": "weights same_for_every_service",
    "RankedRule": "keys same_for_every_service",
    "Pairs": "network settings zone facility offer travel shortest",
    "Run": "evaluate offer spend prove record tally done",
}
OPTIONS = {
    "solve": "--out --json --overwrite --workbook --start --export --frontier-seconds --why-seconds --config-dir",
    "check": "--out --overwrite --json --config-dir",
    "frontier": "--out --json --overwrite --plan --config-dir",
    "generate": "--config-dir",
    "suite": "--plan --json",
    "sweep": "--out --dry-run --cfg --config-dir",
    "init": "",
    "validate": "",
}
CONFIG = (
    "target exactly rule decay epsilon min_travel min_providers max_travel travel_weight headroom calibrate nearest "
    "capacity_cost overload max_growth max_added_travel remote_zones solver network seed jobs stop"
)


def missing(names, present):
    return set(names.split()) - set(present)


def header(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return next(csv.reader(file))


def shape(value, path=""):
    """Every key path in some JSON, with its type."""
    if isinstance(value, dict):
        return {found for key, each in value.items() for found in shape(each, f"{path}.{key}")}
    if isinstance(value, list):
        return {found for each in value for found in shape(each, f"{path}[]")}
    return {(path, "number" if type(value) in (int, float) else type(value).__name__)}


@pytest.fixture
def run(capsys):
    def as_json(*words):
        assert main([*map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return as_json


def test_public_names():
    others = "InputError InfeasibleError DataWarning Interrupted __version__"
    assert not missing(" ".join([*SIGNATURES, *ATTRIBUTES, others]), heuristics.__all__)
    for name, attributes in ATTRIBUTES.items():
        kind = getattr(heuristics, name)
        assert not missing(attributes, [*dir(kind), *inspect.get_annotations(kind)]), name


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    parameters = inspect.signature(getattr(heuristics, name)).parameters
    positional, keywords = (part.split() for part in SIGNATURES[name].split("*"))
    by_position = [key for key, each in parameters.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
    assert by_position[: len(positional)] == positional
    assert set(keywords) <= set(parameters)
    added = [each for key, each in parameters.items() if key not in positional + keywords]
    assert all(each.default is not each.empty for each in added)


@pytest.mark.parametrize("command", OPTIONS)
def test_commands_and_options(command, capsys):
    with pytest.raises(SystemExit, match=r"^0$"):
        main([command, "--help"])
    assert not missing(OPTIONS[command], re.findall(r"\[(--[\w-]+)", capsys.readouterr().out))


def test_config_keys():
    config = load_config([])
    assert not missing(CONFIG, config)
    assert not missing("seconds evaluations stagnation cost", config["stop"])
    assert not missing("zones facilities services seed density tight uneven facility_benefits", config["network"])
    assert (config["target"], config["rule"], config["solver"]["name"]) == ("20%", "probabilistic", "auto")


def test_a_new_result_has_all_that_the_stored_one_has(run, tmp_path):
    stored = json.loads((STORED / "result.json").read_text())
    new = run("solve", STORED / "network", *stored["inputs"]["overrides"], "--out", tmp_path, "--frontier-seconds", 0)
    del stored["details"], stored["options"]["solver"]  # each solver's own
    assert shape(stored) <= shape(new)
    assert (new["format"], new["cost"]) == (1, pytest.approx(stored["cost"]))
    assert (tmp_path / "report.html").is_file()
    for name in ("plan.csv", "trace.csv"):
        assert header(tmp_path / name)[:3] == header(STORED / name)[:3]
        assert set(header(STORED / name)) <= set(header(tmp_path / name))


def test_the_stored_plan_still_scores_the_stored_cost(run):
    stored = json.loads((STORED / "result.json").read_text())
    checked = run("check", STORED / "network", STORED / "plan.csv", *stored["inputs"]["overrides"])
    assert (checked["cost"], checked["benefit"]) == pytest.approx((stored["cost"], stored["benefit"]))
    assert checked["closed"] == stored["closed"]
    shared = "cost benefit expansion_cost travel utilisation closed closed_facilities effects"
    assert not missing(f"{shared} format feasible violations target optimum gap milp best settings network", checked)
    assert not missing(f"{shared} status bound", checked["best"])


def test_a_sweeps_stored_runs_keep_their_keys_under_later_settings():
    words = ["campania", "solver=sa", "target=14", "stop.evaluations=500"]
    assert [task.key for task in Grid(words[:1], words[1:], None, {}).tasks] == [
        "ed6ab3a57734b7cef9756002"
    ]  # as in format 1


def test_receivers_change_the_keys_of_only_the_runs_that_use_them(tmp_path):
    shutil.copytree(STORED / "network", tmp_path / "net")

    def keys():
        with warnings.catch_warnings(action="ignore"):
            return [task.key for task in Grid([str(tmp_path / "net")], ["rule=closest,transfer"], None, {}).tasks]

    before, (first, second, *_) = keys(), heuristics.read_network(tmp_path / "net").offers
    (tmp_path / "net/receivers.csv").write_text(f"facility,service,receiver\n{','.join(first)},{second[0]}\n")
    assert [old == new for old, new in zip(before, keys(), strict=True)] == [True, False]


def test_frontier_keys_and_columns(run, tmp_path, monkeypatch):
    monkeypatch.setattr("heuristics.report.pages.frontier_page", lambda *_: "page")
    data = run("frontier", "campania", "--out", tmp_path)
    assert not missing("format step free today points seconds settings network version seed inputs", data)
    assert not missing("target cost utilisation status benefit", data["points"][0])
    assert not missing("target cost utilisation status benefit closed", data["free"])
    assert header(tmp_path / "frontier.csv")[:5] == ["target", "cost", "utilisation", "status", "benefit"]
