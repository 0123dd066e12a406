import random
from functools import partial

import numpy as np
import pytest

from heuristics import InputError, Problem, generate_network, read_network, repair, solve
from heuristics.search.annealing.cooling import COOLING
from heuristics.search.evolution.operators import CROSSOVERS, MUTATIONS
from tests.reference import feasible_cases

SEARCHES = ["ga", "sa", "ga_textbook", "sa_textbook", "random", "greedy"]


@pytest.fixture(scope="module")
def problem():
    network = generate_network(
        zones=40, facilities=14, services=6, density=0.6, tight=True, uneven=True, facility_benefits=True
    )
    return Problem(network, target="40%")


@pytest.mark.parametrize("solver", ["ga", "sa"])
def test_the_optimum_of_small_constrained_problems_is_reached(solver):
    for seed, problem, _, optimum in feasible_cases(range(80)):
        result = solve(problem, solver=solver, jobs=1, stop={"cost": optimum + 1e-4, "evaluations": 300_000})
        assert result.cost == pytest.approx(optimum, abs=1e-4), seed


@pytest.mark.parametrize("solver", SEARCHES)
def test_every_search_honours_every_constraint(solver):
    for seed, problem, truth, _ in feasible_cases(range(1, 60, 2)):
        result = solve(problem, solver=solver, jobs=1, stop={"evaluations": 60})
        assert (truth.plans[truth.meeting(problem.target)] == result.plan).all(axis=1).any(), seed
        assert result.evaluations <= 60


def test_every_operator_leaves_a_feasible_plan_once_repaired():
    for seed, problem, truth, _ in feasible_cases(range(50)):
        rng = np.random.default_rng(seed)
        feasible = truth.plans[truth.meeting(problem.target)]
        first, second = rng.choice(feasible, 2)
        assert (repair(problem, first, rng=rng) == first).all()
        children = [child for cross in CROSSOVERS.values() for child in cross(problem, first, second, rng)]
        children += [mutate(problem, first, rng) for mutate in MUTATIONS.values()]
        for child in [*children, first | True, first & False]:
            assert (feasible == repair(problem, child, rng=rng, guided=bool(seed % 3))).all(axis=1).any(), seed


@pytest.mark.parametrize("name", CROSSOVERS)
def test_crossovers_share_out_the_parents_bits(problem, name):
    ones = np.ones((400, problem.network.offer_count), dtype=bool)
    first, second = CROSSOVERS[name](problem, ones, ~ones, np.random.default_rng(1))
    assert (first == ~second).all()
    assert first.mean() == pytest.approx(2 / 3 if name == "two_point" else 1 / 2, abs=0.05)
    assert len(np.unique(first, axis=0)) > 50
    if groups := {"service": "offer_service", "facility": "offer_facility"}.get(name):
        labels = getattr(problem.network, groups)
        assert not any(set(labels[plan]) & set(labels[~plan]) for plan in first)


@pytest.mark.parametrize("solver", [*SEARCHES, "auto"])
@pytest.mark.parametrize("facility_benefits", [False, True])
def test_a_seed_and_a_budget_give_one_plan_whatever_the_jobs(solver, facility_benefits):
    network = generate_network(
        zones=60, facilities=50, services=5, density=0.6, tight=True, uneven=True, facility_benefits=facility_benefits
    )
    stop = {"evaluations": 300 if solver in ("random", "ga_textbook") else 15_000}
    one, three = (solve(network, solver=solver, target="40%", seed=5, jobs=jobs, stop=stop) for jobs in (1, 3))
    assert one.closed == three.closed
    assert (one.bound, one.evaluations) == (three.bound, three.evaluations)
    assert [point[1:] for point in one.trace] == [point[1:] for point in three.trace]


@pytest.mark.parametrize(
    "solver",
    [{"name": "ga_textbook", "population": 20} | choice for choice in (
        *({"crossover": name} for name in CROSSOVERS), *({"mutation": name} for name in MUTATIONS),
        {"selection": "truncation"}, {"selection": "random"}, {"repair": "random"}, {"elitism": 0},
        {"local_search": "descent"}, {"archive": True}, {"repair": "greedy"}, {"remove_duplicates": False},
    )] + [{"name": "ga", "repair": "penalty"}]
    + [{"name": name, "cooling": cooling} for name in ("sa", "sa_textbook") for cooling in COOLING],
    ids=str,
)  # fmt: skip
def test_each_choice_improves_on_a_poor_start(problem, solver):
    poor = solve(problem, solver="random", stop={"evaluations": 1})
    result = solve(problem, solver=solver, start=poor.plan, stop={"evaluations": 600})
    assert result.trace[0].cost == poor.cost > result.cost


@pytest.mark.parametrize(
    ("name", "key"),
    [("ga", "crossover"), ("ga", "mutation"), ("sa", "cooling"), ("sa", "move"), ("sa_textbook", "move")],
)
def test_a_users_own_part_is_used(problem, name, key):
    calls = []
    real = {"crossover": CROSSOVERS["uniform"], "cooling": COOLING["linear"]}.get(key, MUTATIONS["swap"])

    def own(*arguments):
        calls.append(arguments)
        return real(*arguments)

    result = solve(problem, solver={"name": name, key: partial(own)}, stop={"evaluations": 30_000})
    assert calls
    assert result.options["solver"][key].endswith(".own")


def test_the_ga_keeps_a_logbook_and_leaves_the_global_generator_alone(problem):
    state = random.getstate()
    logbook = solve(problem, solver="ga_textbook", stop={"evaluations": 800}).details["logbook"]
    assert random.getstate() == state
    best = [row["best"] for row in logbook]
    assert len(best) > 5
    assert best == sorted(best, reverse=True)


def test_restarts_end_the_annealing(problem):
    assert solve(problem, solver={"name": "sa", "restarts": 2}, stop={"seconds": 600}).stopped == "finished"


@pytest.mark.parametrize(
    ("solver", "words"),
    [
        ("tabu", "choose from auto, exact"),
        ({"name": "ga", "populaton": 3}, "solver.populaton; valid ones: population"),
        ({"name": "ga", "crossover": "x"}, "choose from uniform, two_point"),
        ({"name": "ga", "population": 2, "elitism": 2}, "must be below"),
        ({"name": "sa", "flip": 0, "swap": 0}, "both 0"),
        ({"name": "sa", "cooling": lambda progress: -1}, "solver.cooling must give"),
        ({"name": "ga_textbook", "mutation": lambda *_: [0, 1]}, "got shape"),
    ],
)
def test_bad_parameters_are_named(problem, solver, words):
    with pytest.raises(InputError, match=words):
        solve(problem, solver=solver)


def test_a_free_target_is_not_overshot_by_the_merge():
    problem = Problem(read_network("campania"), target=8)  # 13 closures are free
    poor = solve(problem, solver="random", stop={"evaluations": 1})
    result = solve(problem, solver="sa", start=poor.plan)
    assert poor.cost > 0
    assert (result.cost, result.benefit) == (0, 8)
