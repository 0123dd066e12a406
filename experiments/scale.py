"""Memory and time limits at every shape. Each shape and rule has its own process, so that its peak memory shows."""

import argparse
import pickle
import re
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from protocol import Table, generated_points
from scipy.sparse import coo_array
from scipy.spatial import KDTree

import heuristics
from heuristics import Network

RULES = ("probabilistic", "closest")
RUNS = (("auto", 0.1), ("auto", 1.0), ("ga", 1.0), ("sa_textbook", 1.0), ("auto", 5.0))


def recipe(zones: int, facilities: int, services: int) -> Network:
    """The generator's network."""
    return heuristics.generate_network(zones=zones, facilities=facilities, services=services, tight=True, uneven=True)


def listed(network: Network, count: int) -> Network:
    """The same with a travel table of each zone's nearest facilities."""
    travel, facility = KDTree(network.facility_xy).query(network.zone_xy, count)
    cells = np.repeat(np.arange(len(travel)), count), facility.ravel()
    table: dict[str, Any] = {"travel": coo_array((travel.ravel(), cells), shape=(len(travel), len(network.facilities)))}
    return replace(network, **table)


def limited(network: Network) -> Network:
    """The same where an offer can gain at most twice the mean capacity."""
    return replace(network, max_expansion=2 * network.capacity.mean())


def flows() -> Network:
    """35,000 zones and 50,000 offers. Each zone wants one of 20 services, and uses its three nearest offers."""
    rng, zones, facilities, services = np.random.default_rng(1), 35_000, 2500, 20
    zone_xy, facility_xy = rng.uniform(0, 100, (zones, 2)), rng.uniform(0, 100, (facilities, 2))
    used = (KDTree(facility_xy).query(zone_xy, 3)[1] + facilities * rng.integers(services, size=(zones, 1))).ravel()
    flow = rng.integers(1, 50, used.size)
    return Network(
        zones=[f"z{number}" for number in range(zones)],
        facilities=[f"f{number}" for number in range(facilities)],
        services=[f"s{number}" for number in range(services)],
        offer_facility=np.tile(np.arange(facilities), services),
        offer_service=np.repeat(np.arange(services), facilities),
        capacity=np.bincount(used, flow, facilities * services) * 1.1,
        flow_zone=np.repeat(np.arange(zones), 3),
        flow_offer=used,
        flow=flow,
        zone_xy=zone_xy,
        facility_xy=facility_xy,
    )


country = partial(recipe, 35_000, 3000, 1)
SHAPES: dict[str, tuple[Callable[[], Network], dict[str, Any]]] = {
    "5000x300x50": (partial(recipe, 5000, 300, 50), {}),
    "50000x300x50": (partial(recipe, 50_000, 300, 50), {}),
    "12000x2000x1": (partial(recipe, 12_000, 2000, 1), {}),
    "12000x2000x1 max_travel=6": (partial(recipe, 12_000, 2000, 1), {"max_travel": 6}),
    "3000x400x1 max_expansion": (lambda: limited(recipe(3000, 400, 1)), {"target": "20%"}),
    "3000x3000x1 matrix": (lambda: generated_points("uniform-3000-300", 1).network, {"travel_weight": 1}),
    "35000x3000x1 listed 30": (lambda: listed(country(), 30), {}),
    "35000x3000x1 nearest=30": (country, {"nearest": 30}),
    "35000x2500x20 flows nearest=30": (flows, {"nearest": 30, "target": "70%"}),
}


def measure(path: Path, settings: dict[str, Any]) -> list[dict[str, Any]]:
    """Each run's seconds include building the problem. The peak is the process's so far."""
    rows = []
    for solver, limit in RUNS:
        network = pickle.loads(path.read_bytes())
        result = heuristics.solve(network, solver=solver, jobs=2, stop={"seconds": limit}, **settings)
        peak = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) // 1024
        rows.append(
            {
                "solver": solver,
                "limit": limit,
                "seconds": round(result.seconds, 2),
                "peak_mb": peak,
                "cost": result.cost,
            }
        )
        del network, result
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", metavar="TEXT", help="run only the shapes with this in their name")
    only, table = parser.parse_args().only, Table("scale")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        for shape, (make, settings) in SHAPES.items():
            if only in shape:
                (path := Path(folder, "network")).write_bytes(pickle.dumps(replace(make())))
                for rule in RULES:
                    for row in pool.submit(measure, path, {"target": "35%", "rule": rule} | settings).result():
                        table.add(shape=shape, rule=rule, **row)


if __name__ == "__main__":
    main()
