"""A family of rules that has only a NumPy evaluator, and guarantees nothing."""

import itertools

import numpy as np
import pytest

from heuristics import Problem, Run, Stop, generate_network, solve
from heuristics.model.rules.reallocation import Reallocation
from heuristics.model.rules.rule import Rule
from heuristics.search.first_plan.repair import begin
from heuristics.solvers.auto import search_and_bound


class Alternating(Reallocation):
    """Zones take turns at the open offers, so that a closure can lower another offer's load."""

    splits_zones = False

    def shares(self, service, is_open):
        shares, zones = np.zeros((len(is_open), len(self.network.zones))), np.arange(len(self.network.zones))
        if is_open.any():
            shares[np.flatnonzero(is_open)[zones % is_open.sum()], zones] = 1
        return shares

    def batch(self, service, is_open, with_travel):
        users = np.array([self.shares(service, each) * self.demand[service] for each in is_open])
        users = users.reshape(*is_open.shape, -1) if len(users) else np.zeros((*is_open.shape, len(self.network.zones)))
        return users.sum(axis=2), (users * self.reach.matrix(service)).sum(axis=(1, 2))

    def movement(self, service, closed):
        raise NotImplementedError

    milp_rows = movement

    def pattern_nanoseconds(self, blocks):
        return np.full(len(blocks), 50_000.0)


class TakeTurns(Rule):
    def apply_to(self, reach, settings):
        return Alternating(reach)

    def describe(self, network, settings):
        return "Zones take turns."


def case(seed, **settings):
    network = generate_network(zones=7, facilities=5, services=2, density=1, tight=True, uneven=True, seed=seed)
    problem = Problem(network, rule=TakeTurns(), target="35%", **settings)
    scores = problem.evaluate(list(itertools.product([False, True], repeat=network.offer_count)))
    return problem, scores.cost[scores.feasible].min(initial=np.inf)


@pytest.mark.parametrize("solver", ["auto", "sa", "ga", "ga_textbook"])
@pytest.mark.parametrize("settings", [{}, {"travel_weight": 0.01}, {"max_growth": "400%"}], ids=str)
def test_the_searches_reach_the_best_of_all_plans(solver, settings):
    for seed in range(2):
        problem, optimum = case(seed, **settings)
        assert solve(problem, solver=solver, stop={"evaluations": 3000}).cost == pytest.approx(optimum), seed


@pytest.mark.parametrize("solver", ["greedy", "sa_textbook"])
def test_the_baselines_improve_on_the_first_plan(solver):
    result = solve(case(0)[0], solver=solver, stop={"evaluations": 3000})
    assert result.cost < result.trace[0].cost


def test_no_bound_assumes_what_the_family_does_not_guarantee():
    for seed in range(8):
        problem, optimum = case(seed, travel_weight=0.01)
        begin(problem, run := Run(problem, Stop(evaluations=4000)))
        search_and_bound(problem, run, 0.9, insist=False)
        assert run.details["method"] == "annealing" and 0 < run.bound <= optimum, seed


def test_an_offer_over_its_limit_today_is_not_forced_to_close():
    problem = case(0, max_growth="0%")[0]
    assert (problem.load_today > problem.constraints.limit).any() and not problem.constraints.forced.any()
