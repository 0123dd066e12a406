"""What a board member reads: figures that mean what they seem to, plain words, and a page that agrees with itself."""

import html
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import heuristics
from heuristics import Network, Problem
from heuristics.checking import with_shared_bests
from heuristics.model.words import with_unit
from heuristics.report import comparison, pages, sentences, tables
from heuristics.report.agreement import cheaper_plan, with_shared_bounds
from heuristics.report.figures import to_bytes
from heuristics.report.headline import key_figures
from heuristics.report.maps import plot_map
from heuristics.report.routes import geojson
from heuristics.report.sheets import plan_sheet
from heuristics.report.shortlist import adoptable
from heuristics.report.verdict import CONCERNS
from heuristics.review import costs

CLOSE_A = np.array([True, False, False])
SETTING = re.compile(r"[a-z]+_[a-z]+|\w=\w|stop\.\w|--\w|MILP")


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr(pages, "_picture", lambda *_: "")


def schools(**changes):
    """A's 208 pupils are 2 from B, which has 500 pupils in 568 seats. C is far away, and half empty."""
    given = {"zones": list("abc"), "facilities": list("ABC"), "services": ["school"], "capacity": [300, 568, 200]}
    offers = {"offer_facility": range(3), "offer_service": [0] * 3, "demand": [[208], [500], [100]]}
    return Network(**given | offers | {"travel": [[1, 2, 30], [2, 1, 30], [30, 30, 1]]} | changes)


def words(page):
    return " ".join(html.unescape(re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL)).split())


def headline(problem):
    found = key_figures(problem, problem.outcome(CLOSE_A), heuristics.effects(problem, CLOSE_A))
    return {each.label: f"{each.value} {each.unit}".strip() for each in found}


def test_708_pupils_in_568_seats_are_125_percent():
    problem = Problem(schools(), rule="closest")
    outcome = problem.outcome(CLOSE_A)
    assert tables.receivers(problem, outcome).rows == [("B", "568", "500", "708", "88%", "125%")]
    assert tables.utilisation_totals(problem, outcome, "Facility").rows[1][-1] == "125%"
    assert sentences.utilisation(problem, outcome).endswith("76% to 105%, and is 89% once the capacity is added.")
    header, rows = plan_sheet(problem, outcome)
    row = dict(zip(header, list(rows)[1], strict=True))
    assert (row["utilisation_after"], row["utilisation_without_added"]) == (1, 708 / 568)


def test_capacity_that_is_lacking_today_is_not_put_down_to_the_plan():
    problem = Problem(schools(capacity=[300, 450, 200]), rule="closest")
    assert sentences.capacity(problem, problem.outcome(CLOSE_A)).endswith("Of that, 50 is lacking today already.")


def test_a_cost_of_travel_is_in_patient_minutes():
    network = schools(capacity=1000, units={"demand": "patients", "travel": "minutes"})
    problem = Problem(network, rule="closest", travel_weight=1)
    assert headline(problem)["Total travel"] == "1,016 patient-minutes"
    assert "Cost" not in headline(problem)
    assert "1,016 patient-minutes, against 808 patient-minutes" in sentences.cost(problem, problem.outcome(CLOSE_A))


def test_each_part_of_a_mixed_cost_is_in_its_own_unit():
    network = schools(units={"demand": "babies", "travel": "km"})
    problem = Problem(network, rule="closest", travel_weight=2, within=1, uncovered_weight=3)
    expected = {"Capacity to add": "140 babies", "Total travel": "1,016 baby-km", "Uncovered demand": "208 babies"}
    assert expected.items() <= headline(problem).items()
    assert costs.cost_unit(problem) == ""


