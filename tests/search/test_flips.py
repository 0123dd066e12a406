"""Scoring single flips in batches."""

import numpy as np
import pytest

from heuristics import Problem, Run, Stop, construct, generate_network
from heuristics.search.annealing.chains import Chains
from heuristics.search.annealing.flips import flip_changes
from heuristics.search.annealing.steering import Steering

OFFERS = np.arange(40)


def prepared(stop):
    network = generate_network(zones=60, facilities=20, services=2, density=1, tight=True)
    problem = Problem(network, target="30%", rule="directed", travel_weight=1)
    chains = Chains(problem, Run(problem, stop))
    assert chains.prepare()
    return chains, construct(problem)


def test_each_flip_changes_cost_and_benefit_as_the_evaluator_says():
    chains, plan = prepared(Stop())
    costs, benefits = flip_changes(chains.walk_from(plan), OFFERS, chains.run)
    before, after = chains.problem.outcome(plan), chains.problem.evaluate(plan ^ np.eye(len(OFFERS), dtype=bool))
    assert costs == pytest.approx(after.cost - before.cost, abs=1e-9 * before.cost)
    assert benefits == pytest.approx(after.benefit - before.benefit)


def test_measuring_the_unit_of_energy_ends_at_the_time_limit(clock, monkeypatch):
    chains, plan = prepared(Stop(seconds=10))
    run, spend = chains.run, chains.run.spend

    def at_a_second_each(evaluations):
        clock.now += evaluations
        spend(evaluations)

    monkeypatch.setattr(run, "spend", at_a_second_each)
    Steering(chains, chains.problem.constraints.free, price=1.0, stiffness=0.0).measure(plan, OFFERS)
    assert 10 <= run.evaluations < len(OFFERS) / 2
