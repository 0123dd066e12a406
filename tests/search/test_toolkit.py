"""The exported parts, against brute force."""

import pickle

import numpy as np
import pytest

from heuristics import (
    InputError,
    Network,
    PatternPool,
    Problem,
    Run,
    State,
    Stop,
    construct,
    generate_network,
    local_search,
    solve,
)
from tests.reference import VARIANTS, feasible_cases


@pytest.fixture(scope="module")
def problem():
    network = generate_network(zones=40, facilities=12, services=4, density=0.7, tight=True, uneven=True)
    return Problem(network, target="40%")


@pytest.mark.parametrize("variant", [None, *VARIANTS])
def test_a_state_gives_the_true_change_of_any_move(variant):
    for seed, problem, truth, _ in feasible_cases(range(30), variant=variant):
        known = {plan.tobytes(): pair for plan, *pair in zip(truth.plans, truth.cost, truth.benefit, strict=True)}
        rng, state, history = np.random.default_rng(seed), State(problem, truth.plans[0]), []
        count = problem.network.offer_count
        for _ in range(30):
            move = tuple(rng.permutation(count)[: rng.integers(1, 5)])
            after = state.plan ^ np.isin(np.arange(count), move)
            padded = state.deltas([[*move, -1]])
            if after.tobytes() in known:
                change = np.subtract(known[after.tobytes()], known[state.plan.tobytes()])
                history.append(state.plan)
                assert (padded[0][0], padded[1][0]) == pytest.approx(change, abs=1e-3), seed
                assert state.delta(move) == pytest.approx(change, abs=1e-3), seed
                assert state.apply(move) == pytest.approx(change, abs=1e-3), seed
                assert (state.plan == after).all()
            elif state.delta(move)[0] < np.inf:  # only a load within single precision of its limit may pass
                assert not problem.constraints.violations(after, problem.outcome(after).load * (1 - 1e-5)), seed
        for plan in reversed(history):
            state.undo()
            assert (state.plan == plan).all()
            assert (state.cost, state.benefit) == pytest.approx(known[plan.tobytes()], abs=1e-3), seed


def test_all_flips_in_one_call_count_as_evaluations(problem):
    run = Run(problem, Stop())
    state, count = State(problem, construct(problem), run=run), problem.network.offer_count
    costs, benefits = state.flip_deltas()
    scores = problem.with_target(0).evaluate(state.plan ^ np.eye(count, dtype=bool))
    assert costs == pytest.approx(np.where(scores.feasible, scores.cost - state.cost, np.inf), abs=0.1)
    assert benefits == pytest.approx(scores.benefit - state.benefit)
    assert run.evaluations == scores.feasible.sum()


@pytest.mark.parametrize(
    "move", [-1, True, 2**70, 10**6, (3, 3), (0, -2), [1, 2, 10**6], 1.5, "a", [True, False], [[1], [2, 3]]]
)
def test_what_is_not_a_move_is_refused_and_changes_nothing(problem, move):
    state = State(problem, plan := construct(problem))
    with pytest.raises(InputError, match="move"):
        state.apply(move)
    assert (state.plan == plan).all()


def test_a_state_keeps_to_the_constraints(problem):
    state, service = State(problem, problem.constraints.base), np.flatnonzero(problem.network.offer_service == 0)
    assert state.delta(service)[0] == np.inf
    with pytest.raises(InputError, match="would break a constraint"):
        state.apply(service)
    with pytest.raises(InputError, match="no move to undo"):
        state.undo()
    with pytest.raises(InputError, match="repair it first: min_providers"):
        state.reset(~state.plan)
    assert (state.benefit, state.plan.any()) == (0, False)


def test_a_pool_of_every_pattern_merges_into_the_optimum():
    for seed, problem, truth, optimum in feasible_cases(range(60)):
        meeting = truth.meeting(problem.target)
        pool = PatternPool(problem, problem.network.shut(truth.plans[meeting][truth.cost[meeting].argmin()]))
        assert pool.merge() is None
        pool.add(truth.plans)
        # Otherwise levels are bands, or more may shut.
        if problem.unit and not (problem.has_shared_benefits and truth.exactly):
            assert problem.outcome(pool.merge()).cost == pytest.approx(optimum), seed


