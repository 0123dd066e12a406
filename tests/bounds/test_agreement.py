"""Brute force, the decomposition and the paper's MILP are held together on random small problems."""

import dataclasses
import os

import numpy as np
import pytest

from heuristics import (
    InfeasibleError,
    InputError,
    Network,
    Problem,
    Run,
    Stop,
    frontier,
    generate_network,
    read_network,
    solve,
)
from heuristics.decomposition.enumeration import enumerate_patterns
from heuristics.decomposition.master import Master
from tests.reference import VARIANTS, feasible_cases, solved_case

MORE = int(os.environ.get("RATIONALIZE_TEST_SCALE", "1"))
WIDE = {"facilities": 10, "services": 1, "zones": 7}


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


@pytest.mark.parametrize("solver", ["exact", "milp"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_other_rules_and_nearest_are_optimal(solver, variant):
    for seed in range(20 * MORE):
        assert_agrees(solver, seed, variant=variant)


def test_subset_sums_on_listed_pairs():
    for seed in range(20 * MORE):
        assert_agrees("exact", seed, variant="nearest", **WIDE)


def test_sums_of_cents_that_differ_by_rounding_are_one_amount():
    """Closing the first two offers costs 20, and the third, of the same benefit, nothing."""
    rng = np.random.default_rng(0)
    for first, second, other in [(10010, 20020, 10752), *rng.integers(1, 90_000, (300, 3))]:
        network = Network(
            zones=["z"], facilities=list("abcd"), services=["s"], offer_facility=range(4), offer_service=[0] * 4,
            capacity=[20, 20, 10, 10], benefit=np.array([first, second, first + second, other]) / 100,
            flow_zone=[0] * 4, flow_offer=range(4), flow=[16, 16, 1, 7],
        )  # fmt: skip
        assert solve(network, exactly=True, target=(first + second) / 100).cost == 0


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
        plan, bound = Master(problem, enumerate_patterns(problem, run)).best(run, problem.needed)
        assert (problem.outcome(plan).cost, bound) == pytest.approx((optimum, optimum), rel=1e-7, abs=1e-9), seed


@pytest.mark.usefixtures("fast_clock")
def test_tight_limits_on_wide_services_leave_much_to_close():
    network = generate_network(zones=60, facilities=100, services=3, tight=True)
    network = dataclasses.replace(network, max_expansion=network.capacity / 2)
    curve = frontier(network, stop={"seconds": 2})
    most = curve.points[-1].target
    assert most > 40
    assert Problem(network, target=most).outcome(curve.plan(most)).feasible


@pytest.mark.parametrize("solver", ["auto", "exact", "milp"])
@pytest.mark.parametrize(("target", "cost"), [(13, 0), (14, 9.447635), (17, 134.996246), (20, 606)])
def test_campania(solver, target, cost):
    result = solve(read_network("campania"), solver=solver, target=target)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, abs=1e-6))


def test_without_travel_ties_go_to_the_least_displacement():
    assert solve(read_network("campania"), target=1).closed == [("PT", "Environmental")]


@pytest.mark.usefixtures("slow_highs")
def test_milp_stopped_early_gives_a_plan_and_a_valid_bound():
    network = generate_network(zones=60, facilities=10, services=10)
    result = solve(network, solver="milp", stop={"seconds": 0.2})
    assert (result.status, result.stopped) == ("feasible", "seconds")
    assert result.bound <= solve(network).cost <= result.cost


@pytest.mark.parametrize("solver", ["exact", "milp"])
def test_what_would_not_fit_is_refused(solver):
    with pytest.raises(InputError, match=r"memory.*solver=auto"):
        solve(generate_network(zones=200, facilities=100, services=2, density=1), solver=solver)
