"""A wrong bound must fail a test, and must never read as a proof."""

import dataclasses
import warnings

import numpy as np
import pytest

from heuristics import Network, Problem, Run, Stop, explain, frontier, generate_network, solve, suite
from heuristics.bounds.linear.bound import LinearBound
from heuristics.bounds.trees.branching import expand
from heuristics.bounds.trees.lagrangian import LagrangianBound, Relaxed
from heuristics.bounds.trees.relaxation import CLOSED, OPEN, make_node
from heuristics.bounds.trees.tree import make_batch
from heuristics.decomposition.enumeration import enumerate_patterns
from heuristics.decomposition.knapsack import relax
from heuristics.decomposition.patterns import score_patterns
from heuristics.report.sentences import proof
from heuristics.search.first_plan.repair import begin
from heuristics.solvers.auto import Auto, search_and_bound
from tests.bounds.test_agreement import MORE
from tests.bounds.test_neighbourhoods import bound_from
from tests.reference import BruteForce, service_table


class HeldAbove(Run):
    """A run that takes no plan within 0.3% of the optimum, so that a good plan cannot hide a bound that is too high."""

    def __init__(self, problem, optimum, evaluations):
        super().__init__(problem, Stop(evaluations=evaluations))
        self._least = optimum * 1.003

    def offer(self, plan, *, wins_ties=False):
        outcome = self.problem.outcome(plan, with_travel=False)
        return super().offer(plan, wins_ties=wins_ties) if outcome.cost > self._least else outcome


@pytest.mark.parametrize("name", ["gravity-60x20", "closest-60x20", "shutdown-40x20", "capped-70x20"])
def test_auto_s_bound_nears_a_stored_optimum_from_below(name):
    instance, bounds = suite()[name], []
    assert instance.proved
    problem = instance.problem()
    for evaluations in (3000, 30_000, 300_000):
        Auto()(problem, run := HeldAbove(problem, instance.cost, evaluations))
        assert (run.proved, run.is_refuted) == (False, False)
        bounds.append(run.bound / instance.cost)
    assert 0.995 < max(bounds) <= 1 + 1e-9


def test_so_does_the_linear_bound_on_travel():
    network = generate_network(zones=80, facilities=14, services=1, density=1)
    problem = Problem(dataclasses.replace(network, capacity=1e9), rule="closest", travel_weight=1, target=8)
    optimum = solve(problem, solver="exact").cost
    run = HeldAbove(problem, optimum, 100_000)
    begin(problem, run, blind=True)
    search_and_bound(problem, run, 0.7, insist=False)
    assert 0.995 * optimum < run.bound <= optimum * (1 + 1e-9)


def test_and_the_neighbourhood_bound_in_auto_and_in_the_frontier(monkeypatch):
    monkeypatch.setattr("heuristics.bounds.choice.LEAST_OFFERS", 0)
    network = generate_network(zones=120, facilities=14, services=1, density=1, tight=True)
    problem = Problem(network, rule="closest", target=5)
    listed, optimum = frontier(problem), solve(problem, solver="exact").cost
    run = HeldAbove(problem, optimum, 100_000)
    begin(problem, run, blind=True)
    search_and_bound(problem, run, 0.7, insist=False)
    assert run.details["method"] == "annealing and neighbourhoods"
    assert 0.995 * optimum < run.bound <= optimum * (1 + 1e-9)
    monkeypatch.setattr("heuristics.tradeoff.computing.can_enumerate", lambda *_: False)
    searched = frontier(problem, stop={"evaluations": 8000})
    ratios = [own.bound / true.cost for own, true in zip(searched.points, listed.points, strict=True) if true.cost]
    assert 0.995 < max(ratios) <= 1 + 1e-9


@pytest.mark.parametrize("bound_comes_first", [False, True])
def test_a_bound_above_a_plan_is_dropped_and_reported(bound_comes_first):
    problem = suite()["paper-8x5"].problem()
    best = solve(problem)

    def solver(problem, run):
        steps = [lambda: run.offer(best.plan), lambda: run.prove(1.001 * best.cost)]
        for step in reversed(steps) if bound_comes_first else steps:
            step()
        run.prove(best.cost)

    with pytest.warns(RuntimeWarning, match="exceeds the cost of a feasible plan"):
        result = solve(problem, solver=solver)
    assert (result.status, result.cost, result.bound) == ("feasible", best.cost, None)
    assert result.details["bound_fault"] in proof(result)


