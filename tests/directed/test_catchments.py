"""What a planner sees under `rule=directed`, against hand calculations and brute force."""

import itertools

import numpy as np
import pytest

from heuristics import InfeasibleError, Network, Problem, cautions, check, effects, solve
from heuristics.model.consequences.standing import calling_for_closures
from heuristics.report import catchments, comparison, sentences
from heuristics.report.catchment_maps import CatchmentMap
from heuristics.report.decisions import decision
from heuristics.review import boundaries as rounding
from heuristics.review.boundaries import boundaries
from tests.directed_reference import directed_case

CLOSE_A, NOTHING = np.array([True, False, False]), np.zeros(3, dtype=bool)


def town(pupils, seats, **settings):
    """School A stands at 0, B at 1 and C at 3. All pupils use A, and zone i lives at -i."""
    count = len(pupils)
    network = Network(
        zones=[f"z{zone}" for zone in range(count)],
        facilities=list("ABC"),
        services=["school"],
        capacity=seats,
        offer_facility=range(3),
        offer_service=[0] * 3,
        zone_xy=[[-zone, 0] for zone in range(count)],
        facility_xy=[[0, 0], [1, 0], [3, 0]],
        demand=np.array(pupils, dtype=float)[:, None],
    )
    return Problem(network, **{"rule": "directed", "target": 0} | settings)


def rounded(problem, plan=CLOSE_A):
    return boundaries(problem, problem.outcome(plan))


def test_a_split_zone_goes_where_it_costs_least_and_not_where_most_of_it_went():
    """Split, 55 go to B and 45 to C, at 19. Whole, B costs 45 + 10, and C costs 0 + 30."""
    problem = town([100], [100, 55, 100], travel_weight=0.1)
    whole = rounded(problem)
    assert problem.outcome(CLOSE_A).cost == pytest.approx(19)
    assert (whole.offer.tolist(), whole.split_zones, whole.violations) == ([2], 1, ())
    assert (whole.cost, whole.travel, whole.moved) == pytest.approx((30, 300, 100))


def test_a_limit_that_no_whole_zone_can_keep_is_broken_by_the_least_and_named():
    problem = town([100], [100, 60, 70], max_growth=0, travel_weight=0.1, move_weight=2)
    whole = rounded(problem)
    assert (whole.cost, whole.added_capacity) == pytest.approx((30 + 30 + 200, 30))
    assert [each.partition(" needs ")[2] for each in whole.violations] == ["30 more capacity, and its limit is 0"]
    assert "That breaks the limit on growth" in catchments.whole_zones(problem, problem.outcome(CLOSE_A), whole)[0]


def test_the_milp_keeps_the_limits_where_the_local_search_does_not(monkeypatch):
    """Only 40 + 20 fills B, and only 35 + 30 fills C."""
    monkeypatch.setattr(rounding, "mended", lambda _, chosen: chosen)
    whole = rounded(town([40, 35, 30, 20], [200, 60, 65], max_growth=0, travel_weight=1))
    assert (whole.offer.tolist(), whole.violations) == ([1, 2, 2, 1], ())
    assert whole.cost == pytest.approx(40 * 1 + 35 * 4 + 30 * 5 + 20 * 4)


def whole_zone_costs(problem, plan):
    """The cost of each way to send whole zones that keeps the limits on loads. There is no limit on travel."""
    network, settings, (zone, home, users) = problem.network, problem.settings, problem.rule.flows_today(0)
    is_assigned = plan[home] | (settings.redirect == "all")
    zones, costs = np.unique(zone[is_assigned]), {}
    for choice in itertools.product(np.flatnonzero(~plan).tolist(), repeat=len(zones)):
        offer = home.copy()
        offer[is_assigned] = np.array(choice, dtype=int)[np.searchsorted(zones, zone[is_assigned])]
        load = np.bincount(offer, users, len(plan))
        trips = network.distance[network.offer_facility[offer], zone]
        if np.isfinite(trips).all() and (load <= problem.constraints.limit).all():
            cost = np.maximum(load - problem.capacity, 0) @ network.expansion_cost
            costs[choice] = cost + users @ (settings.travel_weight * trips + settings.move_weight * (offer != home))
    return costs


