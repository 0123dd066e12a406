"""Candidates and forecasts, in the evaluator and in every solver, under every kind of rule and constraint."""

import itertools
import pickle

import highspy
import numpy as np
import pytest

from heuristics import (
    InfeasibleError,
    Run,
    State,
    Stop,
    construct,
    explain,
    export_milp,
    frontier,
    local_search,
    pareto,
    repair,
    solve,
)
from heuristics.search.first_plan.repair import begin
from heuristics.solvers.auto import search_and_bound
from tests.planning.cases import candidate_case, forecast_case

pytestmark = [
    pytest.mark.filterwarnings("ignore::heuristics.DataWarning"),
    pytest.mark.parametrize("make_case", [candidate_case, forecast_case]),
]
SEEDS = 72


def feasible(make_case, step=1):
    cases = [(seed, *make_case(seed)) for seed in range(SEEDS)]
    found = [case for case in cases if case[-1] < np.inf]
    assert len(found) > SEEDS / 4
    return found[::step]


def searchable(make_case):
    """Each kind of running sums under a forecast takes half a minute to compile, so two kinds stand for the search."""

    def is_usual(problem):
        settings, has_side_constraints = problem.settings, problem.constraints.has_side_constraints
        is_dense_weighted = settings.rule == "probabilistic" and not (settings.nearest or has_side_constraints)
        return is_dense_weighted or (settings.rule in ("closest", "transfer") and has_side_constraints)

    cases = [case for case in feasible(make_case) if make_case is candidate_case or is_usual(case[1])]
    assert len(cases) > 10
    return cases


def test_the_evaluator_scores_every_plan_as_brute_force_does(make_case):
    for seed in range(SEEDS):
        problem, truth, _ = make_case(seed)
        plans = np.array(list(itertools.product([False, True], repeat=problem.network.offer_count)))
        scores = pickle.loads(pickle.dumps(problem)).with_target(-1000, exactly=False).evaluate(plans)
        assert np.array_equal(plans[scores.feasible], truth.plans), seed
        assert scores.cost[scores.feasible] == pytest.approx(truth.cost, abs=1e-6), seed
        assert scores.benefit[scores.feasible] == pytest.approx(truth.benefit), seed
        assert [problem.outcome(plan).cost for plan in truth.plans[::5]] == pytest.approx(truth.cost[::5], abs=1e-6), (
            seed
        )
        assert problem.today.benefit == 0


@pytest.mark.parametrize("solver", ["auto", "milp"])
def test_the_optimum_is_proved_or_that_there_is_no_plan(make_case, solver):
    for seed in range(SEEDS):
        problem, truth, optimum = make_case(seed)
        if optimum == np.inf:
            with pytest.raises(InfeasibleError) as raised:
                solve(problem, solver=solver, jobs=1)
            within = truth.benefit[truth.benefit <= problem.target] if truth.exactly else truth.benefit
            assert raised.value.proved, seed
            assert not within.size or raised.value.reachable == pytest.approx(within.max()), seed
        else:
            result = solve(problem, solver=solver, jobs=1)
            assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, abs=1e-6)), seed
            assert (result.benefit, result.target) == pytest.approx(
                (float(problem.benefit(result.plan)), problem.target)
            )


def test_search_and_bound_never_pass_the_optimum_and_as_a_rule_reach_it(make_case):
    cases, reached, bounded = searchable(make_case), 0, 0
    for seed, stated, _, optimum in cases:
        begin(problem := stated.from_all_open(), run := Run(problem, Stop(evaluations=3000)))
        search_and_bound(problem, run, 0.7, insist=False)
        assert (run.bound or 0) <= optimum + 1e-6, seed
        reached += run.cost <= optimum + 1e-6
        bounded += (run.bound or 0) >= 0.7 * optimum
    assert reached >= 0.9 * len(cases) and bounded >= 0.4 * len(cases)


@pytest.mark.parametrize("solver", ["sa", "ga", "sa_textbook", "ga_textbook", "greedy", "random"])
def test_every_search_gives_true_costs(make_case, solver):
    for seed, problem, truth, _ in searchable(make_case)[::2]:
        result = solve(problem, solver=solver, jobs=1, stop={"evaluations": 200})
        row = np.flatnonzero((truth.plans == result.plan).all(axis=1))[0]
        assert truth.meeting(problem.target)[row] and result.cost == pytest.approx(truth.cost[row], abs=1e-6), seed


def test_the_toolkit_takes_a_problem_as_it_is_stated(make_case):
    for seed, problem, _, _ in searchable(make_case):
        assert problem.outcome(local_search(problem, construct(problem), sweeps=2)).feasible, seed
        assert problem.outcome(repair(problem, problem.network.today_plan)).feasible, seed


def test_the_running_sums_of_every_family(make_case):
    for seed, problem, truth, _ in feasible(make_case):
        if problem.constraints.has_side_constraints and problem.settings.rule != "closest":
            continue
        state = State(problem, truth.plans[0])
        for row in np.random.default_rng(seed).integers(len(truth.plans), size=8):
            if (flips := np.flatnonzero(state.plan != truth.plans[row])).size:
                state.apply(flips)
            assert (state.cost, state.benefit) == pytest.approx((truth.cost[row], truth.benefit[row]), abs=1e-3), seed


def test_the_frontier_covers_every_target_and_the_front_agrees(make_case):
    lowest = 0
    for seed, problem, truth, _ in feasible(make_case, 2):
        curve = frontier(problem, step=0.7, jobs=1)
        lowest = min(lowest, curve.points[0].target)
        for point in curve.points:
            assert (point.status, point.cost) == ("optimal", pytest.approx(truth.optimum(point.target), abs=1e-6)), seed
            assert problem.benefit(curve.plan(point.target)) == pytest.approx(point.benefit), seed
        for cost, benefit in [] if truth.exactly else pareto(problem, ["cost", "benefit"], jobs=1).values:
            assert cost == pytest.approx(truth.optimum(benefit), abs=1e-6), seed
    assert (lowest < 0) == (make_case is candidate_case)


def test_the_reasons_for_closures_and_openings(make_case):
    for seed, problem, truth, optimum in feasible(make_case, 2):
        plan = solve(problem, jobs=1).plan
        today = problem.network.today_plan
        for offer, reason in zip(np.flatnonzero(plan != today), explain(problem, plan, jobs=1), strict=True):
            as_today = truth.plans[:, offer] == today[offer]
            keeping = truth.cost[truth.meeting(problem.target) & as_today].min(initial=np.inf)
            extra = np.inf if reason.status == "forced" else reason.extra_cost
            assert extra == pytest.approx(keeping - optimum, abs=1e-6), seed


def test_the_exported_model_has_the_same_optimum(make_case, tmp_path):
    for seed, problem, _, optimum in feasible(make_case):
        export_milp(problem, path := tmp_path / f"{seed}.mps")
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.readModel(str(path))
        highs.run()
        assert highs.getInfo().objective_function_value == pytest.approx(optimum, abs=1e-3), seed