@pytest.mark.usefixtures("fast_clock")
def test_trees_that_overshoot_prove_nothing_in_solve_frontier_or_explain(monkeypatch):
    true_intercept = LagrangianBound.intercept.fget
    problem = Problem(generate_network(zones=30, facilities=24, services=2, density=1, tight=True), target="40%")
    best = solve(problem, solver="exact")
    monkeypatch.setattr(LagrangianBound, "intercept", property(lambda self: true_intercept(self) + best.cost / 2))
    with pytest.warns(RuntimeWarning, match="bound is wrong"):
        result = solve(problem, solver="exact")
    assert (result.status, result.bound) == ("feasible", None)
    with pytest.warns(RuntimeWarning, match="bound is wrong"):
        curve = frontier(problem, stop={"evaluations": 100_000})
    assert {point.bound for point in curve.points} == {0}
    monkeypatch.setattr("heuristics.review.listing.best_of_patterns", lambda *_: 1e12)
    small = suite()["paper-8x5"]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        reasons = explain(small.problem(), small.plan, seconds=2)
    assert any("bound is wrong" in str(each.message) for each in caught)
    assert max(reason.extra_cost for reason in reasons) < 1e9


def steep_case(seed):
    """Eight offers whose loads today span ten powers of ten, by a steep rule or by zones of very different sizes."""
    rng = np.random.default_rng(seed)
    is_ranked, zones = seed % 3 == 0, 8 if seed % 3 == 0 else 3
    demand = 10 ** rng.uniform(-2, 8, zones) if is_ranked else rng.integers(1, 9, zones) * 1e7
    travel = rng.integers(0, 80, (zones, 8)).astype(float)
    network = Network(
        zones=[f"z{zone}" for zone in range(zones)], facilities=list("abcdefgh"), services=["s"],
        offer_facility=range(8), offer_service=[0] * 8, demand=demand[:, None], travel=travel,
        capacity=demand.sum() * rng.uniform(0, 0.4, 8), expansion_cost=10 ** rng.uniform(-3, 2, 8),
        benefit=rng.integers(0, 10, 8) * 1e6,
    )  # fmt: skip
    rule = {"rule": "closest"} if is_ranked else {"rule": "logit", "decay": 0.5}
    return network, rule | {"travel_weight": 0.001 * (seed % 2), "overload": "tolerate", "target": "40%"}


def test_no_node_s_bound_passes_its_patterns_where_loads_span_ten_powers_of_ten():
    spans = []
    for seed in range(24 * MORE):
        network, settings = steep_case(seed)
        problem, price = Problem(network, **settings), float(10 ** np.random.default_rng(seed).uniform(-1, 1))
        spans.append(problem.load_today.max() / problem.load_today[problem.load_today > 0].min())
        table = service_table(network, settings, 0)
        closed = np.array(list(table))
        values = np.array([cost for cost, _ in table.values()]) - price * closed @ network.benefit
        sizes, run = closed @ problem.load_today, Run(problem, Stop())
        begin(problem, run)
        relaxed = Relaxed(price, network.benefit, problem.constraints.base, 0.0, problem.total_benefit)
        tree = LagrangianBound(problem, run, relaxed, [score_patterns(problem, 0, ~np.eye(8, dtype=bool))])._trees[0]
        waiting = [(tree.nodes[0], tree.bands[0], tree.bounds[0])]
        while waiting:
            row, band, bound = waiting.pop()
            within = closed[:, row == CLOSED].all(axis=1) & ~closed[:, row == OPEN].any(axis=1)
            least = values[within & (band[0] <= sizes) & (sizes <= band[1])].min(initial=np.inf)
            assert bound <= least + 1e-12 * np.abs(values).max(), seed
            batch = make_batch(row[None].copy(), band[None].copy(), np.array([bound]), values.max())
            expand(tree.tables, tree.subproblem, batch, *make_node(8, tree.scratch_per_offer), np.zeros(1, dtype=bool))
            children = zip(batch.children, batch.child_bands, batch.child_bounds, strict=True)
            waiting += list(children)[: batch.made]
    assert max(spans) > 1e10


def test_nor_do_the_other_bounds():
    for seed in range(24 * MORE):
        network, settings = steep_case(seed)
        problem = Problem(network, **settings)
        optimum, run = BruteForce(network, settings).optimum(problem.target), Run(problem, Stop())
        begin(problem, run)
        linear = LinearBound(problem, network.benefit)
        for _ in linear.steps(run.plan, run.cost):
            pass
        knapsack = relax(enumerate_patterns(problem, run), problem.needed, problem.tolerance)
        by_neighbourhoods = 0.0 if problem.rule.splits_zones else bound_from(problem, run.plan, 32).value
        assert max(linear.value, knapsack.bound, by_neighbourhoods) <= optimum * (1 + 1e-9) + 1e-6, seed
