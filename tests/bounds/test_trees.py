"""Branch and bound. It starts from the dearest plan, with no search to help it, so it has to find the optimum."""

import itertools

import numpy as np
import pytest

from heuristics import Problem, Run, Stop, generate_network, read_network, solve
from heuristics.bounds.trees.branching import set_up
from heuristics.bounds.trees.lagrangian import LagrangianBound, Relaxed
from heuristics.bounds.trees.relaxation import CLOSED, FREE, OPEN, improve, make_node, start_cold
from heuristics.decomposition.patterns import score_patterns
from heuristics.model.running.workers import one_blas_thread
from heuristics.search.first_plan.repair import begin
from heuristics.solvers.auto import search_and_bound
from tests.bounds.relaxation_twin import Twin
from tests.bounds.test_agreement import MORE, WIDE, assert_agrees
from tests.conftest import FIXTURES
from tests.reference import VARIANTS, ByCapacity, Detour, feasible_cases


@pytest.fixture
def one_thread():
    """As within a solve. BLAS's own threads make the trees' small products many times slower."""
    with one_blas_thread():
        yield


def trees_at(run, price, earlier=None):
    problem, at = run.problem, run.problem.network.offer_facility
    benefit = problem.offer_benefit + problem.shared_benefit[at] / problem.offers_at[at]
    known = [run.plan[None, span] for span in problem.spans]
    known = map(np.vstack, zip(known, earlier.best_patterns(8), strict=True)) if earlier else known
    relaxed = Relaxed(price, benefit, problem.constraints.base, problem.needed, problem.needed)
    return LagrangianBound(problem, run, relaxed, [score_patterns(problem, *each) for each in enumerate(known)])


def grow_from(problem, plan, price, optimum):
    """Expand the trees to the end. They start again while lower values turn up, which widen what they must list."""
    run, trees = Run(problem, Stop()), None
    assert run.offer(plan).feasible
    while not run.proved and (trees is None or trees.outdated):
        trees = trees_at(run, price, trees)
        while not trees.exhausted and not run.proved:
            trees.expand(trees.window(problem.needed, run.cost))
            assert trees.bound(problem.needed) <= optimum * (1 + 1e-9) + 1e-9
        run.prove(min(trees.close_gap(problem.needed), run.cost))
        assert run.bound <= optimum * (1 + 1e-9) + 1e-9
    return run


@pytest.mark.parametrize(
    "size", [{}, WIDE, {"facilities": 7, "services": 2}, *({"variant": v} | WIDE for v in VARIANTS)]
)
def test_the_trees_alone_find_the_optimum_and_no_bound_passes_it_at_any_price(size):
    improved = 0
    for seed, problem, truth, optimum in feasible_cases(range(30 * MORE), **size):
        meeting = truth.meeting(problem.target)
        worst = truth.plans[meeting][truth.cost[meeting].argmax()]
        run = grow_from(problem, worst, float(np.random.default_rng(seed).lognormal(1, 1)), optimum)
        assert run.cost == pytest.approx(optimum, rel=1e-9, abs=1e-9), seed
        improved += run.proved and run.cost < run.trace[0].cost
    assert improved >= 5


@pytest.mark.parametrize("rule", ["probabilistic", "closest"])
@pytest.mark.parametrize("seed", range(2 * MORE))
def test_the_trees_alone_agree_with_enumeration_on_wide_services(rule, seed):
    network = generate_network(zones=50, facilities=14, services=3, density=0.95, tight=True, uneven=True, seed=seed)
    problem = Problem(network, rule=rule, target="45%", travel_weight=0.01 * (seed % 2))
    listed, poor = solve(problem, solver="exact"), solve(problem, solver="random", stop={"evaluations": 1})
    assert listed.details["method"] == "enumeration"
    assert poor.cost > 1.1 * listed.cost
    run = grow_from(problem, poor.plan, listed.cost / problem.target, listed.cost)
    assert (run.proved, run.cost) == (True, pytest.approx(listed.cost, rel=1e-9))


def test_search_and_bound_in_turns_end_in_a_proof():
    def without_enumeration(problem, run):
        begin(problem, run, blind=True)
        search_and_bound(problem, run, 0.9, insist=True)

    for size in ({}, WIDE):
        for seed in range(30 * MORE):
            assert_agrees(without_enumeration, seed, **size)


@pytest.mark.filterwarnings("ignore::heuristics.DataWarning")
def test_least_travel_is_true_where_the_plan_is_free_and_the_price_next_to_nothing():
    problem = Problem(read_network(FIXTURES / "least-travel-false"), rule="closest", target="18%")
    result = solve(problem, solver="exact", stop={"evaluations": 9216})
    assert result.details == {"method": "annealing and branch and bound", "least_travel": True}
    assert problem.outcome(result.plan).travel == 2302


