import base64
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from markdown_it import MarkdownIt

from heuristics.cli.main import main
from heuristics.report.study import curves, heat, inside, sizes, tables
from heuristics.report.study.looks import Looks
from heuristics.report.study.table import Column, Table
from heuristics.study.results import read_entries
from heuristics.study.store import Store

FIXTURE = Path(__file__).parents[1] / "fixtures" / "sweep-format-1"
FIXTURE_WORDS = ["campania", "solver=exact,random", "target=5,14", "seed=0,1", "stop.evaluations=500"]
SOLVER = "=1+1 $\\bad{$ [/red] <script>_&|"
NETWORK = "@<img src=x> ${oops}"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.texts = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href") and value[0] != "#"]

    def handle_data(self, data):
        self.texts.append(data)


def test_a_whole_report_with_awkward_names_zero_optima_and_a_failure(lab, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "250")
    runs = []
    for number in range(7):
        network, optimum, size = f"{NETWORK}{number}", 10 * number, {"zones": 9 + number % 2}
        runs.append(("exact", network, 0, [[0.1, 1, 90], [0.5, 50, optimum]], size))
        for extra, value in enumerate(["$\\a{$", "_b"], 1):
            runs.append((SOLVER, network, 0, [[0.2, 1, optimum + extra]], size | {"parameters": {"$\\k{$": value}}))
    lab.invent([*runs, ("exact", network, 1, None, size | {"error": "<script>boom"})])
    (lab.out / "figures").mkdir()
    (lab.out / "figures" / "heat_map_2.png").touch()
    assert main(["report", str(lab.out)]) == 0
    variant = f"{SOLVER} $\\k{{$=_b"
    assert variant in capsys.readouterr().out

    names = "effects_1 heat_map_1 critical_difference box_plots convergence_seconds convergence_evaluations"
    names = [
        *names.split(),
        "convergence_by_instance_1",
        "gap_by_size",
        "time_to_target",
        "performance_profile",
        "scaling",
    ]
    figures = {path.name: path.read_bytes() for path in (lab.out / "figures").iterdir()}
    assert figures.keys() == {f"{name}.{kind}" for name in names for kind in ("png", "pdf", "txt")}
    assert all(figures[f"{name}.pdf"].startswith(b"%PDF") for name in names)
    page = Page((lab.out / "report.html").read_text(encoding="utf-8"))
    assert "script" not in page.tags
    assert {variant, f"{NETWORK}0", "<script>boom"} <= set(page.texts)
    pictures = [base64.b64decode(source.removeprefix("data:image/png;base64,")) for source in page.sources]
    assert pictures == [figures[f"{name}.png"] for name in names]

    undefined = [row for row in lab.rows() if row["cost"] and not row["gap"]]
    assert [(row["solver"], row["network"], row["difference"]) for row in undefined] == [
        (f"'{SOLVER}", f"'{NETWORK}0", difference) for difference in "12"
    ]
    summary = lab.rows("tables/summary.csv")[1]
    assert float(summary["mean_gap"]) == pytest.approx(sum(2 / (10 * number) for number in range(1, 7)) / 6)
    assert (summary["success_rate"], summary["above_zero"], summary["above_zero_mean_cost"]) == ("0", "1", "2")
    markdown = MarkdownIt().enable("table").render((lab.out / "tables" / "summary.md").read_text(encoding="utf-8"))
    assert variant in Page(markdown).texts


def test_latex_takes_text_as_text():
    table = Table("t", "T", "", [Column("a", "50%")], [["[a]_b & $c^2$"], ["\\input{x} #~<\n"]])
    assert table.latex().splitlines()[4:8] == [
        r"50\% \\",
        r"\midrule",
        r"{[}a]\_b \& \$c\textasciicircum{}2\$ \\",
        r"\textbackslash{}input\{x\} \#\textasciitilde{}\textless{}\textbackslash{}n \\",
    ]


