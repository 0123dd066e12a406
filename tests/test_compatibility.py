"""The two promises: programs written against a release keep working, and what it stored keeps opening.

Each folder in `fixtures/releases` was written by the release that it is named for, through `releases.py`. Its lists
mean "at least these": additions pass, and breaks fail.
"""

import csv
import dataclasses
import json
import shutil
import sys
import warnings
from contextlib import chdir, contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse import coo_array

import heuristics
from heuristics.cli.main import main
from heuristics.study.grid import Grid
from heuristics.study.task import execute
from tests import releases
from tests.releases import RELEASES, SITE_CAP, STANDARDS, STORING, STORING_WITH_STANDARDS

EARLY, LATER = "be4fa3d", "1d54531"  # both call themselves 0.1.0
WITH_STANDARDS = "9a657ee"  # 0.2.0
RECORDED = sorted(path.parent.name for path in RELEASES.glob("*/promised.json"))
STORED = Path(__file__).parent / "fixtures" / "result-format-1"

each_release = pytest.mark.parametrize("release", RECORDED)


def promised(release, part):
    return json.loads((RELEASES / release / "promised.json").read_bytes())[part]


def lacking(old, new):
    """For each key of `old`, the items that `new` does not have under it."""
    found = {key: [item for item in items if item not in new[key]] for key, items in old.items() if key in new}
    return {key: items for key, items in found.items() if items} | dict.fromkeys(old.keys() - new.keys(), "all")


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@contextmanager
def working_copy(release, folder):
    """Work in a copy of what a release stored, beside the solvers that it used. No figures are drawn."""
    for source in ("own", release):
        shutil.copytree(RELEASES / source, folder, dirs_exist_ok=True)
    with chdir(folder), pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "path", list(sys.path))
        patch.setattr("heuristics.report.study.page._figures", lambda *_: ())
        patch.setattr("heuristics.report.study.tuning.history", lambda *_: SimpleNamespace(write=lambda path: None))
        patch.setattr("heuristics.report.pages.frontier_page", lambda *_: "page")
        try:
            yield
        finally:
            sys.modules.pop("stored_solvers", None)
            sys.modules.pop("stored_constraints", None)


@pytest.fixture
def stored(release, tmp_path):
    with working_copy(release, tmp_path):
        yield


@pytest.fixture(scope="module")
def todays_outputs(tmp_path_factory):
    """The shape of all that the commands write today. Stored runs save the sweep and the tuning from solving."""
    folders = ("sweep", "tuning", *STORING_WITH_STANDARDS)
    with working_copy(WITH_STANDARDS, tmp_path_factory.mktemp("outputs")):
        shutil.rmtree("standards-result")
        shutil.rmtree("front")
        for table in [table for folder in folders for table in Path(folder).rglob("*.csv")]:
            table.unlink()
        for command in (STORING["sweep"], "report sweep", STORING["tuning"], *STORING_WITH_STANDARDS.values()):
            releases.run(command)
        releases.write_shapes()
        return releases.outputs("shapes", *folders)


def takes_every_call(old, new):
    """Whether parameters, as `releases.parameters` gives them, take every call that the old ones took."""

    def bare(parameter):
        return parameter.lstrip("*.").partition("=")[0]

    def by_position(parameters):
        return [bare(each) for each in parameters if not each.startswith("*")]

    now, before = {bare(each): each for each in new}, set(map(bare, old))
    keeps_order = by_position(new)[: len(by_position(old))] == by_position(old)
    keeps_names = all(bare(each) in now for each in old if not each.startswith("**"))
    keeps_keywords = any(each.startswith("**") for each in new) or not any(each.startswith("**") for each in old)
    defaults = {bare(each): each.partition("=")[2] for each in old if "=" in each}
    # `?` is a default that is no plain value, such as a marker for "not given".
    keeps_defaults = all(now.get(name, "").partition("=")[2] in (value, "?") for name, value in defaults.items())
    needs_no_more = all("=" in each or each.startswith(("**", "...")) for each in new if bare(each) not in before)
    return keeps_order and keeps_names and keeps_keywords and keeps_defaults and needs_no_more


