import pickle
from dataclasses import replace

import numpy as np
import pytest

from heuristics import (
    InfeasibleError,
    InputError,
    Interrupted,
    Problem,
    frontier,
    generate_network,
    read_network,
    solve,
)
from heuristics.decomposition import subset_sum
from heuristics.report import sentences
from heuristics.tradeoff.anchors import crowded_by_gain
from tests.bounds.test_agreement import MORE
from tests.conftest import FIXTURES
from tests.reference import feasible_cases, solved_case


def test_campania():
    curve = frontier(read_network("campania"))
    assert [point.target for point in curve.points] == list(range(21))
    assert [curve.points[target].cost for target in (13, 14, 17, 20)] == pytest.approx([0, 9.447635, 134.996246, 606])
    assert curve.points[0].utilisation == pytest.approx(3410 / 6150)
    assert curve.free.benefit == 13
    with pytest.raises(InputError, match="21"):
        curve.plan(21)


def test_every_point_agrees_with_brute_force():
    for seed in range(50):
        problem, truth, _ = solved_case(seed)
        if not len(truth.plans):
            with pytest.raises(InfeasibleError):
                frontier(problem)
            continue
        curve = frontier(problem, step=2 if problem.has_shared_benefits and truth.exactly else None)
        assert curve.points[-1].target == pytest.approx(truth.benefit.max()), seed
        for point in curve.points:
            assert (point.status, point.cost) == ("optimal", pytest.approx(truth.optimum(point.target), abs=1e-9)), seed
        for point in curve.points[::5]:
            outcome = problem.with_target(point.target).outcome(curve.plan(point.target))
            assert outcome.feasible, seed
            assert (outcome.cost, outcome.utilisation) == pytest.approx((point.cost, point.utilisation)), seed
        free = truth.benefit[truth.cost <= problem.today.cost + 1e-11]
        assert (curve.free.benefit if curve.free else -1) == pytest.approx(free.max(initial=-1)), seed
        assert curve.free_is_most, seed
        assert all(point.bound == point.cost for point in curve.points), seed


def test_many_facilities_with_benefits():
    network = generate_network(zones=6, facilities=19, services=9, density=0.35, facility_benefits=True, seed=4)
    curve = frontier(network, step=30)
    assert curve.free_is_most
    assert solve(network, target=curve.free.benefit + 1).cost > curve.free.cost == 0
    for point in curve.points[1:3]:
        assert (point.status, point.cost) == ("optimal", pytest.approx(solve(network, target=point.target).cost))


@pytest.mark.parametrize("facility_benefits", [False, True])
def test_a_searched_frontier_is_near_the_exact_one(facility_benefits):
    network = generate_network(
        zones=30, facilities=9, services=4, density=0.9, tight=True, facility_benefits=facility_benefits
    )
    exact = frontier(network)
    searched = frontier(network, stop={"evaluations": 1000})
    assert [point.target for point in searched.points] == [point.target for point in exact.points]
    found, least = (np.array([point.cost for point in curve.points]) for curve in (searched, exact))
    assert (found >= least * (1 - 1e-9)).all()
    assert found.sum() < 1.25 * least.sum()
    assert ([point.bound for point in searched.points] <= least * (1 + 1e-9)).all()


@pytest.mark.parametrize("wide", [False, True])
def test_a_searched_frontier_claims_nothing_false(wide, monkeypatch, request):
    monkeypatch.setattr("heuristics.tradeoff.computing.can_enumerate", lambda *_: False)
    if wide:
        request.getfixturevalue("as_if_wide")
    proved = bounded = 0
    for seed, problem, truth, _ in feasible_cases(range(24 * MORE)):
        curve = frontier(Problem(problem.network, **vars(problem.settings)), step=3, stop={"evaluations": 4000}, jobs=1)
        for point in curve.points:
            assert point.bound - 1e-7 <= truth.optimum(point.target) <= point.cost + 1e-7, seed
            assert (point.status == "optimal") == (point.bound == point.cost), seed
            proved, bounded = proved + (point.bound == point.cost > 0), bounded + (point.bound > 0)
        if curve.free_is_most:
            free = truth.benefit[truth.cost <= problem.today.cost + 1e-11]
            assert (curve.free.benefit if curve.free else -1) == pytest.approx(free.max(initial=-1)), seed
    assert bounded > 50 and (wide or proved > 30)


def test_the_trees_prove_every_point_of_a_frontier_that_is_not_enumerated(monkeypatch):
    network = generate_network(zones=40, facilities=13, services=4, density=0.95, tight=True, uneven=True)
    listed = frontier(network)
    monkeypatch.setattr("heuristics.tradeoff.computing.can_enumerate", lambda *_: False)
    searched = frontier(network, stop={"evaluations": 3_000_000})
    assert {point.status for point in searched.points} == {"optimal"}
    assert [point.cost for point in searched.points] == pytest.approx([point.cost for point in listed.points])
    assert (searched.free.benefit, searched.free_is_most) == (listed.free.benefit, True)


