"""Brute force, the decomposition, the trees and the paper's MILP are held together on random small problems."""

import dataclasses
import os

import highspy
import numpy as np
import pytest

from heuristics import (
    InfeasibleError,
    InputError,
    Problem,
    Run,
    Stop,
    export_milp,
    frontier,
    generate_network,
    read_network,
    solve,
)
from heuristics.exact.master import Master
from heuristics.exact.patterns import enumerate_menus
from heuristics.exact.tree import Forest
from heuristics.search.prover import Prover
from heuristics.search.repair import begin
from tests.reference import feasible_cases, solved_case

MORE = int(os.environ.get("RATIONALIZE_TEST_SCALE", "1"))
WIDE = {"facilities": 10, "services": 1, "zones": 7}


def trees(problem, run):
    """`exact` as it runs where patterns are too many to list."""
    Prover(problem, run, begin(problem, run), 0.9, insist=True).solve()


def assert_agrees(solver, seed, **size):
    problem, truth, optimum = solved_case(seed, **size)
    if optimum == np.inf:
        with pytest.raises(InfeasibleError) as raised:
            solve(problem, solver=solver)
        within = truth.benefit[truth.benefit <= problem.target] if truth.exactly else truth.benefit
        assert not within.size or raised.value.reachable == pytest.approx(within.max()), seed
        return None
    result = solve(problem, solver=solver, jobs=1)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-7, abs=1e-9)), seed
    return result


@pytest.mark.parametrize(("seeds", "size"), [(150, {}), (30, WIDE)])
def test_exact_is_optimal_and_travels_least(seeds, size):
    for seed in range(seeds * MORE):
        if result := assert_agrees("exact", seed, **size):
            problem, truth, optimum = solved_case(seed, **size)
            tied = truth.meeting(problem.target) & (truth.cost <= optimum * (1 + 1e-13) + 1e-13)
            assert problem.outcome(result.plan).travel <= truth.travel[tied].min() + 1e-6, seed


def test_a_tie_that_a_tight_cost_limit_would_hide_from_highs():
    assert solved_case(230)[0].outcome(assert_agrees("exact", 230).plan).travel == 85


def test_milp_is_optimal():
    for seed in range(80 * MORE):
        assert_agrees("milp", seed)


@pytest.mark.parametrize("solver", ["exact", "milp"])
def test_prohibitive_costs_do_not_drown_the_others(solver):
    for seed in range(30 * MORE):
        assert_agrees(solver, seed, prohibitive=True)


@pytest.mark.parametrize("prohibitive", [False, True])
def test_the_master_milp_is_optimal(prohibitive):
    for seed, problem, _, optimum in feasible_cases(range(30 * MORE), prohibitive=prohibitive):
        run = Run(problem, Stop())
        plan, bound = Master(problem, enumerate_menus(problem, run)).best(run, problem.needed)
        assert (problem.outcome(plan).cost, bound) == pytest.approx((optimum, optimum), rel=1e-7, abs=1e-9), seed


def test_tight_limits_on_wide_services_leave_much_to_close():
    network = generate_network(zones=60, facilities=100, services=3, tight=True)
    network = dataclasses.replace(network, max_expansion=network.capacity / 2)
    curve = frontier(network, stop={"seconds": 2})
    most = curve.points[-1].target
    assert most > 40
    assert Problem(network, target=most).outcome(curve.plan(most)).feasible


def test_trees_prove_the_optimum_without_enumeration():
    for size in ({}, WIDE):
        for seed in range(30 * MORE):
            assert_agrees(trees, seed, **size)


@pytest.mark.parametrize("size", [{}, WIDE, {"facilities": 7, "services": 2}])
def test_no_bound_passes_the_optimum_at_any_price(size):
    raised = 0
    for seed, problem, truth, optimum in feasible_cases(range(40 * MORE), **size):
        rng, run = np.random.default_rng(seed), Run(problem, Stop())
        meeting = truth.meeting(problem.target)
        run.offer(truth.plans[meeting][truth.cost[meeting].argmax()])
        at = problem.network.offer_facility
        benefit = problem.offer_benefit + problem.shared_benefit[at] / problem.offers_at[at]
        forest = Forest(problem, run)
        forest.plant(float(rng.lognormal(1, 1)), benefit, [run.plan[None, span] for span in problem.spans])
        while not forest.exhausted:
            forest.grow(forest.nodes // 2)
            assert run.bound <= optimum * (1 + 1e-9) + 1e-9, seed
        raised += run.bound > 0.99 * optimum > 0
    assert raised >= 10


@pytest.mark.parametrize("rule", ["probabilistic", "closest"])
@pytest.mark.parametrize("seed", range(2 * MORE))
def test_trees_agree_with_enumeration_on_wide_services(rule, seed):
    network = generate_network(zones=50, facilities=15, services=4, density=0.95, tight=True, uneven=True, seed=seed)
    problem = Problem(network, rule=rule, target="45%", travel_weight=0.01 * (seed % 2))
    listed = solve(problem, solver="exact")
    searched = solve(problem, solver=trees)
    assert listed.details["method"] == "enumeration"
    assert (searched.status, searched.cost) == ("optimal", pytest.approx(listed.cost, rel=1e-9))


@pytest.mark.parametrize("solver", ["auto", "exact", "milp"])
@pytest.mark.parametrize(("target", "cost"), [(13, 0), (14, 9.447635), (17, 134.996246), (20, 606)])
def test_campania(solver, target, cost):
    result = solve(read_network("campania"), solver=solver, target=target)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, abs=1e-6))


def test_without_travel_ties_go_to_the_least_displacement():
    assert solve(read_network("campania"), target=1).closed == [("PT", "Environmental")]


def test_milp_stopped_early_gives_a_plan_and_a_valid_bound():
    network = generate_network(zones=60, facilities=10, services=10)
    result = solve(network, solver="milp", stop={"seconds": 0.2})
    assert (result.status, result.stopped) == ("feasible", "seconds")
    assert result.bound <= solve(network).cost <= result.cost


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_an_exported_model_has_the_same_optimum(tmp_path, suffix):
    path, problem = tmp_path / f"model.{suffix}", Problem(read_network("campania"), target=17)
    export_milp(problem, path)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(134.996246, abs=1e-4)
    with pytest.raises(InputError, match="exists already"):
        export_milp(problem, path)


@pytest.mark.parametrize("solver", ["exact", "milp"])
def test_what_would_not_fit_is_refused(solver):
    with pytest.raises(InputError, match=r"memory.*solver=auto"):
        solve(generate_network(zones=200, facilities=100, services=2, density=1), solver=solver)