@pytest.mark.parametrize("new", ["b=1 a *c=2", "a *b=1 *c=2", "a b=1", "a b *c=2", "a b=3 *c=2", "a b=1 *c=2 *d"])
def test_the_comparison_of_signatures_notices_a_break(new):
    old = ["a", "b=1", "*c=2"]
    assert takes_every_call(old, ["a", "b=1", "c=2", "*d=3", "**more"])
    assert not takes_every_call(old, new.split())


def test_every_release_is_recorded_and_the_version_tells_today_from_them():
    assert {EARLY, LATER, WITH_STANDARDS} <= set(RECORDED)
    assert heuristics.__version__ not in ("0.1.0", "0.2.0")


@each_release
def test_names_and_signatures(release):
    old, new = promised(release, "names"), releases.names()
    assert sorted(old.keys() - new.keys()) == []
    broken = {name: (each, new[name]) for name, each in old.items() if each and not takes_every_call(each, new[name])}
    assert broken == {}
    public = {kind: [name for name in names if name[0] != "_"] for kind, names in promised(release, "fields").items()}
    assert lacking(public, releases.fields()) == {}


def test_attributes_of_what_functions_return():
    today = releases.returned()
    for release in RECORDED:
        assert lacking(promised(release, "returned"), today) == {}


@each_release
def test_commands_and_options(release):
    assert lacking(promised(release, "commands"), releases.commands()) == {}


def test_config_keys_and_their_defaults():
    today = releases.config()
    for release in RECORDED:
        assert today["defaults"] | promised(release, "defaults") == today["defaults"]
        assert lacking(promised(release, "groups"), today["groups"]) == {}


@each_release
def test_output_columns_and_keys(release, todays_outputs):
    old = promised(release, "outputs")
    assert old.keys() <= todays_outputs.keys()
    tables = {name: columns for name, columns in old.items() if name.endswith(".csv")}
    assert lacking(tables, todays_outputs) == {}
    for name in old.keys() - tables.keys():
        # A key that held null or an empty list may now hold more.
        paths = {path[:end] for path in todays_outputs[name] for end, mark in enumerate(f"{path}=") if mark in ".[="}
        assert set(old[name]) - paths == set(), name


@each_release
@pytest.mark.filterwarnings("ignore:.*taken as unreachable")
def test_stored_networks_read_as_they_were_written(release):
    old = promised(release, "fingerprints")
    assert {name: heuristics.read_network(RELEASES / release / name).fingerprint for name in old} == old
    for name, network in releases.gapped_networks().items():
        assert network.fingerprint == old[name]


@each_release
def test_a_stored_plan_still_scores_its_stored_cost(stored):
    old = json.loads(Path("result/result.json").read_bytes())
    checked = json.loads(releases.run("check network result/plan.csv target=50% --json"))
    assert (checked["cost"], checked["benefit"]) == pytest.approx((old["cost"], old["benefit"]))
    assert checked["closed"] == old["closed"]


@pytest.mark.parametrize("release", [WITH_STANDARDS])
def test_a_stored_result_with_standards_and_an_own_constraint_states_its_problem_again(stored):
    old = json.loads(Path("standards-result/result.json").read_bytes())
    command = f"check standards standards-result/plan.csv {STANDARDS} {SITE_CAP} --config-dir conf --json"
    checked = json.loads(releases.run(command))
    assert (checked["cost"], checked["closed"]) == (pytest.approx(old["cost"]), old["closed"])
    again = heuristics.solve(heuristics.read_network("standards"), **old["settings"])
    assert (again.status, again.cost) == (old["status"], pytest.approx(old["cost"]))
    assert "SiteCap" in again.problem.constraints.keys


