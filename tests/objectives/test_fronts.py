"""Fronts and their values, against the brute force."""

from functools import partial
from itertools import combinations

import numpy as np
import pytest

import heuristics
from heuristics import InfeasibleError, InputError, Interrupted, Problem, pareto
from heuristics.model.rules.reallocation import Guarantees, Reallocation
from heuristics.objectives.definitions import OBJECTIVES
from heuristics.objectives.dominance import well_spread
from heuristics.objectives.scoring import Scorer
from heuristics.report.front_page import plot_trade_offs
from tests.reference import VARIANTS, BruteForce, plan_measures, random_case

MOST = {"benefit", "smallest_load"}
SETS = [*combinations(OBJECTIVES, 2), *combinations(OBJECTIVES, 3), tuple(OBJECTIVES)]


def case(seed, variant=None, **size):
    """A problem of any rule and constraints, with the brute force's feasible plans and their values by name."""
    variant = variant or (None, *VARIANTS)[seed // 2 % 6]
    network, settings = random_case(seed, variant=variant, standards=seed % 5 < 2, **size)
    settings.setdefault("within", [3])
    problem, truth = Problem(network, **settings), BruteForce(network, settings)
    kept = truth.meeting(problem.target)
    values = {"cost": truth.cost[kept], "benefit": truth.benefit[kept], "travel": truth.travel[kept]}
    return problem, truth.plans[kept], values | plan_measures(network, settings, truth.plans[kept])


def assert_true_front(front, plans, values):
    """Every feasible plan is matched by one of the front, each of which is feasible, rightly valued and unbeaten."""
    sign = np.array([-1 if name in MOST else 1 for name in front.objectives])
    truth, found = np.column_stack([values[name] for name in front.objectives]) * sign, front.values * sign
    place = {plan.tobytes(): number for number, plan in enumerate(plans)}
    np.testing.assert_allclose(found, truth[[place[plan.tobytes()] for plan in front.plans]], rtol=1e-9, atol=1e-9)
    assert (found[:, None] <= truth + 1e-7).all(axis=2).any(axis=0).all()
    is_beaten = (truth[:, None] <= found + 1e-13).all(axis=2) & (truth[:, None] < found - 1e-7).any(axis=2)
    assert not is_beaten.any()
    assert len(np.unique(found, axis=0)) == len(found)


def usable(problem, names):
    return not (problem.settings.exactly and "benefit" in names)


def test_enumeration_gives_the_true_front():
    tried, without_plan = set(), 0
    for seed in range(72):
        problem, plans, values = case(seed)
        if not len(plans):
            without_plan += 1
            if without_plan <= 3:
                with pytest.raises(InfeasibleError):
                    pareto(problem, ["cost", "travel"])
            continue
        for names in (SETS[(len(tried) + step) % len(SETS)] for step in (0, 31)):
            if usable(problem, names):
                front = pareto(problem, names, solver="exact")
                assert (front.status, front.stopped) == ("optimal", "proved"), seed
                assert_true_front(front, plans, values)
        tried.add(seed)
    assert len(tried) > 30


@pytest.mark.parametrize(("solver", "seeds"), [("auto", 20), ("exact", 60), ("nsga2", 12), ("nsga2_textbook", 12)])
def test_the_benefit_that_is_forgone_counts_in_the_cost(solver, seeds):
    others, with_facility_costs = [name for name in OBJECTIVES if name != "cost"], 0
    for seed in range(seeds):
        problem, plans, values = case(seed, "net", services=2 if "nsga2" in solver else 3)
        if len(plans) and usable(problem, names := ("cost", others[seed % len(others)])):
            front = pareto(problem, names, solver=solver, stop={"evaluations": 1500}, jobs=1)
            assert_true_front(front, plans, values)
            assert front.today[0] == pytest.approx(problem.today.cost)
            with_facility_costs += problem.facility_cost.any()
    assert with_facility_costs >= seeds // 10


def test_a_family_that_guarantees_nothing_gets_its_front_from_who_goes_where():
    solved = 0
    for seed in range(24):
        problem, plans, values = case(seed, services=2)
        if len(plans):
            problem.rule.guarantees, problem.rule.trips = Guarantees(), partial(Reallocation.trips, problem.rule)
            assert_true_front(pareto(problem, ["cost", "moved", "worst_travel"], solver="exact"), plans, values)
            solved += 1
    assert solved > 10


def test_only_feasible_plans_have_no_violation():
    for seed in range(15):
        problem, plans, _ = case(seed, services=2)
        count = problem.network.offer_count
        every = (np.arange(1 << count)[:, None] >> np.arange(count) & 1).astype(bool)
        scored = Scorer(problem, [name for name in OBJECTIVES if name != "benefit"])(every)
        assert np.isfinite(scored.values).all() and (scored.violation >= 0).all()
        assert {plan.tobytes() for plan in every[scored.violation == 0]} == {plan.tobytes() for plan in plans}, seed


def test_partial_plans_are_merged_across_blocks(monkeypatch):
    monkeypatch.setattr("heuristics.objectives.enumeration._BLOCK_PAIRS", 7)
    monkeypatch.setattr("heuristics.decomposition.enumeration._BLOCK_BITS", 2)
    problem, plans, values = case(0, constrained=False)
    assert_true_front(pareto(problem, ["cost", "travel", "smallest_load"], solver="exact"), plans, values)


def test_a_ranked_rule_with_many_offers_is_listed_by_its_shortcut():
    network, settings = random_case(3, facilities=9, services=1, constrained=False)
    settings = {"rule": "closest", "within": [3], "target": 0}
    truth = BruteForce(network, settings)
    values = {"benefit": truth.benefit, "travel": truth.travel} | plan_measures(network, settings, truth.plans)
    assert network.offer_count > 5
    assert_true_front(pareto(network, ["benefit", "travel", "largest_load"], **settings), truth.plans, values)


@pytest.mark.parametrize("solver", ["exact", "nsga2"])
def test_an_extra_cost_counts(solver):
    network, settings = random_case(4, services=2, constrained=False)
    settings = {"rule": "closest", "target": 0}
    truth = BruteForce(network, settings)

    def extra_cost(plans, loads):
        return 9.0 * (plans[:, 0] == plans[:, -1])

    front = pareto(network, solver=solver, stop={"evaluations": 1500}, extra_cost=extra_cost, **settings)
    assert_true_front(front, truth.plans, {"cost": truth.cost + extra_cost(truth.plans, 0), "benefit": truth.benefit})


@pytest.mark.parametrize("solver", ["nsga2", "nsga2_textbook"])
def test_nsga2_finds_the_true_front_of_tiny_networks(solver):
    solved = 0
    for seed in range(9):
        problem, plans, values = case(seed, services=2)
        if len(plans) and usable(problem, names := SETS[11 * seed % len(SETS)]):
            budget = {"evaluations": 1500 if solver == "nsga2" else 250}
            front = pareto(problem, names, solver={"name": solver, "population": 50}, stop=budget, jobs=1)
            assert (front.status, front.stopped) == ("feasible", "evaluations")
            assert_true_front(front, plans, values)
            solved += 1
    assert solved > 3


@pytest.mark.parametrize("names", [("cost", "benefit"), ("cost", "benefit", "travel"), ("moved", "largest_load")])
def test_the_search_comes_near_an_enumerated_front_and_repeats(names):
    network = heuristics.generate_network(zones=40, facilities=9, services=6, density=0.9, tight=True, uneven=True)
    truth = pareto(network, names, solver="exact")
    sign = np.array([-1 if name in MOST else 1 for name in names])
    reference = ((truth.values * sign).max(axis=0) + 0.1 * np.ptp(truth.values, axis=0) + 1) * sign
    solver = {"name": "nsga2", "annealing": 0.99}
    first, again = (pareto(network, names, solver=solver, stop={"evaluations": 15_000}, jobs=jobs) for jobs in (1, 2))
    assert 0.93 < first.hypervolume(reference) / truth.hypervolume(reference) < 1 + 1e-9
    assert np.array_equal(first.plans, again.plans)


def test_hypervolume_and_shortlist_by_hand():
    """Closing the offers of loads 1, 2 and 3, each of benefit 1, moves 0, 1, 3 and 6."""
    network = heuristics.Network(
        zones=["z"],
        facilities=list("abcd"),
        services=["s"],
        offer_facility=np.arange(4),
        offer_service=np.zeros(4, dtype=int),
        capacity=100,
        attractiveness=np.arange(1.0, 5),
        demand=[[10]],
        travel=np.ones((1, 4)),
    )
    front = pareto(network, ["benefit", "moved"])
    np.testing.assert_allclose(front.values, [[3, 6], [2, 3], [1, 1], [0, 0]])
    assert front.hypervolume([0, 7]) == pytest.approx(6 + 4 + 1)
    assert [front.shortlist(count).tolist() for count in (2, 3, 9)] == [[0, 3], [0, 1, 3], [0, 1, 2, 3]]
    assert len(pareto(network, ["benefit", "moved"], target=2).plans) == 2


def test_an_objective_that_no_plan_changes_gets_no_panels():
    network = heuristics.suite()["paper-8x5"].network()
    front = pareto(network, ["cost", "benefit", "largest_load"], min_providers=2)
    assert np.ptp(front.values[:, 2]) == 0
    (ax,) = plot_trade_offs(front).axes
    assert ax.get_xlabel().startswith("Closures") and ax.get_ylabel().startswith("Cost")


def test_a_shortlist_passes_over_a_best_plan_that_is_much_like_another():
    values = np.array([[0, 10, 10], [5, 5, 5], [9.5, 1, 0], [10, 0, 1]])
    assert well_spread(values, 3).tolist() == [0, 1, 3]


def test_a_front_too_large_to_enumerate_is_searched(monkeypatch):
    monkeypatch.setattr("heuristics.objectives.enumeration.MOST_PARTIALS", 5)
    network = heuristics.read_network("campania")
    front = pareto(network, stop={"evaluations": 3000})
    assert (front.status, front.details["method"]) == ("feasible", "nsga2")
    assert len(front.plans) > 5
    with pytest.raises(InputError, match="partial plans"):
        pareto(network, solver="exact")
    assert pareto(network, solver="exact", stop={"evaluations": 3}).status == "feasible"


def test_a_full_archive_keeps_its_ends(monkeypatch):
    monkeypatch.setattr("heuristics.objectives.run.MOST_PLANS", 6)
    monkeypatch.setattr("heuristics.objectives.run._THINNED_PLANS", 4)
    network = heuristics.read_network("campania")
    truth = pareto(network)
    thinned = pareto(network, solver=lambda problem, run: run.score(truth.plans))
    assert len(truth.plans) > 6 and len(thinned.plans) == 4
    np.testing.assert_allclose(thinned.values[[0, -1]], truth.values[[0, -1]])


def test_ctrl_c_keeps_the_front_so_far():
    def interrupted(problem, run):
        run.offer(heuristics.solve(problem.with_target(14)).plan)
        raise KeyboardInterrupt

    with pytest.raises(Interrupted) as raised:
        pareto(heuristics.read_network("campania"), solver=interrupted)
    assert raised.value.result.stopped == "interrupted"
    np.testing.assert_allclose(raised.value.result.values, [[0, 0], [9.447635, 14]], rtol=1e-6)
