"""Standards before and after, on a network that is small enough to work out by hand."""

import json
from dataclasses import replace

import numpy as np
import pytest

import heuristics
from heuristics import Constraint, LoadRange, Measure, Network, Problem, Rows
from heuristics.model.consequences.standing import Standing, standings
from heuristics.report import comparison, sentences, standards
from heuristics.report.assumptions import assumptions
from heuristics.report.reasons import alternatives
from heuristics.report.sheets import plan_sheet

CLOSE_C = np.array([False, False, True])


def line(**changes):
    """Sites A, B and C at 0, 10 and 30, each with its own zone. The zones' demand is 60, 30 and 10."""
    given = {
        "zones": ["a", "b", "c"],
        "facilities": ["A", "B", "C"],
        "services": ["care"],
        "offer_facility": [0, 1, 2],
        "offer_service": [0, 0, 0],
        "capacity": 100,
        "demand": [[60], [30], [10]],
        "travel": [[0, 10, 30], [10, 0, 20], [30, 20, 0]],
        "zone_group": ["town", "farm", "farm"],
    }
    return Network(**given | changes)


def two_levels(**changes):
    """The same, with surgery at A and C as well. Its demand is 5, 0 and 15."""
    offers = {"services": ["care", "surgery"], "offer_facility": [0, 1, 2, 0, 2], "offer_service": [0, 0, 0, 1, 1]}
    return line(**offers, demand=[[60, 5], [30, 0], [10, 15]], **changes)


def stand(network, plan, **settings):
    problem = Problem(network, rule="closest", target=0, **settings)
    return standings(problem, problem.outcome(plan))


def rows(found):
    return [tuple(row) for row in standards.overview([("After", found)]).rows]


class AtLeastTwo(Constraint):
    def forms(self, baseline):
        yield Rows(np.ones(3), lower=2, names=["closures"])


class Small(Constraint):
    def forms(self, baseline):
        yield LoadRange(most=[np.inf, np.inf, 5])


def test_the_older_constraints_are_no_standards():
    network = line(status=["keep", "", ""], max_expansion=5)
    assert stand(network, CLOSE_C, max_travel=25, max_growth="10%", min_providers=2) == ()


def test_who_is_below_the_minimum():
    network = line(min_load=[np.nan, 45, np.nan])
    problem = Problem(network, rule="closest", min_load=20)
    outcome = problem.outcome(CLOSE_C)
    (found,) = standings(problem, outcome)
    assert (found.today.offers, found.after.offers) == ([2, 1], [1])  # C has half its minimum, and B two thirds
    assert standards.verdict(problem, [found]) == (
        "Today's network does not meet the minimum load. The plan does not meet the minimum load."
    )
    ((_, table),) = standards.fault_tables(problem, outcome, [found])
    assert table.rows == [("B", "45", "30", "40", "missed", "missed"), ("C", "20", "10", "–", "missed", "closed")]
    header, cells = plan_sheet(problem, outcome)
    assert (header[-2], [row[-2] for row in cells]) == ("min_load", [20, 45, 20])


def test_within_alone_reports_coverage_at_each_limit_and_by_group():
    found = stand(line(), CLOSE_C, within=[20, 5])
    assert rows(found) == [("Covered within 5", "100.0%", "90.0%"), ("Covered within 20", "100.0%", "100.0%")]
    assert standards.verdict(Problem(line()), found) == ""
    (by_group,) = standards.details(found)
    assert [row[:2] for row in by_group.rows] == [("farm", "100.0% → 75.0%"), ("town", "100.0% → 100.0%")]


def test_a_column_of_groups_gets_no_array_of_zones_for_each_group():
    network = line()
    assert stand(network, CLOSE_C, within=5)
    assert "group_shares" not in vars(network)


def test_each_row_of_the_coverage_table_has_its_standard_beside_it():
    network = two_levels(groups={"old": [0.5, 0, 1]}, coverage=[(5, 0.8, None, "old"), (5, 0.9, "care", None)])
    found = stand(network, [False, False, True, False, False])
    assert rows(found) == [
        ("Covered within 5 (care, old)", "at least 80%", "100.0% (met)", "75.0% (missed)"),
        ("Covered within 5 (surgery, old)", "at least 80%", "100.0% (met)", "100.0% (met)"),
        ("Covered within 5 (care)", "at least 90%", "100.0% (met)", "90.0% (met)"),
        ("Covered within 5", "", "100.0%", "91.7%"),
    ]
    by_service, by_group = standards.details(found)
    assert by_service.rows == [("care", "100.0% → 90.0%"), ("surgery", "100.0% → 100.0%")]
    assert dict(by_group.rows)["old"] == "100.0% → 82.6%"  # 10 of 57.5 are lost


