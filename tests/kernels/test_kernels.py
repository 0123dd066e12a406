"""Kernels against their NumPy twin, the reference evaluator."""

import numba
import numpy as np
import pytest

from heuristics import Problem, generate_network
from heuristics.kernels.bounding import Margins, make_scratch, margins
from heuristics.kernels.chains import Goal, Mix, Scope, anneal
from heuristics.kernels.moves import settle
from heuristics.kernels.tables import make_layout, make_shelves, make_tables, make_walk, make_workspace
from tests.reference import feasible_cases


def assert_long_walk_agrees(problem, start, steps):
    """Walk hot, with every kind of move. Then check the walk's own costs and every pattern that it shelved."""
    tables, free = make_tables(problem), problem.constraints.free
    work, shelves = make_workspace(tables), make_shelves(problem)
    walk = make_walk(tables, start, problem.shared_benefit, 1, 1 << 40)
    scope = Scope(free, np.flatnonzero(free), np.flatnonzero(problem.offers_at))
    settle(tables, work, shelves, walk, 0, len(problem.spans))
    scale = float(problem.network.demand.sum())
    goal, mix, none = Goal(0.0, 0.0, 0.0, 0.0, 0.0, np.inf), Mix(0.4, 0.2, np.inf), np.zeros(1, dtype=bool)
    for _ in range(5 if free.any() else 0):
        benefit = float(problem.benefit(walk.closed))
        anneal(
            tables,
            make_layout(problem),
            work,
            shelves,
            walk,
            scope,
            goal,
            mix,
            np.array([scale]),
            steps,
            benefit,
            none[:0],
            none,
        )
        outcome = problem.outcome(walk.closed)
        assert not problem.constraints.violations(walk.closed, outcome.load * (1 - 1e-5))
        assert walk.cost.sum() == pytest.approx(outcome.cost, rel=1e-5, abs=3e-6 * scale)
    for service, span in enumerate(problem.spans):
        rows = np.arange(*shelves.start[service : service + 2])
        rows = rows[np.isfinite(shelves.cost[rows])]
        closed = shelves.closed[rows, : span.stop - span.start]
        cost = problem.service_cost(service, *problem.rule.batch(service, ~closed, True))
        assert shelves.cost[rows] == pytest.approx(cost, rel=1e-5, abs=3e-6 * scale)
        assert shelves.benefit[rows] == pytest.approx(closed @ problem.offer_benefit[span])


def test_small_problems_with_ties_zero_shares_and_constraints():
    for _, problem, truth, _ in feasible_cases(range(60)):
        assert_long_walk_agrees(problem, truth.plans[0], 300)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"decay": 8},
        {"rule": "closest"},
        {"travel_weight": 0.1, "max_travel": 25},
        {"rule": "closest", "travel_weight": 0.1},
    ],
)
def test_services_of_more_than_one_word_of_offers(settings):
    network = generate_network(
        zones=130, facilities=80, services=2, density=0.95, tight=True, uneven=True, facility_benefits=True
    )
    problem = Problem(network, **settings)
    assert_long_walk_agrees(problem, problem.constraints.base, 6000)


@numba.njit(_nrt=False)
def copy_margins(tables, offers, scratch, into):
    """Views that a kernel returns are not reference-counted, so they must not reach Python."""
    found = margins(tables, 0, offers, len(into.moves), scratch)[0]
    into.nearest[0] = found.nearest[0]
    for j in range(len(offers)):
        into.load[j], into.detour[j] = found.load[j], found.detour[j]
        for i in range(len(into.moves)):
            into.moves[i, j], into.detours[i, j] = found.moves[i, j], found.detours[i, j]


@pytest.mark.parametrize("rule", ["probabilistic", "closest"])
def test_margins_are_the_changes_that_single_closures_make(rule):
    problem = Problem(generate_network(zones=300, facilities=8, services=1, density=1), rule=rule, travel_weight=2)
    offers = np.array([5, 0, 3, 6, 1])
    found = Margins(*map(np.zeros, (5, (3, 5), 1, 5, (3, 5))))
    copy_margins(make_tables(problem, np.float64), offers, make_scratch(8, 8), found)
    is_open = np.repeat(np.isin(np.arange(8), offers)[None], 4, axis=0)
    is_open[[1, 2, 3], offers[:3]] = False
    loads, travel = problem.rule.batch(0, is_open, True)
    assert found.load == pytest.approx(loads[0, offers])
    assert found.moves == pytest.approx(np.maximum(loads[1:] - loads[0], 0)[:, offers])
    assert found.nearest[0] + found.detour.sum() == pytest.approx(2 * travel[0])
    assert found.detours.sum(axis=1) - found.detour[:3] == pytest.approx(2 * (travel[1:] - travel[0]))
