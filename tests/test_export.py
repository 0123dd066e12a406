"""An exported model is read back by HiGHS with its own settings, and has the optimum of brute force."""

import dataclasses

import highspy
import numpy as np
import pytest

from heuristics import DataWarning, InputError, Problem, export_milp, generate_network, read_network, solve
from heuristics.cli.main import main
from heuristics.milp.highs import Model
from tests.bounds.test_agreement import MORE, assert_agrees
from tests.conftest import FIXTURES
from tests.reference import BruteForce, random_case, solved_case

pytestmark = pytest.mark.filterwarnings("ignore::heuristics.DataWarning", "error:a MILP solver may find")


def solve_file(problem, path, **options):
    """Export a problem, and return HiGHS's optimum of the file and each variable's value by its name."""
    export_milp(problem, path)
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    for key, value in options.items():
        highs.setOptionValue(key, value)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return np.inf, {}
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue(), dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))


def read_back(problem, path):
    return solve_file(problem, path, mip_rel_gap=0)[0]


def assert_faithful(network, settings, path, optimum, cost_unit=1.0, demand_unit=1.0):
    """With default options, HiGHS finds the optimum, and the named variables hold a plan that has that cost."""
    problem = Problem(network, **settings)
    found, values = solve_file(problem, path)
    expected = pytest.approx(optimum, rel=1e-4, abs=1e-4)
    assert found / cost_unit == expected, path.name
    if optimum < np.inf:
        closed, added = (
            np.array([values[f"{name}_{offer}"] for offer in range(network.offer_count)])
            for name in ("closed", "added")
        )
        outcome, is_priced = problem.outcome(closed > 0.5), network.expansion_cost > 0
        assert outcome.feasible, path.name
        assert outcome.cost / cost_unit == expected, path.name
        # Within its default gap, a solver may stop with capacity that the plan does not need, and that it pays for.
        needless = max(found - outcome.cost, 0) / network.expansion_cost[is_priced]
        excess, rounding = (added - outcome.added)[is_priced], 0.02 * demand_unit
        assert ((-rounding <= excess) & (excess <= rounding + needless)).all(), path.name


def in_other_units(network, settings, demand, cost, travel, benefit):
    """The same problem, with each of these quantities multiplied by its factor."""
    factors = dict.fromkeys(("demand", "capacity", "max_expansion", "flow"), demand)
    factors |= {"expansion_cost": cost / demand, "travel": travel, "benefit": benefit, "facility_benefit": benefit}
    arrays = {key: getattr(network, key) * by for key, by in factors.items() if getattr(network, key) is not None}
    factors = {"travel_weight": cost / demand / travel, "max_travel": travel, "max_added_travel": travel}
    if settings["rule"] == "logit":
        factors["decay"] = 1 / travel
    if not isinstance(settings["target"], str):
        factors["target"] = benefit
    scaled = {key: settings[key] * by for key, by in factors.items() if key in settings}
    return dataclasses.replace(network, **arrays), settings | scaled


@pytest.mark.parametrize("variant", [None, "logit", "transfer", "nearest", "limits"])
def test_the_optimum_is_the_same_in_any_units(variant, tmp_path):
    for seed in range(16 * MORE):
        network, settings = random_case(seed, variant=variant, services=2)
        optimum = BruteForce(network, settings).optimum(Problem(network, **settings).target)
        rng = np.random.default_rng([seed, len(variant or "")])
        demand, cost, travel, benefit = 10.0 ** rng.integers([-12, -2, -6, -12], [15, 15, 9, 15])
        cost = min(cost, demand * 1e14)
        network, settings = in_other_units(network, settings, demand, cost, travel, benefit)
        path = tmp_path / f"{seed}.{['lp', 'mps'][seed // 2 % 2]}"
        assert_faithful(network, settings, path, optimum, cost, demand)


@pytest.mark.parametrize(
    ("name", "settings", "optimum"),
    [
        ("export-large-units", {"target": 1600000, "rule": "transfer"}, 506_666_666.67),
        (
            "export-small-prices",
            {"target": 9, "rule": "closest", "nearest": 2, "max_travel": 20, "remote_zones": "no_worse"},
            12.2636,
        ),
    ],
)
def test_demand_in_millions(name, settings, optimum, tmp_path):
    assert_faithful(read_network(FIXTURES / name), settings, tmp_path / "model.mps", optimum, demand_unit=1e6)


