import itertools

import numpy as np
import pytest

from heuristics import Network, Problem, effects, generate_network, read_network
from heuristics.model.consequences.effects import Travel


def road(**changes):
    """Zones at km 0, 4 and 10 of a road, and facilities A, B and C at km 1, 5 and 12."""
    given = {
        "zones": ["west", "middle", "east"],
        "facilities": ["A", "B", "C"],
        "services": ["scan"],
        "offer_facility": [0, 1, 2],
        "offer_service": [0, 0, 0],
        "capacity": 100,
        "demand": [[60], [30], [10]],
        "travel": [[1, 5, 12], [3, 1, 8], [9, 5, 2]],
        "zone_group": ["town", "town", "country"],
    }
    return Network(**given | changes)


def test_closest_rule_by_hand():
    found = effects(Problem(road(), rule="closest"), [0, 1, 1])  # middle goes from 1 to 3, and east from 2 to 9
    assert (found.overall.demand, found.overall.displaced, found.unserved) == (100, 40, 0)
    assert found.overall.before == Travel(mean=1.1, p90=1, worst=2)
    assert found.overall.after == Travel(mean=2.4, p90=3, worst=9)
    assert found.by_group["town"].after == Travel(mean=150 / 90, p90=3, worst=3)
    assert found.by_group["country"].displaced == 10
    assert list(found.hardest_hit) == ["east", "middle"]
    assert [(move.facility, move.demand, move.to) for move in found.moves] == [
        ("B", 30, {"A": 30}),
        ("C", 10, {"A": 10}),
    ]


def test_groups_count_demand_by_their_shares():
    network = road(zone_group=["town", "", ""], groups={"old": [0, 0.5, 0.2], "poor": [0.5, 0.1, 0]})
    found = effects(Problem(network, rule="closest"), [0, 1, 1]).by_group
    assert {name: (each.demand, each.displaced) for name, each in found.items()} == {
        "old": (17, 17),
        "poor": (33, 3),
        "town": (60, 0),
    }
    assert found["old"].after == Travel(mean=pytest.approx((15 * 3 + 2 * 9) / 17), p90=9, worst=9)
    assert found["poor"].after == Travel(mean=pytest.approx(39 / 33), p90=1, worst=3)


def test_a_table_of_whole_zones_has_the_effects_of_the_column():
    networks = road(zone_group=["town", "town", ""]), road(zone_group="", groups={"town": [1, 1, 0]})
    column, table = (effects(Problem(each, rule="closest"), [0, 1, 1]).by_group for each in networks)
    assert list(column) == list(table) == ["", "town"]
    assert column == table


def test_gravity_by_hand():
    # With decay 1 the weights are 1, 1/2 and 1/4: shares of 4/7, 2/7 and 1/7, and without A of 2/3 and 1/3.
    network = road(zones=["only"], demand=[[70]], travel=[[1, 2, 4]], zone_group="")
    found = effects(Problem(network, decay=1), [1, 0, 0])
    assert found.overall.displaced == pytest.approx(40)
    assert found.moves[0].to == pytest.approx({"B": 80 / 3, "C": 40 / 3})
    assert found.overall.before.mean == pytest.approx(12 / 7)
    assert found.overall.after.worst == pytest.approx(8 / 3)
    assert found.by_group == {}


def test_without_travel_it_gives_who_moves_where():
    network = read_network("campania")
    found = effects(Problem(network), [offer == ("SUN", "Mechanical") for offer in network.offers])
    assert found.moves[0].to == pytest.approx({"NA": 97 * 455 / 592, "SA": 97 * 137 / 592})
    assert found.by_service["Mechanical"].displaced == pytest.approx(97)
    assert found.by_service["Civil"].displaced == 0
    assert found.overall.before is found.overall.after is None
    assert found.zone_harm == pytest.approx([97 / 3410])


@pytest.mark.parametrize("rule", ["closest", "probabilistic"])
def test_demand_with_nothing_in_reach_is_unserved_and_left_out_of_travel(rule):
    problem = Problem(road(travel=[[1, np.inf, np.inf], [np.inf, 1, np.inf], [np.inf, np.inf, 2]]), rule=rule)
    found = effects(problem, [0, 0, 1])
    assert (found.unserved, found.overall.displaced) == pytest.approx((10, 10))
    assert found.overall.after == Travel(1, 1, 1)
    assert found.moves[0].to == {}
    everything = effects(problem, [1, 1, 1])
    assert (everything.unserved, everything.overall.after) == (100, None)


def test_a_zone_without_demand_is_neither_the_worst_nor_hit():
    found = effects(Problem(road(demand=[[60], [30], [0]]), rule="closest"), [0, 1, 1])
    assert found.overall.after.worst == 3
    assert list(found.hardest_hit) == ["middle"]


@pytest.mark.parametrize(
    ("rule", "nearest", "seed"), list(itertools.product(["closest", "probabilistic"], [None, 7], range(3)))
)
def test_agrees_with_the_shares_of_the_rule(rule, nearest, seed):
    network = generate_network(zones=40, facilities=12, services=3, density=0.9, seed=seed)
    problem = Problem(network, rule=rule, nearest=nearest)
    plan = np.random.default_rng(seed).random(network.offer_count) < 0.3
    found = effects(problem, plan)
    assert found.overall.before.mean * network.demand.sum() == pytest.approx(problem.today.travel)
    assert found.overall.after.mean * network.demand.sum() == pytest.approx(problem.outcome(plan).travel)
    for move, offer in zip(found.moves, np.flatnonzero(plan), strict=True):
        service = network.offer_service[offer]
        span = problem.spans[service]
        before, after = (problem.rule.shares(service, mask[span]) for mask in (np.ones_like(plan), ~plan))
        moved = after @ (before[offer - span.start] * network.demand[:, service])
        expected = {facility: amount for (facility, _), amount in zip(network.offers[span], moved, strict=True)}
        assert move.to == pytest.approx({facility: expected[facility] for facility in move.to})
        ranked = enumerate(sorted(moved[moved > 0], reverse=True))
        named = [amount for place, amount in ranked if place < 5 or amount >= move.demand / 10]
        assert list(move.to.values()) == pytest.approx(named)
        assert sum(move.to.values()) + move.elsewhere == pytest.approx(move.demand)
