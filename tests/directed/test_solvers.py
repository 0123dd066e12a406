"""Every solver and command under `rule=directed`, against a brute force with an LP for each pattern."""

import pickle

import highspy
import numpy as np
import pytest

from heuristics import InfeasibleError, InputError, Network, Problem, explain, export_milp, frontier, pareto, solve
from heuristics.bounds.transportation.knapsack import add_item, cover, make_knapsack
from heuristics.compiled.jit import kernel
from heuristics.model.run import Run, Stop
from heuristics.search.first_plan.repair import begin
from heuristics.solvers.auto import search_and_bound
from tests.directed_reference import directed_case, solved_case

pytestmark = pytest.mark.filterwarnings("ignore:.*receivers table")
SIZES = [{"services": 2, "standards": False}, {"services": 2, "standards": True}]
WIDER = {"services": 1, "facilities": 8, "zones": 6, "constrained": False}


def feasible(seeds, size):
    cases = [(seed, *solved_case(seed, **size)) for seed in range(seeds)]
    found = [case for case in cases if case[-1] < np.inf]
    assert len(found) > seeds / 4
    return found


@pytest.mark.parametrize("size", SIZES, ids=str)
@pytest.mark.parametrize("solver", ["auto", "exact", "milp"])
def test_the_optimum_is_proved_or_that_there_is_no_plan(solver, size):
    for seed in range(24):
        problem, _, optimum = solved_case(seed, **size)
        if optimum == np.inf:
            with pytest.raises(InfeasibleError) as raised:
                solve(problem, solver=solver, jobs=1)
            assert raised.value.proved, seed
        else:
            result = solve(problem, solver=solver, jobs=1)
            assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, abs=1e-6)), seed


@pytest.mark.parametrize(("seeds", "size"), [(24, SIZES[0]), (24, SIZES[1]), (9, WIDER)], ids=str)
def test_the_trees_alone_prove_the_optimum_from_a_poor_plan(seeds, size, monkeypatch):
    monkeypatch.setattr("heuristics.bounds.transportation.proving._MOST_MILP_ENTRIES", -1)
    monkeypatch.setattr("heuristics.solvers.sa.Annealing._steps", lambda *_: [Idle()])
    cases, proved = feasible(seeds, size), 0
    for seed, problem, _, optimum in cases:
        begin(problem, run := Run(problem, Stop(evaluations=20_000)))
        Idle.run = run
        search_and_bound(problem, run, 0.9, insist=True)
        assert (run.bound or 0) <= optimum + 1e-6, seed
        proved += run.proved
    # The relaxation leaves out the standards, so under those it may run out of evaluations.
    assert proved >= (0.6 if size.get("standards") else 0.9) * len(cases)


class Idle:
    """A step of the search that only uses up evaluations."""

    def improve(self, this_round):
        self.run.spend(500)


@pytest.mark.parametrize("solver", ["sa", "ga", "sa_textbook", "ga_textbook", "greedy", "random"])
def test_every_search_gives_true_costs_and_as_a_rule_the_optimum(solver):
    cases, best = feasible(24, SIZES[0]), 0
    for seed, problem, truth, optimum in cases:
        result = solve(problem, solver=solver, jobs=1, stop={"evaluations": 400})
        assert result.cost == pytest.approx(truth.cost[(truth.plans == result.plan).all(axis=1)][0], abs=1e-6), seed
        best += result.cost <= optimum + 1e-6
    assert best >= 0.75 * len(cases)


@pytest.mark.parametrize("size", SIZES, ids=str)
def test_the_frontier_and_the_front_of_cost_and_benefit(size):
    for seed, problem, truth, _ in feasible(24, size)[::2]:
        for point in frontier(problem, jobs=1).points:
            assert (point.status, point.cost) == ("optimal", pytest.approx(truth.optimum(point.target), abs=1e-6)), seed
        if not truth.exactly:
            for cost, benefit in pareto(problem.with_target(0.0), ["cost", "benefit"], jobs=1).values:
                assert cost == pytest.approx(truth.optimum(benefit), abs=1e-6), seed


