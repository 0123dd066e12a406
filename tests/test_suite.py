"""The benchmark suite: what is stored is true, and a name works wherever a network does."""

import json

import pytest

import heuristics
from heuristics.cli.main import main
from heuristics.cli.tune import NETWORKS
from heuristics.data import generator

SUITE = heuristics.suite()


@pytest.mark.parametrize("name", SUITE)
def test_each_recipe_gives_its_fingerprint_and_its_plan_its_cost(name):
    instance = SUITE[name]
    problem = instance.problem()
    outcome = problem.outcome(instance.plan, with_travel=False)
    assert (problem.network.name, problem.network.fingerprint) == (name, instance.fingerprint)
    assert (outcome.violations, outcome.cost) == ((), pytest.approx(instance.cost, rel=1e-9))
    assert 0 <= instance.bound <= instance.cost <= instance.greedy


@pytest.mark.parametrize("name", [name for name, each in SUITE.items() if not each.recipe.get("tight")])
@pytest.mark.parametrize("noise", [-1e-13, 1e-13])
def test_no_fingerprint_depends_on_how_a_processor_rounds(name, noise, monkeypatch):
    """The capacity of a service's only offer can differ by 0.001 between processors, under the paper's recipe.

    So `paper-*` use the first seed that gives every service two offers.
    """
    in_quarters = generator._in_quarters
    monkeypatch.setattr(generator, "_in_quarters", lambda network, load: in_quarters(network, load * (1 + noise)))
    assert SUITE[name].network().fingerprint == SUITE[name].fingerprint


def test_it_separates_the_solvers():
    assert sum(each.greedy >= 1.03 * each.cost for each in SUITE.values()) >= len(SUITE) * 2 / 3
    for name in ("gravity-60x20", "closest-60x20", "shutdown-40x20"):
        assert heuristics.solve(SUITE[name].problem(), solver="greedy").cost == pytest.approx(
            SUITE[name].greedy, rel=0.01
        )


def test_tuning_s_default_instances_are_eighteen_different_networks():
    assert len({SUITE[name].fingerprint for name in NETWORKS}) == len(NETWORKS) == 18


@pytest.mark.usefixtures("slow_highs")
def test_a_name_brings_its_settings_unless_they_are_typed(capsys, tmp_path, monkeypatch):
    def run(*words):
        assert main([*words, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    monkeypatch.chdir(tmp_path)
    (listed,) = run("suite", "paper-10x10", "--plan", "best.csv")["instances"]
    checked = run("check", "paper-10x10", "best.csv", "stop.seconds=0.2")
    assert (checked["settings"]["rule"], checked["cost"], checked["gap"]) == (
        "closest",
        pytest.approx(listed["cost"]),
        0,
    )
    assert run("solve", "paper-10x10", "rule=logit", "decay=0.1")["settings"]["rule"] == "logit"
    assert main(["suite"]) == 0
    assert SUITE.keys() <= set(capsys.readouterr().out.split())
    assert main(["suite", "paper-10x10", "--plan", "best.csv"]) == 2


def test_a_folder_of_the_same_name_comes_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    heuristics.write_network(heuristics.read_network("campania"), "region")
    assert heuristics.read_network("region").offer_count == 29
