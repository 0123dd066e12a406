import warnings
from dataclasses import replace

import numpy as np
import pytest

from heuristics import Network, Problem, cautions, generate_network, read_network, solve
from tests.conftest import FIXTURES


def found(network, **settings):
    result = solve(network, **settings)
    return dict(cautions(result.problem, result.plan))


@pytest.mark.parametrize(
    ("name", "settings", "code", "words", "cure"),
    [
        ("closes-the-fullest", {}, "closes_overfull", "Ash (150% full)", {"overload": "tolerate", "rule": "transfer"}),
        ("expansion-cap-closes", {"target": 0}, "forced_closure", "Ash (5 over", {"overload": "tolerate"}),
        ("one-pupil-steers-all", {"max_travel": 2}, "long_trips", "home (from 0.1 to 19.9)", {"rule": "transfer"}),
        ("load-ignored", {}, "load_mismatch", "Ash (25 against 380)", None),
        ("unused-site-closed-free", {"headroom": "20%", "rule": "closest"}, "closes_unused", "Isle (load 0)", None),
    ],
)
def test_the_worst_case_and_its_cure_are_named(name, settings, code, words, cure):
    with warnings.catch_warnings(action="ignore"):
        network = read_network(FIXTURES / name, missing_capacity=True)
    message = found(network, **{"target": 1} | settings)[code]
    assert words in message
    if cure:
        assert all(f"{key}={value}" in message for key, value in cure.items())
        assert code not in found(network, **{"target": 1} | settings | cure)


def row(count, **changes):
    """Sites 1 km apart, each with its own zone of 80 and room for 100."""
    ids, line = [f"s{n:02}" for n in range(count)], np.column_stack([np.arange(count), np.zeros(count)])
    given = {"zones": ids, "facilities": ids, "services": ["care"], "zone_xy": line, "facility_xy": line}
    offers = {"offer_facility": range(count), "offer_service": [0] * count, "capacity": 100}
    return Network(**given | offers | {"demand": np.full((count, 1), 80)} | changes)


def test_one_site_left_of_many_is_large_growth_few_providers_and_long_trips():
    plan = np.arange(8) > 0
    messages = dict(cautions(Problem(row(8), rule="closest"), plan))
    assert list(messages) == ["large_growth", "few_providers", "long_trips"]
    assert "s00 (100 to 640). max_growth=30%" in messages["large_growth"]
    assert "care (1 of 8). Set min_providers=3" in messages["few_providers"]
    assert "s07 (from 0 to 7)" in messages["long_trips"]
    assert "max_added_travel=1," in messages["long_trips"]


def test_what_the_planner_has_ruled_gets_no_caution():
    network = row(8, status=["", *["close"] * 7], capacity=70, max_expansion=600)
    assert cautions(Problem(network, rule="closest", max_added_travel=7), np.arange(8) > 0) == ()


def test_users_spread_thinly_are_scattered():
    network, plan = row(30), np.arange(30) == 15
    assert "s15 (at most 3% to any one). rule=transfer" in dict(cautions(Problem(network, decay=0), plan))["scattered"]
    assert "scattered" not in dict(cautions(Problem(network, rule="transfer"), plan))


def test_a_modest_plan_has_none():
    assert cautions(Problem(row(8), rule="closest"), np.zeros(8, dtype=bool)) == ()
    assert cautions(Problem(row(8, capacity=160), rule="closest"), np.arange(8) == 3) == ()


def test_calibration_cures_a_mismatch():
    network = generate_network(zones=10, facilities=3, services=1, density=1)
    network = replace(network, observed_load=network.demand.sum() * np.array([0.05, 0.05, 0.9]))
    assert "calibrate=true" in found(network, target=0)["load_mismatch"]
    assert "load_mismatch" not in found(network, target=0, calibrate=True)


