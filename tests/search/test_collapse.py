"""The parts of the search at high targets with facility benefits."""

from dataclasses import replace

import numpy as np
import pytest

from heuristics import Problem, Run, Stop, construct, generate_network, solve
from heuristics.model.network import open_per_service
from heuristics.search.annealing import reannealing
from heuristics.search.annealing.chains import Chains
from heuristics.search.annealing.collapse import TUNED, CollapseSearch
from heuristics.search.annealing.levels import LevelSearch
from heuristics.search.annealing.recombination import Recombination
from heuristics.search.kernels.records import Mix
from tests.reference import feasible_cases


def test_a_descent_takes_the_best_merge_under_its_set_and_goes_on_to_other_sets():
    cases = changed = reached = 0
    for seed, problem, truth, optimum in feasible_cases(range(200)):
        if not problem.has_shared_benefits or problem.settings.exactly:
            continue
        meeting = np.flatnonzero(truth.meeting(problem.target))
        dearest = meeting[truth.cost[meeting].argmax()]
        start, recombination = truth.plans[dearest], Recombination(problem, Run(problem, Stop()))
        recombination.add(truth.plans[::2])
        recombination.add(truth.plans)
        price = truth.cost[dearest] / max(truth.benefit[dearest], 1)
        found = problem.outcome(recombination.descend(start, truth.cost[dearest], price))
        shut = problem.network.shut(start) & (problem.shared_benefit > 0)
        keeps_shut = truth.plans[meeting][:, shut[problem.network.offer_facility]].all(axis=1)
        under_start = truth.cost[meeting][keeps_shut].min()
        assert found.feasible, seed
        assert optimum - 1e-6 <= found.cost <= under_start * (1 + 1e-5) + 1e-9, seed
        cases += 1
        if under_start > optimum + 1e-6:
            changed += 1
            reached += found.cost <= optimum + 1e-6
    assert cases > changed >= 10
    assert reached >= 0.75 * changed


def test_a_descent_never_breaks_a_link():
    linked = 0
    for seed, problem, truth, _ in feasible_cases(range(200), standards=True):
        if problem.has_shared_benefits and problem.constraints.links_services and not problem.settings.exactly:
            start = truth.plans[np.where(truth.meeting(problem.target), truth.cost, -1).argmax()]
            recombination = Recombination(problem, Run(problem, Stop()))
            recombination.add(truth.plans)
            assert problem.outcome(recombination.descend(start, problem.outcome(start).cost, 1.0)).feasible, seed
            linked += 1
    assert linked >= 10


@pytest.fixture
def search():
    """A search whose one elite has its first four services collapsed, and the other four not."""
    recipe = {"zones": 40, "facilities": 20, "services": 8, "density": 1, "tight": True, "uneven": True}
    problem = Problem(generate_network(**recipe, facility_benefits=True), target="50%")
    network, run = problem.network, Run(problem, Stop(evaluations=10**6))
    run.offer(construct(problem))
    chains = Chains(problem, run)
    chains.prepare()
    levels = LevelSearch(chains)
    levels.follow(run.plan)
    search = CollapseSearch(levels, Mix(swap=0.5))
    search._keep(network.offer_facility >= np.where(network.offer_service < 4, 1, 8), 2 * run.cost)
    return search


def test_kicks_collapse_and_restore_whole_services(search):
    network, (elite,) = search._problem.network, search._elites.values()
    counts = np.array([open_per_service(network, search._kicked(elite)) for _ in range(200)])
    assert set(counts.ravel()) == {1, 8}  # a single offer, or one at every facility that is not shut
    assert (counts == 1).any(axis=0).all() and (counts == 8).any(axis=0).all()


def test_an_exchange_reopens_a_facility_for_every_service_that_is_not_collapsed(search):
    network, (elite,) = search._problem.network, search._elites.values()
    plans = np.array([search._exchanged(elite) for _ in range(100)]).reshape(100, 8, 20)  # by service and facility
    assert ((~plans[:, 4:, 8:]).sum(axis=2) == 1).all()
    assert set((~plans[:, 4:, :8]).sum(axis=2).ravel()) == {7, 8}  # as a rule, another facility shuts
    assert (open_per_service(network, plans[0].ravel())[:4] == 1).all()
    assert plans[:, :4, 0].any()  # collapsed services move too


def test_recombining_offers_the_run_a_merge_of_the_latest_plans(search):
    problem, run = search._problem, search._run
    best = solve(problem, solver="sa", stop={"evaluations": 100_000})
    halves = [np.where((problem.network.offer_service < 4) == first, best.plan, False) for first in (True, False)]
    run.best = problem.outcome(best.plan | (np.arange(len(best.plan)) == np.flatnonzero(~best.plan)[-1]))
    assert run.best.feasible and run.cost > best.cost * 1.0001
    search._latest = [(np.inf, plan) for plan in halves]
    search._recombine()
    assert run.cost <= best.cost * (1 + 1e-9)


@pytest.mark.parametrize("solver", ["sa", "ga"])
def test_a_chain_may_have_no_candidates(solver, monkeypatch):
    monkeypatch.setattr("heuristics.search.annealing.reannealing.TUNED", replace(reannealing.TUNED, others=0.0))
    monkeypatch.setattr("heuristics.search.annealing.collapse.TUNED", replace(TUNED, candidates=0, others=0.0))
    network = replace(
        generate_network(zones=30, facilities=16, services=2, density=1, facility_benefits=True),
        capacity=np.full(32, 100.0),
        expansion_cost=np.tile(np.arange(1.0, 17), 2),
        facility_status=["close"] * 12 + ["keep"] + [""] * 3,
    )
    found = solve(network, target="80%", solver=solver, stop={"evaluations": 30_000})
    assert found.cost == pytest.approx(solve(network, target="80%", solver="exact").cost)