@pytest.mark.parametrize(
    ("units", "settings", "saving", "said"),
    [
        ({"cost": "£", "benefit": "£"}, {}, 60, "The net saving is £60, which is the benefit less the cost."),
        ({"cost": "£", "benefit": "£"}, {"travel_weight": 1}, -148, "net loss is £148"),
        ({"cost": "£", "benefit": "£"}, {"travel_weight": 1}, -148, "capacity counts, the net saving is £60"),
        ({"cost": "£", "benefit": "posts"}, {}, None, ""),
        ({}, {}, None, ""),
    ],
)
def test_the_net_saving_needs_one_unit(units, settings, saving, said):
    problem = Problem(schools(benefit=200, units=units), rule="closest", **settings)
    outcome = problem.outcome(CLOSE_A)
    assert costs.net_saving(problem, outcome) == saving
    assert said in "".join(sentences.net_saving(problem, outcome)) if said else "Net saving" not in headline(problem)


def test_settings_are_named_only_in_the_assumptions():
    problem = Problem(schools(zone_group=list("xyy")), rule="closest", target=1, min_load=150, max_growth="60%")
    result = heuristics.solve(problem)
    verdicts = {
        "mine": heuristics.check(problem, CLOSE_A),
        "yours": heuristics.check(problem, result.plan),
    }
    curve = heuristics.frontier(problem)
    solved = pages.solve_page(result, curve, None, heuristics.explain(problem, result.plan))
    for page in (solved, pages.frontier_page(curve), pages.check_page(verdicts)):
        before, assumptions, after = re.split(r'(<section id="assumptions">.*?</section>)', page, flags=re.DOTALL)
        assert not SETTING.findall(words(before + after))
    assert all(caution.advice in words(assumptions) for caution in verdicts["mine"].cautions)
    opening = words(pages.check_page(verdicts).partition("</section>")[0])
    assert "mine does not meet the " in opening
    assert not any(caution.finding in opening for caution in verdicts["mine"].cautions)
    assert verdicts["mine"].cautions


@pytest.fixture(scope="module")
def campania():
    network = heuristics.read_network("campania")
    return heuristics.solve(network, target=20), heuristics.frontier(network, stop={"evaluations": 1})


def test_the_frontier_knows_what_the_solve_proved(campania):
    best, rough = campania
    points = {point.target: point for point in with_shared_bounds(best, rough, None)[1].points}
    assert (points[20].status, points[20].cost) == ("optimal", pytest.approx(606))
    assert all(point.bound >= 606 - 1e-6 for target, point in points.items() if target > 20)
    assert (points[19].status, points[19].bound < 606) == ("feasible", True)
    assert "This plan's own point is among those proved." in words(pages.solve_page(best, rough))


def test_the_solve_knows_what_the_frontier_proved(campania):
    unproved = replace(campania[0], status="feasible", bound=None)
    page = words(pages.solve_page(unproved, heuristics.frontier(unproved.problem)))
    assert ("Proved optimal:" in page, "Not proved" in page) == (True, False)


def test_a_cheaper_plan_among_the_reasons_is_in_the_headline():
    poor = heuristics.solve(schools(), rule="closest", target=1, solver=lambda _, run: run.offer(np.arange(3) == 1))
    reasons = heuristics.explain(poor.problem, poor.plan)
    assert (poor.cost, cheaper_plan(poor, None, reasons).cost) == (408, 8)  # closing C sends its 100 to A
    assert "not the cheapest" in words(pages.solve_page(poor, None, None, reasons).partition("</section>")[0])


def test_plans_of_one_comparison_share_the_proof_of_the_optimum():
    problem = Problem(schools(), rule="closest", target=1)
    proved, other = (heuristics.check(problem, np.arange(3) == closed) for closed in (0, 1))
    shared = with_shared_bests([proved, replace(other, optimum=None)])[1]
    assert "this plan costs 400" in " ".join(comparison.standing(shared))


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ([179, 10], [-177, 14], [[[179, 10], [180, 11]], [[-180, 11], [-177, 14]]]),
        ([-177, 14], [179, 10], [[[-177, 14], [-180, 11]], [[180, 11], [179, 10]]]),
        ([180, 10], [-179, 14], [[-180, 10], [-179, 14]]),
        ([-1, 10], [1, 14], [[-1, 10], [1, 14]]),
    ],
)
def test_a_line_is_cut_at_the_antimeridian(start, end, expected):
    problem = Problem(schools(facility_xy=[start, end, [0, 0]], geographic=True), rule="closest")
    line = geojson(problem, problem.outcome(CLOSE_A), heuristics.effects(problem, CLOSE_A))["features"][-1]["geometry"]
    assert line == {"type": "MultiLineString" if np.ndim(expected) == 3 else "LineString", "coordinates": expected}


