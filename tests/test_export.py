"""An exported model is read back by HiGHS with its own settings, and has the optimum of brute force."""

import dataclasses

import highspy
import numpy as np
import pytest

from heuristics import InputError, Problem, export_milp, generate_network, read_network, solve
from heuristics.milp.highs import Model
from tests.bounds.test_agreement import MORE, assert_agrees
from tests.conftest import FIXTURES
from tests.reference import solved_case

pytestmark = pytest.mark.filterwarnings("ignore::heuristics.DataWarning")


def read_back(problem, path):
    export_milp(problem, path)
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.setOptionValue("mip_rel_gap", 0)
    highs.run()
    return np.inf if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible else highs.getObjectiveValue()


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_campania(tmp_path, suffix):
    path, problem = tmp_path / f"model.{suffix}", Problem(read_network("campania"), target=17)
    assert read_back(problem, path) == pytest.approx(134.996246, abs=1e-4)
    with pytest.raises(InputError, match="exists already"):
        export_milp(problem, path)


@pytest.mark.parametrize("listed", [12, 0], ids=["patterns", "rows"])
@pytest.mark.parametrize(
    ("name", "decay", "optimum"),
    [("export-flows-default", 1.5, 0), ("export-wrong-optimum", 4, 40.07987), ("export-wrong-optimum", 7, 40.00064)],
)
def test_zero_flows_and_steep_decay(name, decay, optimum, listed, tmp_path, monkeypatch):
    monkeypatch.setattr("heuristics.milp.paper._MOST_LISTED_OFFERS", listed)
    problem = Problem(read_network(FIXTURES / name), target=1, decay=decay)
    assert solve(problem).cost == pytest.approx(optimum, abs=1e-5)
    assert read_back(problem, tmp_path / "model.lp") == pytest.approx(optimum, abs=1e-5 if listed else 5e-4)


@pytest.mark.parametrize("variant", [None, "logit", "nearest"])
def test_random_problems(variant, tmp_path):
    for seed in range(60 * MORE):
        problem, _, optimum = solved_case(seed, variant=variant)
        found = read_back(problem, tmp_path / f"{seed}.{['lp', 'mps'][seed // 2 % 2]}")
        assert found == pytest.approx(optimum, abs=1e-4), seed


def test_steep_shares_do_not_mislead_the_milp_solver():
    assert assert_agrees("milp", 553, variant="logit").cost == pytest.approx(23.43841, abs=1e-5)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda network: {"demand": network.demand * 1e-12}, "smaller unit of demand"),
        (lambda network: {"demand": network.demand * 1e14}, "HiGHS cannot take"),
        (lambda network: {"expansion_cost": 10.0 ** (9 * (np.arange(network.offer_count) % 2))}, "max_expansion=0"),
    ],
)
def test_what_cannot_be_written_faithfully_is_refused(change, reason, tmp_path):
    network = generate_network(zones=5, facilities=5, services=2)
    with pytest.raises(InputError, match=reason):
        export_milp(Problem(dataclasses.replace(network, **change(network))), tmp_path / "model.lp")
    assert not list(tmp_path.iterdir())


def test_an_exact_amount_finer_than_a_solver_s_tolerance_is_refused(tmp_path):
    network = generate_network(zones=5, facilities=5, services=2)
    network = dataclasses.replace(network, benefit=1e7 + np.arange(network.offer_count) / 100)
    with pytest.raises(InputError, match="cannot tell an exact target"):
        export_milp(Problem(network, exactly=True, target=1e7), tmp_path / "model.lp")


@pytest.mark.parametrize(
    "call",
    [
        lambda model: model.set_option("no_such_option", 1),
        lambda model: model.rows([0, 1], [1e16, 1], upper=1),
        lambda model: model.rows([0, 7], 1, upper=1),
        lambda model: model.minimise(np.arange(2), 1e21),
        lambda model: model.set_limits(3, 0, 1),
        lambda model: model.remove_row(3),
    ],
)
def test_a_call_that_highs_does_not_take_as_given_is_an_error(call):
    (model := Model()).columns(2)
    with pytest.raises(InputError, match="HiGHS cannot take"):
        call(model)
