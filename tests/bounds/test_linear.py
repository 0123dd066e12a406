"""The linear bound, on travel and on capacity."""

import itertools

import numpy as np
import pytest

from heuristics import Network, Problem, solve
from heuristics.bounds.linear.bound import LinearBound
from tests.bounds.test_agreement import MORE, WIDE
from tests.reference import VARIANTS, BruteForce, random_case


def bound_of(problem, plan, steps=None):
    at = problem.network.offer_facility
    linear = LinearBound(problem, problem.offer_benefit + problem.shared_benefit[at] / problem.offers_at[at])
    list(itertools.islice(linear.steps(plan, problem.outcome(plan).cost), steps))
    return linear


def p_median(points, medians):
    ids = [f"{number:04}" for number in range(len(points))]
    network = Network(
        zones=ids, facilities=ids, services=["s"], offer_facility=range(len(ids)), offer_service=[0] * len(ids),
        capacity=len(ids), demand=np.ones((len(ids), 1)), travel=np.linalg.norm(points[:, None] - points, axis=2),
    )  # fmt: skip
    return Problem(network, rule="closest", travel_weight=1, target=len(ids) - medians)


@pytest.mark.parametrize("listed_pairs", [4_000_000, 0])
@pytest.mark.parametrize("size", [{}, WIDE, *({"variant": variant} for variant in VARIANTS)], ids=str)
def test_its_line_lies_under_every_allowed_plan(size, listed_pairs, monkeypatch):
    monkeypatch.setattr("heuristics.bounds.linear.travel._MOST_PAIRS", listed_pairs)
    shares = []
    for seed in range(24 * MORE):
        network, settings = random_case(seed, **size)
        settings["travel_weight"] = [0, 0.3, 5][seed % 3]
        problem, truth = Problem(network, **settings), BruteForce(network, settings)
        if (meeting := truth.meeting(problem.target)).any():
            linear = bound_of(problem, truth.plans[meeting][truth.cost[meeting].argmax()], 120)
            assert (truth.cost >= linear.line.intercept + linear.line.price * truth.benefit - 1e-9).all(), seed
            assert linear.value <= truth.optimum(problem.target) + 1e-9, seed
            shares.append(linear.value / (truth.optimum(problem.target) or 1))
    assert np.median(shares) > 0.3


def test_bounds_on_travel_and_capacity_add_up():
    """One of two full sites closes. Its 10 users go 3 farther, and the other site needs 10 more places at 2 each."""
    network = Network(
        zones=["a", "b"], facilities=["A", "B"], services=["s"], offer_facility=[0, 1], offer_service=[0, 0],
        capacity=10, expansion_cost=2, demand=[[10], [10]], travel=[[1, 4], [4, 1]],
    )  # fmt: skip
    linear = bound_of(Problem(network, rule="closest", travel_weight=1, target=1), np.array([True, False]))
    assert linear.value == pytest.approx(10 + 40 + 20, rel=1e-3)


def test_a_wide_p_median_problem_gets_a_bound_within_one_percent():
    result = solve(p_median(np.random.default_rng(0).random((600, 2)), 60), stop={"evaluations": 600_000})
    assert result.details["method"] == "annealing and neighbourhoods"
    assert result.proved_gap < 0.01
