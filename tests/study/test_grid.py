from collections import Counter
from dataclasses import replace
from itertools import product

import pytest

import heuristics
from heuristics.config import load_config
from heuristics.errors import InputError
from heuristics.model.settings import problem_settings
from heuristics.study.grid import Grid


def tasks(*words, paths=(), conf=None):
    return Grid(paths, words, conf, {}).tasks


def configs(*words, **options):
    return [task.spec["config"] for task in tasks(*words, **options)]


def test_a_parameter_applies_to_the_solvers_that_have_it():
    grid = configs("solver=ga,sa", "seed=range(3)", "solver.population=50,200", paths=["campania"])
    found = [(each["solver"]["name"], each["solver"].get("population"), each["seed"]) for each in grid]
    assert found == [
        *(("ga", size, seed) for seed in range(3) for size in (50, 200)),
        *(("sa", None, seed) for seed in range(3)),
    ]


def test_the_keys_of_an_operator_apply_where_they_belong(lab):
    (lab.conf / "solver" / "own.yaml").write_text(
        "defaults: [ga, _self_]\ncrossover: {_target_: builtins.max, default: 0}\n"
    )
    grid = configs("solver=own,ga", "solver.crossover.default=1,2", paths=["campania"], conf=lab.conf)
    first, second, built_in = (each["solver"]["crossover"] for each in grid)
    assert (first["default"], second["default"], type(built_in)) == (1, 2, str)
    grid = configs("solver=ga,sa", "solver.crossover._target_=builtins.max", paths=["campania"])
    assert [each["solver"].get("crossover") for each in grid] == [{"_target_": "builtins.max"}, None]


def test_a_run_has_the_config_that_hydra_composes():
    words = ["solver=sa_textbook", "solver.sweeps=3", "target=30%", "seed=4", "stop.stagnation='${seed}'"]
    composed, (config,) = load_config(words), configs(*words, paths=["campania"])
    assert config == {
        "settings": problem_settings(composed),
        **{key: composed[key] for key in ("solver", "stop", "seed")},
    }
    assert config["stop"]["stagnation"] == 4


def test_a_key_follows_what_can_change_a_result():
    def keys(*words):
        return {task.key for task in tasks("solver=ga", "network.zones=5", *words)}

    assert keys("travel_weight=1,1.0", "seed=0,0") == keys("travel_weight=1")
    grid = ["seed=0,1", "target=1,2", "stop.seconds=1,2", "solver.elitism=1,2", "network.seed=1,2"]
    assert len(keys(*grid)) == 32


def test_a_key_follows_a_networks_content_and_not_its_path(tmp_path):
    network = heuristics.read_network("campania")
    paths = [tmp_path / name for name in ("copy ${oops}, [é]=1", "edited")]
    heuristics.write_network(network, paths[0])
    heuristics.write_network(replace(network, capacity=network.capacity + 1), paths[1])
    original, edited = tasks(paths=list(map(str, paths)))
    assert original.key == tasks(paths=["campania"])[0].key != edited.key
    assert original.spec["network"]["name"] == "copy ${oops}, [é]=1"


def test_a_key_follows_the_users_own_code(lab):
    (before,) = tasks(*lab.tiny, "solver=dial", conf=lab.conf)
    with (lab.conf / "scripted.py").open("a") as file:
        file.write("# edited\n")
    assert tasks(*lab.tiny, "solver=dial", conf=lab.conf)[0].key != before.key


def test_the_paper_experiment_is_the_papers_grid_extended():
    grid = tasks("experiment=paper")
    for solver in ("exact", "ga", "sa"):
        networks = [task.spec["network"] for task in grid if task.spec["solver"] == solver]
        sizes = Counter((each["zones"], each["facilities"], each["services"]) for each in networks)
        assert sizes == dict.fromkeys(product((100, 200), (8, 10, 12), (5, 10, 15, 20, 50, 100)), 5)
    assert Counter(task.spec["solver"] for task in grid)["milp"] == 15


