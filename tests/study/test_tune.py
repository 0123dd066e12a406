from types import SimpleNamespace

import optuna
import pytest
import yaml

import heuristics
from heuristics.cli.main import main
from heuristics.cli.tune import NETWORKS, _grid
from heuristics.config import load_config, solve_arguments
from heuristics.study.grid import Grid
from heuristics.study.space import read_space, suggest
from heuristics.study.store import Store
from heuristics.study.tuning import Tuning


def tune(lab, *words):
    defaults = "seed=0", "jobs=1", lab.until_proved
    return main(["tune", *lab.tiny, *defaults, *words, "--config-dir", str(lab.conf), "--out", str(lab.out)])


def test_tuning_finds_the_planted_best_resumes_and_writes_a_config(lab, capsys, monkeypatch):
    monkeypatch.setattr("heuristics.report.study.page._figures", lambda *_: ())  # slow, and tested elsewhere
    assert tune(lab, "solver=dial", "network.seed=1,2,3", "trials=4") == 0
    early, stored = lab.rows("trials.csv"), lab.stored("training/runs")
    assert tune(lab, "solver=dial", "network.seed=1,2,3", "trials=20") == 0
    trials = lab.rows("trials.csv")
    assert (len(trials), trials[:5]) == (21, early)
    assert all(record in lab.stored("training/runs") for record in stored)  # with their times, so not run again
    assert {row["solver.x"] for row in trials if row["score"] == "0"} == {"7"}
    assert all("must not be 0" in row["error"] for row in trials if row["solver.x"] == "0")

    seeds = {
        part: {each["network"]["recipe"]["seed"] for each in lab.stored(f"{part}/runs")}
        for part in ("training", "holdout")
    }
    assert seeds == {"training": {1, 2}, "holdout": {3}}
    gaps = {row["variant"]: float(row["gap"]) for row in lab.rows("holdout/runs.csv")}
    assert gaps.keys() == {"dial", "dial_tuned"} and gaps["dial"] > gaps["dial_tuned"] == 0
    assert "solver.x=7" in capsys.readouterr().out

    assert yaml.safe_load((lab.out / "conf/solver/dial_tuned.yaml").read_text())["x"] == 7
    config = load_config([*lab.tiny, "solver=dial_tuned"], lab.out / "conf")
    network = heuristics.generate_network(**config["network"])
    assert heuristics.solve(network, **solve_arguments(config)).cost == pytest.approx(heuristics.solve(network).cost)
    (task,) = Grid([], [*lab.tiny, "solver=dial_tuned"], lab.out / "conf", {}).tasks
    assert task.spec["config"]["solver"]["x"] == 7


def test_racing_drops_poor_trials_and_a_conditional_parameter_is_tuned_only_when_it_counts(lab, monkeypatch):
    monkeypatch.setattr("heuristics.report.study.page._figures", lambda *_: ())
    (lab.conf / "space" / "dial.yaml").write_text(
        "unused: {values: 'interval(0, 1)', when: {x: '6,7,8'}}\nx: range(1, 14)"
    )
    assert tune(lab, "solver=dial", "network.seed=range(1,16)", "trials=24", "reference_seconds=0") == 0
    trials = lab.rows("trials.csv")[1:]
    assert all(bool(row["solver.unused"]) == (row["solver.x"] in "678") for row in trials)
    dropped = [row for row in trials if row["dropped"] == "1"]
    assert len(dropped) > 6 and all(row["solver.x"] != "7" and int(row["instances"]) < 10 for row in dropped)
    assert yaml.safe_load((lab.out / "conf/solver/dial_tuned.yaml").read_text())["x"] == 7
    assert lab.rows("importance.csv")[0]["parameter"] == "x"
    assert {"history.png", "importance.pdf", "history.txt"} <= {path.name for path in lab.out.glob("figures/*")}


def test_a_trial_that_loses_on_most_networks_but_leads_on_the_mean_is_not_dropped(lab):
    """Any x > 0 is a little worse than the default on eleven networks and far better on one. Below 0.3 it is poor."""
    (lab.conf / "space" / "dial.yaml").write_text("unused: interval(0.1, 1)")
    words = [*lab.tiny, "solver=dial", "solver.unused=0", "network.seed=range(1,19)", "seed=0"]
    tuning = Tuning(Grid([], words, lab.conf, {}), "dial", lab.conf, [])

    def record(task):
        x, is_hard = task.spec["config"]["solver"]["unused"], task.spec["network"]["recipe"]["seed"] == 1
        cost = 1000 if 0 < x < 0.3 else (90 if x else 100) if is_hard else (100.5 if x else 100)
        return task.spec | {
            "key": task.key,
            "result": {"cost": cost, "seconds": 1, "stopped": "finished"},
            "versions": {"rationalize": "1"},
        }

    runner = SimpleNamespace(run=lambda tasks, store: [record(task) for task in tasks])
    optimum = record(tuning.training[0]) | {"result": {"cost": 50}}  # of the hard network
    trials = list(tuning.search(12, runner, SimpleNamespace(records=lambda shelf: [optimum])))
    winner = min(trials, key=lambda trial: trial.score)
    assert (winner.instances, winner.dropped) == (12, False)
    assert winner.score == pytest.approx((11 * 0.5 / 100.5 + 40 / 90) / 12)
    assert any(trial.dropped for trial in trials)


