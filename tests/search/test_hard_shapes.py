"""Wide services, tight constraints and ties."""

import dataclasses
import itertools
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from heuristics import (
    InfeasibleError,
    InputError,
    Network,
    Problem,
    check,
    generate_network,
    read_network,
    repair,
    solve,
)
from heuristics.search.first_plan.construction import build
from tests.reference import VARIANTS, feasible_cases, random_case

FIXTURES = Path(__file__).parents[1] / "fixtures"


def one_service(count, **parts):
    ids = [f"{number:04}" for number in range(count)]
    return Network(
        zones=ids, facilities=ids, services=["s"], offer_facility=range(count), offer_service=[0] * count, **parts
    )


@pytest.mark.parametrize("solver", ["sa", "ga"])
@pytest.mark.parametrize("variant", [None, *VARIANTS])
def test_the_wide_search_honours_every_constraint(solver, variant, as_if_wide):
    for seed, _, truth, _ in feasible_cases(range(1, 24, 2), variant=variant):
        network, settings = random_case(seed, variant=variant)
        result = solve(network, solver=solver, jobs=1, stop={"evaluations": 1500}, **settings)
        assert (truth.plans[truth.meeting(result.target)] == result.plan).all(axis=1).any(), seed
        assert result.evaluations <= 1500


@pytest.mark.parametrize("solver", ["auto", "sa", "ga"])
def test_a_p_median_with_a_planted_optimum(solver):
    """Sixty far-apart crosses of nine points. Each needs a median, and its centre serves it for 4 × 1 + 4 × 2."""
    arms = [(0, 0), *((r * x, r * y) for r in (1, 2) for x, y in ((1, 0), (-1, 0), (0, 1), (0, -1)))]
    xy = np.random.default_rng(0).permutation([(100 * k + x, y) for k in range(60) for x, y in arms])
    network = one_service(540, capacity=540, demand=np.ones((540, 1)), zone_xy=xy, facility_xy=xy)
    stop = {"evaluations": 2_000_000, "cost": 720}
    assert solve(network, solver=solver, rule="closest", travel_weight=1, target=480, stop=stop).cost == 720


@pytest.mark.parametrize(
    "settings", [{}, {"nearest": 15}, {"rule": "logit", "decay": 0.4}, {"rule": "closest"}], ids=str
)
def test_the_wide_search_beats_greedy_and_repeats_whatever_the_jobs(settings):
    network = generate_network(zones=500, facilities=160, services=1, tight=True, uneven=True)
    problem = Problem(network, target="45%", **settings)
    one, two = (solve(problem, solver="sa", jobs=jobs, stop={"evaluations": 100_000}) for jobs in (1, 2))
    assert (one.closed, one.evaluations) == (two.closed, two.evaluations)
    assert one.cost < solve(problem, solver="greedy").cost


@pytest.mark.usefixtures("fast_clock")
def test_a_first_plan_is_searched_for_where_closing_in_order_falls_short():
    network = generate_network(zones=200, facilities=40, services=6, density=0.6, tight=True, uneven=True)
    network = dataclasses.replace(network, max_expansion=network.capacity / 10)
    everything = Problem(network, target="100%")
    in_order = float(everything.benefit(build(everything)))
    problem = Problem(network, target=in_order + 12)
    assert problem.benefit(build(problem)) < problem.target
    assert solve(problem, solver="sa", stop={"evaluations": 100}).benefit >= problem.target
    with pytest.raises(InfeasibleError, match="given max_expansion") as raised:
        solve(everything, stop={"seconds": 2})
    assert raised.value.reachable > in_order