def test_the_reasons_for_closures():
    for seed, problem, truth, optimum in feasible(24, SIZES[0]):
        plan = solve(problem, jobs=1).plan
        for offer, reason in zip(np.flatnonzero(plan), explain(problem, plan, jobs=1), strict=True):
            keeping = truth.cost[truth.meeting(problem.target) & ~truth.plans[:, offer]].min(initial=np.inf)
            extra = np.inf if reason.status == "forced" else reason.extra_cost
            assert extra == pytest.approx(keeping - optimum, abs=1e-6), seed


def test_the_exported_model_has_the_same_optimum(tmp_path):
    for seed, problem, _, optimum in feasible(24, SIZES[0]) + feasible(24, SIZES[1]):
        export_milp(problem, path := tmp_path / f"{seed}-{id(problem)}.mps")
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.readModel(str(path))
        highs.run()
        assert highs.getInfo().objective_function_value == pytest.approx(optimum, abs=1e-4), seed


def test_a_problem_survives_pickling():
    _, problem, truth, _ = feasible(24, SIZES[0])[0]
    assert pickle.loads(pickle.dumps(problem)).evaluate(truth.plans).cost == pytest.approx(truth.cost)


def test_what_cannot_follow_the_rule_is_refused_by_name():
    network, settings = directed_case(0)
    with pytest.raises(InputError, match="rule=directed cannot follow capacity_cost"):
        Problem(network, **settings, capacity_cost=lambda added, unit_cost, capacity: added)
    with pytest.raises(InputError, match="move_weight needs rule=directed"):
        Problem(network, rule="closest", move_weight=1)
    with pytest.raises(InputError, match="redirect=some is not valid; choose from displaced, all"):
        Problem(network, rule="directed", redirect="some")


def test_a_zone_that_cannot_be_placed_is_named_with_the_limits():
    """North's 10 pupils can be sent only to Mid, which has 4 spare places. South has plenty, but is too far."""
    network = Network(
        zones=["north", "mid", "south"], facilities=["North", "Mid", "South"], services=["school"],
        offer_facility=range(3), offer_service=[0] * 3, capacity=[10, 14, 50], demand=[[10], [10], [10]],
        status=["close", "", ""], travel=[[0, 2, 9], [2, 0, 7], [9, 7, 0]],
    )  # fmt: skip
    said = "max_growth: users of north cannot all be placed. Within max_travel they can be sent only to Mid, where 6 "
    with pytest.raises(InfeasibleError, match=said) as raised:
        solve(network, rule="directed", target=0, max_travel=3, max_growth=0)
    assert raised.value.proved
    assert solve(network, rule="directed", target=0, max_travel=9, max_growth=0).cost == 0


def test_an_unplaced_zone_is_told_all_the_places_that_its_options_lack():
    """East and West can be sent only to A and B, whose 10 places are 30 too few. Each site is 15 over its limit."""
    network = Network(
        zones=["east", "west"], facilities=["A", "B", "East", "West"], services=["school"],
        offer_facility=range(4), offer_service=[0] * 4, capacity=[5, 5, 20, 20], demand=[[20], [20]],
        travel=[[1, 2, 0, 9], [2, 1, 9, 0]],
    )  # fmt: skip
    problem = Problem(network, rule="directed", target=0, max_travel=3, max_growth=0, travel_weight=1)
    said = [each for each in problem.outcome([0, 0, 1, 1]).violations if "cannot all be placed" in each]
    assert [each.partition("sent only to ")[2] for each in said] == [
        "A, B, where 30 places are lacking",
        "B, A, where 30 places are lacking",
    ]


@kernel
def least_loss(sack, loss, size, need):
    sack.count = 0
    for item in range(len(loss)):
        add_item(sack, item, loss[item], size[item])
    return cover(sack, need)


def test_the_knapsack_against_every_subset():
    rng, subsets = np.random.default_rng(0), np.arange(256)[:, None] >> np.arange(8) & 1
    for _ in range(200):
        loss, size, need = rng.integers(0, 9, 8).astype(float), rng.uniform(0.1, 3, 8), rng.uniform(-1, 16)
        expected = (subsets @ loss)[subsets @ size >= need].min(initial=np.inf)
        assert least_loss(make_knapsack(8), loss, size, need) == pytest.approx(expected)
