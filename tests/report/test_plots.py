from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import heuristics
from heuristics.report import plots
from heuristics.report.figures import literal, new_figure, to_bytes
from heuristics.report.maps import map_caption, plot_map


@pytest.fixture(scope="module")
def result():
    network = heuristics.generate_network(zones=20, facilities=4, services=1, density=1, tight=True)
    return heuristics.solve(replace(network, facility_name=["$a$", r"$\nope{$", "_b", "c"]), target=2, rule="closest")


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def test_the_frontier_and_the_plan_on_it():
    network = heuristics.read_network("campania")
    curve, plan = heuristics.frontier(network), heuristics.solve(network, target=20).outcome
    given = new_figure().add_subplot()
    assert plots.plot_frontier(curve, plan, ax=given) is given
    assert lines(given)["Proved least"][[13, 14, 20], 1] == pytest.approx([0, 9.447635, 606])
    assert lines(given)["This plan"][0] == pytest.approx([20, 606])
    assert lines(plots.plot_utilisation(curve))["Today"][0, 1] == pytest.approx(3410 / 6150)


def test_travel_curves_reach_all_demand_at_the_worst_trip(result):
    effects = heuristics.effects(result.problem, result.plan)
    drawn = lines(plots.plot_travel(result.problem, effects))
    assert drawn["After"][-1] == pytest.approx([effects.overall.after.worst, 1])
    assert (drawn["Today"][:, 1] >= drawn["After"][:, 1] - 1e-12).all()


def test_convergence_ends_at_the_result(result):
    assert lines(plots.plot_convergence(result))["Best plan"][-1].tolist() == [result.seconds, result.cost]


def test_the_map_marks_closures_and_keeps_names_literal(result):
    network, settings = result.problem.network, dict(mpl.rcParams)
    ax = plot_map(result.problem, result.outcome, heuristics.effects(result.problem, result.plan))
    (shut,) = (each for each in ax.collections if each.get_label() == "Closes altogether")
    assert np.array_equal(shut.get_offsets(), network.facility_xy[result.plan])
    assert {r"\$a\$", r"\$\nope{\$"} <= {text.get_text() for text in ax.texts}
    assert to_bytes(ax, "png").startswith(b"\x89PNG")
    assert dict(mpl.rcParams) == settings


def test_a_label_is_cut_and_loses_control_characters():
    assert literal("a\n$b$ and more", 6) == r"a \$b\$…"


@pytest.mark.parametrize("format", ["svg", "pdf"])
def test_the_same_figure_gives_the_same_bytes(result, format):
    assert to_bytes(plots.plot_convergence(result), format) == to_bytes(plots.plot_convergence(result), format)


def square(left, size=2.0):
    return np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * size + [left, -size / 2]


def two_towns(**changes):
    """Closing A sends its zone 4 farther, and leaves the other as it is."""
    offers = {"offer_facility": [0, 1], "offer_service": [0, 0], "capacity": 100, "demand": [[10], [10]]}
    ids = {"zones": ["a", "b"], "facilities": ["A", "B"], "services": ["care"], "travel": [[1, 5], [5, 1]]}
    problem = heuristics.Problem(heuristics.Network(**ids | offers | changes), rule="closest")
    return problem, problem.outcome([True, False]), heuristics.effects(problem, [True, False])


def test_polygons_are_shaded_by_harm_and_holes_stay_empty():
    drawn = two_towns(zone_outlines=[[square(0), square(0.5, 1)[::-1]], [square(2), square(5, 1)]])
    ax = plot_map(*drawn)
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    places = ax.transData.transform([[0.2, 0], [1, 0], [3, 0], [5.5, 0]]).astype(int)
    assert [bytes(pixels[y, x, :3]).hex() for x, y in places] == ["0072b2", "ffffff", "e3e7eb", "e3e7eb"]
    assert ("shaded areas" in map_caption(*drawn), "Discs" in map_caption(*drawn)) == (True, False)


def test_a_zone_without_a_polygon_keeps_its_disc():
    drawn = two_towns(zone_outlines=[[square(0)], []], zone_xy=[[1, 0], [3, 0]])
    layers = {each.get_gid(): each for each in plot_map(*drawn).collections}
    assert (len(layers["polygons"].get_paths()), layers["discs"].get_offsets().tolist()) == (1, [[3, 0]])


def test_the_caption_describes_only_what_is_drawn():
    caption = map_caption(*two_towns(facility_xy=[[0, 0], [4, 0]]))
    assert [word in caption for word in ("arrow", "Discs", "ring", "darker")] == [True, False, False, False]
