import dataclasses

import numpy as np
import pytest

from heuristics import DataWarning, InfeasibleError, InputError, Network, Problem, generate_network, read_network, solve
from heuristics.model.result import gap
from tests.reference import VARIANTS, random_case, solved_case


def three_sites(**changes):
    """One service. Zone a is 1, 2 and 4 from the facilities, and zone b is 4, 2 and 2."""
    parts = {
        "zones": ["a", "b"],
        "facilities": ["A", "b", "C"],
        "services": ["s"],
        "offer_facility": [0, 1, 2],
        "offer_service": [0, 0, 0],
        "capacity": [50, 50, 10],
        "expansion_cost": [1, 2, 3],
        "demand": [[70], [50]],
        "travel": [[1, 2, 4], [4, 2, 2]],
    }
    return Network(**parts | changes)


def test_gravity_by_hand():
    problem = Problem(three_sites(), decay=1, target=1, travel_weight=0.5)
    assert problem.today.load == pytest.approx([40 + 10, 20 + 20, 10 + 20])
    outcome = problem.outcome([1, 0, 0])
    assert outcome.load == pytest.approx([0, 70 * 2 / 3 + 25, 70 / 3 + 25])
    assert outcome.expansion_cost == pytest.approx(2 * (215 / 3 - 50) + 3 * (145 / 3 - 10))
    assert outcome.travel == pytest.approx(140 / 3 * 2 + 70 / 3 * 4 + 100)
    assert outcome.cost == pytest.approx(outcome.expansion_cost + outcome.travel / 2)
    assert outcome.utilisation == pytest.approx(1)


def test_closest_tie_goes_to_the_first_case_folded_id():
    assert Problem(three_sites(), rule="closest").today.load.tolist() == [70, 50, 0]


def test_zero_share_becomes_epsilon_of_the_prior():
    network = three_sites(travel=None, flow_zone=[0, 1, 1, 1], flow_offer=[0, 0, 1, 2], flow=[70, 10, 10, 30])
    problem = Problem(network)
    shares = problem.rule.shares(0, np.ones(3, dtype=bool))
    assert shares[:, 0] == pytest.approx(np.array([1, 1e-6 / 3, 1e-6 / 3]) / (1 + 2e-6 / 3), rel=1e-12)
    assert shares[:, 1] == pytest.approx([0.2, 0.2, 0.6], rel=1e-12)
    assert problem.outcome([1, 0, 0]).load == pytest.approx([0, 35 + 12.5, 35 + 37.5])


def test_zero_travel_is_floored_at_half_the_smallest():
    problem = Problem(three_sites(travel=[[0, 2, 4], [4, 2, 2]], demand=[[70], [0]]), decay=1)
    assert problem.today.load == pytest.approx([40, 20, 10])


def test_great_circle_from_london_to_paris():
    places = {"zone_xy": [[-0.1278, 51.5074], [0, 0]], "facility_xy": [[2.3522, 48.8566], [0, 0], [0, 1]]}
    network = three_sites(travel=None, geographic=True, **places)
    assert network.distance[0, 0] == pytest.approx(343.6, abs=0.1)
    assert network.distance[2, 1] == pytest.approx(111.195, abs=0.001)


def test_a_share_of_benefit_is_exact():
    assert Problem(three_sites(benefit=[5, 10, 20]), target="20%").target == 7


def test_a_facility_with_no_offers_earns_nothing():
    problem = Problem(three_sites(facilities=["A", "b", "C", "D"], travel=np.ones((2, 4)), facility_benefit=10))
    assert problem.total_benefit == 33
    assert problem.outcome([1, 0, 0]).benefit == 11


def test_headroom_fills_only_missing_capacity():
    network = three_sites(capacity=[np.nan, 5, np.nan])
    assert Problem(network, decay=1, headroom="20%").capacity == pytest.approx([60, 5, 36])
    with pytest.raises(InputError, match=r"no capacity for A, C.*headroom"):
        Problem(network)


def test_calibration_recovers_hidden_attractiveness():
    truth = generate_network(zones=40, facilities=6, services=3, density=0.8)
    blind = dataclasses.replace(truth, attractiveness=1.0, observed_load=Problem(truth).load_today)
    problem = Problem(blind, calibrate=True)
    assert problem.calibration.error_before > 0.1 > 1e-6 > problem.calibration.error_after
    assert problem.rule.scale == pytest.approx(Problem(truth).rule.scale, rel=1e-5)


def test_calibration_warns_where_loads_do_not_sum_to_demand():
    with pytest.warns(DataWarning, match="differ"):
        problem = Problem(three_sites(observed_load=[30, 20, 10]), calibrate=True)
    assert problem.load_today == pytest.approx([60, 40, 20])


