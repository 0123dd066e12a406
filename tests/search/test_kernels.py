"""Kernels against their NumPy twin, the reference evaluator."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from heuristics import PatternPool, Problem, Run, Stop, construct, generate_network
from heuristics.search.annealing.chains import Chains
from heuristics.search.kernels.deltas import try_moves
from heuristics.search.kernels.loops import anneal
from heuristics.search.kernels.records import Goal, Mix
from heuristics.search.kernels.walk import load
from tests.reference import VARIANTS, Detour, feasible_cases, random_case


def assert_long_walk_agrees(problem, start, steps):
    """Walk hot, with every kind of move. Then check the walk's own costs and every pattern that it gave the pool."""
    chains, pool, free = (
        Chains(problem, Run(problem, Stop())),
        PatternPool(problem, problem.network.shut(start)),
        problem.constraints.free,
    )
    chains.prepare()
    walk, scope = chains.tables.walk(chains.lanes[0], pool.table), chains.scope(free, [start, free ^ start])
    walk.closed[:] = start
    load(walk)
    scale = float(problem.network.demand.sum())
    mix = Mix(swap=0.4, facility=0.2 * problem.has_shared_benefits, graft=0.1, focus=0.5)
    for _ in range(5 if free.any() else 0):
        anneal(walk, scope, Goal(0.0), mix, np.array([scale]), steps, np.zeros(1, dtype=bool))
        outcome = problem.outcome(walk.closed)
        assert not problem.constraints.violations(walk.closed, outcome.load * (1 - 1e-5))
        cost = walk.total + walk.overhead
        assert (cost, walk.benefit) == pytest.approx((outcome.cost, outcome.benefit), rel=1e-5, abs=3e-6 * scale)
    for service, span in enumerate(problem.spans):
        kept = pool.levels(service)
        cost = problem.score_patterns(service, kept.closed).cost
        assert kept.cost == pytest.approx(cost, rel=1e-5, abs=3e-6 * scale)
        assert kept.benefit == pytest.approx(kept.closed @ problem.offer_benefit[span])


@pytest.mark.parametrize("variant", [None, *VARIANTS])
def test_small_problems_with_ties_zero_shares_and_constraints(variant):
    for _, problem, truth, _ in feasible_cases(range(40), variant=variant):
        assert_long_walk_agrees(problem, truth.plans[0], 300)


@pytest.mark.parametrize("variant", [None, "own", "transfer"])
def test_shortlists_that_run_out(variant, as_if_wide):
    for seed, _, truth, _ in feasible_cases(range(40), facilities=7, services=1, variant=variant):
        network, settings = random_case(seed, facilities=7, services=1, variant=variant)
        problem = Problem(network, **settings)
        assert problem.evaluate(truth.plans).cost == pytest.approx(truth.cost)
        assert_long_walk_agrees(problem, truth.plans[0], 300)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"decay": 8},
        {"rule": "logit", "decay": 2},
        {"rule": "closest"},
        {"travel_weight": 0.1, "max_travel": 25},
        {"rule": "closest", "travel_weight": 0.1},
        {"rule": Detour(), "travel_weight": 0.1},
        {"nearest": 9, "travel_weight": 0.1},
        {"nearest": 9, "rule": "closest", "travel_weight": 0.1},
    ],
    ids=str,
)
def test_services_of_more_than_one_word_of_zones(settings):
    network = generate_network(
        zones=130, facilities=80, services=2, density=0.95, tight=True, uneven=True, facility_benefits=True
    )
    problem = Problem(network, **settings)
    assert_long_walk_agrees(problem, problem.constraints.base, 4000)


def test_more_zones_than_one_word_of_words_holds_and_more_facilities_than_are_sorted():
    problem = Problem(generate_network(zones=4500, facilities=520, services=1, tight=True), rule="closest", target=510)
    plan = construct(problem)
    nearest = np.flatnonzero(~plan)[problem.network.distance[~plan].argmin(axis=0)]
    assert problem.outcome(plan).load == pytest.approx(np.bincount(nearest, problem.network.demand[:, 0], 520))
    assert_long_walk_agrees(problem, plan, 300)


@pytest.mark.parametrize("nearest", [None, 25])
def test_the_first_order_model_is_exact_for_one_closure_and_near_for_one_opening(nearest):
    network = generate_network(zones=400, facilities=150, services=1, tight=True, uneven=True)
    problem = Problem(network, target="30%", nearest=nearest, travel_weight=0.001)
    plan, chains = construct(problem), Chains(problem, Run(problem, Stop()))
    chains.prepare()
    chains.approximate(plan)
    walk, changes = chains.walk_from(plan), np.empty((2, 150))
    assert walk.lane.sums.linear.model.start[0] == 0
    try_moves(walk, np.arange(150)[:, None], False, changes)
    cost = problem.outcome(plan).cost
    true = problem.evaluate(plan ^ np.eye(150, dtype=bool)).cost - cost
    assert changes[0, ~plan] == pytest.approx(true[~plan], abs=1e-5 * cost)
    assert np.abs(changes[0] - true)[plan].mean() < 0.1 * np.abs(true[plan]).mean()


def test_the_first_order_model_is_exact_where_each_zone_is_seen_to_use_one_offer():
    network = generate_network(zones=150, facilities=150, services=1, tight=True)
    network = replace(network, flow_zone=range(150), flow_offer=range(150), flow=network.demand[:, 0])
    problem = Problem(network, target=20)
    plan, chains = construct(problem), Chains(problem, Run(problem, Stop()))
    chains.prepare()
    chains.approximate(plan)
    walk, changes, cost = chains.walk_from(plan), np.empty((2, 150)), problem.outcome(plan).cost
    assert walk.lane.sums.linear.model.start[0] == 0
    try_moves(walk, np.arange(150)[:, None], False, changes)
    assert changes[0] == pytest.approx(problem.evaluate(plan ^ np.eye(150, dtype=bool)).cost - cost, abs=1e-4 * cost)


def test_a_copy_of_a_record_has_memory_of_its_own():
    problem = Problem(generate_network(zones=10, facilities=5, services=2))
    walk = Chains(problem, Run(problem, Stop())).walk_from(problem.constraints.base)
    other = copy.deepcopy(walk)
    other.closed[:] = construct(problem)
    assert load(other) == pytest.approx(problem.outcome(other.closed).cost, rel=1e-5)
    assert (walk.benefit, other.benefit) == (0, problem.benefit(other.closed))
