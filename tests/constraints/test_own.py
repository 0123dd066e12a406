"""A user's own constraints."""

import json

import numpy as np
import pytest
from scipy import sparse

from heuristics import Cover, Fixed, InfeasibleError, InputError, LoadRange, Problem, Rows, check, solve
from tests.constraints.own_cases import Band, DistrictCap, Given, Marked, NearestTwo, every_plan, tiny
from tests.test_export import read_back

TARGET = 0.35
BALANCE = np.repeat([1, -1], 5)  # closures of the first service, less those of the second


def lost_shares(network, plans):
    """(P, 2): the share of each service's demand whose two nearest offers are closed."""
    nearest = np.argsort(network.travel)[:, :2]
    lost = plans.reshape(-1, 2, 5)[:, :, nearest].all(axis=3)
    return (lost * network.demand.T).sum(axis=2) / network.demand.sum(axis=0)


def within_cap(plans, most):
    at_facility = plans.reshape(-1, 2, 5).sum(axis=1)
    return np.all([at_facility[:, district].sum(axis=1) <= most for district in ([0, 1], [2, 3], [4])], axis=0)


def case(name, network, plans, loads):
    """Some constraints, with the plans that they allow and what they add to each one's cost."""
    growth, lost = loads / np.maximum(loads[0], 1e-300), lost_shares(network, plans)
    balance = Given(lambda _: [Rows(sparse.csr_array(BALANCE[None]), lower=2, upper=3)])
    marked, is_marked = Marked(keep=[1, 8], close=[2]), ~plans[:, 1] & ~plans[:, 8] & plans[:, 2]
    return {
        "fixed": ([marked], is_marked, 0),
        "rows": ([balance], np.isin(plans @ BALANCE, (2, 3)), 0),
        "least load": ([Band(least=1.3)], (plans | (loads >= 1.3 * loads[0])).all(axis=1), 0),
        "most load": ([Band(most=2.2)], (growth <= 2.2).all(axis=1), 0),
        "whole cover": ([NearestTwo(share=0)], (lost == 0).all(axis=1), 0),
        "partial cover": ([NearestTwo(share=0.15)], (lost <= 0.15).all(axis=1), 0),
        "priced cover": ([NearestTwo(weight=3)], np.ones(len(plans), bool), 3 * lost @ network.demand.sum(axis=0)),
        "district cap": ([DistrictCap(1)], within_cap(plans, 1), 0),
        "two at once": ([DistrictCap(2), marked], within_cap(plans, 2) & is_marked, 0),
    }[name]


@pytest.mark.parametrize(
    "name",
    [
        *("fixed", "rows", "least load", "most load", "whole cover", "partial cover", "priced cover"),
        *("district cap", "two at once"),
    ],
)
def test_every_solver_and_the_export_find_the_optimum_of_brute_force(name, tmp_path):
    binding = 0
    for seed, rule in (1, "probabilistic"), (2, "closest"):
        plans, loads, cost, benefit = every_plan(seed, rule)
        constraints, allowed, added = case(name, tiny(seed), plans, loads)
        problem = Problem(tiny(seed), target=f"{TARGET:.0%}", rule=rule, constraints=constraints)
        scores, feasible = problem.evaluate(plans), allowed & (benefit >= TARGET)
        assert np.array_equal(scores.feasible, feasible)
        assert scores.cost == pytest.approx(cost + added)
        optimum = (cost + added)[feasible].min(initial=np.inf)
        assert read_back(problem, tmp_path / f"{seed}.mps") == pytest.approx(optimum, rel=1e-5)
        if optimum == np.inf:
            with pytest.raises(InfeasibleError):
                solve(problem, solver="exact")
            continue
        binding += optimum > cost[benefit >= TARGET].min() + 1e-6
        for solver in ("exact", "milp") if rule == "closest" else ("exact",):  # HiGHS is slow under the other rule
            result = solve(problem, solver=solver, jobs=1)
            assert (result.status, result.cost) == ("optimal", pytest.approx(optimum)), (seed, solver)
        for solver in ("sa", "ga"):
            result = solve(problem, solver=solver, jobs=1, stop={"evaluations": 10_000, "cost": optimum + 1e-6})
            assert result.cost == pytest.approx(optimum), (seed, solver)
    assert binding


def test_a_broken_constraint_is_named_by_its_class_and_its_row():
    named = Given(lambda _: Rows(np.eye(10)[:2], upper=0, names=["Hill", "Dale"], key="promises"))
    verdict = check(tiny(1), np.isin(np.arange(10), [0, 1]), target=0, constraints=[DistrictCap(1), named])
    assert verdict.violations == (
        "DistrictCap: row 0: 2, and the most allowed is 1",
        "promises: Hill: 1, and the most allowed is 0",
        "promises: Dale: 1, and the most allowed is 0",
    )


