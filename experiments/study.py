"""Run a study of the heuristics, and fill a folder of results/. Each takes about 20 minutes on two cores.

`study` has eight heuristics on the suite, and needs `pip install ".[peers]"`. `hard` has five on the hard tier. The
sweep goes to a folder of runs/, and resumes from there. `key=values` change its grid.
"""

import argparse
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
PAGES = {"study": "Eight heuristics on the suite", "hard": "Five heuristics on the hard tier"}
SOLVERS = "solver=greedy,ga_textbook,sa_textbook,pymoo,deap,tabu,ga,sa"  # the experiment's, and three from outside
FIGURES = {
    "convergence_seconds": "Convergence",
    "box_plots": "Final gaps",
    "performance_profile": "Performance profile",
    "critical_difference": "Ranks",
}
TABLES = {
    "summary": "Summary",
    "gaps": "Gaps by instance",
    "pairs": "Pairwise tests",
    "variants": "Budgets and parameters",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", metavar="key=values")
    parser.add_argument("--experiment", choices=PAGES, default="study")
    parser.add_argument("--runs", type=Path, help="the sweep's folder; by default runs/EXPERIMENT")
    parser.add_argument("--out", type=Path, help="by default results/EXPERIMENT")
    args = parser.parse_args()
    name, words = args.experiment, args.words
    runs, out = args.runs or Path("runs", name), args.out or HERE.parent / "results" / name
    if name == "study" and not any(word.startswith("solver=") for word in words):
        words = [SOLVERS, *words]
    sweep = ["sweep", f"experiment={name}", *words, "--config-dir", HERE / "conf", "--out", runs]
    if code := subprocess.run([sys.executable, "-m", "heuristics", *sweep]).returncode:
        sys.exit(code)
    publish(name, runs, out)


def publish(experiment: str, runs: Path, out: Path) -> None:
    """Copy a sweep's main figures and tables to one page."""
    out.mkdir(parents=True, exist_ok=True)
    shutil.copy(runs / "runs.csv", out)
    parts = [
        f"# {PAGES[experiment]}",
        f"Written by `python experiments/study.py --experiment {experiment}`. "
        "[Benchmarks](../../docs/benchmarks.md#the-study) has the method and the findings, and [runs.csv](runs.csv) "
        "every run.",
    ]
    for name, title in FIGURES.items():
        if (figure := runs / "figures" / f"{name}.png").exists():
            shutil.copy(figure, out)
            parts += [f"## {title}", f"![{title}]({figure.name})", read(figure.with_suffix(".txt"))]
    parts.append(read(runs / "tables" / "ranks.md").splitlines()[-1])
    for name, title in TABLES.items():
        parts += [f"## {title}", read(runs / "tables" / f"{name}.md")]
    (out / "README.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    print(f"Page: {out / 'README.md'}")


def read(path: Path) -> str:
    return path.read_text(encoding="utf-8").strip()


if __name__ == "__main__":
    main()
