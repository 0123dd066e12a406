"""Schedules against a dynamic program over all the plans of a brute force, and each step of the search by itself."""

import dataclasses
from functools import cache

import numpy as np
import pytest

from heuristics import InfeasibleError, InputError, Interrupted, Network, Problem, Stop, generate_network, schedule
from heuristics.scheduling import computing
from heuristics.scheduling.movers import movers
from heuristics.scheduling.moves import redate
from heuristics.scheduling.periods import Timing, between, make_periods
from heuristics.scheduling.proving import prove
from heuristics.scheduling.run import ScheduleRun
from tests import reference
from tests.planning.cases import candidate_case, forecast_case

pytestmark = pytest.mark.filterwarnings("ignore::heuristics.DataWarning")
SEEDS = 72
NO_LIMIT = {"stop": {"seconds": 3600}, "jobs": 1}


def least_cost(truths, targets, weights, today):
    """The cheapest chain of plans in which each makes all the changes of the one before."""
    changes, costs = np.zeros((1, len(today)), dtype=bool), np.zeros(1)
    for truth, target, weight in zip(truths, targets, weights, strict=True):
        own = truth.plans[truth.meeting(target)] != today
        follows = ~(changes[None] & ~own[:, None]).any(axis=2)
        before = np.where(follows, costs, np.inf).min(axis=1, initial=np.inf)
        changes, costs = own, before + weight * truth.cost[truth.meeting(target)]
    return costs.min(initial=np.inf)


@cache
def cases(kind):
    """Each with its seed, its problem, its own settings, its optimum, and the sum of its periods' separate optima."""
    found = []
    for seed in range(SEEDS):
        rng = np.random.default_rng([seed, 30])
        if kind == "forecast":
            problem, years = forecast_case(seed)[0], [2030, 2035]
            if len(problem.rule.cases) < 4:
                continue
            truths = [forecast_case(seed, str(year))[1] for year in years]
        else:
            problem, truth, _ = candidate_case(seed) if kind == "candidates" else reference.solved_case(seed)
            truths, years = [truth] * 3, [2027, 2028, 2033] if seed % 2 else None
        if not all(len(truth.plans) for truth in truths):
            continue
        targets = [float(rng.choice(truth.benefit)) for truth in truths]
        targets = sorted(targets) if kind == "closures" or (kind == "candidates" and seed % 3) else targets
        weights = 1.1 ** -(np.array(years) - years[0] if years else np.arange(3.0))
        optimum = least_cost(truths, targets, weights, problem.network.today_plan)
        alone = weights @ [truth.optimum(target) for truth, target in zip(truths, targets, strict=True)]
        found.append((seed, problem, {"targets": targets, "years": years, "discount": "10%"}, optimum, alone))
    return found


def new_run(problem, own, **options):
    return ScheduleRun(make_periods(problem, Timing.read(**own)), Stop(seconds=3600), **options)


@pytest.mark.parametrize("kind", ["closures", "candidates", "forecast"])
def test_the_optimum_is_proved_or_that_there_is_no_schedule(kind):
    for seed, problem, own, optimum, alone in cases(kind):
        if optimum == np.inf:
            with pytest.raises(InfeasibleError, match=r"no schedule exists.* (period \d|20\d\d)") as raised:
                schedule(problem, **own, **NO_LIMIT)
            assert raised.value.proved, seed
            continue
        found = schedule(problem, **own, **NO_LIMIT)
        assert (found.status, found.cost) == ("optimal", pytest.approx(optimum, abs=1e-6)), seed
        assert sum(each.weight * each.cost for each in found.periods) == pytest.approx(optimum, abs=1e-6), seed
        assert sum(each.weight * each.bound for each in found.periods) == pytest.approx(alone, abs=1e-6), seed
        assert all(each.outcome.feasible for each in found.periods), seed
        changes = found.plans != problem.network.today_plan
        assert (changes[:-1] <= changes[1:]).all(), seed
    assert sum(optimum > alone + 1e-6 for *_, optimum, alone in cases(kind)) >= 3


@pytest.mark.parametrize("kind", ["closures", "candidates", "forecast"])
def test_the_master_needs_no_schedule_to_start_from(kind):
    for seed, problem, own, optimum, _ in cases(kind)[::2]:
        if optimum < np.inf:
            prove(run := new_run(problem, own))
            assert run.proved and run.cost == pytest.approx(optimum, abs=1e-6), seed


def test_without_the_proof_the_bound_is_the_sum_of_the_periods_own(monkeypatch):
    monkeypatch.setattr(computing, "prove", lambda run: None)
    monkeypatch.setattr(computing, "_PATIENCE", 1)
    hard = [case for case in cases("closures") + cases("candidates") if case[-1] + 1e-6 < case[-2] < np.inf]
    for seed, problem, own, optimum, alone in hard[::3]:
        found = schedule(problem, **own, **NO_LIMIT)
        assert (found.status, found.stopped) == ("feasible", "finished"), seed
        assert (found.cost, found.bound) == pytest.approx((optimum, alone), abs=1e-6), seed


