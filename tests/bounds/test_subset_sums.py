"""`exactly=true` with money."""

import dataclasses

import numpy as np
import pytest

from heuristics import InfeasibleError, Problem, Run, Stop, construct, generate_network, read_network, solve
from heuristics.search.first_plan.construction import richest
from tests.bounds.test_agreement import MORE
from tests.conftest import FIXTURES
from tests.reference import BruteForce, random_case


def with_cents(network, rng, most=90_000_00, zeros=0.0):
    def cents(count):
        return rng.integers(1, most, count) / 100 * (rng.random(count) >= zeros)

    premium = cents(len(network.facilities)) * (network.facility_benefit > 0)
    return dataclasses.replace(network, benefit=cents(network.offer_count), facility_benefit=premium)


@pytest.mark.parametrize("rooms", [(1 << 10,), (2,)], ids=["roomy", "crowded"])
def test_against_brute_force(rooms, monkeypatch):
    """Few amounts and many zeros make equal sums, and facilities that shut by the way. Crowded tables must split."""
    monkeypatch.setattr("heuristics.decomposition.subset_sum._TABLE_SIZES", rooms)
    solved = 0
    for seed in range(60 * MORE):
        rng, (network, settings) = np.random.default_rng(seed), random_case(seed)
        network = with_cents(network, rng, most=[9, 90_000_00][seed // 2 % 2], zeros=0.3)
        truth = BruteForce(network, settings := settings | {"exactly": True})
        if not len(truth.plans) or Problem(network).unit:
            continue
        settings["target"] = round(rng.choice(truth.benefit) + 0.01 * (seed % 5 == 0), 2)
        problem, optimum = Problem(network, **settings), truth.optimum(settings["target"])
        if optimum == np.inf:
            with pytest.raises(InfeasibleError, match="no plan has exactly"):
                solve(problem)
            continue
        assert problem.outcome(construct(problem)).feasible, seed
        if rooms[0] > 2:
            result = solve(problem, jobs=1)
            assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, abs=1e-9)), seed
        solved += 1
    assert solved > 20


@pytest.mark.parametrize("facility_benefits", [False, True])
@pytest.mark.parametrize(("services", "share"), [(5, 0.15), (8, 0.4), (20, 0.7)])
def test_the_benefit_of_a_random_plan_is_met_to_the_cent(services, share, facility_benefits):
    rng = np.random.default_rng(services)
    network = generate_network(
        zones=10, services=services, density=0.7, tight=True, facility_benefits=facility_benefits
    )
    network = with_cents(network, rng)
    hidden = rng.random(network.offer_count) < share
    hidden[network.service_start[:-1]] = False
    problem = Problem(network, exactly=True, target=round(float(Problem(network).benefit(hidden)), 2))
    assert problem.outcome(construct(problem)).feasible
    if not facility_benefits:
        result = solve(problem)
        assert result.status == "optimal"
        assert result.cost <= problem.outcome(hidden).cost


def test_the_most_that_can_be_reached_is_not_claimed_finer_than_highs_can_tell():
    for seed in range(25):
        rng, (network, settings) = np.random.default_rng(seed), random_case(seed)
        benefit = rng.integers(1, 4, network.offer_count) * 1e7 + rng.integers(0, 4, network.offer_count) / 100
        network, settings = dataclasses.replace(network, benefit=benefit), settings | {"exactly": False}
        if len((truth := BruteForce(network, settings)).plans):
            problem = Problem(network, **settings)
            ceiling = richest(problem, Run(problem, Stop(5)), problem.total_benefit)[1]
            assert truth.benefit.max() + 0.01 <= ceiling <= truth.benefit.max() + 31, seed


@pytest.mark.usefixtures("fast_clock", "slow_highs")
def test_a_target_between_two_cents_is_refused_as_impossible():
    network = with_cents(generate_network(zones=10, services=8, density=0.7), np.random.default_rng(0))
    with pytest.raises(InfeasibleError, match="no plan has exactly"):
        solve(network, exactly=True, target=500_000.005, stop={"seconds": 0.5})


@pytest.mark.filterwarnings("ignore::heuristics.DataWarning")
def test_two_amounts_that_round_differently_from_their_sum():
    assert solve(read_network(FIXTURES / "exactly-cents"), exactly=True, target=300.3).cost == 0