@pytest.mark.filterwarnings("ignore:.*receivers table")
def test_against_every_way_to_send_whole_zones():
    compared = cheapest = 0
    for seed in range(150):
        network, drawn = directed_case(seed, services=1, facilities=4, zones=5)
        kept = "rule", "redirect", "travel_weight", "move_weight", "max_growth", "overload"
        problem = Problem(network, target=0, **{key: drawn[key] for key in kept if key in drawn})
        plan = np.arange(network.offer_count) == seed % network.offer_count
        if not (outcome := problem.outcome(plan)).feasible:
            continue
        whole, costs = boundaries(problem, outcome), whole_zone_costs(problem, plan)
        assert bool(costs) == (not whole.violations), seed
        if costs and whole.split_zones:
            assert whole.cost == pytest.approx(costs[tuple(whole.offer.tolist())]), seed
            compared += 1
            cheapest += whole.cost <= min(costs.values()) + 1e-6
    assert compared >= 15
    assert cheapest >= 0.9 * compared


def test_the_worst_trip_is_that_of_the_farthest_part_of_a_split_zone():
    on_users = effects(town([100], [100, 55, 100]), CLOSE_A)
    assert (on_users.overall.after.mean, on_users.overall.after.worst) == pytest.approx((1.9, 3))
    assert on_users.moved_from_open == 0


def test_redrawing_with_nothing_closed_is_called_that():
    problem = town([100, 10], [70, 55, 100], redirect="all")
    outcome, on_users = problem.outcome(NOTHING), effects(problem, NOTHING)
    assert decision(problem, outcome) == "Close nothing, but redraw the catchments."
    assert on_users.moved_from_open == pytest.approx(40)
    assert sentences.users(problem, on_users).endswith("All who move are moved although their own site stays open.")
    assert catchments.redrawing_alone(problem) == ["Redrawing catchments with nothing closed would cost 0."]
    assert not any("transfer" in each.message for each in cautions(problem, CLOSE_A))


def test_the_map_picks_out_the_zones_that_change_and_names_the_receivers():
    problem = town([100, 10], [100, 55, 100], travel_weight=0.1)
    drawn = CatchmentMap(problem, problem.outcome(CLOSE_A), effects(problem, CLOSE_A), 0)
    assert (drawn.changes.tolist(), drawn.before.tolist()) == ([True, True], [0, 0])
    names = [{text.get_text() for text in ax.texts} & set("ABC") for ax in drawn.figure().axes]
    assert names == [{"A"}, {"B", "C"}]


def test_a_board_is_told_who_cannot_be_placed_without_the_name_of_a_setting():
    verdict = check(town([100], [100, 55, 100], max_growth=0, max_travel=2), CLOSE_A, jobs=1)
    assert "Within the limit on travel they can be sent only to B" in comparison.plain_violations(verdict)[-1]


def test_a_least_load_that_redrawing_meets_calls_for_no_closure():
    seats = [100, 55, 100]
    assert calling_for_closures(town([100], seats, min_load=10)) == ["min_load"]
    assert calling_for_closures(town([100], seats, min_load=10, redirect="all")) == []


def test_the_limit_on_travel_that_a_diagnosis_offers_lets_users_be_sent_far_enough():
    """B is near enough, but full at 55. The others must go on to C, at 3."""
    settings = {"target": 2, "max_growth": 0, "min_load": 1}
    seats = [0, 55, 100]
    with pytest.raises(InfeasibleError, match=r"max_travel=3\b"):
        solve(town([100], seats, max_travel=1.5, **settings))
    assert solve(town([100], seats, max_travel=3, **settings)).closed_facilities == ["A", "B"]
