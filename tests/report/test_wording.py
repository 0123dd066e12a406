"""The words for gains and costs, which the terminal and the pages share."""

import numpy as np
import pytest

import heuristics
from heuristics import Network, Problem
from heuristics.model.consequences.standing import standings
from heuristics.model.words import with_unit
from heuristics.report import comparison, front, pages, sentences, standards, tables
from heuristics.report.decisions import decision
from heuristics.report.front_page import front_page
from heuristics.report.gains import against_target
from heuristics.review import costs

CLOSE_A = np.array([True, False, False])
UNITS = {"demand": "pupils", "travel": "km", "cost": "seats", "benefit": "schools"}


def schools(**changes):
    """If A closes, its 208.46 pupils go to B, which then lacks 140.46 seats."""
    given = {"zones": list("abc"), "facilities": list("ABC"), "services": ["school"], "capacity": [300, 568, 200]}
    offers = {"offer_facility": range(3), "offer_service": [0] * 3, "demand": [[208.46], [500], [100]]}
    return Network(**given | offers | {"travel": [[1, 2, 30], [2, 1, 30], [30, 30, 1]], "units": UNITS} | changes)


@pytest.mark.parametrize(
    ("changes", "settings", "expected"),
    [
        ({}, {}, "140 seats"),
        ({}, {"travel_weight": 0.1}, "140.46"),
        ({}, {"benefit_weight": 1}, "140.46"),
        ({"expansion_cost": 0}, {"travel_weight": 1}, "140.46 pupil-km"),
        ({"units": {"cost": "k$"}}, {"travel_weight": 0.1}, "140.46 k$"),
        ({"units": {"cost": "euros"}, "expansion_cost": 900}, {"travel_weight": 0.1}, "140.46 euros"),
    ],
)
def test_only_capacity_is_counted_in_seats(changes, settings, expected):
    problem = Problem(schools(**changes), rule="closest", **settings)
    assert costs.cost_amount(problem, 140.46) == expected
    assert ("seats" in sentences.cost(problem, problem.outcome(CLOSE_A))) == ("seats" in expected)


def test_a_comparison_a_frontier_and_a_front_speak_of_closures_and_whole_seats():
    problem = Problem(schools(), rule="closest", target=1)
    verdict, curve = heuristics.check(problem, CLOSE_A), heuristics.frontier(problem)
    found = heuristics.pareto(problem, ["cost", "benefit"])
    shown = [
        comparison.measures(problem, comparison.sides({"mine": verdict})),
        comparison.standing(verdict),
        tables.frontier_points(curve),
        sentences.reach(curve),
        front.values_table(found, np.arange(len(found.plans))),
        front.finding(found),
    ]
    assert "Best with as many closures" in str(shown)
    assert not any(word in str(shown).lower() for word in ("benefit", "schools", ".46"))


@pytest.mark.parametrize(
    ("target", "said"),
    [
        (-1, "at most 1 more opening than closures"),
        (0, "at least as many closures as openings"),
        (0.5, "at least 1 more closure than openings"),
    ],
)
def test_a_target_with_openings_is_no_negative_benefit(target, said):
    problem = Problem(schools(status=["", "", "candidate"]), rule="closest", target=target)
    text = against_target(problem, problem.outcome(np.zeros(3, dtype=bool)))
    assert text == f"The plan makes 1 opening and 0 closures, for a target of {said}."


def test_an_optimum_that_does_less_than_the_checked_plan_says_so():
    verdict = heuristics.check(Problem(schools(), rule="closest", target=1), np.array([True, False, True]))
    assert comparison.standing(verdict)[-1].endswith("That optimum does less than this plan: it makes 1 closure.")


def test_the_appendix_of_a_check_gives_each_load_once():
    page = pages.check_page({"mine": heuristics.check(Problem(schools(), rule="closest", target=1), CLOSE_A)})
    assert page.partition('id="appendix"')[2].count(">708<") == 1


@pytest.mark.parametrize(("growth", "is_overfull"), [("5%", True), ("50%", False)])
def test_today_is_not_cleared_if_it_breaks_the_limit_on_growth(growth, is_overfull):
    problem = Problem(schools(capacity=[300, 400, 200]), rule="closest", min_load=50, max_growth=growth)
    text = standards.verdict(problem, standings(problem, problem.outcome(CLOSE_A)))
    assert ("meets every standard, but is overfull beyond the limit on growth" in text) == is_overfull


def test_a_true_front_is_not_green_above_a_shortlist_with_cautions():
    found = heuristics.pareto(schools(), ["cost", "benefit"], rule="closest")
    assert "proof optimal" in front_page(found)
    page = front_page(found, [int(found.plans.sum(axis=1).argmax())])
    assert ("proof optimal" in page, "weigh the cautions on 1 plan" in page) == (False, True)


def test_minus_one_and_less_than_one_are_singular():
    assert [with_unit(text, "pupils") for text in ("-1", "<1")] == ["-1 pupil", "<1 pupil"]


def test_a_load_is_not_rounded_to_the_minimum_that_it_misses():
    problem = Problem(schools(demand=[[208], [500], [99.6]]), rule="closest", min_load=100)
    outcome = problem.outcome(CLOSE_A)
    ((_, table),) = standards.fault_tables(problem, outcome, standings(problem, outcome))
    assert table.rows == [("C", "100", "99.6", "99.6", "missed", "missed")]


def test_a_few_closures_that_shut_no_facility_are_named():
    offers = {"offer_facility": [0, 1, 2] * 2, "offer_service": [0] * 3 + [1] * 3, "capacity": 900}
    problem = Problem(schools(services=["infant", "junior"], demand=np.ones((3, 2)), **offers), rule="closest")
    assert decision(problem, problem.outcome(np.arange(6) == 4)) == "Close 1 of 6 offers: junior at B."