@pytest.mark.parametrize("release", [WITH_STANDARDS])
def test_a_stored_front_is_found_again(stored):
    before = rows("front/front.csv")
    releases.run(STORING_WITH_STANDARDS["front"] + " --overwrite")
    assert len(before) > 5
    for old, new in zip(before, rows("front/front.csv"), strict=True):
        for column, value in old.items():  # the last digit of a sum depends on the processor
            assert float(new[column]) == pytest.approx(float(value), rel=1e-12)


@pytest.mark.parametrize("release", [WITH_STANDARDS])
@pytest.mark.parametrize("folder", ["standards-sweep", "front-sweep"])
def test_stored_sweeps_of_standards_and_of_fronts_resume_with_the_rows_that_they_had(stored, folder, capsys):
    before = rows(f"{folder}/runs.csv")
    releases.run(STORING_WITH_STANDARDS[folder])
    assert "2 runs: 2 stored, 0 to run" in capsys.readouterr().err
    assert [{key: row[key] for key in before[0]} for row in rows(f"{folder}/runs.csv")] == before


def test_the_plan_of_the_first_format_still_scores_its_stored_cost(capsys):
    old = json.loads((STORED / "result.json").read_bytes())
    assert (
        main(["check", str(STORED / "network"), str(STORED / "plan.csv"), *old["inputs"]["overrides"], "--json"]) == 0
    )
    checked = json.loads(capsys.readouterr().out)
    assert (checked["cost"], checked["closed"]) == (pytest.approx(old["cost"]), old["closed"])


@each_release
def test_a_stored_sweep_resumes_with_the_rows_that_it_had(release, stored, capsys):
    before = rows("sweep/runs.csv")
    releases.run(STORING["sweep"])
    said = capsys.readouterr().err
    assert "3 runs: 3 stored, 0 to run" in said and "version" not in said
    assert [{key: row[key] for key in before[0]} for row in rows("sweep/runs.csv")] == before
    # The solver `late` found the optimum past its budget, which only the first release counted.
    assert [row["gap"] == "0" for row in before if row["solver"] == "late"] == [release == EARLY]


@pytest.mark.parametrize(("release", "version"), [(EARLY, "early 0.1.0"), (LATER, "0.1.0"), (WITH_STANDARDS, "0.2.0")])
def test_a_sweep_that_mixes_versions_says_so_on_resuming_and_in_its_report(stored, version, capsys, monkeypatch):
    monkeypatch.setattr("heuristics.study.isolation.Processes.__call__", lambda self, task: execute(task))
    more = STORING["sweep"].replace("exact,sa,late", "late seed=1")
    for command in (f"{more} --dry-run", more):
        releases.run(command)
        assert f"any new runs will join 3 runs of {version} in sweep" in capsys.readouterr().err
    releases.run("report sweep")
    for text in (capsys.readouterr().err, Path("sweep/report.html").read_text("utf-8")):
        assert "different versions" in text
        assert f"3 runs of {version}" in text and f"1 run of {heuristics.__version__}" in text
    assert [row["gap"] == "0" for row in rows("sweep/runs.csv") if row["seed"] == "1"] == [False]


@pytest.mark.parametrize("release", [EARLY])
def test_the_two_releases_of_one_version_are_told_apart(stored, capsys):
    shutil.copytree(RELEASES / LATER / "tuning/holdout/runs", "sweep/runs", dirs_exist_ok=True)
    releases.run("report sweep")
    assert "2 runs of 0.1.0, 3 runs of early 0.1.0" in capsys.readouterr().err


@pytest.mark.parametrize("release", [EARLY])
@pytest.mark.parametrize("has_trials", [True, False])
def test_a_tuning_that_cannot_be_continued_is_refused_and_left_as_it_is(stored, has_trials, capsys):
    if not has_trials:
        Path("tuning/trials.csv").unlink()
    before = contents("tuning")
    assert main(STORING["tuning"].split()) == 2
    assert "Nothing was changed; choose another --out" in capsys.readouterr().err
    assert contents("tuning") == before