@pytest.mark.parametrize(
    ("holdout", "held"),
    [
        (None, {(2, 3), (3, 3), (4, 3)}),
        ([1], {(2, 1), (3, 1), (4, 1)}),
        ("8x4x2-tight-density0.8-seed2", {(2, 2)}),
        ("8x4x2-*", {(2, 1), (2, 2), (2, 3)}),
    ],
)
def test_the_holdout_is_named_or_has_every_size(lab, holdout, held):
    words = [
        *(word for word in lab.tiny if "services" not in word),
        "solver=sa",
        "network.seed=1,2,3",
        "network.services=2,3,4",
    ]
    tuning = Tuning(Grid([], words, None, {}), None, None, [], holdout)
    recipes = [task.spec["network"]["recipe"] for task in tuning.held_out]
    assert ({(each["services"], each["seed"]) for each in recipes}, len(tuning.training)) == (held, 9 - len(held))


def test_the_holdout_of_the_suite_has_its_share_of_facility_benefits_and_both_families_of_rule():
    tuning = Tuning(Grid(NETWORKS, ["solver=sa"], None, {}), None, None, [], None)
    held = [heuristics.suite()[task.spec["network"]["name"]] for task in tuning.held_out]
    assert len(held) == 6
    assert sum("facility_benefits" in each.recipe for each in held) == 2  # of the six among the eighteen
    assert {"closest", None} <= {each.settings.get("rule") for each in held}


@pytest.mark.parametrize("name", ["region", "region-closest"])
def test_instances_of_one_network_are_held_out_together_by_either_name(name):
    grid = Grid(["region", "region-closest", "paper-12x15"], ["solver=sa"], None, {})
    tuning = Tuning(grid, None, None, [], name)
    assert {task.spec["network"]["name"] for task in tuning.held_out} == {"region", "region-closest"}


@pytest.mark.parametrize("solver", ["ga", "sa", "ga_textbook", "sa_textbook"])
def test_the_shipped_spaces_hold_only_values_that_their_solver_takes(lab, solver):
    tuning = Tuning(Grid([], [*lab.tiny, f"solver={solver}", "network.seed=1,2"], None, {}), None, None, [])
    keys = {
        tuning.tasks(tuning.training, {key: value}, solver)[0].key
        for key, each in ((key, parameter.values) for key, parameter in tuning.space.items())
        for value in getattr(each, "choices", None) or (each.low, each.high)
    }
    assert len(keys) > len(tuning.space)


@pytest.mark.parametrize(
    "file",
    [
        "{defaults: [sa, _self_], temperature: 0}",
        "{defaults: [sa, _self_], cooling: {_target_: math.cos}}",
        "{name: sa, temperature: 0.1, cooling: linear, sweeps: 6, growth: 1.5, swap: 0.6}",
    ],
    ids=["descent", "own cooling", "without the later keys"],
)
def test_the_shipped_space_suits_solvers_that_use_none_of_its_later_keys(lab, file):
    (lab.conf / "solver" / "mine.yaml").write_text(file)
    fixed = [f"solver.{key}" for key in yaml.safe_load(file) if "defaults" in file]
    grid = Grid([], [*lab.tiny, "solver=mine", "network.seed=1,2"], lab.conf, {})
    tuning = Tuning(grid, "sa", lab.conf, fixed)
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    trials = [suggest(study.ask(), tuning.space, tuning.node({})) for _ in range(5)]
    assert len({tuning.tasks(tuning.training, values, "mine")[0].key for values in trials}) == 5


@pytest.mark.parametrize(
    ("words", "space", "message"),
    [
        ("solver=ga,sa", None, "tune takes one solver"),
        ("solver=random", None, "space=random is not valid; choose from dial, ga, ga_textbook, sa"),
        ("solver=sa space=ga", None, "unknown setting solver.population"),
        ("solver=dial network.seed=1", None, "at least 2 different networks"),
        ("solver=dial trials=0", None, "trials=0 is not valid"),
        ("solver=dial solver.x=1 solver.unused=1", None, "no parameter to tune"),
        ("solver=dial", "x: tag(log, interval(0, 1))", "x: tag(log, interval(0, 1)) is not valid in a space"),
        ("solver=dial holdout=9", None, "holdout: 9 is none of the networks"),
        ("solver=dial holdout=[1,2]", None, "leave one to tune on"),
        ("solver=dial", "x: {values: [1, 2], when: {y: 1}}", "unknown setting solver.y"),
        ("solver=dial", "x: {values: [1, 2], when: {x: 1}}", "form a circle"),
        ("solver=dial", "x: {low: 1}", "is not valid in a space"),
    ],
)
def test_bad_settings_are_named_before_anything_runs(lab, capsys, words, space, message):
    if space:
        (lab.conf / "space" / "dial.yaml").write_text(space)
    assert tune(lab, "network.seed=1,2", *words.split()) == 2
    assert message in capsys.readouterr().err
    assert not lab.out.exists()