@pytest.mark.parametrize("solver", ["auto", "milp", "sa"])
@pytest.mark.parametrize(
    "forms",
    [
        [Rows(np.zeros(10), lower=1)],
        [Rows(np.ones(10), lower=3, upper=2)],
        [Fixed(keep=np.arange(10) == 0), Fixed(close=np.arange(10) == 0)],
        [Cover(0, np.zeros((1, 5), dtype=bool))],
    ],
    ids=["empty row", "crossed limits", "kept and closed", "empty set"],
)
def test_one_that_allows_no_plan_is_named(forms, solver):
    with pytest.raises(InfeasibleError, match="Given"):
        solve(tiny(1), constraints=Given(lambda _: forms), solver=solver, jobs=1, stop={"evaluations": 2000})


@pytest.mark.parametrize(
    ("form", "message"),
    [
        (lambda: None, "Given.forms must give Fixed, Rows, LoadRange or Cover; got None"),
        (lambda: Fixed(keep=[0, 3]), "true or false for each offer in `keep`"),
        (lambda: Fixed(close=[True, False]), r"Given: `close` has shape \(2,\); expected one value, or 10"),
        (lambda: Rows(np.ones((2, 5)), upper=1), "Given: Rows has 5 columns; expected one for each of the 10 offers"),
        (lambda: Rows(np.ones((2, 10)), upper=[1, 2, 3]), r"`upper` has shape \(3,\)"),
        (lambda: Rows(np.ones((2, 10)), upper=1, names=["one"]), "2 rows, but 1 names"),
        (lambda: Rows(np.ones(10), upper="two"), "numbers for `upper`"),
        (lambda: Rows(np.full(10, np.nan), upper=1), "NaN"),
        (lambda: Rows(np.ones(10), lower=np.inf), "`lower`"),
        (lambda: Rows(([1, 1], ([0, 0], [2, 10])), upper=1), "11 columns"),
        (lambda: Rows(([1, 1], ([0, 0], [2.5, 3])), upper=1), "whole numbers"),
        (lambda: Rows(([1, 1], ([0, 0], [1, 2, 3])), upper=1), "of one length"),
        (lambda: LoadRange(least=-1), "0 or more"),
        (lambda: LoadRange(most=np.ones(5)), r"`most` has shape \(5,\)"),
        (lambda: Cover("s1", np.ones((1, 5), dtype=bool)), "a position in network.services"),
        (lambda: Cover(1.0, np.ones((1, 5), dtype=bool)), "a position in network.services"),
        (lambda: Cover(0, np.ones((1, 10), dtype=bool)), "10 columns; expected one for each of the 5 offers"),
        (lambda: Cover(0, np.ones((2, 2, 5), dtype=bool)), "a matrix of sets by offers"),
        (lambda: Cover(0, [[True], [True, False]]), "true or false for each offer in `sets`"),
        (lambda: Cover(0, np.ones((1, 5), dtype=bool), most="5%"), "numbers for `most`"),
        (lambda: Cover(0, np.ones((1, 5), dtype=bool), most=[1, 2]), "one number for `most`"),
        (lambda: Cover(0, np.ones((1, 5), dtype=bool), weight=-1), "0 or more"),
    ],
)
def test_a_bad_form_is_explained(form, message):
    with pytest.raises(InputError, match=message):
        Problem(tiny(1), constraints=[Given(lambda _: form())])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (DistrictCap, "give an instance of a subclass of heuristics.Constraint"),
        ([Rows(np.ones(10), upper=2)], "give an instance of a subclass of heuristics.Constraint"),
        ({"most": 2}, "_target_"),
        ({"_target_": "nowhere.Cap"}, "constraints._target_ nowhere.Cap: No module named"),
        ({"_target_": f"{DistrictCap.__module__}.DistrictCap", "least": 1}, "unexpected keyword argument 'least'"),
    ],
)
def test_so_is_a_setting_that_is_no_constraint(given, message):
    with pytest.raises(InputError, match=message):
        Problem(tiny(1), constraints=given)


def test_the_settings_of_a_result_are_enough_to_solve_it_again():
    constraints = [DistrictCap(np.int64(2)), Marked(keep=np.array([1, 8]), close=(2,)), Band(least=1.0)]
    first = solve(tiny(1), target="35%", constraints=constraints, within=(30, 45))
    settings = json.loads(json.dumps(first.to_dict()["settings"], allow_nan=False))
    again = solve(tiny(1), **settings)
    assert (again.cost, again.to_dict()["settings"]) == (first.cost, settings)
    assert first.cost > solve(tiny(1), target="35%").cost
