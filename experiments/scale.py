"""Memory and time limits on the largest networks. Each run has a process of its own, so that its peak memory shows."""

import argparse
import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

from protocol import Table

import heuristics

RUNS = [
    *((5000, "probabilistic", solver, 3.0) for solver in ("ga", "sa")),
    *((5000, rule, "auto", 0.1) for rule in ("probabilistic", "closest")),
    *((50_000, rule, "auto", seconds) for rule in ("probabilistic", "closest") for seconds in (1.0, 10.0)),
    (50_000, "probabilistic", "ga", 10.0),
    (50_000, "probabilistic", "auto", 120.0),
]


def measure(zones: int, rule: str, solver: str, limit: float) -> dict[str, Any]:
    """One solve. Its seconds include building the problem."""
    network = heuristics.generate_network(zones=zones, facilities=300, services=50, tight=True, uneven=True)
    result = heuristics.solve(network, rule=rule, solver=solver, target="40%", jobs=2, stop={"seconds": limit})
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return {"seconds": round(result.seconds, 2), "peak_mb": peak, "cost": result.cost, "bound": result.bound}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--most-seconds", type=float, default=120, help="leave out runs with a longer limit")
    most, table = parser.parse_args().most_seconds, Table("scale")
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for zones, rule, solver, limit in RUNS:
            if limit <= most:
                table.add(
                    zones=zones,
                    rule=rule,
                    solver=solver,
                    limit=limit,
                    **pool.submit(measure, zones, rule, solver, limit).result(),
                )


if __name__ == "__main__":
    main()
