"""Service standards, a user's own constraints and an extra cost, on the command line and in sweeps."""

import json
import sys

import pytest

import heuristics
from heuristics import InputError
from heuristics.cli.main import main
from heuristics.config import load_config
from heuristics.study.grid import Grid
from heuristics.study.results import as_entries, suite_references
from heuristics.study.task import execute, problem_key, run_key

SOURCE = """
import numpy as np
import heuristics

class Cap(heuristics.Constraint):
    def __init__(self, most):
        self.most = most

    def forms(self, baseline):
        at = baseline.network.offer_facility
        yield heuristics.Rows(at == np.unique(at)[:, None], upper=self.most)

def fee(plans, loads, each=1):
    return each * plans.sum(axis=1)
"""
CAP = {"_target_": "own_parts.Cap", "most": 1}
NEW = ("min_load", "within", "min_coverage", "uncovered_weight", "max_moved", "constraints", "extra_cost")


@pytest.fixture
def lab(lab):
    files = {
        "own_parts.py": SOURCE,
        "constraints/cap.yaml": json.dumps(CAP),
        "constraints/both.yaml": json.dumps([CAP, CAP | {"most": 3}]),
        "extra_cost/fee.yaml": "_target_: own_parts.fee\n",
        "experiment/listed.yaml": "within: [[30, 45]]\nconstraints: [cap, [cap, both]]\n",
    }
    for name, text in files.items():
        (lab.conf / name).parent.mkdir(exist_ok=True)
        (lab.conf / name).write_text(text)
    yield lab
    sys.modules.pop("own_parts", None)


def tasks(lab, *words, paths=()):
    return Grid(paths, [*([] if paths else lab.tiny), *words], lab.conf, {}).tasks


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["constraints.most=1", "constraints._target_=own_parts.Cap"], CAP),
        (["constraints=[{_target_: own_parts.Cap, most: 5}]", "constraints.most=1"], CAP),
        (["constraints.0.most=2", "constraints=cap"], CAP | {"most": 2}),
        (["constraints=[cap,both]", "constraints.1.most=2"], [CAP, CAP | {"most": 2}, CAP | {"most": 3}]),
        (["constraints=[]"], None),
    ],
)
def test_each_way_to_name_constraints_means_the_same_in_a_solve_and_a_sweep(lab, words, expected):
    assert load_config(words, lab.conf)["constraints"] == expected
    assert [task.spec["config"]["settings"]["constraints"] for task in tasks(lab, *words)] == [expected]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("constraints=both constraints.most=2", "constraints.0.most or constraints.1.most"),
        ("constraints=both constraints.2.most=2", "constraints.0.most or constraints.1.most"),
        ("constraints.0.most=2", "needs a list of constraints"),
        ("constraints=cup", "choose from both, cap"),
        ("extra_cost=fees", "choose from fee"),
        ("within=30,45", r"write 'within=\[30,45\]'"),
    ],
)
def test_a_slip_is_told_what_would_work(lab, words, message):
    with pytest.raises(InputError, match=message):
        load_config(words.split(), lab.conf)


def test_a_bad_extra_cost_stops_a_sweep_before_its_first_run(lab):
    with pytest.raises(InputError, match="extra_cost must give a number"):
        tasks(lab, "extra_cost=fee", "extra_cost.each=1,[1,2]")


def test_swept_values_name_their_instances(lab):
    def names(*words):
        entries = as_entries([task.spec | {"key": task.key} for task in tasks(lab, *words)], {})
        return [entry.instance.split(" rule_code")[0].partition(" ")[2] for entry in entries]

    assert names("constraints=null,cap", "constraints.most=1,2") == [
        f"constraints={each}" for each in ("null", "own_parts.Cap(most=1)", "own_parts.Cap(most=2)")
    ]
    assert names("within=30,[30,45]") == ["within=30", "within=[30, 45]"]
    assert names("experiment=listed")[0] == f"constraints=[{'own_parts.Cap(most=1), ' * 2}own_parts.Cap(most=3)]"


def test_a_new_key_changes_a_run_and_its_reference_only_once_it_is_set(lab):
    (plain,) = tasks(lab, paths=["gravity-60x20"])
    config = plain.spec["config"]
    earlier = {key: value for key, value in config["settings"].items() if key not in NEW}
    assert run_key(plain.spec | {"config": config | {"settings": earlier}}) == plain.key
    words = "min_load=null,1", "constraints=null,cap", "extra_cost=null,fee"
    problems = {problem_key(task.spec) for task in tasks(lab, *words, paths=["gravity-60x20"])}
    assert len(problems) == 8
    assert problems & suite_references().keys() == {problem_key(plain.spec)}


@pytest.mark.parametrize("word", ["constraints=both", "extra_cost=fee"])
def test_an_edit_makes_new_runs_and_the_file_goes_to_a_cluster(lab, word):
    (before,) = Grid((), [*lab.tiny, word], lab.conf, {"cluster": "unused"}).tasks
    assert list(before.sources) == ["own_parts.py"]
    (lab.conf / "own_parts.py").write_text(SOURCE + "# edited\n")
    assert tasks(lab, word)[0].key != before.key


def test_a_sweep_sets_aside_what_has_no_plan_and_proves_the_rest(lab, capsys, monkeypatch):
    monkeypatch.setattr("heuristics.study.runner.Processes.__call__", lambda _, task: execute(task))
    monkeypatch.setattr("heuristics.report.study.page._figures", lambda *_: ())
    words = "solver=random", "stop.evaluations=200", "constraints=cap", "constraints.most=0,1", "extra_cost=fee"
    assert lab.sweep(*lab.tiny, *words, "seed=0,1", "jobs=1", "report=true") == 1
    errors = capsys.readouterr().err
    assert errors.count("No plan exists for") == 1 and "will retry" not in errors
    outcomes = [(row["constraints"], row["none_exists"], row["gap"], row["reference_proved"]) for row in lab.rows()]
    assert outcomes == [("own_parts.Cap(most=0)", "1", "", "1")] * 2 + [("own_parts.Cap(most=1)", "0", "0", "1")] * 2
    assert [(row["runs"], row["failed"]) for row in lab.rows("tables/summary.csv")] == [("2", "0")]
    assert [record["solver"] for record in lab.stored("references")] == ["auto"]
    assert "Instances with no plan" in (lab.out / "report.html").read_text(encoding="utf-8")


def test_the_json_of_a_solve_is_enough_to_run_it_again(lab, capsys):
    words = "campania", "target=5", "constraints=both", "max_moved=40%", "--config-dir", str(lab.conf)
    assert main(["solve", *words, "--json", "--why-seconds", "0"]) == 0
    record = json.loads(capsys.readouterr().out)
    again = heuristics.solve(heuristics.read_network(record["inputs"]["network"]), **record["settings"])
    assert [offer._asdict() for offer in again.closed] == record["closed"]
    assert len({offer.facility for offer in again.closed}) == len(again.closed) == 5
