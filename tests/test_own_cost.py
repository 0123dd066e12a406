"""A user's own cost of capacity."""

import math
import pickle
from functools import partial

import numpy as np
import pytest

from heuristics import InputError, Problem, State, check, export_milp, frontier, generate_network, solve
from heuristics.cli.main import main
from tests.reference import BruteForce, random_case


def classrooms(added, unit_cost, capacity, size=3):
    return unit_cost * size * math.ceil(added / size)


def fixed_charge(added, unit_cost, capacity):
    return 10 + 0.1 * capacity + unit_cost * added


class Table:
    """Not a function, so it runs in Python."""

    def __call__(self, added, unit_cost, capacity):
        return {False: 4.0, True: 30.0}[added > 5]


def truth_of(seed, cost):
    """Brute force gives the allowed plans, and the linear problem's loads what each of them adds."""
    network, settings = random_case(seed)
    linear, truth = Problem(network, **settings), BruteForce(network, settings)
    for number, plan in enumerate(truth.plans):
        added = linear.outcome(plan).added.round(9)
        own = sum(cost(*each) for each in zip(added, network.expansion_cost, network.capacity, strict=True) if each[0])
        truth.cost[number] += own - added @ network.expansion_cost
    return Problem(network, capacity_cost=cost, **settings), truth


@pytest.mark.filterwarnings("ignore:Numba cannot compile")
@pytest.mark.parametrize("cost", [partial(classrooms, size=4), fixed_charge, Table()], ids=["rooms", "fixed", "python"])
def test_enumeration_and_the_searches_find_its_optimum(cost):
    differing = 0
    for seed in range(14):
        problem, truth = truth_of(seed, cost)
        if (optimum := truth.optimum(problem.target)) == np.inf:
            continue
        result = solve(problem, solver="exact")
        assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, abs=1e-4)), seed
        for solver in ("ga", "sa"):
            found = solve(problem, solver=solver, jobs=1, stop={"evaluations": 20_000, "cost": result.cost})
            assert found.cost == pytest.approx(optimum, abs=1e-4), (seed, solver)
        differing += problem.outcome(solve(problem.network, **random_case(seed)[1]).plan).cost > optimum + 1e-4
    assert differing


@pytest.mark.parametrize("settings", [{}, {"rule": "closest"}, {"nearest": 8}], ids=str)
def test_the_kernels_score_it_as_the_evaluator_does(settings):
    network = generate_network(zones=40, facilities=20, services=2, density=1, tight=True, uneven=True)
    problem, rng = Problem(network, capacity_cost=partial(classrooms, size=500), **settings), np.random.default_rng(0)
    state = State(problem, np.zeros(40, dtype=bool))
    for offer in rng.integers(40, size=40).tolist():
        if state.delta(offer)[0] < np.inf:
            state.apply(offer)
            assert state.cost == pytest.approx(problem.outcome(state.plan).cost)
    assert pickle.loads(pickle.dumps(problem)).outcome(state.plan).cost == pytest.approx(state.cost)


def test_what_cannot_follow_it_refuses_or_claims_no_bound(tmp_path):
    network = generate_network(zones=30, facilities=26, services=1, density=1, tight=True)
    problem = Problem(network, target="60%", capacity_cost=lambda added, unit_cost, capacity: 1.0)
    for refused in (
        partial(solve, solver="milp"),
        partial(solve, solver="exact"),
        partial(export_milp, path=tmp_path / "m.lp"),
    ):
        with pytest.raises(InputError, match="cannot follow capacity_cost"):
            refused(problem)
    result = solve(problem, stop={"evaluations": 20_000})
    assert (result.status, result.bound, result.cost) == ("feasible", 0, np.count_nonzero(result.outcome.added))
    assert {point.bound for point in frontier(problem, stop={"evaluations": 20_000}).points} == {0}
    assert check(problem, result.plan, stop={"evaluations": 100}).milp == "not run"


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        (3, "is not valid"),
        (lambda added: 1, "must take"),
        (lambda added, unit_cost, capacity: 2 - added, r"capacity_cost\(.*gave -"),
        ({"_target_": "nowhere.cost"}, "capacity_cost._target_ nowhere.cost"),
    ],
)
def test_a_bad_function_is_named(cost, message):
    with pytest.raises(InputError, match=message):
        solve(generate_network(tight=True, services=3), target="50%", capacity_cost=cost)


def test_on_the_command_line(capsys, tmp_path):
    words = [f"capacity_cost._target_={__name__}.classrooms", "capacity_cost.size=25"]
    assert main(["solve", "campania", "target=14", *words, "--out", str(tmp_path), "--frontier-seconds", "0"]) == 0
    assert "The cost is 25," in capsys.readouterr().out
    assert "is priced by" in (tmp_path / "report.html").read_text(encoding="utf-8")
