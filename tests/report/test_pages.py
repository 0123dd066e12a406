import re
from dataclasses import replace

import numpy as np
import pytest

import heuristics
from heuristics.model.words import facility_names, number, percent
from heuristics.report import comparison, sentences, tables
from heuristics.report.agreement import cheaper_plan
from heuristics.report.pages import frontier_page, solve_page
from heuristics.report.plots import plot_frontier
from heuristics.report.routes import main_routes


@pytest.fixture(scope="module")
def campania():
    return heuristics.read_network("campania")


def sections(page):
    return re.findall(r'<section id="(\w+)"', page)


def test_the_utilisation_grid_by_hand(campania):
    problem = heuristics.Problem(campania)
    grid = tables.utilisation_grid(problem, problem.outcome([o == ("SUN", "Mechanical") for o in campania.offers]))
    assert grid.header == ["BN", "NA", "PT", "SA", "SUN", "All"]
    # NA takes 455/592 of 689 against 600; SA takes 159.4 against 150; all is 689 over 750.
    assert ("Mechanical", "", "", "76%", "88%", "", "", "91%", "106%", "97%", "closed", "81%", "92%") in grid.rows
    assert grid.rows[-1][-2:] == ("55%", "56%")


def test_a_wide_network_gets_totals_and_folded_lists():
    network = heuristics.generate_network(zones=30, facilities=40, services=12, density=0.1)
    result = heuristics.solve(network, target="30%")
    page = solve_page(result)
    order = ["decision", "roll", "map", "users", "utilisation", "frontier", "assumptions"]
    order += ["closures", "receivers", "capacity", "convergence"]
    assert sections(page) == order
    assert "Show every facility" in page
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:", "#appe"}


def test_a_network_with_no_demand_and_no_capacity_still_gets_its_report():
    network = heuristics.generate_network(zones=2, facilities=2, services=1, density=1)
    result = heuristics.solve(replace(network, demand=0.0, capacity=0.0, benefit=0.0))
    page = solve_page(result, heuristics.frontier(result.problem))
    assert "No user has to move." in page
    assert not re.search(r"\b(nan|inf)\b", re.sub(r'src="[^"]*"', "", page))


def test_the_frontier_page_features_the_free_plan(campania):
    page = frontier_page(heuristics.frontier(campania))
    assert sections(page)[:2] == ["frontier", "decision"]
    assert "Close 13 of 29 offers" in page


def test_a_plan_off_the_curve_is_explained(campania):
    curve, best = heuristics.frontier(campania), heuristics.solve(campania, target=14)
    assert "Proved optimal" in solve_page(best, curve)
    plan = np.array([offer == ("NA", "Mechanical") for offer in campania.offers])
    poor = heuristics.solve(campania, target=1, solver=lambda problem, run: run.offer(plan))
    page = solve_page(poor, curve)
    assert re.search(r"This plan is not the cheapest\..* and costs 0\.", page)
    assert "best found" not in page


@pytest.mark.parametrize("step", [1, 4])
def test_the_curve_never_lies_above_the_plan_that_it_shows(campania, step):
    best, rough = (
        heuristics.solve(campania, target=14),
        heuristics.frontier(campania, step=step, stop={"evaluations": 1}),
    )
    assert best.problem.outcome(rough.plan(14)).cost > 2 * best.cost
    drawn = plot_frontier(rough, best.outcome).lines[0]
    assert np.interp(14, *drawn.get_data()) == pytest.approx(best.cost)
    assert cheaper_plan(best, rough, ()) is None


def test_a_gap_in_the_hundreds_is_called_no_useful_bound(campania):
    result = replace(heuristics.solve(campania, target=20), status="feasible")
    assert "at most 1.00% above" in sentences.proof(replace(result, bound=600.0))
    assert "no useful bound" in sentences.proof(replace(result, bound=1e-9))


def test_numbers_and_names():
    values = 0, -0.0, 0.012345, 9.447635, 100, 1234567.8, 1e-9
    assert list(map(number, values)) == ["0", "0", "0.0123", "9.45", "100", "1,234,568", "1.0e-09"]
    assert [percent(0), percent(0.001), percent(0.244, 1)] == ["0%", "<1%", "24.4%"]
    network = replace(heuristics.generate_network(facilities=4), facility_name=["Twin", "Twin", "Own", ""])
    assert list(facility_names(network).values()) == ["Twin (F1)", "Twin (F2)", "Own", "F4"]


def one_service(facilities, **given):
    offers = {"offer_facility": range(facilities), "offer_service": [0] * facilities, "capacity": 1000}
    return heuristics.Network(facilities=list("ABCDEFG"[:facilities]), services=["care"], **offers, **given)


@pytest.mark.parametrize("rule", ["probabilistic", "transfer"])
@pytest.mark.parametrize(
    ("changes", "title"),
    [
        ({}, "Load today"),
        ({"travel": [[np.inf, 1], [1, 2]]}, "Modelled load today"),
        ({"demand": [[200], [20]]}, "Modelled load today"),
    ],
)
def test_flows_that_are_dropped_or_scaled_are_no_observed_loads(rule, changes, title):
    flows = {"flow_zone": [0, 1, 1], "flow_offer": [0, 0, 1], "flow": [100, 10, 10], "travel": [[1, 1], [1, 2]]}
    assert (
        tables.load_title(heuristics.Problem(one_service(2, zones=["Y", "Z"], **flows | changes), rule=rule)) == title
    )


def test_each_of_six_even_receivers_has_a_route():
    receivers = {"sender_offer": [0] * 6, "receiver_offer": range(1, 7), "receiver_share": [1] * 6}
    network = one_service(7, zones=["Z"], demand=[[600]], travel=[range(1, 8)], **receivers)
    routes = main_routes(network, heuristics.effects(heuristics.Problem(network, rule="transfer"), np.arange(7) == 0))
    assert sorted(routes) == [(0, receiver, pytest.approx(100)) for receiver in range(1, 7)]


def test_a_comparison_of_many_groups_shows_the_one_hit_hardest():
    zones = [f"z{number}" for number in range(11)]
    network = one_service(2, zones=zones, zone_group=zones, demand=[[1]] + [[9]] * 10, travel=[[1, 2]] + [[2, 1]] * 10)
    problem, plan = heuristics.Problem(network, rule="closest"), np.array([True, False])
    side = comparison.Side("plan", problem.outcome(plan), heuristics.effects(problem, plan), ())
    rows = dict(comparison.measures(problem, [side]).rows)
    assert (rows["Has to move, z0"], rows["Groups not shown, of which fewer move"]) == ("100.0%", "1")


def test_nearly_everyone_within_a_limit_is_not_everyone():
    network = one_service(2, zones=["near", "far"], demand=[[10_000], [2]], travel=[[1, 2], [70, 80]])
    problem = heuristics.Problem(network, rule="closest", max_travel=30, remote_zones="no_worse")
    assert ("30", ">99.9%", ">99.9%") in tables.within_limits(network, heuristics.effects(problem, [False, False])).rows