@each_release
def test_a_stored_tunings_runs_open_and_its_winner_solves(stored):
    before = rows("tuning/holdout/runs.csv")
    releases.run("report tuning/holdout")
    assert [{key: row[key] for key in before[0]} for row in rows("tuning/holdout/runs.csv")] == before
    shutil.copy("tuning/conf/solver/ranked_tuned.yaml", "conf/solver")
    solved = json.loads(releases.run("solve network solver=ranked_tuned --config-dir conf --json"))
    assert solved["status"] == "feasible"


@pytest.mark.parametrize("release", [LATER, WITH_STANDARDS])
def test_a_stored_tuning_resumes_as_it_was_and_fewer_trials_lose_none(stored):
    table = Path("tuning/holdout/runs.csv")  # it may gain columns
    before, old_rows = contents("tuning"), rows(table)
    del before[table]
    releases.run(STORING["tuning"])
    assert [{key: row[key] for key in old_rows[0]} for row in rows(table)] == old_rows
    assert {path: content for path, content in contents("tuning").items() if path in before} == before
    assert len(list(Path("tuning").glob("*/runs/*"))) == 8
    releases.run(STORING["tuning"].replace("trials=2", "trials=1"))
    assert len(rows("tuning/trials.csv")) == 3


@pytest.mark.parametrize("release", [LATER])
def test_a_search_that_takes_another_course_keeps_the_stored_trials(stored, capsys):
    trials = Path("tuning/trials.csv")
    replayed = trials.read_bytes()
    trials.write_bytes(other := replayed.replace(b",6,", b",7,"))
    releases.run(STORING["tuning"])
    assert "differs from the stored one at trial 2" in capsys.readouterr().err
    assert (trials.read_bytes(), Path("tuning/trials-earlier-1.csv").read_bytes()) == (replayed, other)


def test_the_quick_experiment_takes_the_generators_keys():
    specs = [task.spec for task in Grid([], ["experiment=quick", "network.services=5"], None, {}).tasks]
    found = [(each["solver"], each["network"]["name"], each["config"]["stop"]["seconds"]) for each in specs]
    limits = {"exact": None, "ga": 0.25, "sa": 0.25, "random": 0.25}
    assert found == [(solver, f"100x12x5-seed{seed}", limits[solver]) for solver in limits for seed in (1, 2, 3)]


@pytest.mark.parametrize("is_listed", [False, True])
def test_travel_is_a_field_of_a_network_under_both_its_names(is_listed, monkeypatch):
    if is_listed:
        monkeypatch.setattr("heuristics.model.geography.travel.LISTED_ABOVE_CELLS", 0)
        monkeypatch.setattr("heuristics.model.geography.travel.LISTED_MOST_SHARE", 1)
    plain = releases.gapped_networks()["others-too"]
    network = dataclasses.replace(plain, travel=coo_array(plain.travel))
    values = dataclasses.asdict(network)
    assert np.array_equal(values["travel"], plain.travel) and "stored_travel" in values
    assert heuristics.Network(**values).fingerprint == plain.fingerprint
    assert (dataclasses.replace(network, name="copy").listed_travel is not None) == is_listed
    for name in ("travel", "stored_travel"):
        assert np.array_equal(dataclasses.replace(network, **{name: 2 * plain.travel}).travel, 2 * plain.travel)


def test_replace_builds_no_matrix_of_a_very_large_list(monkeypatch):
    monkeypatch.setattr("heuristics.model.geography.travel.LISTED_ABOVE_CELLS", 0)
    monkeypatch.setattr("heuristics.model.geography.travel.LISTED_MOST_SHARE", 1)
    monkeypatch.setattr("heuristics.model.network.TRAVEL_FIELD_CELLS", 15)
    plain = releases.gapped_networks()["others-too"]
    network = dataclasses.replace(plain, travel=coo_array(plain.travel))
    copy = dataclasses.replace(network, name="copy")
    assert copy.fingerprint == plain.fingerprint
    assert "travel" not in {*vars(network), *vars(copy)}
    assert np.array_equal(dataclasses.replace(network, travel=2 * plain.travel).travel, 2 * plain.travel)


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
