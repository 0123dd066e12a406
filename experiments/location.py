"""The published benchmarks of facility location, on two cores, beside HiGHS on the whole model at equal time.

`--cases` is a folder with location/: files in OR-Library's format, named FILE.txt.gz, and optima.csv (file, capacity,
rule, cost). A capacity is a number, "in file" or "none". Each of our plans is scored again by a plain LP.
"""

import csv
from pathlib import Path
from typing import Any

from plain_milp import plain_milp
from protocol import SECONDS, Table, parser

import heuristics

SETTINGS = {"target": 0, "benefit_weight": 1, "travel_weight": 1}
BY_RULE: dict[str, dict[str, Any]] = {"closest": {}, "directed": {"redirect": "all", "max_growth": 0}}
SOLVERS = {"closest": ("auto",), "directed": ("auto", "sa", "ga", "highs")}
CAPACITY: dict[str, str | None] = {"in file": None, "none": "ample"}


def problem_of(folder: Path, row: dict[str, str]) -> heuristics.Problem:
    """The problem that a row of optima.csv describes."""
    capacity = CAPACITY[row["capacity"]] if row["capacity"] in CAPACITY else float(row["capacity"])
    network = heuristics.read_network(folder / f"{row['file']}.txt.gz", capacity=capacity)
    settings: dict[str, Any] = {"rule": row["rule"]} | SETTINGS | BY_RULE[row["rule"]]
    return heuristics.Problem(network, **settings)


def measure(table: Table, folder: Path, row: dict[str, str], solvers: list[str] | None, seed: int) -> None:
    """A row for each solver."""
    problem = problem_of(folder, row)
    for solver in SOLVERS[row["rule"]]:
        if solvers and solver not in solvers:
            continue
        rescored = None
        if solver == "highs":
            cost, bound, seconds = plain_milp(problem, SECONDS)
        else:
            heuristics.solve(problem, solver=solver, stop={"seconds": 0.5})  # loads the kernels
            result = heuristics.solve(problem_of(folder, row), solver=solver, seed=seed, stop={"seconds": SECONDS})
            cost, bound, seconds = result.cost, result.bound, result.seconds
            if solver == "auto" and row["rule"] == "directed":
                rescored = plain_milp(problem, SECONDS, is_open=~result.plan).cost
        table.add(
            case=row["file"],
            rule=row["rule"],
            solver=solver,
            seconds=round(seconds, 2),
            cost=cost,
            rescored=rescored,
            published=float(row["cost"]),
            gap_percent=cost and round(100 * (cost / float(row["cost"]) - 1), 3),
            proved_gap_percent=round(100 * (cost / bound - 1), 3) if cost and bound else None,
        )


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--solvers", nargs="+", help="run only these of auto, sa, ga and highs")
    command.add_argument("--seed", type=int, default=1)
    args = command.parse_args()
    if args.cases is None:
        command.error("these problems are not shipped, so give --cases")
    table, folder = Table("location"), args.cases / "location"
    for row in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        if not args.only or row["file"] in args.only:
            measure(table, folder, row, args.solvers, args.seed)


if __name__ == "__main__":
    main()
