"""Run the paper's study and fill results/paper/: `python experiments/paper_study.py [key=values ...]`.

The sweep itself goes to runs/paper, and resumes from there. Any `key=values` cut its grid down.
"""

import argparse
import csv
import json
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from statistics import fmean

PUBLISHED = Path(__file__).resolve().parent.parent / "results" / "paper"
SIZE = ("facilities", "zones", "services")
Row = dict[str, str]

TEXT = """\
# The paper's study

Written by `python experiments/paper_study.py`, on {machine}.

Each row covers {each} random networks made by the recipe in section 4 of Bruno, Genovese and Piccolo (2016), with a
target of 20%. The paper's grid ends at 15 services.

**These networks do not need a metaheuristic, and say nothing about one.** `greedy` is optimal on {greedy}
networks. `ga` and `sa` begin with the same greedy curves, and improve on it in {ga_gains} cases for `ga` and
{sa_gains} for `sa`. The [study on the suite](../study/README.md) compares the heuristics.

**The CPLEX column is copied from the paper's Table 1. It was measured on other hardware (CPLEX 12.2 on a 1.86 GHz
Core i7) and on other random networks, since the paper's are unpublished.** Compare orders of magnitude only.

{table}

- Times are means, in seconds. `exact` proved the optimum of {proved} networks.
- `ga` and `sa` have {ga} s a run. *Optimal* counts the runs that reached the optimum.
- `milp` is the paper's formulation on HiGHS, with {milp} s a run. It finished on {finished} networks that it was
  given, and its optimum differed from that of `exact` on {differing}.
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", metavar="key=values")
    parser.add_argument("--runs", type=Path, default=Path("runs/paper"), help="the sweep's folder")
    parser.add_argument("--out", type=Path, default=PUBLISHED)
    args = parser.parse_args()
    command = [sys.executable, "-m", "heuristics", "sweep", "experiment=paper", *args.words, "--out", args.runs]
    if code := subprocess.run(command).returncode:
        sys.exit(code)

    runs = read(args.runs / "runs.csv")
    cplex = {size_of(row): row["mean_seconds"] for row in read(PUBLISHED / "cplex.csv")}
    sizes: dict[tuple[int, ...], list[Row]] = defaultdict(list)
    for run in runs:
        sizes[size_of(run)].append(run)
    table = [table_row(size, sizes[size], cplex.get(size, "")) for size in sorted(sizes)]

    args.out.mkdir(parents=True, exist_ok=True)
    with (args.out / "table.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, table[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(table)
    (args.out / "README.md").write_text(page(table, runs, args.runs), encoding="utf-8")
    print(f"Table: {args.out / 'README.md'}")


def read(path: Path) -> list[Row]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def size_of(row: Row) -> tuple[int, ...]:
    return tuple(int(row[key]) for key in SIZE)


def of(solver: str, runs: list[Row]) -> list[Row]:
    return [run for run in runs if run["solver"] == solver]


def proved(runs: list[Row]) -> list[Row]:
    return [run for run in runs if run["status"] == "optimal"]


def optimal(runs: list[Row]) -> list[Row]:
    return [run for run in runs if run["seconds_to_reference"]]


def gains_on_greedy(solver: str, runs: list[Row]) -> int:
    greedy = {run["network"]: float(run["cost"]) for run in of("greedy", runs)}
    return sum(float(run["cost"]) < greedy[run["network"]] * (1 - 1e-9) for run in of(solver, runs))


def mean(runs: list[Row], key: str) -> str:
    values = [float(run[key]) for run in runs if run[key]]
    return f"{float(f'{fmean(values):.2g}'):g}" if values else ""


def table_row(size: tuple[int, ...], runs: list[Row], cplex: str) -> Row:
    row = dict(zip(SIZE, map(str, size), strict=True))
    row |= {"CPLEX time (paper)": cplex, "exact time": mean(of("exact", runs), "seconds")}
    row["greedy time"] = mean(of("greedy", runs), "seconds")
    for solver in ("greedy", "ga", "sa"):
        row[f"{solver} optimal"] = f"{len(optimal(of(solver, runs)))} of {len(of(solver, runs))}"
    milp = of("milp", runs)
    row["milp finished"] = f"{len(proved(milp))} of {len(milp)}" if milp else ""
    return row | {"milp time": mean(proved(milp), "seconds")}


def page(table: list[Row], runs: list[Row], folder: Path) -> str:
    lines = [list(table[0]), ["---:"] * len(table[0]), *([cell or "–" for cell in row.values()] for row in table)]
    record = json.loads((folder / "runs" / f"{runs[0]['key']}.json").read_text(encoding="utf-8"))
    exact, milp = of("exact", runs), of("milp", runs)
    optimum = {run["network"]: float(run["cost"]) for run in exact}
    differing = [abs(float(run["cost"]) - optimum[run["network"]]) > 1e-6 * float(run["cost"]) for run in proved(milp)]
    return TEXT.format(
        machine="{processor} ({cores} cores, {system})".format(**record["hardware"]),
        each=len(exact) // len(table),
        table="\n".join(f"| {' | '.join(line)} |" for line in lines),
        proved=f"{len(proved(exact))} of the {len(exact)}",
        ga=mean(of("ga", runs), "stop.seconds"),
        milp=mean(milp, "stop.seconds"),
        finished=f"{len(proved(milp))} of the {len(milp)}",
        differing=sum(differing) or "none",
        greedy=f"{len(optimal(of('greedy', runs)))} of the {len(exact)}",
        **{f"{solver}_gains": gains_on_greedy(solver, runs) for solver in ("ga", "sa")},
    )


if __name__ == "__main__":
    main()