def test_an_overload_among_many_offers_reopens_its_cause_and_little_else():
    xy = [(place - place % 2 / 10, 0) for place in range(300)]
    limits = np.where(np.arange(300) % 50 == 0, 0, 10)  # every fiftieth offer can take no more
    network = one_service(300, capacity=1, max_expansion=limits, demand=np.ones((300, 1)), zone_xy=xy, facility_xy=xy)
    plan = np.arange(300) % 2 == 1  # each of these zones goes to the offer before it
    mended = repair(Problem(network, rule="closest", target=0), plan)
    assert np.flatnonzero(mended != plan).tolist() == list(range(1, 300, 50))


@pytest.mark.filterwarnings("ignore:.*taken as unreachable")
@pytest.mark.parametrize("solver", ["sa", "ga"])
def test_patterns_that_no_single_move_leads_to_are_found(solver):
    problem = Problem(read_network(FIXTURES / "sa-ga-stuck"), max_travel=21.41, target="6%")
    result = solve(problem, solver=solver, stop={"evaluations": 20_000_000, "cost": 312.965})
    assert result.cost == pytest.approx(312.9645, abs=1e-4)


@pytest.mark.parametrize(
    ("solver", "rule", "towns"),
    [*itertools.product(["auto", "sa", "ga"], ["closest", "logit"], [40]), ("auto", "closest", 600)],
)
def test_of_two_free_plans_the_one_with_less_travel_wins(solver, rule, towns):
    """Closing any town is free. Closing the remote site is too, and sends 400 users 60 away."""
    xy = [(0, 60), *((town / 10, 0) for town in range(towns))]
    network = one_service(towns + 1, capacity=9000, demand=[[400]] + [[10]] * towns, zone_xy=xy, facility_xy=xy)
    remote = np.arange(towns + 1) == 0
    verdict = check(network, remote, solver=solver, rule=rule, target=1)
    assert (verdict.best.cost, verdict.best.benefit, verdict.best.plan[0]) == (0, 1, False)


def test_without_travel_the_free_plan_that_displaces_least_wins():
    flow = np.random.default_rng(0).permutation(40) + 1.0
    network = one_service(40, capacity=900, flow_zone=range(40), flow_offer=range(40), flow=flow)
    result = solve(network, target=3, start=flow > 35)
    assert sorted(flow[result.plan]) == [1, 2, 3]


@pytest.mark.parametrize("rule", ["probabilistic", "closest"])
def test_nearest_makes_no_matrix_of_zones_and_facilities(rule):
    rng, count = np.random.default_rng(0), 6000
    places = {"zone_xy": rng.random((count, 2)), "facility_xy": rng.random((count, 2))}
    network = one_service(count, capacity=1, demand=np.ones((count, 1)), **places)
    tracemalloc.start()
    result = solve(network, rule=rule, nearest=5, target=50, solver="random", stop={"evaluations": 2})
    result.to_dict()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < count * count  # an eighth of one matrix


def test_flows_too_large_for_a_matrix_are_refused_with_a_remedy():
    count = 30_000
    network = one_service(count, capacity=1, flow_zone=range(count), flow_offer=range(count), flow=np.ones(count))
    with pytest.raises(InputError, match=r"30,000 zones × 30,000 .* coordinates .* nearest="):
        solve(network)


@pytest.mark.parametrize("solver", ["sa", "ga"])
def test_a_high_target_with_facility_benefits_reaches_the_enumerated_optimum(solver, monkeypatch):
    recipe = {"zones": 40, "facilities": 16, "services": 12, "density": 0.5, "tight": True, "uneven": True}
    problem = Problem(generate_network(**recipe, facility_benefits=True, seed=0), target="75%")
    best = solve(problem, solver="exact")
    stop = {"evaluations": 150_000, "cost": best.cost}
    assert solve(problem, solver=solver, stop=stop).cost == pytest.approx(best.cost)
    if solver == "sa":  # and it owes that to the collapse search, which `ga` does not use
        monkeypatch.setattr("heuristics.search.annealing.collapse.CollapseSearch.improve", lambda *_: None)
        assert solve(problem, solver=solver, stop=stop).cost > best.cost * 1.001
