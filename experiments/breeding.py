"""How many generations `ga` breeds on large networks, and how it ends beside `sa` and `greedy`. Each run has one core.

The linked networks have 1,000 zones, 100 facilities and 20 services, and played no part in tuning. They differ in
their rule, target, density and facility benefits.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import Any

from protocol import Table

import heuristics
from heuristics.data.suite import with_linked_services

RULES, DENSITIES, TARGETS = ("closest", "probabilistic"), (0.4, 1.0), ("35%", "50%", "65%")
FIRST_SEED, LINKED_SECONDS, NATION_SECONDS = 321, 5.0, 3.0


def compared(network: heuristics.Network, settings: dict[str, Any], seconds: float, seed: int) -> dict[str, Any]:
    """The three solvers' runs, one after the other."""
    with warnings.catch_warnings(action="ignore", category=heuristics.DataWarning):
        ga, sa, greedy = (
            heuristics.solve(network, solver=solver, seed=seed, jobs=1, stop={"seconds": seconds}, **settings)
            for solver in ("ga", "sa", "greedy")
        )
    return {
        "network": network.name,
        "rule": settings.get("rule", "probabilistic"),
        "target": settings["target"],
        "seconds": seconds,
        "generations": ga.generations,
        "ga_cost": ga.cost,
        "above_sa_percent": round(100 * (ga.cost / sa.cost - 1), 3),
        "above_greedy_percent": round(100 * (ga.cost / greedy.cost - 1), 3),
    }


def linked(number: int, rule: str, density: float, has_benefits: bool) -> dict[str, Any]:
    network = heuristics.generate_network(
        zones=1000, facilities=100, services=20, seed=FIRST_SEED + number, tight=True, uneven=True, density=density,
        facility_benefits=has_benefits, fitted_to=rule,
    )  # fmt: skip
    settings = {"rule": rule, "target": TARGETS[number % len(TARGETS)]}
    return compared(with_linked_services(network, run=4), settings, LINKED_SECONDS, number)


def nation(name: str, seed: int) -> dict[str, Any]:
    instance = heuristics.suite()[name]
    return compared(instance.network(), dict(instance.settings), NATION_SECONDS, seed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=2, help="networks of each kind, and seeds on each nation")
    repeats, table = range(parser.parse_args().repeats), Table("breeding")
    kinds = [kind for _ in repeats for kind in product(RULES, DENSITIES, (False, True))]
    with ProcessPoolExecutor(2) as pool:
        pending = [pool.submit(linked, number, *kind) for number, kind in enumerate(kinds)]
        pending += [pool.submit(nation, name, seed) for name in ("nation", "nation-shutdown") for seed in repeats]
        for future in pending:
            table.add(**future.result())


if __name__ == "__main__":
    main()
