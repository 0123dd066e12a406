"""What keeping each closure costs, against brute force."""

import numpy as np
import pytest

from heuristics import InputError, Problem, explain, generate_network, read_network, solve
from heuristics.model.run import Run, Stop
from heuristics.review.alternatives import Alternatives
from heuristics.review.exchanges import search_exchanges
from tests.conftest import FIXTURES
from tests.reference import VARIANTS, feasible_cases


def assert_agrees(seeds, **size):
    statuses = set()
    for seed, problem, truth, optimum in feasible_cases(seeds, **size):
        plan, offers = solve(problem, solver="exact", jobs=1).plan, problem.network.offers
        for reason, offer in zip(explain(problem, plan, jobs=1), np.flatnonzero(plan), strict=True):
            least = truth.cost[truth.meeting(problem.target) & ~truth.plans[:, offer]].min(initial=np.inf)
            assert reason.status == ("forced" if least == np.inf else "proved"), seed
            statuses.add(reason.constraint)
            if least < np.inf:
                flipped = {offers[offer], *reason.closes_instead, *reason.also_keeps}
                other = problem.outcome(plan ^ [each in flipped for each in offers])
                assert other.feasible, seed
                assert (other.cost, optimum + reason.extra_cost) == pytest.approx((least, least), abs=1e-7), seed
    return statuses


@pytest.mark.parametrize("variant", [None, *VARIANTS])
def test_listing_proves_every_figure(variant, monkeypatch):
    monkeypatch.setattr("heuristics.review.reasons._solve_each", lambda *_: None)
    assert {None, "target"} <= assert_agrees(range(40), variant=variant)


def test_so_do_separate_solves(monkeypatch):
    monkeypatch.setattr("heuristics.review.reasons.can_list", lambda *_: False)
    assert {None, "status"} <= assert_agrees(range(40))


def test_exchanges_give_real_plans_and_mostly_the_best():
    ratios = []
    for seed, problem, truth, _ in feasible_cases(range(60), facilities=6, services=2):
        found = Alternatives(problem, solve(problem, solver="exact", jobs=1).outcome)
        search_exchanges(found, Run(problem, Stop(100)))
        for offer, plan in found.plans.items():
            outcome = problem.outcome(plan)
            assert (outcome.feasible, plan[offer], outcome.cost) == (True, False, pytest.approx(found.costs[offer])), (
                seed
            )
            ratios.append(
                outcome.cost <= truth.cost[truth.meeting(problem.target) & ~truth.plans[:, offer]].min() + 1e-7
            )
    assert len(ratios) > 100
    assert np.mean(ratios) > 0.7


def test_a_limit_that_forces_a_closure_is_named():
    result = solve(read_network(FIXTURES / "expansion-cap-closes"), target=0)
    (reason,) = explain(result.problem, result.plan)
    assert (reason.facility, reason.status, reason.constraint) == ("Ash", "forced", "max_expansion")


@pytest.mark.usefixtures("fast_clock")
def test_a_wide_network_gets_figures_found_by_search():
    network = generate_network(zones=200, facilities=150, services=1, density=1, tight=True, uneven=True)
    result = solve(network, rule="closest", target="30%", stop={"evaluations": 100_000})
    statuses = {reason.status for reason in explain(result.problem, result.plan, seconds=1)}
    assert "found" in statuses
    assert "proved" not in statuses


def test_an_infeasible_plan_is_refused():
    with pytest.raises(InputError, match=r"feasible plan: target"):
        explain(Problem(read_network("campania")), np.zeros(29))