def test_figures_show_the_runs_name_their_reference_and_keep_colours(lab):
    runs = [
        ("ga", "town", 0, [[1, 1, cost]], {"parameters": {"population": size, "rate": rate}})
        for (size, rate), cost in {(50, 0.1): 10, (200, 0.1): 20, (50, 0.5): 40}.items()
    ]
    entries = read_entries(lab.invent([*runs, ("own", "town", 0, [[2, 1, 15]], {"stop": {"seconds": 4}})]))
    looks = Looks(entries)
    pictures = [*heat.heat_maps(entries, looks), sizes.gap_by_size(entries, looks)]
    pictures += [curves.convergence(entries, looks, "seconds"), curves.performance_profile(entries, looks, 0.6)]
    heat_map, by_size, convergence, profile = (picture.figure for picture in pictures)
    assert heat_map.axes[0].images[0].get_array().tolist() == [[0, 75], [50, None]]
    assert [(patch.get_xy(), patch.get_hatch()) for patch in heat_map.axes[0].patches] == [((0.5, 0.5), "//")]
    assert [label.get_text() for label in heat_map.axes[0].get_yticklabels()] == ["50", "200"]
    assert [line.get_ydata()[0] for line in by_size.axes[0].lines if line.get_marker() != "None"] == [0, 300, 100, 50]
    assert [line.get_xydata()[-1].tolist() for line in convergence.axes[0].lines] == [
        [10, 0],
        [10, 300],
        [10, 100],
        [4, 50],
    ]
    assert [line.get_ydata()[-1] for line in profile.axes[0].lines] == [1, 0, 0, 1]
    for figure in (by_size, convergence, profile):
        colours = [line.get_color() for line in figure.legends[0].legend_handles]
        assert colours == ["#0072B2", "#56B4E9", "#332288", "#CC79A7"]
    for figure, caption in pictures:
        assert "Reference: the best known cost" in caption and not figure.get_supxlabel()


def many_solvers(lab):
    rng = np.random.default_rng(0)
    solvers = ["ga", "sa", "ga_textbook", "a_solver_with_a_very_long_name_indeed", "WWW", "tabu", "pymoo", "greedy"]
    return lab.invent(
        (solver, f"1000x100x20-tight-uneven-facility_benefits-seed{n}", seed, [[1, 1, 100 + rng.lognormal(place / 2)]])
        for place, solver in enumerate(solvers)
        for n in range(24)
        for seed in range(2)
    )


def test_the_table_of_gaps_has_spread_and_the_best_in_bold(lab):
    costs = {("a", 0): 100, ("a", 1): 104, ("b", 0): 101, ("b", 1): 101}
    runs = [(solver, "town", seed, [[1, 1, cost]]) for (solver, seed), cost in costs.items()]
    table = tables.gaps(read_entries(lab.invent([*runs, ("a", "village", 0, [[1, 1, 5]])])))
    assert table.latex().splitlines()[6:8] == [
        r"town & 2.0$\pm$2.8 & \textbf{1.0} \\",
        r"village & \textbf{0} & not run \\",
    ]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
