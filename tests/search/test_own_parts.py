"""A limit on generations, and a user's selection, replacement and acceptance rule."""

import math
from functools import partial

import numpy as np
import pytest
from deap import tools

from heuristics import InputError, Problem, generate_network, pareto, solve
from heuristics.model.run import Run, Stop
from heuristics.search.annealing.acceptance import ACCEPTANCE, tabulated
from heuristics.search.annealing.chains import Chains
from heuristics.search.evolution.members import as_members, chosen_places
from heuristics.search.kernels.loops import ANY_CHANGE, metropolis
from heuristics.search.kernels.records import Goal

NETWORK = generate_network(zones=40, facilities=16, services=3, density=0.7, tight=True, uneven=True)


def run(name, stop, settings=None, **parameters):
    return solve(NETWORK, target="50%", solver={"name": name, **parameters}, stop=stop, jobs=1, **(settings or {}))


def crowding(plans, loads):
    return 1e-3 * (loads**2).sum(axis=1)


@pytest.mark.parametrize("name", ["ga", "ga_textbook"])
def test_a_run_ends_after_so_many_generations_and_has_no_time_limit(name):
    result = run(name, {"generations": 4})
    assert (result.stopped, result.generations, result.options["stop"]["seconds"]) == ("generations", 4, None)
    assert len(result.series["best_cost"]["value"]) == 1 + 4


def test_each_generation_scores_one_brood():
    result = run("ga_textbook", {"generations": 6}, population=20, elitism=2, mutation_rate=1, remove_duplicates=False)
    assert np.diff([row["evaluations"] for row in result.details["logbook"]]).tolist() == [18] * 6


def test_a_budget_that_ends_in_the_first_population_breeds_nothing():
    assert run("ga_textbook", {"evaluations": 50}).generations == 0


def test_generations_end_the_first_search_under_an_extra_cost_too():
    assert run("ga", {"generations": 1}, {"extra_cost": crowding}, population=4).stopped == "generations"


def test_generations_end_a_search_for_a_front():
    front = pareto(NETWORK, ["cost", "benefit"], solver="nsga2_textbook", stop={"generations": 2})
    assert (front.stopped, front.details["generations"]) == ("generations", 2)


def test_a_solver_without_generations_keeps_its_time_limit(clock):
    clock.tick = 0.5
    result = run("random", {"generations": 3})
    assert (result.stopped, result.options["stop"]["seconds"]) == ("seconds", 10)


DEAPS = [
    *(tools.selRoulette, tools.selStochasticUniversalSampling, tools.selBest, tools.selLexicase, tools.selNSGA2),
    partial(tools.selDoubleTournament, fitness_size=3, parsimony_size=1.1, fitness_first=True),
]


@pytest.mark.parametrize("selection", DEAPS)
def test_deaps_selections_fit_are_repeatable_and_prefer_the_cheaper(selection):
    chosen, offered = [], []

    def watched(members, count):
        parents = selection(members, count)
        offered.append(np.mean([member.cost for member in members]))
        chosen.append(np.mean([member.cost for member in parents]))
        return parents

    for _ in range(2):
        run("ga_textbook", {"generations": 3}, selection=watched, population=30, elitism=10)
    assert chosen[:4] == chosen[4:] and sum(chosen) < sum(offered)


def test_deaps_tournament_given_as_a_function_is_the_built_in_one():
    own = run("ga_textbook", {"generations": 8}, selection=partial(tools.selTournament, tournsize=6))
    assert own.details["logbook"] == run("ga_textbook", {"generations": 8}).details["logbook"]


def test_fitness_is_positive_whatever_the_costs():
    plans = np.zeros((3, 2), dtype=bool)
    assert [each.fitness.values for each in as_members(plans, np.array([-2.0, 1, 4]))] == [(8,), (5,), (2,)]
    assert [each.fitness.values for each in as_members(plans, np.zeros(3))] == [(1 / 3,)] * 3


def test_a_replacement_chooses_the_next_population_among_members_and_children():
    kept, seen = [], []

    def plus(members, count):
        seen.append([member.cost for member in members if not member.is_child])
        assert 0 < len(members) - len(seen[-1]) <= 8
        kept.append(sorted(member.cost for member in members)[:count])
        return tools.selBest(members, count)

    result = run("ga_textbook", {"generations": 5}, replacement=plus, population=10, elitism=2, repair="greedy")
    assert len(kept) == 5 and seen[1:] == kept[:-1]
    assert result.series["mean_cost"]["value"][1:] == pytest.approx(np.mean(kept, axis=1))


@pytest.mark.parametrize("answer", [None, [], [0, 1]])
def test_a_choice_must_be_of_members(answer):
    with pytest.raises(InputError, match="must return a list of one or more of the members"):
        chosen_places("selection", lambda members, count: answer, as_members(np.eye(2, dtype=bool), np.ones(2)), 2)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("ga", {"replacement": "plus"}, "solver.replacement=plus is not valid"),
        ("sa", {"acceptance": "late"}, "choose from metropolis, threshold, barker"),
        ("sa", {"acceptance": lambda draw: math.inf}, "must give a finite number"),
        ("sa", {"acceptance": lambda draw: None}, "must give a finite number"),
    ],
)
def test_bad_parts_are_named(name, parameters, message):
    with pytest.raises(InputError, match=message):
        run(name, {"evaluations": 100}, **parameters)


@pytest.mark.parametrize(
    ("rule", "chance"),
    [
        (ACCEPTANCE["metropolis"], lambda rise: min(math.exp(-rise), 1)),
        (lambda draw: -math.log(draw), lambda rise: min(math.exp(-rise), 1)),
        (ACCEPTANCE["threshold"], lambda rise: float(rise <= 1)),
        (ACCEPTANCE["barker"], lambda rise: 1 / (1 + math.exp(rise))),
    ],
)
def test_the_compiled_chain_accepts_as_often_as_the_textbook_says(rule, chance):
    problem = Problem(NETWORK, target="50%")
    chains = Chains(problem, Run(problem, Stop()), thresholds=tabulated(rule))
    dear, cheap = run("greedy", None).plan, np.zeros(NETWORK.offer_count, dtype=bool)
    difference = problem.outcome(dear).cost - problem.outcome(cheap).cost
    assert chains.prepare()
    for start, end, rise in (cheap, dear, 0.5), (cheap, dear, 2), (dear, cheap, -1):
        walk, passed = chains.walk_from(start), 0
        for _ in range(2000):
            metropolis(walk, Goal(0.0), end, difference / abs(rise))
            passed += (walk.closed == end).all()
            metropolis(walk, Goal(0.0), start, ANY_CHANGE)
        assert passed / 2000 == pytest.approx(chance(rise), abs=0.035)


@pytest.mark.parametrize(("name", "settings"), [("sa", {}), ("sa_textbook", {}), ("sa", {"extra_cost": crowding})])
def test_every_kind_of_chain_follows_the_rule(name, settings):
    def course(acceptance):
        result = run(
            name, {"evaluations": 6000}, settings, acceptance=acceptance, archive=name == "sa" and not settings
        )
        return [point[1:] for point in result.trace], result.operators

    assert course(None) == course("metropolis") != course(lambda draw: 50.0)
