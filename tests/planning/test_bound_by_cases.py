"""The surcharges that tighten the wait-and-see bound."""

import numpy as np
import pytest

from heuristics import Constraint, LoadRange, Problem, Run, Stop, generate_network, solve
from heuristics.bounds.cases import _deciding_cases, surcharged
from heuristics.search.first_plan.repair import begin
from heuristics.solvers.auto import search_and_bound
from tests.bounds.test_neighbourhoods import bound_from
from tests.planning.cases import forecast_case

pytestmark = pytest.mark.filterwarnings("ignore::heuristics.DataWarning")


def cases_of(problem):
    weights = _deciding_cases(problem)
    return [problem.for_cases([case]) for case in weights], np.array(list(weights.values()))


def test_no_feasible_plan_costs_more_in_the_surcharged_cases_than_brute_force_says_it_does():
    checked = 0
    for seed in range(72):
        stated, truth, optimum = forecast_case(seed)
        if optimum == np.inf:
            continue
        (cases, weights), is_feasible = cases_of(stated.from_all_open()), stated.evaluate(truth.plans).feasible
        plans, costs = truth.plans[is_feasible], truth.cost[is_feasible]
        cases, rebate = surcharged(cases, weights, plans[seed % len(plans)], price=seed % 3 * 2.5)
        assert (weights @ [case.evaluate(plans).cost for case in cases] - rebate <= costs + 1e-6).all(), seed
        checked += rebate > 1e-3
    assert checked > 5


def test_surcharges_close_much_of_the_gap_of_waiting_and_seeing():
    network = generate_network(zones=60, facilities=26, services=8, seed=1, tight=True, uneven=True, scenarios=4)
    problem = Problem(network, target="40%", forecast="all")
    best, (cases, weights) = solve(problem), cases_of(problem)
    plain = weights @ [solve(case).bound for case in cases]
    begin(problem, run := Run(problem, Stop(evaluations=300_000), jobs=1))
    search_and_bound(problem, run, 0.7, insist=False)
    assert best.status == "optimal"
    assert plain + 0.3 * (best.cost - plain) < run.bound <= best.cost


def test_the_neighbourhood_bound_follows_a_surcharge_below_zero():
    network = generate_network(zones=40, facilities=10, services=1, density=1, tight=True, uneven=True)
    problem = Problem(network, rule="closest", target="30%")
    problem = problem.with_surcharge(-900 * problem.offer_benefit, 1000)
    best = solve(problem, solver="exact")
    assert best.details["method"] == "enumeration"
    poor = solve(problem, solver="random", stop={"evaluations": 1})
    assert 0.9 * best.cost < bound_from(problem, poor.plan, 1024).value <= best.cost * (1 + 1e-9)


class TwiceToday(Constraint):
    def forms(self, baseline):
        yield LoadRange(most=2 * baseline.load_today)


def test_a_users_own_constraint_is_the_same_in_each_case():
    network = generate_network(zones=30, facilities=6, services=2, scenarios=3)
    problem = Problem(network, forecast="all", constraints=[TwiceToday()])
    for positions in ([], [0], [1, 2]):
        assert problem.for_cases(positions).constraints.most == pytest.approx(2 * problem.load_today)
