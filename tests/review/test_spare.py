"""The transportation problem behind `spare_unused`, against a hand calculation and against SciPy's own LP."""

import numpy as np
import pytest
from scipy.optimize import linprog

from heuristics import Network, Problem, cautions, generate_network
from heuristics.review import spare

CLOSE_A = np.array([True, False, False])


def schools(last=2.5, **changes):
    """Three schools in a line, each with 60 pupils next door and 100 seats."""
    points = [[0, 0], [1, 0], [last, 0]]
    given = {"zones": list("ABC"), "facilities": list("ABC"), "services": ["school"], "capacity": 100}
    offers = {"offer_facility": range(3), "offer_service": [0] * 3, "zone_xy": points, "facility_xy": points}
    flows = {"flow_zone": range(3), "flow_offer": range(3), "flow": [60] * 3}
    return Network(**given | offers | flows | changes)


def redirected(problem, plan):
    return spare.redirection(problem, problem.outcome(plan))


def test_twenty_seats_are_added_while_forty_stand_empty():
    problem = Problem(schools(units={"demand": "pupils", "travel": "km"}), rule="transfer")
    assert redirected(problem, CLOSE_A) == pytest.approx((20, 20 * 1.5))
    message = dict(cautions(problem, CLOSE_A))["spare_unused"]
    assert "20 pupils (100%) would be needless" in message
    assert "adds 30 pupil-km to total travel, and 0.167 km to the mean trip" in message


def test_overruling_those_who_choose_to_travel_is_no_saving():
    """30 pupils of B's zone choose C, and 30 of C's choose B. Sending them home would save 90 of travel."""
    flows = {"flow_zone": [0, 1, 1, 2, 2], "flow_offer": [0, 1, 2, 1, 2], "flow": [60, 30, 30, 30, 30]}
    assert redirected(Problem(schools(**flows), rule="transfer"), CLOSE_A) == pytest.approx((20, 20 * 1.5))


@pytest.mark.parametrize(
    ("changes", "settings"),
    [
        ({"capacity": [100, 100, 62]}, {}),
        ({"last": 50, "flow": [60, 60, 1]}, {}),
        ({}, {"max_travel": 1.2}),
        ({}, {"max_added_travel": 1.2}),
    ],
)
def test_places_that_are_few_or_far_are_no_cause_for_caution(changes, settings):
    assert "spare_unused" not in dict(cautions(Problem(schools(**changes), rule="transfer", **settings), CLOSE_A))


def test_it_advises_the_directed_rule_and_is_silent_where_anyone_may_be_moved():
    assert "rule=directed" in dict(cautions(Problem(schools(), rule="transfer"), CLOSE_A))["spare_unused"]
    # B is 20 over its seats today, and only moving its own pupils can mend that.
    network, nothing = schools(capacity=[100, 40, 100]), np.zeros(3, dtype=bool)
    assert "redirect=all also" in dict(cautions(Problem(network, rule="directed"), nothing))["spare_unused"]
    dear_moves = Problem(network, rule="directed", redirect="all", move_weight=5)
    assert dear_moves.outcome(nothing).added.sum() == 20
    assert "spare_unused" not in dict(cautions(dear_moves, nothing))


def test_nothing_is_solved_where_too_few_places_are_spare(monkeypatch):
    monkeypatch.setattr(spare, "redirection", lambda *_: pytest.fail("it was solved"))
    assert "spare_unused" not in dict(cautions(Problem(schools(capacity=[100, 100, 62]), rule="transfer"), CLOSE_A))


def by_scipy(problem, plan):
    """The least added capacity, and then the least travel, with every open offer in reach of every zone."""
    network = problem.network
    travel = network.distance[network.offer_facility[~plan]]
    offers, zones = travel.shape
    rows = {
        "A_eq": np.hstack([np.tile(np.eye(zones), offers), np.zeros((zones, offers))]),
        "b_eq": network.demand[:, 0],
    }
    loads = np.hstack([np.repeat(np.eye(offers), zones, axis=1), -np.eye(offers)])
    adding = np.append(np.zeros(travel.size), np.ones(offers))
    added = linprog(adding, loads, problem.capacity[~plan], **rows).fun
    limits = np.vstack([loads, adding]), np.append(problem.capacity[~plan], added + 1e-7)
    return added, linprog(np.append(travel.ravel(), np.zeros(offers)), *limits, **rows).fun


@pytest.mark.parametrize("seed", range(6))
def test_against_a_plain_lp_and_with_merged_zones(seed, monkeypatch):
    monkeypatch.setattr(spare, "long_detour", lambda *_: np.inf)
    network = generate_network(zones=60, facilities=8, services=1, density=1, seed=seed)
    problem, plan = Problem(network, rule="closest"), np.arange(8) < 1 + seed % 2
    outcome, (added, travel) = problem.outcome(plan), by_scipy(problem, plan)
    assert added < outcome.added.sum()
    exact = redirected(problem, plan)
    assert exact == pytest.approx((outcome.added.sum() - added, travel - outcome.travel), rel=1e-5)

    monkeypatch.setattr(spare, "_MOST_ARCS", 60)
    assert len(spare._arcs(problem, 0, np.flatnonzero(~plan), 60).source) <= 60
    merged = redirected(problem, plan)
    assert merged.needless == pytest.approx(exact.needless)  # every offer is still in reach
    assert merged.extra_travel >= exact.extra_travel * (1 - 1e-6)
