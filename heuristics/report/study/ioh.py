"""The runs in IOHprofiler's format, which IOHinspector and IOHanalyzer load."""

import json
import math
from collections.abc import Sequence
from pathlib import Path

from heuristics.data.atomic import write_atomic
from heuristics.study.limits import used_within_limits
from heuristics.study.results import Entry, grouped

_MOST_DIMENSIONS = 2**16 - 1  # IOHinspector keeps this in 16 bits


def write_ioh(entries: Sequence[Entry], folder: Path) -> set[Path]:
    """Write a function per instance and an algorithm per variant, and return the files. `raw_y` is the best cost."""
    finished = [entry for entry in entries if not entry.failed]
    functions = {problem: number for number, problem in enumerate(grouped(finished, lambda entry: entry.problem), 1)}
    written = set()
    for algorithm, group in enumerate(grouped(finished, lambda entry: entry.variant).values(), 1):
        for problem, runs in grouped(group, lambda entry: entry.problem).items():
            data = folder / f"a{algorithm}_f{functions[problem]}.dat"
            points = [_points(entry) for entry in runs]
            scenario = {
                "dimension": min(runs[0].record["network"]["offers"], _MOST_DIMENSIONS),
                "path": data.name,
                "runs": [
                    {
                        "instance": 1,
                        "evals": max(own),
                        "best": {"evals": min(own, key=own.__getitem__), "x": [], "y": cost},
                    }
                    for own, cost in zip(points, (entry.cost for entry in runs), strict=True)
                ],
            }
            header = {
                "version": "0.3.18",
                "suite": "rationalize",
                "function_id": functions[problem],
                "function_name": runs[0].instance,
                "maximization": False,
                "algorithm": {"name": runs[0].variant, "info": runs[0].solver},
                "attributes": ["evaluations", "raw_y"],
                "scenarios": [scenario],
            }
            blocks = ("evaluations raw_y\n" + "".join(f"{n} {cost!r}\n" for n, cost in own.items()) for own in points)
            write_atomic(data, "".join(blocks))
            write_atomic(data.with_suffix(".json"), json.dumps(header))
            written |= {data, data.with_suffix(".json")}
    return written


def _points(entry: Entry) -> dict[int, float]:
    """The best cost by evaluations. Readers split runs at evaluation 1, so that is infinite if it had no plan."""
    points = {1: math.inf} | {max(evaluations, 1): cost for _, evaluations, cost in entry.trace}
    return points | {max(int(used_within_limits(entry.record, "evaluations")), *points): entry.trace[-1][2]}