@pytest.mark.parametrize(("moved", "is_named"), [(100, True), (8, False)])
def test_manifold_growth_is_named_in_a_small_service_beside_a_large_one(moved, is_named):
    loads = [10_000, 10_000, 10, moved]
    offers = {"offer_facility": [0, 1, 0, 1], "offer_service": [0, 0, 1, 1], "capacity": loads}
    flows = {"flow_zone": [0] * 4, "flow_offer": range(4), "flow": loads}
    network = Network(zones=["all"], facilities=["A", "B"], services=["beds", "ICU"], **offers, **flows)
    assert ("large_growth" in dict(cautions(Problem(network), np.arange(4) == 3))) == is_named


def magnet(far_pupils=0):
    """A and B serve their own zones. 40 pupils of each zone choose the magnet school between them."""
    offers = {"offer_facility": range(4), "offer_service": [0] * 4, "capacity": 500}
    flows = {"flow_zone": [0, 1, 0, 1, 2], "flow_offer": [0, 1, 2, 2, 3], "flow": [150, 150, 40, 40, far_pupils]}
    places = {"zone_xy": [[0, 1], [10, 1], [40, 1]], "facility_xy": [[0, 0], [10, 0], [5, 0], [40, 0]]}
    ids = {"zones": ["West", "East", "Far"], "facilities": ["A", "B", "Magnet", "Remote"], "services": ["school"]}
    return Network(**ids, **offers, **flows, **places)


def test_a_closure_that_shortens_trips_is_no_gain():
    plan = np.arange(4) == 2
    message = dict(cautions(Problem(magnet(), rule="transfer", travel_weight=1), plan))["shorter_trips"]
    assert "of those who move, from 5.1 to 1." in message
    assert "travel_weight" in message
    assert "shorter_trips" not in dict(cautions(Problem(magnet(), rule="closest"), np.arange(4) == 0))
    assert "shorter_trips" not in dict(cautions(Problem(magnet(), rule="transfer"), np.arange(4) == 0))


def test_longer_trips_elsewhere_do_not_hide_the_shorter_ones():
    messages = dict(cautions(Problem(magnet(far_pupils=80), rule="transfer"), np.arange(4) >= 2))
    assert "of 50% of those who move, from 5.1 to 1." in messages["shorter_trips"]


@pytest.mark.parametrize(
    ("groups", "settings", "words"),
    [
        ({"zone_group": ["poor"] * 2 + ["rich"] * 6}, {}, "12.5% have to move, but a far larger share in this group"),
        ({"groups": {"old": [0.9] + [0.1] * 7}}, {}, "old (56.2%). max_moved=19%"),
        ({"zone_group": ["poor"] * 5 + ["rich"] * 3}, {}, "poor, 20.0% have to move, against 0.0% of all other users"),
        ({"groups": {"old": [0.85] + [0.6] * 7}}, {}, "old, 16.8% have to move, against 5.1% of all other users"),
        ({"groups": {"old": [0.75] + [0.6] * 7}}, {}, None),
        ({"zone_group": ["poor"] * 7 + ["rich"]}, {}, None),
        ({"groups": {"old": [0.5] * 8}}, {}, None),
        ({"zone_group": [""] + ["rich"] * 7}, {}, None),
        ({"zone_group": ["poor"] * 2 + ["rich"] * 6}, {"max_moved": "60%"}, None),
    ],
)
def test_a_group_that_bears_the_closures_is_named(groups, settings, words):
    message = dict(cautions(Problem(row(8, **groups), rule="closest", **settings), np.arange(8) == 0)).get(
        "unequal_burden"
    )
    assert words in message if words else message is None


def test_a_long_trip_names_its_service_among_several():
    offers = {"offer_facility": [*range(8)] * 2, "offer_service": [0] * 8 + [1] * 8, "demand": np.full((8, 2), 80)}
    problem = Problem(row(8, services=["care", "scans"], **offers), rule="closest")
    assert "s07 (from 0 to 7 for scans)" in dict(cautions(problem, np.arange(16) > 8))["long_trips"]