def test_a_merge_beats_the_plans_that_filled_the_pool(problem):
    pool, rng = PatternPool(problem), np.random.default_rng(0)
    state, seen = State(problem, construct(problem), pool=pool), []
    for offer in rng.integers(problem.network.offer_count, size=300):
        if state.delta(offer)[0] < np.inf:
            state.apply(offer)
            seen += [state.cost] * (state.benefit >= problem.target)
    outcome = problem.outcome(pool.merge())
    assert outcome.feasible
    assert outcome.cost < 0.99 * min(seen)


def test_a_pool_says_so_when_it_would_ignore_facility_benefits():
    problem = Problem(generate_network(zones=20, services=5, density=0.8, facility_benefits=True), target="60%")
    plan = construct(problem)
    with pytest.warns(UserWarning, match="ignores facility benefits"):
        PatternPool(problem)
    pool = PatternPool(problem, problem.network.shut(plan))
    pool.add(plan)
    assert (pool.merge() == plan).all()


def test_local_search_leaves_no_flip_that_pays(problem):
    poor = solve(problem, solver="random", stop={"evaluations": 1})
    plan = local_search(problem, poor.plan)
    outcome, flips = problem.outcome(plan), problem.evaluate(plan ^ np.eye(len(plan), dtype=bool))
    assert outcome.feasible
    assert outcome.cost < poor.cost
    assert (flips.cost[flips.feasible] >= outcome.cost * (1 - 1e-5)).all()
    with pytest.raises(InputError, match="repair it first: target"):
        local_search(problem, problem.constraints.base)


def test_a_result_can_be_pickled_after_a_compiled_search(problem):
    result = pickle.loads(pickle.dumps(solve(problem, solver="sa", stop={"evaluations": 500})))
    assert solve(result.problem, solver="sa", stop={"evaluations": 500}).cost == result.cost


@pytest.mark.parametrize("name", ["sa", "sa_textbook"])
@pytest.mark.parametrize("share", [0.0, 0.1, 0.5, 1.0])
def test_an_own_move_gets_its_share_of_the_proposals(problem, name, share):
    calls = []

    def flip(problem, plan, rng):
        calls.append(rng.integers(len(plan)))
        plan[calls[-1]] ^= True
        return plan

    poor = solve(problem, solver="random", stop={"evaluations": 1})
    solver = {"name": name, "move": flip, "move_share": share}
    result = solve(problem, solver=solver, start=poor.plan, stop={"evaluations": 3000})
    counts = result.details["proposals"]
    assert counts["own"] == len(calls)
    assert len(calls) / (len(calls) + counts["built_in"]) == pytest.approx(share, abs=0.01)
    assert (result.evaluations, result.cost < poor.cost) == (3000, True)


def test_the_tabu_example_is_short_and_finds_the_optimum(problem):
    from experiments.own_operator import tabu

    with open(tabu.__file__, encoding="utf-8") as file:
        assert len(file.readlines()) <= 60
    optimum = solve(problem).cost
    result = solve(problem, solver=tabu.TabuSearch(), stop={"evaluations": 300_000, "cost": optimum})
    assert result.cost == pytest.approx(optimum)


def test_the_pool_drops_a_pattern_that_only_the_running_sums_let_pass():
    """Closing `a` sends `b` a load of 20, a ten-millionth over its limit. Closing `c` is dearer, but allowed."""
    network = Network(
        zones=["z"], facilities=list("abc"), services=["s"], offer_facility=range(3), offer_service=[0] * 3,
        capacity=[10, 10, 40], max_expansion=[np.inf, 10 - 2e-6, np.inf], expansion_cost=[9, 1, 1],
        flow_zone=[0] * 3, flow_offer=range(3), flow=[20, 10, 10], benefit=[1, 0, 1],
    )  # fmt: skip
    problem = Problem(network, target=1)
    pool = PatternPool(problem)
    state = State(problem, [False] * 3, pool=pool)
    assert state.delta(0)[0] < state.delta(2)[0] < np.inf
    assert not problem.outcome([True, False, False]).feasible
    pool.merge()
    state.delta(2)
    assert pool.merge().tolist() == [False, False, True]