@pytest.mark.parametrize("listed", [12, 0], ids=["patterns", "rows"])
def test_unit_costs_of_1_and_99999(listed, tmp_path, monkeypatch):
    monkeypatch.setattr("heuristics.milp.paper._MOST_LISTED_OFFERS", listed)
    for seed in range(10 * MORE):
        network, settings = random_case(seed, services=2)
        changes = {"expansion_cost": np.where(np.arange(network.offer_count) % 3, 1, 99_999)}
        if not listed:  # zero flows make a service steep, which then gets a warning
            changes |= dict.fromkeys(("flow", "flow_zone", "flow_offer"))
        network = dataclasses.replace(network, **changes)
        optimum = BruteForce(network, settings).optimum(Problem(network, **settings).target)
        assert_faithful(network, settings, tmp_path / f"{seed}.lp", optimum)


@pytest.mark.parametrize("exactly", [False, True])
def test_a_plan_that_misses_a_large_target_by_1_does_not_pass(exactly, tmp_path):
    for seed in range(10 * MORE):
        network, settings = random_case(seed, services=2, constrained=False)
        rng = np.random.default_rng(seed)
        benefit = 1e9 * rng.integers(0, 3, network.offer_count) + rng.integers(0, 3, network.offer_count)
        network = dataclasses.replace(network, benefit=benefit)
        settings |= {"target": benefit[::3].sum() + 1, "exactly": exactly}
        optimum = BruteForce(network, settings).optimum(settings["target"])
        assert_faithful(network, settings, tmp_path / f"{seed}.mps", optimum)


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


@pytest.mark.parametrize("variant", [None, "logit", "nearest", "net"])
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
        (lambda network: {"expansion_cost": network.expansion_cost * 1e-9}, "smaller unit of cost"),
        (lambda network: {"expansion_cost": network.expansion_cost * 1e16}, "a unit cost of"),
        (lambda network: {"demand": network.demand * 1e9, "expansion_cost": network.expansion_cost * 1e9}, "infinite"),
        (lambda network: {"expansion_cost": 10.0 ** (9 * (np.arange(network.offer_count) % 2))}, "max_expansion=0"),
    ],
)
def test_what_cannot_be_written_faithfully_gets_a_warning(change, reason, tmp_path):
    network = generate_network(zones=5, facilities=5, services=2)
    with pytest.warns(DataWarning, match=f"wrong optimum in model.lp: .*{reason}"):
        export_milp(Problem(dataclasses.replace(network, **change(network))), tmp_path / "model.lp")
    assert (tmp_path / "model.lp").is_file()


@pytest.mark.parametrize(("factor", "unit"), [(1e-20, "smaller"), (1e20, "larger")])
def test_demand_beyond_any_solver_is_refused(factor, unit, tmp_path):
    network = generate_network(zones=5, facilities=5, services=2)
    with pytest.raises(InputError, match=f"{unit} unit of demand"):
        export_milp(Problem(dataclasses.replace(network, demand=network.demand * factor)), tmp_path / "model.lp")
    assert not list(tmp_path.iterdir())


def test_wide_costs_in_a_wide_steep_service_get_a_warning(tmp_path):
    network = generate_network(zones=5, facilities=20, services=1)
    network = dataclasses.replace(network, expansion_cost=np.where(np.arange(network.offer_count) % 2, 1, 99_999))
    with pytest.warns(DataWarning, match="over 10,000 times"):
        export_milp(Problem(network, decay=12), tmp_path / "model.lp")


def test_a_wide_steep_service_with_no_room_to_grow_is_written_and_solved(tmp_path, capsys):
    words = "network.facilities=14 network.density=1 network.services=1 network.zones=10 rule=logit overload=tolerate"
    assert main(["solve", *words.split(), "max_growth=0%", "target=1", "--export", str(tmp_path / "m.mps")]) == 0
    assert "at its limit today" in " ".join(capsys.readouterr().err.split())
    assert (tmp_path / "m.mps").is_file()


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
