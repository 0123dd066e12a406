"""The merged groups on which the search works where a service has very many."""

import numpy as np
import pytest

from heuristics import Problem, State, generate_network
from heuristics.reallocation.directed import aggregation


@pytest.mark.parametrize("settings", [{}, {"redirect": "all"}, {"max_added_travel": 60, "move_weight": 0.2}])
def test_the_search_prices_a_plan_a_little_above_the_evaluator_and_never_below(monkeypatch, settings):
    monkeypatch.setattr(aggregation, "MOST_GROUPS", 150)
    network = generate_network(zones=600, facilities=20, services=1, seed=2, tight=True, uneven=True)
    problem = Problem(network, rule="directed", travel_weight=0.01, **settings)
    original = problem.rule.transportation(0)
    merged = aggregation.aggregated(original)
    assert len(merged.demand) < len(original.demand) / 2
    assert np.bincount(merged.home, merged.demand) == pytest.approx(np.bincount(original.home, original.demand))

    plans = np.random.default_rng(0).random((20, network.offer_count)) < 0.3
    scores = problem.evaluate(plans)
    ratios = [State(problem, plan).cost / cost for plan, cost in zip(plans, scores.cost, strict=True)]
    assert min(ratios) >= 1 - 1e-9 and 1 + 1e-9 < max(ratios) < 1.05


def test_the_search_takes_every_feasible_plan_where_groups_may_use_different_offers(monkeypatch):
    monkeypatch.setattr(aggregation, "MOST_GROUPS", 5)
    network = generate_network(zones=150, facilities=10, services=1, seed=3, tight=True, uneven=True)
    problem = Problem(network, rule="directed", travel_weight=0.05, max_added_travel=40, max_growth="60%")
    plans = np.random.default_rng(0).random((100, network.offer_count)) < 0.4
    scores = problem.evaluate(plans)
    assert scores.feasible.sum() > 30
    costs = [State(problem, plan).cost for plan in plans[scores.feasible]]
    assert costs == pytest.approx(scores.cost[scores.feasible], rel=0.01)
