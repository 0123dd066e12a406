"""The memetic algorithm's parts: kicks that keep links, cheap children, grafts and diverse replacement."""

from dataclasses import replace

import numpy as np
import pytest

from heuristics import Problem, Run, Stop, construct, generate_network, solve
from heuristics.data.suite import with_linked_services
from heuristics.model.network import open_per_service
from heuristics.search.annealing.chains import Chains
from heuristics.search.annealing.levels import LevelSearch
from heuristics.search.annealing.reannealing import Reannealing
from heuristics.search.evolution.diversity import most_diverse
from heuristics.search.evolution.operators import MUTATIONS
from heuristics.search.evolution.population import Population
from heuristics.search.kicks import Kicks, needs

RECIPE = {"density": 1, "tight": True, "uneven": True}


def linked(facilities=20, services=6, target="50%", **recipe):
    network = generate_network(zones=60, facilities=facilities, services=services, **RECIPE, **recipe)
    return Problem(with_linked_services(network, 3), target=target)


def reannealing(problem):
    run = Run(problem, Stop())
    run.offer(construct(problem))
    chains = Chains(problem, run)
    chains.prepare()
    levels = LevelSearch(chains)
    levels.follow(run.plan)
    made = Reannealing(levels)
    made.fit()
    return made, run


def test_an_offer_needs_its_own_facility_s_offer_of_the_required_service():
    problem = linked(facilities=2, services=3)
    assert sorted(zip(*needs(problem), strict=True)) == [(2, 0), (3, 1), (4, 0), (5, 1)]


@pytest.mark.parametrize("name", ["collapse", "exchange"])
@pytest.mark.parametrize("facility_benefits", [False, True])
def test_kicks_keep_the_links(name, facility_benefits):
    problem, rng = linked(facility_benefits=facility_benefits), np.random.default_rng(0)
    plans = np.tile(problem.network.offer_facility >= 14, (40, 1))
    for _ in range(5):
        plans = MUTATIONS[name](problem, MUTATIONS["collapse"](problem, plans, rng), rng)
        by_service = ~plans.reshape(40, 2, 3, 20)
        assert (by_service[:, :, 1:] <= by_service[:, :, :1]).all() and by_service.any(axis=3).all()
    assert len(np.unique(plans, axis=0)) > 10


def test_a_required_service_takes_the_others_down_with_it_and_comes_back_with_any_of_them():
    problem, rng = linked(), np.random.default_rng(0)
    kicks, network, services = Kicks(problem), problem.network, np.arange(6)
    collapsed = kicks.toggled(np.zeros(120, dtype=bool), services == 0, 0.0, rng)
    cheapest = [
        ((network.demand[:, service].sum() - network.capacity[span]) * network.expansion_cost[span]).argmin()
        for service, span in enumerate(problem.spans)
    ]
    kept = [set(np.flatnonzero(~pattern)) for pattern in collapsed.reshape(6, 20)]
    assert kept == [set(cheapest[:3]), {cheapest[1]}, {cheapest[2]}, *[set(range(20))] * 3]
    restored = kicks.toggled(collapsed, services == 1, 0.0, rng)
    assert open_per_service(network, restored).tolist() == [20, 20, 1, 20, 20, 20]


def test_a_child_is_searched_near_what_changed_and_so_costs_no_more_on_a_larger_network():
    def evaluations(services):
        network = generate_network(zones=60, facilities=20, services=services, fitted_to="closest", **RECIPE)
        made, run = reannealing(Problem(network, rule="closest", target="20%"))
        before = run.evaluations
        made.anneal([run.plan], [np.arange(len(run.plan)) == 0], sweeps=30)
        return run.evaluations - before

    assert 50 < evaluations(4) <= 2 * 30 * 20 and 50 < evaluations(40) <= 2 * 30 * 20


def test_a_graft_takes_the_better_part_of_each_parent():
    problem = Problem(generate_network(zones=60, facilities=12, services=2, density=1, tight=True), target=12)
    best = solve(problem, solver="exact")
    parents = np.tile(best.plan, (2, 1))
    for parent, span in zip(parents, problem.spans, strict=True):
        parent[span] = np.roll(parent[span], 1)  # as many closures, in the wrong places
    assert (problem.evaluate(parents).cost > 1.05 * best.cost).all()
    made, run = reannealing(problem)
    run.best = problem.outcome(parents[0])
    made.graft_on_incumbent([parents[1]])
    assert run.cost == pytest.approx(best.cost)


def test_replacement_drops_copies_and_shelters_a_dearer_plan_with_other_collapsed_services():
    problem = linked()
    alike = np.eye(120, dtype=bool)[20:26]
    other = (problem.network.offer_service == 5) & (problem.network.offer_facility > 0)
    plans = np.vstack([alike, alike[:1], other])
    cost = np.array([1.0, 2, 3, 4, 5, 6, 1, 99])
    kept = most_diverse(problem, Population.of_feasible(problem, plans, cost), cost, size=4, elitism=1)
    assert sorted(kept.cost) == [1, 2, 3, 99]


@pytest.mark.parametrize(
    "control", [{"crossover_rate": 0}, {"mutation_rate": 0}, {"crossover_rate": 0, "mutation_rate": 0}]
)
def test_a_control_gives_as_many_children_the_local_search(control, monkeypatch):
    counts, anneal = [], Reannealing.anneal

    def counting(self, plans, changed, sweeps):
        counts[-1].append((len(plans), sweeps))
        return anneal(self, plans, changed, sweeps)

    monkeypatch.setattr(Reannealing, "anneal", counting)
    for parameters in ({}, control):
        counts.append([])
        solve(linked(), solver={"name": "ga"} | parameters, stop={"generations": 3, "evaluations": 10**8})
    assert counts[0] == counts[1] and counts[0][-1][0] == 10


@pytest.mark.parametrize("solver", ["sa", "ga"])
@pytest.mark.parametrize("seed", range(3))
def test_the_searches_reach_the_proved_optimum_of_linked_services(solver, seed):
    problem = linked(facilities=9, target="60%", seed=seed)
    best = solve(problem, solver="exact")
    assert best.status == "optimal" and open_per_service(problem.network, best.plan).min() <= 2
    found = solve(problem, solver=solver, stop={"evaluations": 400_000, "cost": best.cost})
    assert found.cost == pytest.approx(best.cost)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("solver", ["sa", "ga"])
def test_a_problem_may_leave_nothing_to_decide(solver):
    network = linked(facilities=8).network
    closes = network.offer_facility < 4
    problem = Problem(replace(network, status=np.where(closes, "close", "keep")), target=1)
    found = solve(problem, solver=solver, stop={"evaluations": 2000})
    assert found.cost > 0 and (found.plan == closes).all()


def test_an_exchange_leaves_a_plan_with_nothing_open_as_it_is():
    problem = linked(facility_benefits=True)
    assert MUTATIONS["exchange"](problem, np.ones(120, dtype=bool), np.random.default_rng(0)).all()