def test_a_period_between_its_neighbours_has_the_plans_between_theirs():
    for seed in range(0, SEEDS, 3):
        problem, truth, _ = candidate_case(seed)
        if len(truth.plans):
            today, changes = problem.network.today_plan, truth.plans != problem.network.today_plan
            later = changes[changes.sum(axis=1).argmax()]
            earlier = later & changes[len(changes) // 2]
            confined = between(problem.with_target(-1000, exactly=False), earlier ^ today, later ^ today)
            scores, fits = confined.evaluate(truth.plans), ((earlier <= changes) & (changes <= later)).all(axis=1)
            assert np.array_equal(scores.feasible, fits), seed
            assert scores.cost[fits] == pytest.approx(truth.cost[fits], abs=1e-6), seed


def test_redating_improves_a_schedule_that_closes_all_at_once():
    problem = Problem(generate_network(zones=30, facilities=14, services=1, density=1.0, tight=True, seed=1))
    run = new_run(problem, {"targets": [2, 4, 6], "years": None, "discount": 0})
    run.offer_schedule([np.arange(14) < 6] * 3)
    first = run.cost
    redate(run)
    assert run.cost < 0.9 * first and run.plan[0].sum() < 6


def row_of_four(**changes):
    """Sites at 0, 1, 3 and 10, each with a zone of its own."""
    places = np.array([0.0, 1, 3, 10])
    network = Network(
        zones=list("abcd"),
        facilities=list("ABCD"),
        services=["S"],
        demand=[[10], [20], [40], [80]],
        offer_facility=np.arange(4),
        offer_service=np.zeros(4, dtype=int),
        capacity=1000,
        travel=np.abs(places[:, None] - places),
    )
    return dataclasses.replace(network, **changes)


def test_who_moves_twice_by_hand():
    """Zone a goes to B, C and D in turn, and so counts once. Zone b follows it from B."""
    found = movers(Problem(row_of_four(), rule="closest"), np.tri(3, 4, dtype=bool))
    assert found.moved.tolist() == [10, 30, 70]
    assert found.twice_from.tolist() == [[0, 0, 0, 0], [0, 10, 0, 0], [0, 0, 20, 0]]
    assert found.twice_in.tolist() == [[0, 0, 0, 0], [10, 0, 0, 0], [0, 20, 0, 0]]


def test_who_moves_twice_under_a_weighted_rule():
    """With equal shares, a quarter leave A, and a third of them go to B."""
    found = movers(Problem(row_of_four(), decay=0), np.tri(2, 4, dtype=bool))
    assert found.moved == pytest.approx([150 / 4, 150 / 3])
    assert found.twice_from[1] == pytest.approx([0, 150 / 12, 0, 0])


def test_of_equally_cheap_schedules_none_closes_earlier_than_it_must():
    found = schedule(row_of_four(), [0, 1, 1, 3], rule="closest", solver=lambda _, run: run.offer([1, 1, 1, 0]))
    assert [len(period.closes) for period in found.periods] == [0, 1, 0, 2]


def test_a_wrong_bound_is_dropped():
    problem = Problem(row_of_four(), rule="closest", travel_weight=1)
    run = new_run(problem, {"targets": [1, 2], "years": None, "discount": 0})
    run.prove_period(0, 1000.0)
    with pytest.warns(RuntimeWarning, match="bound is wrong"):
        run.offer_schedule(np.tri(2, 4, dtype=bool))
    assert run.bound is None and not run.proved


WIDE = {"zones": 40, "facilities": 30, "services": 2, "density": 1.0, "tight": True, "uneven": True, "seed": 2}


def test_a_seed_and_a_budget_give_one_schedule():
    network, limits = generate_network(**WIDE), {"stop": {"evaluations": 20_000}, "solver": "sa", "seed": 3}
    one, other = (schedule(network, ["20%", "40%", "60%"], jobs=jobs, **limits) for jobs in (1, 2))
    assert np.array_equal(one.plans, other.plans) and one.evaluations == other.evaluations
    assert one.stopped == "evaluations" and one.evaluations <= 22_000


@pytest.mark.parametrize("stop", [{"evaluations": 1}, {"seconds": 1e-6}, {"cost": 1e12}])
def test_however_short_the_limit_there_is_a_schedule(stop):
    found = schedule(generate_network(**WIDE), ["20%", "40%", "60%"], stop=stop, jobs=1)
    assert found.stopped in stop and all(period.outcome.feasible for period in found.periods)


def test_ctrl_c_keeps_the_best_schedule():
    def interrupt(progress):
        raise KeyboardInterrupt

    with pytest.raises(Interrupted) as raised:
        schedule(generate_network(**WIDE), ["20%", "40%"], callback=interrupt, **NO_LIMIT)
    assert (raised.value.result.stopped, raised.value.result.plans.shape) == ("interrupted", (2, 60))


def test_a_period_without_a_plan_is_named():
    with pytest.raises(InfeasibleError, match="in 2031, whose target is 4: ") as raised:
        schedule(row_of_four(), [1, 4], years=[2030, 2031], **NO_LIMIT)
    assert raised.value.reachable == 3


def test_target_is_refused():
    with pytest.raises(InputError, match="set targets and not target"):
        schedule(row_of_four(), [1], target=1)
