"""The same seeded runs here and in another checkout, such as the last release: processor time, plans and proofs.

The two take turns in two processes, so that the machine's drift hits both.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from typing import Any

from protocol import Table

import heuristics

RUNS = [
    ("sa", "gravity-60x20", 400_000),
    ("sa", "closest-60x20", 400_000),
    ("sa", "capped-70x30", 400_000),
    ("sa", "near-80x20", 400_000),
    ("sa", "town-closest", 400_000),
    ("sa_textbook", "gravity-60x20", 400_000),
    ("ga_textbook", "capped-70x30", 500),
    ("auto", "region", 5_000_000),
    ("auto", "capped-70x20", 5_000_000),
    ("auto", "near-80x20", 5_000_000),
    ("auto", "providers-70x20", 5_000_000),
]
REPEATS = 3
WORKER = """
import json, sys, time, heuristics
for line in sys.stdin:
    name, solver, evaluations = json.loads(line)
    problem, began = heuristics.suite()[name].problem(), time.process_time()
    result = heuristics.solve(problem, solver=solver, jobs=1, stop={"evaluations": evaluations})
    print(json.dumps([time.process_time() - began, result.cost, result.status]), flush=True)
"""


def ask(worker: subprocess.Popen[str], order: list[object]) -> list[Any]:
    assert worker.stdin and worker.stdout
    print(json.dumps(order), file=worker.stdin, flush=True)
    return list(json.loads(worker.stdout.readline()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("before", type=Path, help="the root of the other checkout")
    roots, table = (Path(heuristics.__file__).parents[1], parser.parse_args().before.resolve()), Table("side-by-side")
    command, pipe = [sys.executable, "-c", WORKER], subprocess.PIPE
    workers = [
        subprocess.Popen(
            command, cwd=root, env=os.environ | {"PYTHONPATH": str(root)}, stdin=pipe, stdout=pipe, text=True
        )
        for root in roots
    ]
    for solver, name, evaluations in RUNS:
        order: list[object] = [name, solver, evaluations]
        pairs = [[ask(worker, order) for worker in workers] for _ in range(REPEATS + 1)][1:]  # the first compiles
        table.add(
            solver=solver,
            case=name,
            seconds=round(median(here[0] for here, _ in pairs), 3),
            overhead_percent=round(100 * (median(here[0] / before[0] for here, before in pairs) - 1), 2),
            same_cost=pairs[0][0][1] == pairs[0][1][1],
            status=pairs[0][0][2],
            status_before=pairs[0][1][2],
        )
    for worker in workers:
        worker.communicate()


if __name__ == "__main__":
    main()