def node_of(**settings):
    """Offers 0, 3 and 5 are free, 1 and 6 are open, and the others closed."""
    network = generate_network(zones=300, facilities=8, services=1, density=1, tight=True, uneven=True)
    problem = Problem(network, travel_weight=0.02, **settings)
    run = Run(problem, Stop())
    run.offer(solve(problem).plan)
    tree = trees_at(run, 900.0)._trees[0]
    node, multipliers = make_node(8, tree.scratch_per_offer)
    row = np.array([FREE, OPEN, CLOSED, FREE, CLOSED, FREE, OPEN, CLOSED], dtype=np.int8)
    set_up(tree.tables, tree.subproblem, row, node)
    return problem, tree.subproblem, node, multipliers


RULES = [{"rule": rule, "nearest": nearest} for rule in ("probabilistic", "closest") for nearest in (None, 6)]


@pytest.mark.parametrize("settings", [*RULES, {"rule": Detour()}, {"rule": ByCapacity()}], ids=str)
def test_margins_are_the_changes_that_single_closures_make(settings):
    problem, _, node, _ = node_of(**settings)
    found, offers = node.margins, np.array([0, 3, 5, 1, 6])
    is_open = np.repeat(np.isin(np.arange(8), offers)[None], 4, axis=0)
    is_open[[1, 2, 3], offers[:3]] = False
    loads, travel = problem.rule.batch(0, is_open, True)
    assert found.load[:5] == pytest.approx(loads[0, offers])
    assert found.moves[:3, :5] == pytest.approx(np.maximum(loads[1:] - loads[0], 0)[:, offers])
    assert found.nearest + found.detour[:5].sum() == pytest.approx(0.02 * travel[0])
    assert found.detours[:3, :5].sum(axis=1) - found.detour[:3] == pytest.approx(0.02 * (travel[1:] - travel[0]))
    assert (found.detours[:3, :5] >= 0).all()


@pytest.mark.parametrize("settings", RULES[::2], ids=str)
@pytest.mark.parametrize("fixed", [False, True])
def test_the_relaxation_follows_its_numpy_twin(settings, fixed):
    _, subproblem, node, multipliers = node_of(**settings)
    subproblem.least, subproblem.most = node.gained + 4, node.gained + 9
    node.state[1] = OPEN if fixed else FREE
    node.low, node.high = np.array([0.3, 0.6]) * node.size[:3].sum()
    twin = Twin(subproblem, node)
    start_cold(subproblem, node, multipliers)
    bounds = [improve(subproblem, node, multipliers, 1, np.inf) for _ in range(30)]
    assert bounds == pytest.approx([twin.step() for _ in bounds], rel=1e-7)
    assert max(bounds) > bounds[0]
    assert (multipliers.mu, multipliers.lam, multipliers.kappa) == pytest.approx((twin.mu, twin.lam, twin.kappa))


@pytest.mark.parametrize("settings", RULES, ids=str)
def test_a_band_s_bound_is_under_every_pattern_within_it(settings):
    network = generate_network(zones=40, facilities=11, services=1, density=1, tight=True, uneven=True)
    problem = Problem(network, travel_weight=0.002, **settings)
    run = Run(problem, Stop())
    run.offer(solve(problem).plan)
    tree, every = (
        trees_at(run, 900.0)._trees[0],
        score_patterns(problem, 0, np.arange(2048)[:, None] >> np.arange(11) & 1 > 0),
    )
    subproblem, sizes, raised = tree.subproblem, every.closed @ problem.load_today, 0
    subproblem.least, subproblem.most = 0, problem.total_benefit
    node, multipliers = make_node(11, tree.scratch_per_offer)
    set_up(tree.tables, subproblem, np.zeros(11, dtype=np.int8), node)

    def bound(low, high):
        node.low, node.high = low, high
        start_cold(subproblem, node, multipliers)
        return improve(subproblem, node, multipliers, 200, np.inf)

    for low, high in itertools.combinations(np.linspace(0, sizes.max(), 7), 2):
        assert bound(low, high) <= (every.cost - 900 * every.benefit)[(low <= sizes) & (sizes <= high)].min() + 1e-6
        raised += bound(low, high) > bound(0, problem.load_today.sum()) + 100
    assert raised >= 5


@pytest.mark.usefixtures("one_thread")
def test_trees_of_ninety_offers_end_at_the_cost_of_a_plan_that_they_were_not_shown():
    """Brute force cannot reach this size, so annealing supplies the plan."""
    for seed in range(MORE):
        network = generate_network(zones=150, facilities=90, services=1, density=1, tight=True, uneven=True, seed=seed)
        problem = Problem(network, target="40%")
        good, run = solve(problem, solver="sa", stop={"evaluations": 300_000}), Run(problem, Stop())
        run.offer(solve(problem, solver="random", stop={"evaluations": 1}).plan)
        trees = trees_at(run, 2 * good.cost / problem.target)
        while not trees.exhausted:
            trees.expand(0.0)

        assert 0.99 * good.cost < trees.bound(problem.needed) <= good.cost * (1 + 1e-9), seed
