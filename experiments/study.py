"""Run the study of eight heuristics on the suite, and fill results/study/. It takes about 15 minutes on two cores.

It needs `pip install ".[peers]"`. The sweep goes to runs/study, and resumes from there. `key=values` change its grid.
"""

import argparse
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
SOLVERS = "solver=greedy,ga_textbook,sa_textbook,pymoo,deap,tabu,ga,sa"  # the experiment's, and three from outside
FIGURES = {
    "convergence_seconds": "Convergence",
    "box_plots": "Final gaps",
    "gap_by_size": "Gap by size",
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
    parser.add_argument("--runs", type=Path, default=Path("runs/study"), help="the sweep's folder")
    parser.add_argument("--out", type=Path, default=HERE.parent / "results" / "study")
    args = parser.parse_args()
    words = args.words if any(word.startswith("solver=") for word in args.words) else [SOLVERS, *args.words]
    sweep = ["sweep", "experiment=study", *words, "--config-dir", HERE / "conf", "--out", args.runs]
    if code := subprocess.run([sys.executable, "-m", "heuristics", *sweep]).returncode:
        sys.exit(code)

    args.out.mkdir(parents=True, exist_ok=True)
    shutil.copy(args.runs / "runs.csv", args.out)
    parts = [
        "# Eight heuristics on the suite",
        "Written by `python experiments/study.py`. [Benchmarks](../../docs/benchmarks.md#the-study) has the method and "
        "the findings, and [runs.csv](runs.csv) every run.",
    ]
    for name, title in FIGURES.items():
        if (figure := args.runs / "figures" / f"{name}.png").exists():
            shutil.copy(figure, args.out)
            parts += [f"## {title}", f"![{title}]({figure.name})", read(figure.with_suffix(".txt"))]
    parts.append(read(args.runs / "tables" / "ranks.md").splitlines()[-1])
    for name, title in TABLES.items():
        parts += [f"## {title}", read(args.runs / "tables" / f"{name}.md")]
    (args.out / "README.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    print(f"Page: {args.out / 'README.md'}")


def read(path: Path) -> str:
    return path.read_text(encoding="utf-8").strip()


if __name__ == "__main__":
    main()
