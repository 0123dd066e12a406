"""Sweeps with several objectives."""

import numpy as np
import pytest

from heuristics import Problem, generate_network
from heuristics.cli.main import main
from heuristics.objectives.dominance import relative_hypervolumes
from heuristics.report.study.front_figures import attainment_surfaces
from heuristics.study.fronts import read_front_entries
from heuristics.study.store import Store


def test_hypervolumes_by_hand():
    """Scaled to their ranges the points are (0, 1), (0.5, 0.5) and (1, 0), and the reference is (1.1, 1.1)."""
    known = np.array([[0.0, 40], [1, 30], [2, 20]])
    whole = 0.5 * 0.1 + 0.5 * 0.6 + 0.1 * 1.1
    shares = relative_hypervolumes([known, known[1:2], known[:0]], known)
    assert shares == pytest.approx([1, 0.36 / whole, 0])
    # Further objectives with one value each change nothing, though the volume is then estimated.
    wide = np.hstack([known, np.ones((3, 3))])
    assert relative_hypervolumes([wide[1:2]], wide) == pytest.approx([0.36 / whole], rel=0.05)


def test_attainment_by_hand():
    fronts = [np.array([[1.0, 3]]), np.array([[2.0, 2]]), np.array([[3.0, 1]])]
    best, median, worst = (surface.tolist() for surface in attainment_surfaces(fronts))
    assert (best, median, worst) == ([[1, 3], [2, 2], [3, 1]], [[2, 3], [3, 2]], [[3, 3]])


def test_a_sweep_compares_fronts(lab, capfd):
    words = [*lab.tiny, "objectives=[cost,benefit]", "solver=exact,nsga2_textbook", "solver.population=4", "jobs=1"]
    assert lab.sweep(*words, "stop.evaluations=40", "seed=0,1", "report=true") == 0
    assert "Mean hypervolume" in capfd.readouterr().out
    volumes = {(row["solver"], row["seed"]): float(row["hypervolume"]) for row in lab.rows()}
    assert volumes["exact", "0"] == pytest.approx(1) and 0 < volumes["nsga2_textbook", "0"] < 0.999
    drawn = {path.stem for path in lab.out.glob("figures/*.png")}
    assert drawn == {"convergence_seconds", "convergence_evaluations", "attainment_1"}

    entry = read_front_entries(Store(lab.out))[-1]
    curve = entry.hypervolumes_at("evaluations", np.array([0, 1, 40]))
    assert 0 == curve[0] < curve[1] < curve[2] == pytest.approx(entry.hypervolume)
    problem = Problem(generate_network(**entry.record["network"]["recipe"]), target=0)
    bits = np.unpackbits(np.frombuffer(bytes.fromhex(entry.record["closed"][-1]), np.uint8))
    outcome = problem.outcome(bits[: problem.network.offer_count])
    assert [outcome.cost, outcome.benefit] == pytest.approx(entry.record["front"][-1][2:])

    assert lab.sweep(*words, "stop.evaluations=40", "seed=0,1") == 0
    assert "4 stored, 0 to run" in capfd.readouterr().err
    assert lab.sweep(*lab.tiny, "solver=greedy") == 2
    assert "with and without `objectives`" in capfd.readouterr().err


def test_a_sweep_of_fronts_says_which_parameters_matter(lab, capfd, monkeypatch):
    monkeypatch.setattr("heuristics.report.study.front_figures.figures", lambda *_: ())
    words = ["objectives=[cost,benefit]", "solver=nsga2_textbook", "solver.population=4", "stop.evaluations=2,40"]
    assert lab.sweep(*lab.tiny, *words, "jobs=1", "report=true") == 0
    short, long = sorted(float(row["hypervolume"]) for row in lab.rows())
    (effect,) = lab.rows("tables/effects.csv")
    assert (effect["parameter"], effect["contrast"]) == ("stop.evaluations", "40 and 2")
    assert float(effect["effect"]) == pytest.approx(long - short)
    for text in capfd.readouterr().out, (lab.out / "report.html").read_text(encoding="utf-8"):
        assert "Which parameters matter?" in text and "hypervolume shortfall" in text and "primal gap" not in text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["sweep", "objectives=[cost,benefit]", "solver=ga"], "not valid for several objectives"),
        (["sweep", "objectives=[cost,uncovered]"], "needs `within`"),
        (["sweep", "objectives=cost,benefit"], "list two or more"),
        (["tune", "objectives=[cost,benefit]", "solver=nsga2"], "tune takes one objective"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(words, message, capfd):
    assert main([*words, "paper-8x5", "--dry-run"]) == 2
    assert message in capfd.readouterr().err
