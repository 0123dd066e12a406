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

import heuristics

RESULTS = Path(__file__).parent.parent / "results" / "benchmarks"
SIZES = {"regional": (1000, 100, 20, 10.0), "national": (5000, 300, 50, 60.0)}  # zones, facilities, services, seconds
LARGE = ("regional", "regional-closest", "regional-shutdown", "national", "national-shutdown")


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
    text = "a folder of networks with an expected.csv (case, rule, target, cost); without it they are generated"
    parser.add_argument("--cases", type=Path, help=text)
    parser.add_argument("--only", nargs="+", metavar="CASE", help="run only these cases")
    return parser


def generated(name: str, seed: int, target: str = "40%") -> Case:
    """A network of the kind that the name says: regional or national, with -closest or -shutdown."""
    zones, facilities, services, seconds = SIZES[name.split("-")[0]]
    network = heuristics.generate_network(
        zones=zones,
        facilities=facilities,
        services=services,
        seed=seed,
        tight=True,
        uneven=True,
        facility_benefits="shutdown" in name,
    )
    return Case(
        name, network, {"target": target, "rule": "closest" if "closest" in name else "probabilistic"}, seconds, None
    )


def cases(folder: Path | None, names: Sequence[str] | None) -> Iterator[Case]:
    """The named rows of a folder's expected.csv, or with no names those proved optimal; or generated stand-ins."""
    if folder is None:
        yield from (generated(name, 1) for name in names or () if name in LARGE)
        return
    warnings.simplefilter("ignore", heuristics.DataWarning)
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        if row["case"] in names if names else row["kind"] == "optimal":
            settings = {"target": float(row["target"]), "rule": row["rule"]}
            seconds = SIZES["national" if row["case"].startswith("national") else "regional"][-1]
            yield Case(
                row["case"], heuristics.read_network(folder / row["case"]), settings, seconds, float(row["cost"])
            )


def warm_up() -> None:
    """Load every kernel, so that no timing includes it."""
    heuristics.solve(generated("regional", 0).network, stop={"seconds": 0.5})


def seconds_of(action: Callable[[], object]) -> float:
    """The wall time of one call."""
    began = perf_counter()
    action()
    return perf_counter() - began


class Table:
    """results/benchmarks/NAME.csv, rewritten and echoed as each row arrives, with machine.json beside it."""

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
        (RESULTS / "machine.json").write_text(json.dumps(machine, indent=2) + "\n")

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
