"""What tuning gains for the textbook GA and SA, on 30 generated networks that it never saw. It takes five minutes.

The start is not tuned, since a greedy one brings in the pattern pool and would hide what the other parameters do.
`key=values` change the settings of `tune`.
"""

import argparse
import csv
import shutil
import subprocess
import sys
from pathlib import Path

from protocol import RESULTS, Table

SOLVERS = ("ga_textbook", "sa_textbook")
RECIPE = {"zones": 200, "facilities": 50, "services": 20, "tight": True, "uneven": True, "facility_benefits": True}
SETTINGS = (
    "target=40%",
    "solver.start=constructed",
    "trials=40",
    "seed=0",
    "stop.seconds=0.3",
    "reference_seconds=1.5",
)
FIRST_SEED, TRAINING = 201, 10  # networks


def read(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", metavar="key=values")
    parser.add_argument("--held-out", type=int, default=30, help="the number of networks for the test")
    parser.add_argument("--runs", type=Path, default=Path("runs/tuning"), help="the folder of the searches")
    args, table = parser.parse_args(), Table("tuning")
    held_out = range(FIRST_SEED + TRAINING, FIRST_SEED + TRAINING + args.held_out)
    words = [*SETTINGS, *(f"network.{key}={value}" for key, value in RECIPE.items())]
    words += [f"network.seed=range({FIRST_SEED},{held_out.stop})", f"holdout={list(held_out)}", *args.words]
    once = {word.partition("=")[0]: word for word in words}.values()
    for solver in SOLVERS:
        folder = args.runs / solver
        subprocess.run(
            [sys.executable, "-m", "heuristics", "tune", f"solver={solver}", *once, "--out", folder], check=True
        )
        trials, (pair,) = read(folder / "trials.csv"), read(folder / "holdout" / "tables" / "pairs.csv")
        default, tuned = read(folder / "holdout" / "tables" / "summary.csv")
        table.add(
            solver=solver,
            default_mean_gap=float(default["mean_gap"]),
            tuned_mean_gap=float(tuned["mean_gap"]),
            held_out=len(held_out),
            tuned_wins=pair["losses"],
            tuned_losses=pair["wins"],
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
