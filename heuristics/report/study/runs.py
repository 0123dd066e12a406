"""`runs.csv`: a row per run."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from heuristics.data.write import write_csv
from heuristics.model.network import SIZES
from heuristics.study.effort import generations_of
from heuristics.study.results import Entry, show

_LEADING = ("solver", "seed", "network")
_OF_RESULT = ("status", "bound", "seconds", "evaluations", "stopped")
_TRAILING = ("cost", "gap", "difference", "reference", "reference_proved", "seconds_to_reference", *_OF_RESULT, *SIZES)
_LAST = ("variant", "fingerprint", "key", "error", "generations", "cpu_seconds", "primal_integral")


def write_runs(entries: Sequence[Entry], folder: Path) -> Path:
    """Write the table, with a column for each varied key, and return its path."""
    header = [*_LEADING, *sorted({key for entry in entries for key in entry.values}), *_TRAILING, *_LAST]
    if any(entry.none_exists for entry in entries):
        header.append("none_exists")
    write_csv(folder / "runs.csv", header, ([row.get(key) for key in header] for row in map(_row, entries)))
    return folder / "runs.csv"


def _row(entry: Entry) -> dict[str, Any]:
    record = entry.record
    result = record.get("result", {})
    numbers = {
        "cost": entry.cost,
        "gap": entry.gap,
        "difference": entry.cost - entry.reference.cost if entry.gap else 0.0,
        "reference": entry.reference.cost,
        "seconds_to_reference": entry.seconds_to(),
    }
    return {
        "solver": entry.solver,
        "seed": record["config"]["seed"],
        "network": entry.network,
        **{key: show(value) if isinstance(value, bool) else value for key, value in entry.values.items()},
        **{key: value for key, value in numbers.items() if math.isfinite(value)},
        "reference_proved": entry.reference.proved,
        **{key: result.get(key) for key in _OF_RESULT},
        "status": "failed" if entry.failed else result["status"] if entry.cost == result["cost"] else "feasible",
        **{key: record["network"][key] for key in (*SIZES, "fingerprint")},
        "variant": entry.variant,
        "key": record["key"],
        "error": entry.error,
        "generations": generations_of(record),
        "cpu_seconds": record.get("cpu_seconds"),
        "primal_integral": entry.primal_integral,
        "none_exists": entry.none_exists,
    }