def test_a_lost_requirement_and_the_share_that_moves():
    network = two_levels(requires=[("surgery", "care")])
    lost, most, *groups = stand(network, [False, False, True, False, False], max_moved="15%")
    assert (lost.today.met, lost.after.met, lost.after.offers) == (True, False, [4])
    assert (most.after.value, most.after.met) == (pytest.approx(10 / 55), False)
    assert standards.details(groups)[0].rows == [("farm", "0.0% → 18.2% (missed)"), ("town", "0.0% → 0.0%")]


def test_a_near_miss_does_not_read_as_the_standard():
    measure = Measure("coverage", "Covered", 0.89996, least=0.9, met=False, is_share=True)
    assert rows([Standing(measure, replace(measure, value=0.9996, met=True))])[0][2:] == (
        "89.996% (missed)",
        ">99.9% (met)",
    )


def test_a_constraint_of_the_users_own_is_met_or_not():
    (found,) = stand(line(), [False, True, True], constraints=[AtLeastTwo()])
    record = json.loads(json.dumps(found.to_dict(line())))
    assert record["key"] == "AtLeastTwo"
    assert record["today"] == {"value": 1, "met": False, "offers": [], "notes": ["closures: 0, and it needs 2"]}
    assert record["after"] == {"value": 0, "met": True, "offers": [], "notes": []}


def test_each_constraint_has_its_sentence_in_the_assumptions():
    network = two_levels(requires=[("surgery", "care")], status=["keep", "", "", "", ""])
    settings = {"min_load": 5, "within": 20, "min_coverage": "90%", "max_moved": "50%", "max_travel": 30}
    assert assumptions(Problem(network, **settings))["Constraints"] == (
        "1 offer must stay open. Each service keeps at least 1 open offer. "
        "Each zone with demand keeps an open offer within 30. An offer that stays open has a load of at least 5. "
        "While an offer is open, its facility keeps the services that it requires: surgery requires care. "
        "Demand is covered if its zone's nearest open offer is within a limit, whichever offer it uses. "
        "A plan covers at least 90% of the demand for each service within 20. "
        "At most 50% of each group's demand uses an offer today that closes."
    )
    assert "AtLeastTwo applies" in assumptions(Problem(line(), constraints=[AtLeastTwo()]))["Constraints"]


def test_each_part_of_a_cost_has_its_own_name():
    costs = {"travel_weight": 2, "within": 5, "uncovered_weight": 3, "extra_cost": lambda plans, _: 7 * plans.sum(1)}
    problem = Problem(line(capacity=[60, 35, 10]), rule="closest", **costs)
    outcome = problem.outcome(CLOSE_C)
    parts = "5 for capacity, 400 for travel (which is 200), 30 for uncovered demand (which is 10) and 7 for other costs"
    assert parts in sentences.cost(problem, outcome)
    side = comparison.Side("plan", outcome, heuristics.effects(problem, CLOSE_C), ())
    assert dict(comparison.measures(problem, [side]).rows)["Of that, for uncovered demand"] == "30"
    assert "uncovered demand costs 3. A further cost" in assumptions(problem)["Cost"]


def test_closures_that_a_standard_calls_for_are_neither_surplus_nor_free():
    result = heuristics.solve(line(status=["keep", "", ""]), rule="closest", target=0, min_load=45, travel_weight=1)
    assert "Closures are needed to meet the minimum load." in sentences.surplus(result)[0]
    free = sentences.free_closures(heuristics.frontier(result.problem))
    assert "meet the minimum load. The cheapest plan found makes 2 closures, and costs 600." in free
    why = alternatives(result.problem, heuristics.explain(result.problem, result.plan))
    assert why.rows[0][-1] == "No plan that keeps it meets the constraints"


def test_a_closure_that_the_users_own_limit_forces_is_put_down_to_it():
    problem = Problem(line(), rule="closest", target=0, constraints=[Small()])
    assert alternatives(problem, heuristics.explain(problem, CLOSE_C)).rows[0][-1].endswith("out by Small")
    message = dict(heuristics.cautions(problem, CLOSE_C))["forced_closure"]
    assert message.endswith("C (a load of 10 today, and a limit of 5). Raise the limit (Small).")


def test_advice_allows_for_a_standard_that_calls_for_closures():
    def advice(**settings):
        problem = Problem(line(demand=[[60], [30], [0]]), rule="closest", **settings)
        return dict(heuristics.cautions(problem, [False, True, True]))

    assert advice(min_load=50)["few_providers"].endswith("meet min_load, so a tight limit may leave no plan.")
    assert "minimum load" in advice(min_load=50)["closes_unused"]
    assert "min_load" not in advice()["few_providers"]
