"""What tuning gains for the textbook GA and SA, on six of the suite's instances that it never saw."""

import argparse
import csv
import shutil
import subprocess
import sys
from pathlib import Path

from protocol import RESULTS, Table

SOLVERS = ("ga_textbook", "sa_textbook")
TUNING = ("trials=40", "seed=0", "stop.seconds=0.5")
TESTING = ("seed=range(1,4)", "stop.seconds=0.5")  # with other seeds than those of the tuning


def rationalize(*words: str | Path) -> None:
    subprocess.run([sys.executable, "-m", "heuristics", *words], check=True)


def read(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, default=Path("runs/tuning"), help="the folder of the searches")
    args, table = parser.parse_args(), Table("tuning")
    for solver in SOLVERS:
        folder = args.runs / solver
        rationalize("tune", f"solver={solver}", *TUNING, "--out", folder)
        held_out = sorted({row["network"] for row in read(folder / "holdout" / "runs.csv")})
        both = f"solver={solver},{solver}_tuned", "--config-dir", folder / "conf"
        rationalize("sweep", *held_out, *TESTING, *both, "--out", folder / "test")
        trials, (pair,) = read(folder / "trials.csv"), read(folder / "test" / "tables" / "pairs.csv")
        default, tuned = read(folder / "test" / "tables" / "summary.csv")
        table.add(
            solver=solver,
            default_mean_gap=float(default["mean_gap"]),
            tuned_mean_gap=float(tuned["mean_gap"]),
            held_out=" ".join(held_out),
            tuned_wins=pair["losses"],
            p=float(pair["p"]),
            trials=len(trials) - 1,
            dropped=sum(trial["dropped"] == "1" for trial in trials),
            runs=sum(int(trial["instances"]) for trial in trials),
            runs_without_racing=len(trials) * int(trials[0]["instances"]),
            most_important=read(folder / "importance.csv")[0]["parameter"],
        )
        shutil.copy(folder / "conf" / "solver" / f"{solver}_tuned.yaml", RESULTS)


if __name__ == "__main__":
    main()
