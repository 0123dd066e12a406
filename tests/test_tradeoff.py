import numpy as np
import pytest

from heuristics import InfeasibleError, InputError, frontier, generate_network, read_network, solve
from tests.reference import solved_case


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
        curve = frontier(problem, step=2 if problem.coupled and truth.exactly else None)
        assert curve.points[-1].target == pytest.approx(truth.benefit.max()), seed
        for point in curve.points:
            assert (point.status, point.cost) == ("optimal", pytest.approx(truth.optimum(point.target), abs=1e-9)), seed
        for point in curve.points[::5]:
            outcome = problem.with_target(point.target).outcome(curve.plan(point.target))
            assert outcome.feasible, seed
            assert (outcome.cost, outcome.utilisation) == pytest.approx((point.cost, point.utilisation)), seed
        free = truth.benefit[truth.cost <= problem.today.cost + 1e-11]
        if not truth.exactly:
            assert (curve.free.benefit if curve.free else -1) == pytest.approx(free.max(initial=-1)), seed


def test_many_facilities_with_benefits():
    network = generate_network(zones=6, facilities=19, services=9, density=0.35, facility_benefits=True, seed=4)
    curve = frontier(network, step=30)
    for point in curve.points[1:3]:
        assert (point.status, point.cost) == ("optimal", pytest.approx(solve(network, target=point.target).cost))


@pytest.mark.parametrize("facility_benefits", [False, True])
def test_a_searched_frontier_is_near_the_exact_one_and_claims_no_proof(facility_benefits):
    network = generate_network(
        zones=30, facilities=9, services=4, density=0.9, tight=True, facility_benefits=facility_benefits
    )
    exact = frontier(network)
    searched = frontier(network, stop={"evaluations": 1000})
    assert [point.target for point in searched.points] == [point.target for point in exact.points]
    found, least = (np.array([point.cost for point in curve.points]) for curve in (searched, exact))
    assert (found >= least * (1 - 1e-9)).all()
    assert found.sum() < 1.25 * least.sum()
    assert {point.status for point in searched.points if point.cost} == {"feasible"}


@pytest.mark.parametrize("exactly", [False, True])
def test_a_long_frontier_agrees_with_single_solves(exactly):
    network = generate_network(zones=10, services=60, tight=True, uneven=True)
    points = frontier(network, exactly=exactly).points
    assert len(points) > 600
    for point in points[::70]:
        assert point.cost == pytest.approx(solve(network, target=point.target, exactly=exactly).cost)
