"""What HiGHS says becomes a proof only if it is safe, and networks on which it once did not."""

import highspy
import numpy as np
import pytest

from heuristics import InfeasibleError, Network, Problem, Run, Stop, frontier, generate_network, read_network, solve
from heuristics.decomposition.enumeration import enumerate_patterns
from heuristics.decomposition.master import Master
from heuristics.milp.highs import Model
from heuristics.milp.most_benefit import most_benefit
from heuristics.model.rules.reallocation import Guarantees
from tests.conftest import FIXTURES
from tests.reference import solved_case

pytestmark = pytest.mark.filterwarnings("ignore::heuristics.DataWarning")
LOGIT = {"rule": "logit", "min_providers": 2, "max_travel": 8, "remote_zones": "no_worse", "travel_weight": 20}


def one_zone(benefit, flow, **parts):
    count = len(benefit)
    return Network(
        zones=["z"], facilities=[f"f{number:02}" for number in range(count)], services=["s"], benefit=benefit,
        offer_facility=range(count), offer_service=[0] * count, flow_zone=[0] * count, flow_offer=range(count),
        flow=flow, **{"capacity": flow} | parts,
    )  # fmt: skip


@pytest.fixture
def solves(monkeypatch):
    """The presolve option of each of HiGHS's solves."""
    run, options = highspy.Highs.run, []
    monkeypatch.setattr(highspy.Highs, "run", lambda highs: options.append(highs.getOptions().presolve) or run(highs))
    return options


@pytest.mark.parametrize("solver", ["auto", "milp"])
def test_shares_of_1e_13_in_max_moved(solver):
    result = solve(read_network(FIXTURES / "false-optimal"), solver=solver, target=8, max_moved="80%", **LOGIT)
    assert (result.status, result.cost) == ("optimal", pytest.approx(1_524_137.445, abs=1e-3))


def test_the_same_on_a_frontier():
    curve = frontier(read_network(FIXTURES / "frontier-bound-inf"), max_moved="73.92%", **LOGIT)
    assert [point.status for point in curve.points] == ["optimal"] * 8


def test_a_step_of_a_third_meets_the_plan_on_its_multiple():
    point = frontier(read_network(FIXTURES / "frontier-step-thirds"), step=1 / 3).points[2]
    assert (point.target, point.cost, point.status) == (2 / 3, pytest.approx(1), "optimal")


@pytest.mark.parametrize("solver", ["auto", "milp"])
def test_a_presolve_that_calls_every_model_infeasible_proves_nothing(solver, monkeypatch):
    problem = Problem(read_network("campania"), target=14, max_moved="60%")
    optimum, status = solve(problem).cost, highspy.Highs.getModelStatus

    def lying(highs):
        return status(highs) if highs.getOptions().presolve == "off" else highspy.HighsModelStatus.kInfeasible

    monkeypatch.setattr(highspy.Highs, "getModelStatus", lying)
    result = solve(problem, solver=solver)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum))


def test_infeasible_takes_two_solves(solves):
    model = Model()
    model.rows(model.columns(2, whole=True), 2, 1, 1)
    assert model.solve(Run(Problem(one_zone([1, 1], [1, 1])), Stop())).bound == np.inf
    assert solves == ["choose", "off"]


def test_a_row_makes_room_for_the_terms_that_it_drops_when_its_limits_change_too():
    model = Model()
    columns = model.columns(101, whole=True)
    spare, row = model.rows(columns, 1), model.rows(columns, [1000, *[1e-3] * 100])
    model.remove_row(spare)
    model.set_limits(row - 1, 1000.1, np.inf)
    assert model.solve(Run(Problem(one_zone([1, 1], [1, 1])), Stop())).values is not None


def test_counts_beside_money_take_few_solves(solves):
    network = one_zone([1e8, *[1] * 9], np.arange(10, 0, -1))
    problem = Problem(network, target=1e8 + 5)
    run = Run(problem, Stop())
    master = Master(problem, enumerate_patterns(problem.with_target(1e8, exactly=True), run))
    for target, moved in (1e8 + 5, 25), (1e8 + 1, 11), (3, 6):  # no cut may outlast its target
        plan, bound = master.best(run, target)
        assert (problem.outcome(plan).cost, bound) == pytest.approx((moved, moved))
    assert len(solves) <= 18


@pytest.mark.parametrize(("extra", "exists"), [(2, True), (3, False)])
def test_a_target_that_counts_beside_money_decide_is_settled(extra, exists):
    network = one_zone([1e8, 1, 1, 1], [1, 1, 1, 1])
    problem = Problem(network, target=1e8 + extra, min_load=0.5)
    plan, ceiling = most_benefit(problem, Run(problem, Stop()), None, 30)
    assert (problem.meets_target(problem.benefit(plan)), ceiling >= problem.target) == (exists, exists)


def test_without_monotone_loads_only_whole_patterns_are_cut_off(monkeypatch):
    monkeypatch.delattr("heuristics.milp.most_benefit._cut_load")
    for seed in range(20):
        _, truth, _ = solved = solved_case(seed, standards=True, variant="limits")
        problem = solved[0].with_target(solved[0].total_benefit, exactly=False)
        if len(truth.plans):
            monkeypatch.setattr(problem.rule, "guarantees", Guarantees())
            plan, _ = most_benefit(problem, Run(problem, Stop()), None, 30)
            assert problem.benefit(plan) == pytest.approx(truth.benefit.max()), seed


def test_nothing_is_built_or_said_once_time_has_run_out(monkeypatch):
    """The clock stands still, but for the ten seconds that the greedy plan takes, which is not allowed."""
    now = [0.0]

    def slow_build(problem, seconds):
        now[0] += 10
        return np.ones(problem.network.offer_count, dtype=bool)

    monkeypatch.setattr("time.perf_counter", lambda: now[0])
    monkeypatch.setattr("heuristics.search.first_plan.construction.build", slow_build)
    monkeypatch.delattr("heuristics.search.first_plan.construction.most_benefit")
    network = generate_network(zones=20, facilities=30, services=3)
    with pytest.raises(InfeasibleError, match="in the time allowed") as raised:
        solve(network, solver="greedy", max_moved="40%", min_load=1, stop={"seconds": 1})
    assert (raised.value.proved, len(str(raised.value).splitlines())) == (False, 1)


def test_required_closures_beyond_an_exact_target_prove_that_there_is_no_plan():
    with pytest.raises(InfeasibleError, match="required give 3") as raised:
        solve(one_zone([3, 1, 1], [1, 1, 1], status=["close", "", ""]), target=1, exactly=True)
    assert raised.value.proved
