"""Facility benefits: column generation, and branching on the facilities that shut."""

import dataclasses

import numpy as np
import pytest

from heuristics import Problem, Run, Stop, generate_network, solve
from heuristics.bounds.pricing import branch_and_price, generation
from heuristics.bounds.pricing.branch_and_price import BranchAndPrice
from heuristics.model.running.effort import Effort
from heuristics.search.annealing.chains import Chains
from heuristics.search.annealing.levels import LevelSearch
from tests.bounds.test_agreement import MORE
from tests.reference import feasible_cases


def tune(monkeypatch, module, **changes):
    monkeypatch.setattr(module, "TUNED", dataclasses.replace(module.TUNED, **changes))


def branch_from(problem, plan, optimum):
    """Run to the end from a poor plan, which the level search is not allowed to improve."""
    run = Run(problem, Stop())
    assert run.offer(plan).feasible
    first, chains = run.best, Chains(problem, run)
    chains.prepare()
    (levels := LevelSearch(chains)).follow(plan)
    run.best, branching = first, BranchAndPrice(problem, run, Effort(run), levels)
    for _ in branching.steps():
        assert (run.bound or 0) <= optimum * (1 + 1e-9) + 1e-9
    return run, branching.line


@pytest.mark.parametrize(
    ("size", "window"),
    [({}, 0.0), ({"facilities": 7, "services": 2}, 0.15), ({"variant": "nearest"}, 0.15), ({"variant": "net"}, 0.15)],
    ids=str,
)
def test_no_bound_passes_the_optimum_and_the_last_proves_it(size, window, monkeypatch):
    """Pricing is cut to almost nothing, so that its estimates are wrong and only the trees can be right."""
    tune(monkeypatch, branch_and_price, root_rounds=3, rounds=1, window=window)
    tune(monkeypatch, generation, chains=1, sweeps=0.1, steps=4)
    cases = [case for case in feasible_cases(range(50 * MORE), **size) if case[1].has_shared_benefits]
    assert len(cases) >= 10
    for seed, problem, truth, optimum in cases:
        meeting = truth.meeting(problem.target)
        run, line = branch_from(problem, truth.plans[meeting][truth.cost[meeting].argmax()], optimum)
        assert (run.proved, run.cost) == (True, pytest.approx(optimum, rel=1e-9, abs=1e-9)), seed
        assert (truth.cost >= line.intercept + line.price * truth.benefit - 1e-7).all(), seed


@pytest.mark.parametrize("rule", ["probabilistic", "closest"])
def test_it_agrees_with_enumeration_and_the_root_alone_is_near(rule):
    network = generate_network(
        zones=40, facilities=11, services=4, density=0.8, tight=True, uneven=True, facility_benefits=True
    )
    problem = Problem(network, rule=rule, target="40%")
    listed = solve(problem, solver="exact")
    assert listed.details["method"] == "enumeration"
    run, line = branch_from(problem, solve(problem, solver="random", stop={"evaluations": 1}).plan, listed.cost)
    assert (run.proved, run.cost) == (True, pytest.approx(listed.cost, rel=1e-9))
    assert line.intercept + line.price * np.ceil(problem.target) > 0.75 * listed.cost
