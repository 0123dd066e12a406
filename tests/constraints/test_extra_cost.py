"""A user's own further cost of a plan."""

import json
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

import heuristics
from heuristics import InputError, Problem, check, generate_network, solve
from heuristics.search.annealing.extra_cost import ExtraCostSearch
from heuristics.solving import SOLVERS
from tests.constraints.own_cases import DistrictCap, crowding, every_plan, neighbours, tiny

REFUSING = ("exact", "milp", "greedy")
COSTS = {"plans": partial(neighbours, weight=400), "loads": partial(crowding, weight=40)}
each_cost = pytest.mark.parametrize("extra", COSTS.values(), ids=COSTS)
each_rule = pytest.mark.parametrize("rule", ["probabilistic", "closest"])


def wide():
    return generate_network(zones=40, facilities=12, services=3, density=1, tight=True, uneven=True)


@each_cost
def test_auto_proves_the_optimum_of_brute_force_and_the_searches_find_it(extra):
    differing = 0
    for seed, rule in (1, "probabilistic"), (2, "closest"), (3, "closest"):
        plans, loads, cost, benefit = every_plan(seed, rule)
        total, enough = cost + extra(plans, loads), benefit >= 0.45
        optimum, ignoring = total[enough].min(), np.flatnonzero(enough)[cost[enough].argmin()]
        problem = Problem(tiny(seed), target="45%", rule=rule, extra_cost=extra)
        result = solve(problem)
        assert (result.status, result.cost) == ("optimal", pytest.approx(optimum)), seed
        for solver in ("sa", "ga"):
            found = solve(problem, solver=solver, jobs=1, stop={"evaluations": 10_000, "cost": optimum + 1e-6})
            assert found.cost == pytest.approx(optimum), (seed, solver)
        verdict = check(problem, plans[ignoring])
        assert (verdict.cost, verdict.optimum.cost) == pytest.approx((total[ignoring], optimum)), seed
        assert verdict.to_dict()["extra_cost"] == pytest.approx(total[ignoring] - cost[ignoring])
        differing += total[ignoring] > optimum + 1e-6
    assert differing


@each_cost
@each_rule
def test_where_plans_are_too_many_to_score_it_beats_the_plan_that_ignores_it(extra, rule):
    standard = solve(wide(), target="50%", rule=rule)
    problem, stop = Problem(wide(), target="50%", rule=rule, extra_cost=extra), {"evaluations": 30_000}
    verdict = check(problem, standard.plan, stop=stop, jobs=1)
    assert verdict.cost > standard.cost
    for result in (verdict.best, *(solve(problem, solver=name, stop=stop, jobs=1) for name in ("auto", "sa", "ga"))):
        assert standard.cost < result.cost < verdict.cost - 1e-6, result.solver
        assert result.status == "feasible" and (result.bound or 0) <= result.cost


@each_rule
@pytest.mark.parametrize("constraints", [None, DistrictCap(3)], ids=["free", "capped"])
def test_the_function_is_given_the_true_loads_of_each_plan(rule, constraints):
    seen = []

    def watching(plans, loads):
        seen.extend(zip(plans, loads, strict=True))
        return crowding(plans, loads)

    problem = Problem(wide(), target="30%", rule=rule, constraints=constraints, extra_cost=watching)
    run = heuristics.Run(problem, heuristics.Stop(evaluations=1500))
    ExtraCostSearch(problem, run).anneal(heuristics.construct(problem), np.ones(3), 30)
    assert len(seen) > 100
    standard = Problem(wide(), rule=rule)
    for plan, loads in seen[::3]:
        assert loads == pytest.approx(standard.outcome(plan, with_travel=False).load, rel=1e-4, abs=1e-2)


@pytest.mark.parametrize("solver", sorted(set(SOLVERS) - set(REFUSING)))
def test_a_solver_that_takes_it_is_steered_by_it(solver):
    closed = solve(tiny(1), target="30%").plan

    def dislike(plans, loads):
        return 1e6 * plans[:, closed].sum(axis=1)

    result = solve(tiny(1), target="30%", extra_cost=dislike, solver=solver, jobs=1, stop={"evaluations": 1500})
    assert not (result.plan & closed).any()


def test_all_else_refuses_it_by_name(tmp_path):
    problem = Problem(tiny(1), target="30%", extra_cost=crowding)
    plan = solve(problem, solver="sa", jobs=1, stop={"evaluations": 200}).plan  # this builds tables that ignore it
    for refused in (
        *(partial(solve, solver=name) for name in REFUSING),
        partial(solve, solver={"name": "sa", "move": lambda problem, plan, rng: plan}),
        partial(heuristics.export_milp, path=tmp_path / "m.lp"),
        partial(heuristics.explain, plan=plan),
        partial(heuristics.State, plan=plan),
        partial(heuristics.local_search, plan=plan),
        heuristics.frontier,
        heuristics.PatternPool,
    ):
        with pytest.raises(InputError, match="extra_cost"):
            refused(problem)


def test_auto_claims_no_proof_if_it_is_stopped_while_it_scores_every_plan():
    network = generate_network(zones=10, facilities=7, services=2, density=1, tight=True)
    result = solve(network, target="50%", extra_cost=crowding, stop={"stagnation": 10})
    assert result.status == "feasible"


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (3, "extra_cost=3 is not valid"),
        ({"_target_": "nowhere.cost"}, "extra_cost._target_ nowhere.cost"),
        ({"_target_": f"{crowding.__module__}.crowding", "wait": 2}, "unexpected keyword argument 'wait'"),
        (lambda plans: plans.sum(axis=1), r"must take \(plans, loads\)"),
        (lambda plans, loads: loads.max(), "a number for each plan.*of shape"),
        (lambda plans, loads: loads, "a number for each plan.*of shape"),
        (lambda plans, loads: None, "a number for each plan.*NoneType"),
        (lambda plans, loads: "dear", "a number for each plan; it gave 'dear'"),
        (lambda plans, loads: -loads.max(axis=1), "gave -.*0 or more"),
        (lambda plans, loads: np.where(plans.any(axis=1), np.inf, 0), "gave inf.*use constraints"),
    ],
)
def test_a_bad_function_is_explained(function, message):
    with pytest.raises(InputError, match=message):
        solve(tiny(1), extra_cost=function)


def test_it_is_not_asked_about_a_plan_that_leaves_a_service_with_no_offer():
    def smallest_load(plans, loads):
        return np.where(plans, np.inf, loads)[:, :5].min(axis=1)

    assert solve(tiny(1), extra_cost=smallest_load).status == "optimal"


def test_a_function_that_writes_to_its_arguments_does_no_harm():
    def careless(plans, loads):
        cost = crowding(plans, loads)
        plans[:], loads[:] = False, 0
        return cost

    assert solve(tiny(1), extra_cost=careless).cost == solve(tiny(1), extra_cost=crowding).cost


@dataclass
class Weighted:
    weights: list

    def __call__(self, plans, loads):
        return plans @ self.weights


@pytest.mark.parametrize("extra", [COSTS["loads"], Weighted(50.0 * np.arange(10))], ids=["partial", "instance"])
def test_the_settings_of_a_result_are_enough_to_solve_it_again(extra):
    first = solve(tiny(1), target="45%", extra_cost=extra)
    again = solve(tiny(1), **json.loads(json.dumps(first.to_dict()["settings"])))
    assert again.cost == first.cost > first.outcome.expansion_cost