@pytest.mark.filterwarnings("ignore::heuristics.DataWarning")
def test_the_free_benefit_is_not_understated_by_the_grid():
    curve = frontier(read_network(FIXTURES / "frontier-free-understated"), exactly=True, min_providers=2)
    assert (curve.free.benefit, curve.free.status, curve.free_is_most) == (1_310_110, "optimal", True)


@pytest.mark.filterwarnings("ignore::heuristics.DataWarning")
def test_a_frontier_to_the_cent():
    curve = frontier(network := read_network(FIXTURES / "exactly-cents"), exactly=True, step=100.1)
    assert curve.points[2][:4:3] == (200.2, "optimal")
    assert Problem(network).outcome(curve.plan(300.3)).cost == 0


@pytest.mark.filterwarnings("ignore::heuristics.DataWarning")
def test_no_subset_sum_is_begun_once_the_time_is_up(monkeypatch, clock):
    """Only merges take time: a second for a million partial merges."""
    clock.tick, meet = 0.0, subset_sum.meet

    def timed(problem, lists, target, slack, room):
        clock.now += room * len(lists) / 2e6
        return meet(problem, lists, target, slack, room)

    monkeypatch.setattr(subset_sum, "meet", timed)
    curve = frontier(read_network(FIXTURES / "frontier-exactly-overrun"), exactly=True, stop={"seconds": 1})
    assert 0.3 < curve.seconds < 1.1
    assert len(curve.points) > 1


@pytest.mark.filterwarnings("ignore::heuristics.DataWarning")
def test_evaluations_limit_subset_sums_and_the_targets_left_open_are_counted():
    curve = frontier(read_network(FIXTURES / "frontier-exactly-overrun"), exactly=True, stop={"evaluations": 40_000})
    assert curve.undecided + len(curve.points) > 100 > len(curve.points)
    assert f"For {curve.undecided} other targets no plan was found, nor ruled out" in sentences.frontier_proof(curve)


def test_ctrl_c_keeps_what_has_been_found(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("heuristics.tradeoff.searching.prove_some", interrupt)
    network = generate_network(zones=30, facilities=26, services=2, density=1, tight=True)
    with pytest.raises(Interrupted) as raised:
        frontier(network, stop={"evaluations": 100_000})
    curve = raised.value.result
    assert len({point.cost for point in curve.points}) > 30
    assert Problem(network, target=25).outcome(curve.plan(25)).cost == pytest.approx(curve.points[25].cost)


def test_a_point_is_still_a_tuple_of_five_and_keeps_its_bound_when_pickled():
    point = pickle.loads(pickle.dumps(frontier(read_network("campania")).points[20]))
    assert (len(point), point.bound) == (5, pytest.approx(606))


@pytest.mark.parametrize("exactly", [False, True])
def test_a_long_frontier_agrees_with_single_solves(exactly):
    network = generate_network(zones=10, services=60, tight=True, uneven=True)
    points = frontier(network, exactly=exactly).points
    assert len(points) > 600
    for point in points[::70]:
        assert point.cost == pytest.approx(solve(network, target=point.target, exactly=exactly).cost)


def test_later_anchors_crowd_where_the_search_has_gained():
    targets, first = np.arange(1000.0), np.full(1000, 100.0)
    costs = np.where((targets >= 100) & (targets < 200), 95.0, 100.0)
    costs[-1] = 1.0  # one stray gain at the top counts for nothing
    sample = crowded_by_gain(targets, first, costs)
    # The lowest 200 targets weigh 0.05 each, and the other 800 weigh 0.001: 10 against 0.8.
    assert (sample < 200).mean() == pytest.approx(10 / 10.8, abs=0.01)
    assert (sample[0], sample[-1]) == (0, 999)


@pytest.mark.parametrize("seed", range(4))
def test_no_flip_or_swap_gives_more_benefit_for_free(seed, monkeypatch):
    """Annealing is switched off, as if it had missed them all."""
    monkeypatch.setattr("heuristics.tradeoff.computing.can_enumerate", lambda *_: False)
    monkeypatch.setattr("heuristics.tradeoff.searching.FrontierSearch._search", lambda *_: None)
    monkeypatch.setattr("heuristics.tradeoff.searching.choose_bound", lambda *_: object)
    network = generate_network(zones=20, facilities=12, services=1, density=1, seed=seed)
    benefits = np.random.default_rng(seed).integers(10, 99, 12)
    problem = Problem(replace(network, benefit=benefits, capacity=1.5 * network.capacity), target=0)
    curve = frontier(problem, stop={"evaluations": 100_000}, jobs=1)
    flips, plan = np.eye(12, dtype=bool), curve.plan(curve.free.target)
    swaps = [plan ^ reopened ^ closed for reopened in flips[plan] for closed in flips[~plan]]
    scores = problem.evaluate([*flips, *(plan ^ flips), *swaps])
    is_free = scores.feasible & (scores.cost <= problem.today.cost)
    assert 0 < scores.benefit[is_free].max() <= curve.free.benefit
