"""Small networks: time to a proof, how often the heuristics reach the optimum, start-up and compiling."""

import itertools
import os
import subprocess
import sys
import tempfile
from functools import partial
from statistics import median

from protocol import Table, cases, parser, seconds_of, warm_up

import heuristics
from heuristics.model.settings import Settings

PAPER_SIZES = [*itertools.product((100, 200), (8, 10, 12), (5, 10, 15)), (200, 12, 20)]
NEEDS_EVERY_KERNEL = ("-m", "heuristics", "solve", "network=regional", "target=40%", "stop.seconds=0.2")


def python_seconds(*arguments: str, **environment: str) -> float:
    """The wall time of a whole Python process."""
    kept = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    return seconds_of(
        lambda: subprocess.run([sys.executable, *arguments], env=kept | environment, capture_output=True, check=True)
    )


def main() -> None:
    args = parser(__doc__).parse_args()
    warm_up()
    table = Table("small")
    for services in (20, 1000):
        networks = [heuristics.generate_network(services=services, seed=seed) for seed in range(1, 12)]
        solves = [seconds_of(partial(heuristics.solve, network, solver="exact")) for network in networks]
        curves = [seconds_of(partial(heuristics.frontier, network)) for network in networks]
        table.add(
            measure=f"exact at 200x12x{services}", runs=len(networks), value=median(solves), unit="median seconds"
        )
        table.add(
            measure=f"frontier at 200x12x{services}", runs=len(networks), value=median(curves), unit="median seconds"
        )
    times = [python_seconds("-m", "heuristics", "solve", "campania", "--json") for _ in range(11)]
    table.add(measure="solve campania --json", runs=len(times), value=median(times), unit="median seconds")
    with tempfile.TemporaryDirectory() as cache:
        first, second = (python_seconds(*NEEDS_EVERY_KERNEL, NUMBA_CACHE_DIR=cache) for _ in range(2))
    table.add(measure="compiling: a first run less a second", runs=1, value=first - second, unit="seconds")

    hits: dict[str, list[bool]] = {"ga": [], "sa": []}
    for (zones, facilities, services), seed in itertools.product(PAPER_SIZES, range(1, 6)):
        network = heuristics.generate_network(zones=zones, facilities=facilities, services=services, seed=seed)
        optimum = heuristics.solve(network, solver="exact").cost
        for solver, run_seed in itertools.product(hits, range(3)):
            found = heuristics.solve(
                network, solver=solver, seed=run_seed, jobs=1, stop={"seconds": 1, "cost": optimum}
            )
            hits[solver].append(found.cost <= optimum * (1 + 1e-9))
    for solver, reached in hits.items():
        table.add(
            measure=f"{solver} reaches the optimum within 1 s", runs=len(reached), value=sum(reached), unit="runs"
        )

    proofs = Table("proofs")
    for case, solver in itertools.product(cases(args.cases, args.only), ("auto", "exact")):
        result = heuristics.solve(case.network, solver=solver, **case.settings)
        proofs.add(
            case=case.name,
            target=case.settings["target"],
            rule=Settings(**case.settings).rule,
            solver=solver,
            status=result.status,
            cost=result.cost,
            reference=case.reference,
            seconds=round(result.seconds, 4),
        )


if __name__ == "__main__":
    main()