def test_what_is_typed_replaces_an_experiments_keys_and_networks():
    grid = tasks("experiment=quick", "stop.seconds=3", "seed=0", paths=["campania"])
    assert [task.spec["solver"] for task in grid] == ["greedy", "ga_textbook", "sa_textbook", "ga", "sa"]
    assert {(task.spec["network"]["name"], task.spec["config"]["stop"]["seconds"]) for task in grid} == {
        ("campania", 3)
    }


def test_an_experiment_of_ones_own_takes_lists_networks_and_options(lab):
    (lab.conf / "experiment").mkdir()
    text = "networks: [campania]\njobs: 1\nsolver: ga\nsolver.crossover: [uniform, {_target_: operator.add}]\n"
    (lab.conf / "experiment" / "own.yaml").write_text(text)
    grid = Grid([], ["experiment=own"], lab.conf, {"jobs": -1})
    assert grid.options == {"jobs": 1}
    assert [task.spec["config"]["solver"]["crossover"] for task in grid.tasks] == [
        "uniform",
        {"_target_": "operator.add"},
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solver=ga,tabu", "solver=tabu is not valid; choose from auto, dial, exact"),
        ("solver=sa,random solver.population=5,6", "unknown setting solver.population; valid ones: solver."),
        ("solver=ga solver.population=50,1", "solver.population=1 is not valid"),
        ("solver=ga +solver.colour=1", "unknown setting solver.colour"),
        ("solver=ga solver.crossover={_target_:nowhere.cross}", "_target_ nowhere.cross"),
        ("sed=1,2", "unknown setting sed"),
        ("+sed=1,2", "unknown setting sed"),
        ("seed.x=1", "seed={'x': 1} is not valid"),
        ("seed=1,-1", "seed=-1 is not valid"),
        ("seed=range(0)", "gives no values"),
        ("seed=range(3", "seed=range(3 is not valid"),
        ("seed=range(2000) target=range(2000)", "more than 1,000,000 runs"),
        ("decay=interval(1,2)", "rationalize tune"),
        ("rule=closest,far", "rule=far is not valid"),
        ("stop.seconds=1,0", "stop.seconds=0 is not valid"),
        ("network.zones=5,0", "network.zones=0 is not valid"),
        ("campania network.zones=5", "network.zones is for generated networks"),
        ("campania max_travel=null,5", "max_travel needs a travel table"),
        ("campania nowhere", "'nowhere' is not a folder"),
        ("experiment=thesis", "choose from hard, paper, quick, study"),
        ("jobs=1,2", "jobs takes one value"),
        ("jobs=0", "jobs=0 is not valid"),
        ("target='${nothing}'", "nothing"),
    ],
)
def test_a_fault_anywhere_in_the_grid_stops_it_before_it_starts(lab, capsys, words, message):
    assert lab.sweep(*words.split()) == 2
    assert message in capsys.readouterr().err
    assert not lab.out.exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: [1", "not valid YAML"),
        ("parts: 3", "parts must be a list"),
        ("- a", "key: value"),
        ("seed: []", "no values"),
    ],
)
def test_a_faulty_experiment_file_is_named(lab, capsys, text, message):
    (lab.conf / "experiment").mkdir()
    (lab.conf / "experiment" / "bad.yaml").write_text(text)
    assert lab.sweep("experiment=bad") == 2
    assert message in capsys.readouterr().err


def test_a_function_is_named_by_its_import_path_beside_built_in_names():
    tasks = Grid(["campania"], ["solver=ga", "solver.crossover=uniform,math.hypot"], None, {}).tasks
    assert [task.spec["config"]["solver"]["crossover"] for task in tasks] == ["uniform", {"_target_": "math.hypot"}]
    (long,) = Grid(["campania"], ["solver=ga", "solver.crossover._target_=math.hypot"], None, {}).tasks
    assert long.key == tasks[1].key


@pytest.mark.parametrize("word", ["solver.mutation=my.own", "solver.mutation._target_=my.own"])
def test_a_function_replaces_a_built_in_name_and_takes_arguments_in_any_order(word):
    for words in [word, "solver.mutation.rate=2"], ["+solver.mutation.rate=2", word]:
        assert load_config(["solver=ga", *words])["solver"]["mutation"] == {"_target_": "my.own", "rate": 2}
    with pytest.raises(InputError, match=r"unknown setting solver\.mutation"):
        load_config(["solver=sa", word])
