"""Hunt for holes in the search: random recipes, targets and constraints, on which solvers and seeds check each other.

A run is flagged if any other run on the same problem beats it by over 1%. Every case is drawn from its number, so
`--first 17 --count 1` repeats one.
"""

import argparse
import warnings
from typing import Any

import numpy as np
from protocol import Table, warm_up

import heuristics
from heuristics.data.suite import with_least_loads, with_linked_services

FLAGGED = 0.01
SIZES = ((300, 50, 20), (300, 70, 30), (600, 80, 10), (1000, 100, 20))  # zones, facilities, services
CONSTRAINTS = ("none", "none", "none", "max_growth", "max_added_travel", "min_providers", "min_load", "requires")
RUNS = (("auto", 1), ("auto", 2), ("sa", 3), ("ga", 4))  # each with its seed


def draw_case(number: int) -> tuple[dict[str, Any], heuristics.Problem]:
    """A problem, and the columns that describe it."""
    rng = np.random.default_rng(number)
    zones, facilities, services = SIZES[rng.integers(len(SIZES))]
    has_benefits, constraint = bool(rng.random() < 0.6), CONSTRAINTS[rng.integers(len(CONSTRAINTS))]
    settings: dict[str, Any] = {
        "rule": ("probabilistic", "closest")[rng.integers(2)],
        "target": f"{rng.integers(1, 20) * 5}%",
    }
    row = {"case": number, "size": f"{zones}x{facilities}x{services}", "facility_benefits": has_benefits}
    row |= settings | {"constraint": constraint}
    network = heuristics.generate_network(
        zones=zones, facilities=facilities, services=services, seed=1000 + number, tight=True, uneven=True,
        facility_benefits=has_benefits,
    )  # fmt: skip
    if constraint == "min_load":
        network = with_least_loads(network, share=0.8)
    elif constraint == "requires":
        network = with_linked_services(network, run=3)
    elif constraint != "none":
        settings[constraint] = {"max_growth": "300%", "max_added_travel": 30, "min_providers": 3}[constraint]
        settings["overload"] = "tolerate"
    return row, heuristics.Problem(network, **settings)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=40)
    parser.add_argument("--seconds", type=float, default=10.0)
    args = parser.parse_args()
    warnings.simplefilter("ignore", heuristics.DataWarning)
    table = Table("scan")
    warm_up()
    for number in range(args.first, args.first + args.count):
        row, problem = draw_case(number)
        try:
            heuristics.construct(problem, heuristics.Run(problem, heuristics.Stop(1.0)))
        except heuristics.InfeasibleError:
            print(f"case {number} has no plan, or none that is found in a second")
            continue
        results: list[heuristics.Result] = []
        for solver, seed in RUNS:
            optimum = next((result.cost for result in results if result.status == "optimal"), None)
            stop = heuristics.Stop(args.seconds, cost=optimum)
            results.append(heuristics.solve(problem, solver=solver, seed=seed, jobs=2, stop=stop))
        best, bound = min(result.cost for result in results), max(result.bound or 0.0 for result in results)
        gaps = [result.cost / best - 1 if best else float(result.cost > 0) for result in results]
        table.add(
            **row,
            best=best,
            proved_gap_percent=round(100 * (best / bound - 1), 2) if bound else None,
            **{f"{solver}_{seed}_percent": round(100 * gap, 3) for (solver, seed), gap in zip(RUNS, gaps, strict=True)},
            flagged=max(gaps) > FLAGGED,
        )


if __name__ == "__main__":
    main()