@pytest.mark.parametrize(("seeds", "variant"), [(120, None), *((30, variant) for variant in VARIANTS)])
def test_evaluator_agrees_with_brute_force(seeds, variant):
    for seed in range(seeds):
        problem, truth, _ = solved_case(seed, variant=variant)
        count = problem.network.offer_count
        everything = (np.arange(1 << count)[:, None] >> np.arange(count) & 1).astype(bool)
        scores, numbers = problem.evaluate(everything), truth.plans @ (1 << np.arange(count))
        assert np.flatnonzero(scores.feasible).tolist() == sorted(numbers[truth.meeting(problem.target)]), seed
        np.testing.assert_allclose(scores.cost[numbers], truth.cost, rtol=1e-9, atol=1e-9, err_msg=str(seed))
        np.testing.assert_allclose(scores.benefit[numbers], truth.benefit)
        for number in np.random.default_rng(seed).integers(len(everything), size=10):
            outcome = problem.outcome(everything[number])
            assert (outcome.feasible, outcome.cost) == (scores.feasible[number], pytest.approx(scores.cost[number])), (
                seed
            )


def shuffled(network, rng):
    zones, sites, services, offers = (
        rng.permutation(len(each)) for each in (network.zones, network.facilities, network.services, network.offers)
    )
    changes = {
        key: getattr(network, key)[offers] for key in ("capacity", "expansion_cost", "benefit", "attractiveness")
    }
    if network.flow is not None:
        changes["flow_zone"] = np.argsort(zones)[network.flow_zone][::-1]
        changes["flow_offer"], changes["flow"] = np.argsort(offers)[network.flow_offer][::-1], network.flow[::-1]
    return Network(
        zones=np.array(network.zones)[zones],
        facilities=np.array(network.facilities)[sites],
        services=np.array(network.services)[services],
        offer_facility=np.argsort(sites)[network.offer_facility[offers]],
        offer_service=np.argsort(services)[network.offer_service[offers]],
        facility_benefit=network.facility_benefit[sites],
        demand=network.demand[zones][:, services],
        travel=network.travel[zones][:, sites],
        **changes,
    )


@pytest.mark.parametrize("seed", range(8))
def test_row_order_changes_nothing(seed):
    network, settings = random_case(seed, constrained=False)
    other = shuffled(network, np.random.default_rng(seed))
    assert other.fingerprint == network.fingerprint
    assert solve(other, rule=settings["rule"]).closed == solve(network, rule=settings["rule"]).closed


def test_fingerprint_follows_content_and_not_names():
    network = three_sites()
    assert network.fingerprint == three_sites(name="other", facility_name=["x", "y", "z"]).fingerprint
    assert network.fingerprint != three_sites(capacity=[50, 50, 11]).fingerprint


def test_each_broken_constraint_is_named():
    network = three_sites(status=["keep", "", "close"], max_expansion=[np.inf, np.inf, 5])
    found = Problem(network, target=3, min_providers=2, max_travel=3).outcome([1, 1, 0]).violations
    assert found == (
        "target: a benefit of 2 is below the target of 3",
        "status: A is closed, but marked keep",
        "status: C is open, but marked close",
        "min_providers: s is left with 1 open and needs 2",
        "max_expansion: C needs 110 more capacity, and its limit is 5",
        "max_travel: no open s within 3 of a",
    )


@pytest.mark.parametrize(
    ("changes", "settings", "words"),
    [
        ({}, {"max_travel": 1.5}, r"(?s)within 1.5 of b.*smallest max_travel that would work is 2\b"),
        ({}, {"min_providers": 4}, r"(?s)needs 4.*largest min_providers that would work is 3"),
        ({"max_expansion": 0}, {"decay": 1}, r"max_expansion is too low to keep C \(needs 20\) open"),
        ({"status": ["keep", "keep", ""]}, {"target": 2}, "most that can be reached is 1, given status"),
        ({"benefit": 2}, {"target": 3, "exactly": True}, "without passing it is 2"),
    ],
)
def test_no_plan_says_why(changes, settings, words):
    with pytest.raises(InfeasibleError, match=words):
        solve(three_sites(**changes), **settings)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"capacity": [1, -2, 3]}, r"capacity\[1\] is -2"),
        ({"benefit": [1, 2]}, "benefit has shape"),
        ({"demand": [[np.nan], [1]]}, r"demand\[0, 0\] is nan"),
        ({"offer_facility": [0, 0, 1]}, "listed twice: A"),
        ({"offer_facility": [0, 1, 3]}, "offer_facility holds 3"),
        ({"facilities": ["A", "a", "C"]}, "facilities listed twice"),
        ({"services": ["s", "t"], "demand": np.ones((2, 2))}, "no facility offers 't'"),
        ({"status": "shut"}, "'shut'"),
        ({"travel": None}, "needs flows, travel"),
    ],
)
def test_bad_arrays_are_named(changes, words):
    with pytest.raises(InputError, match=words):
        three_sites(**changes)


@pytest.mark.parametrize(
    "settings",
    [{"target": "lots"}, {"target": -1}, {"target": "nan"}, {"target": True}, {"rule": "near"}, {"decay": -1},
     {"headroom": 20}, {"exactly": "yes"}, {"min_providers": 1.5}, {"tagret": 1}, {"rule": "closest"},
     {"max_travel": 3}, {"travel_weight": 1}, {"calibrate": True}, {"nearest": 3}, {"nearest": 0}],
)  # fmt: skip
def test_bad_settings_are_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        Problem(read_network("campania"), **settings)


def test_gap_against_zero():
    assert (gap(110, 100), gap(0, 0), gap(1, 0)) == (pytest.approx(0.1), 0, None)