def test_the_frontier_gives_each_net_saving():
    problem = Problem(schools(benefit=200, units={"cost": "£", "benefit": "£"}), rule="closest")
    table = tables.frontier_points(heuristics.frontier(problem))
    column = table.header.index("Net saving")
    assert {row[1]: row[column] for row in table.rows} == {"0": "0", "200": "192", "400": "160"}
    assert [table.header[each] for each in table.text] == ["Proved", ""]
    assert "Net saving" not in tables.frontier_points(heuristics.frontier(schools(), rule="closest")).header


def test_forbidden_capacity_is_not_counted_in_patient_minutes():
    network = schools(units={"demand": "patients", "travel": "minutes"})
    problem = Problem(network, rule="closest", travel_weight=1, max_growth=0)
    assert "The cost is 1,156, against 808 today." in sentences.cost(problem, problem.outcome(CLOSE_A))


def test_a_facility_that_must_grow_is_not_mapped_as_unchanged():
    """B takes in 40, which is under a tenth of its load, and so needs 40 more seats."""
    network = schools(demand=[[40], [500], [100]], capacity=[300, 500, 200], facility_xy=[[0, 0], [1, 0], [9, 5]])
    problem = Problem(network, rule="closest")
    ax = plot_map(problem, problem.outcome(CLOSE_A), heuristics.effects(problem, CLOSE_A))
    drawn = {each.get_label(): each.get_offsets().tolist() for each in ax.collections}
    assert (drawn["Takes in users"], drawn["Little or no change"]) == ([[1, 0]], [[9, 5]])


def test_the_headline_says_which_capacity_a_figure_counts():
    """B lacks 50 seats today and 258 after. A lacks 8 today, but closes."""
    problem = Problem(schools(capacity=[200, 450, 200]), rule="closest")
    figures = key_figures(problem, problem.outcome(CLOSE_A), heuristics.effects(problem, CLOSE_A))
    assert ("Capacity to add", "258", "", "50 of it lacking today") in figures
    assert ("Utilisation", "124%", "before adding", "today 95%") in figures
    assert "is 95%, and is drawn at 89%" in sentences.today_expanded(problem)  # 808 in 850 seats, and in 908
    assert not sentences.today_expanded(Problem(schools(), rule="closest"))


def side_by_side(problem):
    side = comparison.Side("mine", problem.outcome(CLOSE_A), heuristics.effects(problem, CLOSE_A), ())
    return dict(comparison.measures(problem, [side]).rows)


def test_a_comparison_says_what_its_cost_and_capacity_hold():
    assert side_by_side(Problem(schools(capacity=[200, 450, 200]), rule="closest"))["Of that, lacking today"] == "50"
    network = schools(units={"demand": "patients", "travel": "minutes"})
    rows = side_by_side(Problem(network, rule="closest", travel_weight=1, max_growth=0))
    assert (rows["Cost"], rows["Total travel (patient-minutes)"]) == ("1,156", "1,016")


@pytest.mark.parametrize(
    ("other", "bound", "status"), [(7, 7, "feasible"), (10, 10, "optimal"), (11, 5, "feasible")], ids=str
)
def test_plans_of_equal_benefit_share_a_bound_that_no_plan_refutes(other, bound, status):
    one = heuristics.check(Problem(schools(), rule="closest", target=1), CLOSE_A)
    weak, strong, more = (
        replace(one, best=replace(one.best, cost=10, status="feasible", bound=each)) for each in (5, other, 8)
    )
    more = replace(more, outcome=one.problem.outcome(~CLOSE_A))  # its bound is for a higher benefit
    best = with_shared_bests([weak, strong, more])[0].best
    assert (best.bound, best.status) == (bound, status)