def test_every_table_fits_an_article_s_page(lab, monkeypatch):
    monkeypatch.setattr("heuristics.report.study.page._figures", lambda *_: ())
    monkeypatch.setattr("heuristics.study.statistics._interval", lambda *_: (0.00123, 12.3))
    many_solvers(lab)
    assert main(["report", str(lab.out)]) == 0
    inputs = "".join(rf"\input{{{path}}}\clearpage" for path in lab.out.glob("tables/*.tex"))
    (lab.folder / "all.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{inputs}\end{{document}}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "all.tex"], cwd=lab.folder, capture_output=True, text=True)
    assert (done.returncode, "Overfull" in done.stdout) == (0, False), done.stdout


def test_series_and_operators_are_drawn_and_added_up(lab):
    line = {"step": [0, 1], "seconds": [0, 1], "evaluations": [0, 1], "value": [5, 3]}
    inner = {"result": {"series": {"$tenure": line}, "operators": {"kick": {"tries": 8, "successes": 2}}}}
    entries = read_entries(lab.invent([("own", "town", seed, [[1, 1, 9]], inner) for seed in range(2)]))
    ((variant, picture),) = inside.series(entries, Looks(entries))
    assert (variant, [each.get_ydata().tolist() for each in picture.figure.axes[0].lines]) == ("own", [[5, 3]] * 2)
    assert tables.operators(entries).rows == [["own", "kick", 16, 4, 0.25]]
    assert inside.operators(entries, Looks(entries)).figure.axes[1].patches[0].get_width() == 25


def test_a_report_of_nothing_but_failures_lists_them(lab):
    lab.invent([("ga", "town", 0, None)])
    assert main(["report", str(lab.out)]) == 0
    assert "ValueError: broken" in (lab.out / "report.html").read_text(encoding="utf-8")


@pytest.fixture
def format_1(lab, monkeypatch):
    shutil.copytree(FIXTURE, lab.out)
    monkeypatch.setattr("heuristics.report.study.page._figures", lambda *_: ())  # slow, and tested above
    return lab


def test_a_format_1_folder_opens_whole_with_its_columns(format_1):
    lab = format_1
    assert main(["report", str(lab.out)]) == 0
    rows = lab.rows()
    assert " ".join(rows[0]) == (
        "solver seed network target cost gap difference reference reference_proved seconds_to_reference status bound "
        "seconds evaluations stopped zones facilities services offers variant fingerprint key error "
        "generations cpu_seconds primal_integral"
    )
    assert {row["key"]: float(row["cost"]) for row in rows} == {
        each["key"]: each["result"]["cost"] for each in lab.stored()
    }
    assert len(rows) == 8
    statistics = (
        "variant runs mean_gap mean_gap_low mean_gap_high median_gap best_gap success_rate success_rate_low "
        "success_rate_high median_seconds above_zero above_zero_mean_cost failed mean_primal_integral worst_gap"
    )
    headers = {
        path.stem: path.read_text("utf-8-sig").splitlines()[0].replace(",", " ")
        for path in lab.out.glob("tables/*.csv")
    }
    assert headers == headers | {
        "summary": statistics,
        "by_size": f"size {statistics}",
        "by_instance": f"instance reference proved {statistics}",
        "ranks": "variant mean_rank",
        "pairs": "first second wins ties losses effect p holm",
    }


def test_a_format_1_folder_resumes_and_new_runs_keep_its_fields(format_1, capsys):
    lab = format_1
    old = lab.stored()
    assert lab.sweep(*FIXTURE_WORDS, "seed=0,1,2", "jobs=1", "cluster=null", "reference_seconds=10") == 0
    assert "12 runs: 8 stored, 4 to run" in capsys.readouterr().err
    new = [record for record in lab.stored() if record not in old]
    assert [record["config"]["seed"] for record in new] == [2] * 4
    assert new[0].keys() >= old[0].keys()
    for part in ("config", "network", "versions", "hardware"):
        assert new[0][part].keys() >= old[0][part].keys()


def test_iohinspector_loads_the_export(format_1):
    iohinspector = pytest.importorskip("iohinspector")
    assert main(["report", str(format_1.out)]) == 0
    manager = iohinspector.DataManager()
    manager.add_folder(str(format_1.out / "ioh"))
    ends = manager.load(monotonic=False, include_meta_data=True).to_pandas().groupby("data_id").last()
    found = sorted(zip(ends.algorithm_name, ends.function_name, ends.evaluations, ends.raw_y, strict=True))
    entries = read_entries(Store(format_1.out))
    assert found == sorted((e.solver, e.instance, e.record["result"]["evaluations"], e.cost) for e in entries)
    assert sorted(manager.overview["best_y"]) == sorted(entry.cost for entry in entries)
