"""What planners mean: transfers, tolerated overload, and limits on growth and on added travel."""

import numpy as np
import pytest

from heuristics import DataWarning, InfeasibleError, InputError, Network, Problem, effects, read_network, solve
from tests.conftest import FIXTURES


def street(**changes):
    """Schools A to D at km 0, 1, 3 and 7. West, at km 0, sends 60 to A and 20 to C; east, at km 7, has no flows."""
    given = {
        "zones": ["west", "east"],
        "facilities": list("ABCD"),
        "services": ["school"],
        "offer_facility": range(4),
        "offer_service": [0] * 4,
        "capacity": 50,
        "demand": [[80], [40]],
        "flow_zone": [0, 0],
        "flow_offer": [0, 2],
        "flow": [60, 20],
        "travel": [[0, 1, 3, 7], [7, 6, 4, 0]],
        "sender_offer": [0, 0],
        "receiver_offer": [2, 3],
        "receiver_share": [2, 1],
    }
    return Network(**given | changes)


@pytest.mark.parametrize(
    ("plan", "loads"),
    [
        ([0, 0, 0, 0], [60, 0, 20, 40]),
        ([1, 0, 0, 0], [0, 0, 60, 60]),  # to the receivers, though B is nearer
        ([1, 0, 1, 0], [0, 60, 0, 60]),  # C's share, and C's own users, go to the nearest
        ([0, 0, 0, 1], [60, 0, 60, 0]),
    ],
)
def test_transfers_by_hand(plan, loads):
    assert Problem(street(), rule="transfer").outcome(plan).load == pytest.approx(loads)


def test_those_who_move_have_trips_of_their_own():
    found = effects(Problem(street(), rule="transfer"), [1, 0, 0, 0])
    assert (found.moved.demand, found.moved.before.mean, found.moved.after.worst) == (60, 0, 7)
    assert found.moved.after.mean == pytest.approx((40 * 3 + 20 * 7) / 60)
    assert (found.overall.after.worst, found.overall.before.worst) == (7, 3)
    assert found.trips_after[0] == pytest.approx([0, (60 * 3 + 20 * 7) / 80])
    assert {each.limit: each.after for each in found.within}[3] == pytest.approx(100 / 120)
    assert found.moves[0].to == pytest.approx({"C": 40, "D": 20})
    assert found.overall.after.mean == pytest.approx((60 * 3 + 20 * 7) / 120)


def test_a_load_is_observed_only_if_all_demand_has_flows():
    assert not Problem(street(), rule="transfer").rule.is_observed
    assert Problem(street(demand=[[80], [0]]), rule="transfer").rule.is_observed


def test_movers_under_gravity_come_from_the_closed_offer():
    network = street(sender_offer=None, receiver_offer=None, flow=None, travel=[[1, 2, 4, 4], [4, 4, 2, 1]])
    for nearest in (None, 4):
        moved = effects(Problem(network, decay=1, min_travel=1, nearest=nearest), [0, 0, 0, 1]).moved
        assert (moved.demand, moved.before.mean) == pytest.approx((30, (20 * 1 + 10 * 4) / 30))


def test_shares_within_limits_by_hand():
    problem = Problem(street(sender_offer=None, receiver_offer=None), rule="closest", max_travel=4)
    within = {each.limit: (each.before, each.after) for each in effects(problem, [1, 0, 0, 1]).within}
    assert (within[1], within[4]) == (pytest.approx((1, 2 / 3)), (1, 1))


def test_a_receiver_out_of_reach_is_passed_over_with_a_warning():
    with pytest.warns(DataWarning, match="demand of 20 cannot reach its named receiver"):
        problem = Problem(street(), rule="transfer", nearest=2)
    assert problem.outcome([1, 0, 0, 0]).load == pytest.approx([0, 20, 60, 40])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"receiver_offer": [0, 3]}, "A is its own receiver"),
        ({"receiver_offer": [3, 3]}, "has a receiver twice"),
        ({"receiver_share": [0, 0]}, "sum to 0"),
        ({"receiver_share": [1, -1]}, "receiver_share"),
        ({"receiver_offer": [2, 9]}, "receiver_offer holds 9"),
    ],
)
def test_bad_receivers(changes, message):
    with pytest.raises(InputError, match=message):
        street(**changes)


def test_inputs_that_play_no_part_are_named():
    with pytest.warns(DataWarning, match="only rule=transfer uses"):
        Problem(street(), rule="closest")
    with pytest.warns(DataWarning, match="without max_travel"):
        Problem(street(), rule="transfer", remote_zones="no_worse")


def test_tolerated_overload_is_free_and_still_shows_in_utilisation():
    problem = Problem(street(), rule="transfer", overload="tolerate")
    assert (problem.today.cost, problem.today.utilisation) == (0, 120 / 200)
    assert problem.outcome([0, 0, 1, 0]).added.tolist() == [20, 0, 0, 0]


def test_the_tighter_limit_on_growth_holds_and_is_named():
    network = street(max_expansion=[np.inf, np.inf, 5, 100])
    broken = Problem(network, rule="transfer", max_growth="10%", target=0).outcome([1, 0, 0, 0]).violations
    assert broken == (
        "max_expansion: C needs 10 more capacity, and its limit is 5",
        "max_growth: D needs 10 more capacity, and its limit is 5",
    )
    with pytest.raises(InputError, match="write a percentage"):
        Problem(network, max_growth=30)


def test_added_travel_is_measured_from_the_nearest_today():
    problem = Problem(street(travel=[[0.1, 0.3, 3, 7], [7, 6, 4, 0]]), rule="transfer", max_added_travel=0.2, target=0)
    assert problem.outcome([1, 0, 0, 0]).feasible
    assert problem.outcome([1, 1, 0, 0]).violations == (
        "max_added_travel: no open school within 0.2 more than today of west",
    )


def test_a_zone_that_is_remote_today():
    network, settings = read_network(FIXTURES / "max-travel-today"), {"rule": "closest", "max_travel": 30, "target": 1}
    with pytest.raises(InfeasibleError, match="remote_zones=no_worse"):
        solve(network, **settings)
    assert [offer.facility for offer in solve(network, remote_zones="no_worse", **settings).closed] == ["Birch"]


@pytest.mark.parametrize("name", ["closes-the-fullest", "expansion-cap-closes"])
def test_with_overload_tolerated_no_target_closes_nothing(name):
    network = read_network(FIXTURES / name)
    assert ("Ash", "service") in solve(network, target=0).closed
    assert solve(network, target=0, overload="tolerate").closed == []


def test_one_pupil_does_not_steer_the_others():
    result = solve(read_network(FIXTURES / "one-pupil-steers-all"), target=1, max_travel=2, rule="transfer")
    assert (result.cost, result.outcome.load.tolist()) == (0, [201, 0, 599])