def test_a_tie_is_in_the_headline():
    for capacity, is_tied in ((1000, True), ([300, 568, 200], False)):
        result = heuristics.solve(schools(capacity=capacity), rule="closest", target=1)
        page = pages.solve_page(result, None, None, heuristics.explain(result.problem, result.plan))
        assert ("Cost alone does not decide" in page.partition("</section>")[0]) == is_tied


def test_long_lists_follow_the_assumptions_and_the_closures_are_named_first(monkeypatch):
    monkeypatch.setattr(pages, "_MOST_ROWS", 1)
    result = heuristics.solve(schools(), rule="closest", target=1, min_load=150)
    page = pages.solve_page(result, None, None, heuristics.explain(result.problem, result.plan))
    body, appendix = (re.findall(r'<section id="(\w+)"', part) for part in page.split('id="appendix"'))
    assert body == ["decision", "roll", "users", "standards", "utilisation", "frontier", "assumptions"]
    assert appendix == ["closures", "receivers", "capacity", "faults", "why", "convergence"]
    assert "What closes C The appendix" in words(page)


def test_a_facility_that_keeps_a_service_is_listed_with_what_closes():
    offers = {"offer_facility": [0, 1, 2] * 2, "offer_service": [0] * 3 + [1] * 3, "capacity": 900}
    network = schools(services=["infant", "junior"], demand=np.ones((3, 2)), facility_name=list("zYX"), **offers)
    problem = Problem(network, rule="closest")
    outcome = problem.outcome(np.array([1, 0, 0, 1, 1, 0], dtype=bool))
    assert tables.closures_by_name(problem, outcome) == [("Y", "junior"), ("z", "")]


def test_a_name_on_a_crowded_map_hides_no_receiver():
    """The first of 60 facilities closes, and its users go to the one just east of it."""
    ids, xy = [f"Facility number {n}" for n in range(60)], [[50, 50], [56, 50], *([n * 2, 0] for n in range(58))]
    places = {"zones": ids, "facilities": ids, "zone_xy": xy, "facility_xy": xy, "demand": np.ones((60, 1))}
    problem = Problem(
        schools(**places, offer_facility=range(60), offer_service=[0] * 60, capacity=9, travel=None), rule="closest"
    )
    plan = np.arange(60) == 0
    ax = plot_map(problem, problem.outcome(plan), heuristics.effects(problem, plan))
    (label,) = (text for text in ax.texts if text.get_text() == ids[0])
    assert not label.get_window_extent().contains(*ax.transData.transform(xy[1]))


@pytest.mark.parametrize("zone_xy", [None, [[0, 0], [30, 100], [90, 110]]])
def test_the_scale_bar_is_as_long_as_it_says(zone_xy):
    problem = Problem(schools(facility_xy=[[0, 0], [30, 100], [90, 110]], zone_xy=zone_xy), rule="closest")
    ax = plot_map(problem, problem.outcome(CLOSE_A), heuristics.effects(problem, CLOSE_A))
    to_bytes(ax, "svg")
    (bar,) = (line for line in ax.lines if line.get_gid() == "scale")
    said = float(ax.texts[0].get_text().split()[0])
    assert np.ptp(bar.get_xdata()) * np.ptp(ax.get_xlim()) == pytest.approx(said, rel=0.01)


@pytest.mark.parametrize(("capacity", "is_green"), [(1000, True), ([300, 500, 100], False)])
def test_a_proved_plan_is_green_only_without_cautions(capacity, is_green):
    """A closes, and its pupils go to B. That has room for them, or else must grow from 500 seats to 800."""
    demand = [[208], [500], [100]] if is_green else [[300], [500], [100]]
    network = schools(capacity=capacity, demand=demand, status=["", "keep", "keep"])
    result = heuristics.solve(network, rule="closest", target=1)
    assert result.status == "optimal"
    for page in pages.solve_page(result), pages.check_page({"mine": heuristics.check(result.problem, result.plan)}):
        top = page.partition("</section>")[0]
        assert (top.count('class="proof'), 'class="cautions' in top) == (1, False)
        assert ("proof optimal" in top) == is_green
        assert ("raises no caution" if is_green else "but before deciding, weigh large growth at a site") in words(top)


