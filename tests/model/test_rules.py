"""Built-in rules by hand, rules of a user's own, and objectives that cannot be supported."""

import json
import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

from heuristics import InputError, Problem, RankedRule, WeightedRule, export_milp, frontier, generate_network, solve
from heuristics.model.geography.shortlists import shortlists
from tests.model.test_problem import three_sites


@dataclass
class Power(WeightedRule):
    power: float = 1.0

    def weights(self, pairs):
        return pairs.travel**-self.power


def test_logit_by_hand():
    loads = Problem(three_sites(attractiveness=[1, 1, 2]), rule="logit", decay=math.log(2)).today.load
    # Zone a weighs 1/2, 1/4 and 2/16, and zone b 1/16, 1/4 and 2/4.
    assert loads == pytest.approx(70 * np.array([4, 2, 1]) / 7 + 50 * np.array([1, 4, 8]) / 13)


def test_steep_weights_stay_exact_or_are_refused():
    network = three_sites(travel=[[0, 100, 101], [0, 100, 101]])
    loads = Problem(network, rule="logit", decay=3).outcome([1, 0, 0]).load
    assert loads[2] / loads[1] == pytest.approx(math.exp(-3))
    with pytest.raises(InputError, match=r"limit is 1e-200; .* lower decay"):
        Problem(network, rule="logit", decay=10)


def test_nearest_by_hand():
    problem = Problem(three_sites(), decay=1, nearest=2, target=0)
    assert problem.today.load == pytest.approx([70 * 2 / 3, 70 / 3 + 25, 25])
    assert problem.outcome([0, 1, 1]).violations == ("nearest: no open s in reach of b",)


def test_an_own_rule_is_named_by_its_target_and_recorded():
    target = f"{__name__}.Power"
    for rule in (Power(2), {"_target_": target, "power": 2}):
        result = solve(three_sites(), rule=rule, target=1)
        assert (result.status, result.cost) == ("optimal", pytest.approx(solve(three_sites(), decay=2, target=1).cost))
        assert json.loads(json.dumps(result.to_dict()))["settings"]["rule"] == {"_target_": target, "power": 2}


@pytest.mark.parametrize("nearest", [None, 2])
@pytest.mark.parametrize(
    ("family", "answer", "words"),
    [
        (WeightedRule, lambda pairs: pairs.travel * np.nan, "finite numbers"),
        (WeightedRule, lambda pairs: 1.0 * (pairs.travel < 2), "largest weight"),
        (WeightedRule, lambda pairs: -pairs.travel, "largest weight"),
        (RankedRule, lambda pairs: np.ones(17), "in the shape"),
        (RankedRule, lambda pairs: None, "finite numbers"),
    ],
)
def test_a_rules_bad_answer_is_named(family, answer, words, nearest):
    kind = type("Mine", (family,), {name: lambda self, pairs: answer(pairs) for name in ("weights", "keys")})
    with pytest.raises(InputError, match=f"Mine.*{words}"):
        Problem(three_sites(), rule=kind(), nearest=nearest)


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("near", "choose from closest, directed, logit, probabilistic"),
        ({"_target_": "no.such.Rule"}, "no.such.Rule"),
        ({"_target_": "builtins.dict"}, "is not a rule"),
        ({"_target_": f"{__name__}.Power", "speed": 1}, "speed"),
        (Power, "an instance"),
    ],
)
def test_what_is_not_a_rule_is_named(rule, words):
    with pytest.raises(InputError, match=words):
        Problem(three_sites(), rule=rule)


class Rebated(Problem):
    """Each closure earns a rebate, so costs can fall below 0."""

    def service_cost(self, service, loads, travel):
        return super().service_cost(service, loads, travel) - 1e9 * (loads == 0).sum(axis=1)

    def outcome(self, plan, **options):
        return replace(super().outcome(plan, **options), cost=self.evaluate([plan]).cost[0])


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_an_own_objective_is_refused_by_all_that_would_ignore_it(tmp_path):
    problem = Rebated(generate_network(zones=10, facilities=5, services=3))
    attempts = [
        lambda solver=solver: solve(problem, solver=solver)
        for solver in ("auto", "exact", "milp", "sa", "ga", "greedy", "sa_textbook")
    ]
    for attempt in [*attempts, lambda: frontier(problem), lambda: export_milp(problem, tmp_path / "m.lp")]:
        with pytest.raises(InputError, match="Rebated overrides outcome, service_cost"):
            attempt()
    for solver in ("random", "ga_textbook"):
        result = solve(problem, solver=solver, stop={"evaluations": 200})
        assert (result.status, result.cost < 0, result.evaluations) == ("feasible", True, 200)


@pytest.mark.parametrize("count", [1, 5, 40])
def test_shortlists_are_the_head_of_a_stable_sort(count):
    rng = np.random.default_rng(count)
    matrix = np.where(rng.random((60, 30)) < 0.3, np.inf, rng.integers(-9, 9, (60, 30)))
    rows, columns = np.flatnonzero(rng.random(60) < 0.8), np.arange(1, 30, 2)
    part = matrix[rows][:, columns]
    order = np.argsort(part, axis=0, kind="stable")[:count].T
    expected = [(column, row) for column, own in enumerate(order) for row in own if part[row, column] < np.inf]
    assert list(zip(*shortlists(matrix, rows, count, columns), strict=True)) == expected
