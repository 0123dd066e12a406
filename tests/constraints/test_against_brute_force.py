"""The service standards, together and with the other constraints, against a brute force that shares no code."""

import re

import numpy as np
import pytest

from heuristics import InfeasibleError, InputError, Problem, State, explain, frontier, repair, solve
from heuristics.search.first_plan.repair import begin
from heuristics.solvers.auto import search_and_bound
from tests.bounds.test_agreement import MORE, assert_agrees
from tests.reference import BruteForce, feasible_cases, random_case, solved_case

SIZES = [{}, {"facilities": 6, "services": 2}, {"facilities": 9, "services": 1}, {"variant": "transfer"}]
SIZES = [size | {"standards": True} for size in SIZES]
each_size = pytest.mark.parametrize("size", SIZES, ids=lambda size: str(list(size.values())[:-1]))


@pytest.mark.parametrize("variant", [None, "nearest", "own", "transfer", "limits"])
def test_the_evaluator_allows_the_same_plans_at_the_same_costs(variant):
    for seed in range(25 * MORE):
        problem, truth, _ = solved_case(seed, standards=True, variant=variant)
        count = problem.network.offer_count
        plans = (np.arange(1 << count)[:, None] >> np.arange(count)) & 1 == 1
        scores = problem.with_target(0.0, exactly=False).evaluate(plans)
        numbers = truth.plans @ (1 << np.arange(count))
        assert sorted(numbers) == np.flatnonzero(scores.feasible).tolist(), seed
        assert scores.cost[numbers] == pytest.approx(truth.cost), seed
        for number in np.random.default_rng(seed).integers(len(plans), size=10).tolist() + numbers[:3].tolist():
            outcome = problem.with_target(0.0, exactly=False).outcome(plans[number])
            assert (outcome.feasible, outcome.cost) == (scores.feasible[number], pytest.approx(scores.cost[number]))


@each_size
@pytest.mark.parametrize("solver", ["exact", "milp"])
def test_enumeration_and_the_milp_prove_the_optimum(solver, size):
    for seed in range(16 * MORE):
        assert_agrees(solver, seed, **size)


@each_size
def test_so_do_the_trees(size):
    def without_enumeration(problem, run):
        begin(problem, run)
        search_and_bound(problem, run, 0.9, insist=True)

    proved = 0
    for seed, problem, _, optimum in (cases := feasible_cases(range(16 * MORE), **size)):
        result = solve(problem, solver=without_enumeration, jobs=1, stop={"evaluations": 100_000})
        assert result.cost == pytest.approx(optimum, abs=1e-9), seed
        proved += result.status == "optimal"
    assert proved >= 0.9 * len(cases)


@each_size
@pytest.mark.parametrize("solver", ["sa", "ga", "sa_textbook", "ga_textbook", "greedy", "random"])
def test_every_search_keeps_to_them_and_the_two_best_find_the_optimum(solver, size):
    evaluations = 6000 if solver in ("sa", "ga") else 300
    for seed, problem, truth, optimum in feasible_cases(range(10 * MORE), **size):
        result = solve(problem, solver=solver, jobs=1, stop={"evaluations": evaluations, "cost": optimum})
        assert (truth.plans == result.plan).all(axis=1).any(), seed
        assert solver not in ("sa", "ga") or result.cost == pytest.approx(optimum, abs=1e-9), seed


@each_size
def test_a_state_refuses_just_the_moves_that_break_one(size):
    moved = 0
    for seed, problem, truth, _ in feasible_cases(range(16 * MORE), **size):
        rng, cost = np.random.default_rng(seed), dict(zip(map(bytes, truth.plans), truth.cost, strict=True))
        state = State(problem, truth.plans[0])
        for _ in range(60):
            move = rng.permutation(problem.network.offer_count)[: rng.integers(1, 4)]
            after = state.plan ^ np.isin(np.arange(problem.network.offer_count), move)
            change = state.delta(move)[0]
            if bytes(after) in cost:
                assert state.cost + change == pytest.approx(cost[bytes(after)], abs=1e-3), seed
                moved += state.apply(move)[0] < np.inf
            elif change < np.inf:  # the running sums let a load pass by a hair
                load = problem.outcome(after).load
                assert not all(problem.constraints.violations(after, load * (1 + hair)) for hair in (-1e-5, 1e-5)), seed
        refused = [plan for plan in rng.random((20, len(after))) < 0.5 if bytes(plan) not in cost]
        with pytest.raises(InputError, match="meets the constraints"):
            state.reset(refused[0] if refused else ~np.zeros_like(after))
    assert moved > 30


def test_repair_makes_any_bitstring_feasible():
    for seed, problem, truth, _ in feasible_cases(range(20 * MORE), standards=True):
        plan = repair(problem, np.random.default_rng(seed).random(problem.network.offer_count) < 0.5)
        assert (truth.plans[truth.meeting(problem.target)] == plan).all(axis=1).any(), seed


@pytest.mark.parametrize("listed", [True, False])
def test_the_frontier_is_right_or_says_that_it_is_not_proved(listed, monkeypatch):
    if not listed:
        monkeypatch.setattr("heuristics.tradeoff.computing.can_enumerate", lambda *_: False)
    for seed, problem, truth, _ in feasible_cases(range((14 if listed else 8) * MORE), standards=True):
        curve = frontier(problem, step=problem.total_benefit / 6, stop={"evaluations": 20_000}, jobs=1)
        for point in curve.points:
            optimum = truth.optimum(point.target)
            assert point.bound - 1e-7 <= optimum <= point.cost + 1e-7, seed
            assert point.status == "optimal" or not listed, seed
            assert (truth.plans == curve.plan(point.target)).all(axis=1).any(), seed
        assert truth.exactly or curve.points[-1].target == pytest.approx(truth.benefit.max()), seed


def test_explain_gives_the_cost_of_keeping_each_closure():
    for seed, problem, truth, optimum in feasible_cases(range(14 * MORE), standards=True):
        plan = solve(problem).plan
        for offer, reason in zip(np.flatnonzero(plan), explain(problem, plan, jobs=1), strict=True):
            least = truth.cost[truth.meeting(problem.target) & ~truth.plans[:, offer]].min(initial=np.inf)
            expected = ("forced", None) if least == np.inf else ("proved", pytest.approx(least - optimum, abs=1e-7))
            assert (reason.status, reason.extra_cost) == expected, seed


def test_each_value_that_a_diagnosis_offers_does_work():
    offered = 0
    for seed in range(60 * MORE):
        network, settings = random_case(seed, standards=True)
        problem = Problem(network, **settings)
        if BruteForce(network, settings).optimum(problem.target) < np.inf:
            continue
        with pytest.raises(InfeasibleError) as raised:
            solve(problem)
        if "together" not in str(raised.value):
            for key, value in re.findall(r"^  (\w+)=(\S+)$", str(raised.value), re.MULTILINE):
                eased = settings | {key: value if value.endswith("%") else float(value)}
                assert BruteForce(network, eased).optimum(problem.target) < np.inf, (seed, key)
                offered += 1
    assert offered >= 3
