"""The study's heuristics on the published benchmarks of facility location, whose optima are not this project's.

`--cases` is the folder that location.py takes. As in the study, each run starts from the greedy plan and has one core.
"""

import csv
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from location import problem_of
from protocol import Table, parser

import heuristics

SOLVERS = ("greedy", "ga_textbook", "sa_textbook", "ga", "sa")


def runs_of(folder: Path, case: dict[str, str], seed: int, seconds: float) -> list[dict[str, Any]]:
    """Each solver's run on one case."""
    rows = []
    for name in SOLVERS:
        solver = name if name == "greedy" else {"name": name, "start": "greedy"}
        result = heuristics.solve(problem_of(folder, case), solver=solver, seed=seed, jobs=1, stop={"seconds": seconds})
        row = {"case": case["file"], "rule": case["rule"], "solver": name, "seed": seed, "cost": result.cost}
        rows.append(row | {"gap_percent": round(100 * (result.cost / float(case["cost"]) - 1), 3)})
    return rows


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--seconds", type=float, default=3.0, help="each run's limit")
    command.add_argument("--seeds", type=int, default=2)
    args = command.parse_args()
    if args.cases is None:
        command.error("these problems are not shipped, so give --cases")
    table, folder = Table("location_study"), args.cases / "location"
    cases = csv.DictReader((folder / "optima.csv").read_text().splitlines())
    with ProcessPoolExecutor(2) as pool:
        pending = [
            pool.submit(runs_of, folder, case, seed, args.seconds)
            for case in cases
            if not args.only or case["file"] in args.only
            for seed in range(args.seeds)
        ]
        for future in pending:
            for row in future.result():
                table.add(**row)


if __name__ == "__main__":
    main()
