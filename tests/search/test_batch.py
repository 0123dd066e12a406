"""The batch scorer against the reference evaluator."""

import numpy as np
import pytest

from heuristics import Problem, Run, generate_network, solve
from heuristics.model.run import Stop
from heuristics.search.evolution.batch import BatchScorer

NETWORK = generate_network(
    zones=40, facilities=10, services=3, density=0.8, tight=True, uneven=True, facility_benefits=True
)


def random_plans(problem, count=300):
    rng = np.random.default_rng(0)
    return rng.random((count, problem.network.offer_count)) < rng.uniform(0, 0.7, (count, 1))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"rule": "closest", "max_travel": 70, "travel_weight": 0.1},
        {"min_providers": 5},
        {"max_growth": "80%"},
        {"min_load": 300, "max_moved": "45%"},
        {"rule": "closest", "within": 40, "min_coverage": "70%", "uncovered_weight": 2},
        {"extra_cost": lambda plans, loads: loads.max(axis=1)},
    ],
    ids=lambda settings: " ".join(settings),
)
def test_scores_are_those_of_the_reference_evaluator(settings):
    problem = Problem(NETWORK, target="10%", **settings)
    plans, run = random_plans(problem), Run(problem, Stop())
    scorer, expected = BatchScorer(problem, run), problem.evaluate(plans)
    assert 0 < expected.feasible.sum() < len(plans)
    for part in np.split(np.arange(len(plans)), 30):
        scores = scorer.score(plans[part])
        allowed = np.array([problem.allows(plan) for plan in plans[part]])
        assert np.array_equal(scores.violation == 0, allowed)
        assert np.array_equal(scores.feasible, expected.feasible[part])
        assert scores.benefit == pytest.approx(expected.benefit[part])
        finite = np.isfinite(scores.cost)
        assert finite[allowed].all()
        assert scores.cost[finite] == pytest.approx(expected.cost[part][finite], rel=1e-4, abs=0.05)
    scorer.hand_in()
    assert (run.evaluations, run.cost) == (len(plans), pytest.approx(expected.cost[expected.feasible].min()))


def test_a_violation_is_the_missed_load_in_mean_loads_of_its_service():
    problem = Problem(NETWORK, target=0, min_load=1000)
    plan = np.zeros((1, NETWORK.offer_count), dtype=bool)
    loads = [problem.load_today[span] for span in problem.spans]
    expected = sum(np.maximum(1000 - own, 0).sum() / own.mean() for own in loads)
    assert expected > 0
    assert BatchScorer(problem, Run(problem, Stop())).score(plan).violation == pytest.approx([expected], rel=1e-3)


def test_it_keeps_to_the_budget_and_hands_in_what_that_bought():
    def own(problem, run):
        plans = random_plans(problem)
        scores, expected = BatchScorer(problem, run).score(plans), problem.evaluate(plans[:50])
        assert np.isinf(scores.violation).tolist() == [False] * 50 + [True] * 250
        assert run.cost == pytest.approx(expected.cost[expected.feasible].min())

    assert solve(NETWORK, solver=own, target="10%", stop={"evaluations": 50}).evaluations == 50
