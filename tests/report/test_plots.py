from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pytest

import heuristics
from heuristics.report import plots
from heuristics.report.figures import literal, new_figure, to_bytes
from heuristics.report.maps import plot_map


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