def test_the_verdict_has_words_for_every_caution():
    manual = (Path(__file__).parents[2] / "docs" / "cautions.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| `(\w+)` \|", manual, flags=re.MULTILINE)) == set(CONCERNS)


def test_each_group_stands_beside_everyone_who_is_not_in_it():
    """A quarter of A's 208 pupils are poor, and half of B's 500. C has no row. So 156 of the other 506 move."""
    problem = Problem(schools(groups={"poor": [0.25, 0.5, 0]}), rule="closest")
    on_users = heuristics.effects(problem, CLOSE_A)
    rows = pages._impacts(problem, on_users)["By group"].rows
    assert [row[:4] for row in rows] == [("poor", "302", "52", "17%"), ("not poor", "506", "156", "31%")]
    assert on_users.outside_group["poor"].after.mean == pytest.approx((156 * 2 + 350) / 506)
    moving = {label: cell for label, cell in side_by_side(problem).items() if label.startswith("Has to move")}
    assert moving == {"Has to move, poor": "17.2%", "Has to move, not poor": "30.8%"}
    assert [each["group"] for each in on_users.to_dict()["by_group"]] == ["", "poor"]


def test_a_board_reads_of_closures_and_whole_seats_and_each_load_once():
    units = {"demand": "pupils", "cost": "seats", "benefit": "schools"}
    network = schools(demand=[[208.46], [500], [100]], units=units, status=["", "keep", "keep"])
    page = pages.solve_page(heuristics.solve(network, rule="closest", target=1))
    shown = words(re.sub(r"<details>.*?</details>", "", page, flags=re.DOTALL).partition('id="assumptions"')[0])
    assert "Closures 1 target 1" in shown and "The plan makes 1 closure, for a target of 1." in shown
    assert "The cost is 140 seats, against 0 seats today." in shown
    assert not re.search(r"[Bb]enefit|140\.46", shown)
    assert shown.count("708") == 1


def test_one_of_a_unit_is_singular():
    names = ["schools", "libraries", "classes", "people", "km", "ms", "campus", "k$ a year"]
    expected = ["school", "library", "class", "person", *names[4:]]
    assert [with_unit("1", name) for name in names] == [f"1 {name}" for name in expected]
    assert (with_unit("1.5", "schools"), with_unit("1", "£")) == ("1.5 schools", "£1")


def test_network_yaml_sets_the_title(tmp_path):
    heuristics.write_network(schools(), tmp_path / "v2")
    plain = heuristics.read_network(tmp_path / "v2")
    (tmp_path / "v2" / "network.yaml").write_text("title: Hill & Dale schools", encoding="utf-8")
    named = heuristics.read_network(tmp_path / "v2")
    assert "<h1>Closure plan for Hill &amp; Dale schools</h1>" in pages.solve_page(heuristics.solve(named, target=1))
    assert (plain.name, plain.fingerprint) == ("v2", named.fingerprint)


@pytest.mark.parametrize(
    ("count", "closures", "said"),
    [(2, [1, 3], "among the 3 plans"), (4, [1, 2, 3, 4], "Of the 5 plans with some change, 2 have a caution")],
)
def test_a_shortlist_has_plans_that_someone_might_adopt(count, closures, said):
    """Six schools of 150 seats share 600 pupils evenly. Three must grow by a third, but two would have to double."""
    offers = {"facilities": list("ABCDEF"), "offer_facility": range(6), "offer_service": [0] * 6, "capacity": 150}
    network = schools(**offers, zones=["z"], demand=[[600]], travel=np.ones((1, 6)))
    front = heuristics.pareto(network, ["benefit", "moved"])
    found = adoptable(front, count)
    assert sorted(front.plans[found.places].sum(axis=1)) == closures
    assert said in found.method