def searched(lab, result, trials, solver="dial", **options):
    """A tuning and its trials, where `result` gives each run's result and trace from its solver's parameters."""
    words = [*lab.tiny, f"solver={solver}", "network.seed=1,2", "seed=0", "stop.evaluations=100"]
    tuning = Tuning(Grid([], words, lab.conf, {}), None, lab.conf, [], **options)

    def record(task):
        found = result(task.spec["config"]["solver"])
        more = {"key": task.key, "trace": found.pop("trace", []), "versions": {"rationalize": "1"}}
        return task.spec | more | {"result": {"seconds": 1, "evaluations": 100, "stopped": "evaluations"} | found}

    runner = SimpleNamespace(run=lambda tasks, store: [record(task) for task in tasks])
    return tuning, list(tuning.search(trials, runner, SimpleNamespace(records=lambda shelf: [])))


def test_the_sampler_models_the_parameters_jointly_after_the_trial_of_the_defaults(lab, monkeypatch):
    joint, sample = [], optuna.samplers.TPESampler.sample_relative

    def watched(*arguments):
        joint.append(sample(*arguments))
        return joint[-1]

    monkeypatch.setattr(optuna.samplers.TPESampler, "sample_relative", watched)
    tuning, _ = searched(lab, lambda node: {"cost": 10 + abs(node["x"] - 7)}, 20)
    assert joint[-1].keys() == {"x", "unused"}
    assert tuning.importance_caution() == ""


def test_the_integral_tunes_where_every_trial_ends_alike(lab):
    (lab.conf / "space" / "dial.yaml").write_text("x: range(1, 10)\nunused: interval(0, 1)")
    found = searched(lab, lambda node: {"cost": 5, "trace": [[0, node["x"], 5]]}, 5, measure="primal_integral")
    tuning, trials = found
    assert [trial.score for trial in trials] == pytest.approx([trial.values.get("x", 2) / 100 for trial in trials])
    assert "5 trials for 2 parameters" in tuning.importance_caution()


@pytest.mark.parametrize("generations", [0, 5])
def test_a_search_whose_runs_hardly_bred_says_so(lab, generations):
    tuning, _ = searched(lab, lambda node: {"cost": 5, "generations": generations}, 2, solver="ga")
    assert ["3 bred none" in each for each in tuning.cautions()] == [True] * (not generations)


def test_the_default_budget_of_ga_follows_the_offers_unless_a_stored_search_had_another(lab):
    def budget(*words):
        args = SimpleNamespace(config_dir=None, out=lab.folder)
        return _grid([], [*lab.tiny, "network.seed=1,2", *words], args).tasks[0]

    task = budget()
    assert task.spec["config"]["stop"]["evaluations"] == 2500 * task.spec["network"]["offers"]
    assert budget("solver=sa").spec["config"]["stop"]["evaluations"] == 20_000
    earlier = budget("stop.evaluations=20000")
    Store(lab.folder / "training", create=True).save({"key": earlier.key, "result": {}})
    assert budget().key == earlier.key


@pytest.mark.parametrize(
    ("file", "space", "kept"),
    [
        ("{defaults: [ga_textbook, _self_], population: 30}", "ga_textbook", []),
        ("{defaults: [middle, _self_], crossover: {_target_: math.hypot}}", "ga_textbook", ["crossover"]),
        ("{defaults: [dial, _self_], x: 3}", "dial", []),
        ("{name: sa, temperature: 0.1, cooling: linear, sweeps: 6, growth: 1.5, swap: 0.6}", "sa", []),
    ],
)
def test_a_solver_inherits_its_space_and_keeps_its_own_operators(lab, file, space, kept):
    (lab.conf / "solver" / "middle.yaml").write_text("defaults: [ga_textbook, _self_]")
    (lab.conf / "solver" / "mine.yaml").write_text(file)
    grid = Grid([], [*lab.tiny, "solver=mine", "network.seed=1,2"], lab.conf, {})
    expected = {key: each for key, each in read_space(space, lab.conf).items() if key not in kept}
    assert Tuning(grid, None, lab.conf, []).space == expected
