"""The cheapest assignment of a plan, and the search's running one, against an LP that shares no code with them."""

import dataclasses
import itertools

import numpy as np
import pytest

from heuristics import Problem, Run, State, Stop, generate_network
from heuristics.reallocation.directed import assignment
from heuristics.search.annealing.chains import Chains
from heuristics.search.kernels.loops import anneal
from heuristics.search.kernels.records import Goal, Mix
from tests.directed_reference import Service, directed_case, solved_case

pytestmark = pytest.mark.filterwarnings("ignore:.*receivers table")


@pytest.mark.parametrize("standards", [False, True])
def test_every_plan_has_the_cost_of_its_lp_and_is_feasible_just_if_that_is(standards):
    for seed in range(24):
        problem, truth, _ = solved_case(seed, services=2, standards=standards)
        plans = np.array(list(itertools.product([False, True], repeat=problem.network.offer_count)))
        scores = problem.with_target(0.0, exactly=False).evaluate(plans)
        assert np.array_equal(plans[scores.feasible], truth.plans), seed
        assert scores.cost[scores.feasible] == pytest.approx(truth.cost, abs=1e-7), seed
        for plan, cost in zip(truth.plans[::7], truth.cost[::7], strict=True):
            assert problem.outcome(plan).cost == pytest.approx(cost, abs=1e-7), seed


def test_ties_go_to_the_fewest_movers_and_then_to_the_least_travel():
    compared = 0
    for seed in range(40):
        network, settings = directed_case(seed, services=1, facilities=5, zones=7)
        problem, service = Problem(network, **settings), Service(network, settings, 0)
        for plan in np.random.default_rng(seed).random((3, network.offer_count)) < 0.35:
            if not plan.all() and (values := service.assign(np.flatnonzero(~plan).tolist(), settle_ties=True)):
                found = problem.rule.moved(0, ~plan[None])[0], problem.outcome(plan).travel
                assert found == pytest.approx(values[1:], abs=1e-5), seed
                compared += 1
    assert compared > 50


def wider(seed, **settings):
    network = generate_network(zones=60, facilities=14, services=2, density=0.9, tight=True, uneven=True, seed=seed)
    return Problem(dataclasses.replace(network, capacity=1.5 * network.capacity), rule="directed", target=0, **settings)


WIDER = [
    {},
    {"travel_weight": 0.02, "move_weight": 0.2},
    {"travel_weight": 0.02, "redirect": "all", "max_growth": "10%"},
    {"redirect": "all", "max_added_travel": 25, "min_load": "30%", "travel_weight": 1},
]


@pytest.mark.parametrize("settings", WIDER, ids=str)
def test_prices_from_a_sample_lead_to_the_same_assignment(settings, monkeypatch):
    plans = np.random.default_rng(0).random((5, wider(1).network.offer_count)) < 0.3
    plain = [wider(1, **settings).outcome(plan) for plan in plans]
    monkeypatch.setattr(assignment, "_MANY_GROUPS", 5)
    for outcome in plain:
        again = wider(1, **settings).outcome(outcome.closed)
        assert again.feasible == outcome.feasible
        assert not again.feasible or (again.cost, again.travel) == pytest.approx((outcome.cost, outcome.travel))


@pytest.mark.parametrize("settings", WIDER[:3], ids=str)
def test_a_state_follows_any_moves_and_refusals(settings):
    problem, rng = wider(2, **settings), np.random.default_rng(0)
    state = State(problem, problem.constraints.base)
    for _ in range(150):
        move = rng.choice(problem.network.offer_count, rng.choice([1, 2, 3, 20]), replace=False)
        after = problem.outcome(state.plan ^ np.isin(np.arange(problem.network.offer_count), move))
        change = state.delta(move)[0]
        assert state.cost + change == pytest.approx(after.cost if after.feasible else np.inf, abs=1e-5)
        if after.feasible and rng.random() < 0.5:
            state.apply(move)


@pytest.mark.parametrize("settings", WIDER[:3], ids=str)
def test_giving_up_on_dear_moves_changes_no_decision_of_a_chain(settings):
    problem, ends = wider(3, benefit_weight=200, **settings), []
    for gives_up in (True, False):
        chains = Chains(problem, Run(problem, Stop()))
        chains.prepare()
        walk, scope = chains.walk_from(problem.constraints.base), chains.scope(problem.constraints.free)
        assert walk.lane.sums.can_give_up.all()
        walk.lane.sums.can_give_up[:] = gives_up
        anneal(walk, scope, Goal(0.0), Mix(swap=0.5), np.array([500.0, 100.0]), 500, np.zeros(1, dtype=bool))
        assert walk.total == pytest.approx(problem.outcome(walk.closed).cost)
        ends.append(walk.closed)
    assert np.array_equal(*ends)
