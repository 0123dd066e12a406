"""What the benchmarks share: their networks, and how they record figures and the machine."""

import argparse
import csv
import json
import os
import platform
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import heuristics

RESULTS = Path(__file__).parent.parent / "results" / "benchmarks"
SECONDS = 10.0  # for any case that is not in LONGER
LONGER = {"region-shutdown": 30.0} | dict.fromkeys(("nation", "nation-shutdown", "province", "province-closest"), 60.0)
LARGE = ("region", "region-closest", "region-shutdown", "nation", "nation-shutdown")
WIDE = ("town", "town-closest", "province", "province-closest")
OR_LIBRARY = ("pmed1", "pmed10", "pmed25", "pmed30", "pmed34")
TSPLIB = ("rl1304", "fl1400", "u1432", "pcb3038")
POINTS = ("uniform-2000-20", "uniform-2000-1000")  # kind, points, medians


class Case(NamedTuple):
    """A network with its settings, its time limit, and the cost to compare with if one is known."""

    name: str
    network: heuristics.Network
    settings: dict[str, Any]
    seconds: float
    reference: float | None


def parser(description: str | None) -> argparse.ArgumentParser:
    """A command line that takes a folder of cases."""
    parser = argparse.ArgumentParser(description=description)
    text = "a folder of outside data: networks with an expected.csv (case, rule, target, cost), and p-median/"
    parser.add_argument("--cases", type=Path, help=text)
    parser.add_argument("--only", nargs="+", metavar="CASE", help="run only these cases")
    return parser


def generated(name: str, seed: int, target: str = "40%") -> Case:
    """A network by the recipe of one of the suite's instances, with another seed and target."""
    instance = heuristics.suite()[name]
    network = heuristics.generate_network(**{**instance.recipe, "seed": seed})
    return Case(name, network, {**instance.settings, "target": target}, LONGER.get(name, SECONDS), None)


def p_median(name: str, travel: NDArray[Any], medians: int, reference: float | None) -> Case:
    """Each point is a zone with a demand of 1, and a facility with room for all."""
    count = len(travel)
    ids = [f"{number:05}" for number in range(count)]
    network = heuristics.Network(
        zones=ids,
        facilities=ids,
        services=["service"],
        offer_facility=np.arange(count),
        offer_service=np.zeros(count, dtype=int),
        capacity=count,
        demand=np.ones((count, 1)),
        travel=travel,
        name=name,
    )
    return Case(name, network, {"rule": "closest", "travel_weight": 1, "target": count - medians}, SECONDS, reference)


def rounded_down(points: NDArray[Any]) -> NDArray[Any]:
    """Euclidean distances, as the p-median literature takes them from TSPLIB's points."""
    return np.asarray(np.floor(np.hypot(*(points[:, None] - points).transpose(2, 0, 1))))


def generated_points(name: str, seed: int) -> Case:
    """A p-median problem in a square: uniform, or in 25 clusters of three spreads."""
    kind, count, medians = name.split("-")
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 5000, (int(count), 2))
    if kind == "clustered":
        spread = rng.choice([30, 150, 400], (len(points), 1))
        points = points[rng.integers(25, size=len(points))] + rng.normal(size=points.shape) * spread
    return p_median(name, rounded_down(points), int(medians), None)


def _published_p_medians(folder: Path, names: Sequence[str]) -> Iterator[Case]:
    """The rows of optima.csv (case, p, cost). A case is a matrix in pmed.npz, or a CSV file of x and y."""
    for row in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        if (name := row["case"]) in names:
            if (path := folder / f"{name}.csv").exists():
                travel = rounded_down(np.loadtxt(path, delimiter=",", skiprows=1))
            else:
                travel = np.load(folder / "pmed.npz")[name]
            yield p_median(name, travel, int(row["p"]), float(row["cost"]))


def cases(folder: Path | None, names: Sequence[str] | None) -> Iterator[Case]:
    """The named instances of the suite and rows of a folder's expected.csv, or with no names those proved optimal."""
    yield from (generated_points(name, 1) for name in names or () if name.startswith(("uniform-", "clustered-")))
    for name, instance in heuristics.suite().items():
        if name in names if names else name.startswith("paper-"):
            yield Case(name, instance.network(), dict(instance.settings), LONGER.get(name, SECONDS), instance.cost)
    if folder is None:
        return
    warnings.simplefilter("ignore", heuristics.DataWarning)
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        if row["case"] in names if names else row["kind"] == "optimal":
            settings = {"target": float(row["target"]), "rule": row["rule"]}
            yield Case(
                row["case"], heuristics.read_network(folder / row["case"]), settings, SECONDS, float(row["cost"])
            )
    if names and (folder / "p-median").is_dir():
        yield from _published_p_medians(folder / "p-median", names)


def warm_up() -> None:
    """Load every kernel, so that no timing includes it."""
    for name in ("region", "region-closest", "town", "town-closest"):
        case = generated(name, 0)
        heuristics.solve(case.network, stop={"seconds": 0.5}, **case.settings)


def seconds_of(action: Callable[[], object]) -> float:
    """The wall time of one call."""
    began = perf_counter()
    action()
    return perf_counter() - began


class Table:
    """results/benchmarks/NAME.csv, rewritten and echoed as each row arrives. machine.json gets its machine."""

    def __init__(self, name: str) -> None:
        RESULTS.mkdir(parents=True, exist_ok=True)
        self._path = RESULTS / f"{name}.csv"
        self._rows: list[Mapping[str, Any]] = []
        cpuinfo = Path("/proc/cpuinfo")
        models = [line for line in cpuinfo.read_text().splitlines() if "model name" in line] if cpuinfo.exists() else []
        machine = {
            "cpu": models[0].split(": ")[1] if models else platform.processor(),
            "cores": os.cpu_count(),
            "python": platform.python_version(),
            **{package: version(package) for package in ("numpy", "numba", "highspy", "deap")},
        }
        record = RESULTS / "machine.json"
        by_table = (json.loads(record.read_text()) if record.exists() else {}) | {name: machine}
        lines = (f"  {json.dumps(table)}: {json.dumps(each)}" for table, each in sorted(by_table.items()))
        record.write_text("{\n" + ",\n".join(lines) + "\n}\n")

    def add(self, **row: Any) -> None:
        """Record one row."""
        self._rows.append(
            {key: float(f"{value:.12g}") if isinstance(value, float) else value for key, value in row.items()}
        )
        print(*(f"{key}={value}" for key, value in self._rows[-1].items()), flush=True)
        with self._path.open("w", newline="") as file:
            writer = csv.DictWriter(file, list(self._rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(self._rows)
