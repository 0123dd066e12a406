"""What each ingredient of the two searches earns, on generated networks that played no part in tuning.

Each run has one core, and two run at a time. No schedule depends on the time limit, so a run's trace also gives what
a shorter budget would have bought. It takes about five minutes.
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from statistics import fmean
from typing import Any

from protocol import Table, warm_up
from scipy.stats import binomtest

import heuristics

NO_EVOLUTION = "ga, no crossover or mutation"
VARIANTS: dict[str, dict[str, Any]] = {
    "sa": {"name": "sa"},
    "sa, no archive": {"name": "sa", "archive": False},
    "sa, no swaps": {"name": "sa", "swap": 0},
    "sa, no facility moves": {"name": "sa", "facility": 0},
    "sa, no screening": {"name": "sa", "screening": None},
    "sa, no temperature": {"name": "sa", "temperature": 0},
    "sa_textbook": {"name": "sa_textbook"},
    "ga": {"name": "ga"},
    "ga, no archive": {"name": "ga", "archive": False},
    "ga, no local search": {"name": "ga", "local_search": "none"},
    NO_EVOLUTION: {"name": "ga", "crossover_rate": 0, "mutation_rate": 0},
    "ga_textbook": {"name": "ga_textbook"},
    "ga_textbook, no crossover": {"name": "ga_textbook", "crossover_rate": 0},
    "greedy": {"name": "greedy"},
    "auto": {"name": "auto"},  # with twice the time, for the reference
}
# Each kind of problem is an instance of the suite, generated again with other seeds.
KINDS = ("region", "fitted-150x20", "shutdown-50x100", "high-shutdown-100x20", "capped-70x30", "standard-floor-100x20")
CHANGES = {"capped-70x30": {"target": "33%"}}  # with some seeds, no plan is found at its own target
MOMENTS = (0.1, 0.3, 1.0)  # shares of the limit, at which costs are compared
TIE = 1e-9
FIRST_SEED = 51  # of the networks; tuning used those from 100


def costs_of(kind: str, seed: int, variants: list[str], seconds: float) -> dict[str, list[float]]:
    """Each variant's costs at the moments, on one network. They are infinite while it has no plan."""
    instance, found = heuristics.suite()[kind], {}
    network = replace(instance, recipe={**instance.recipe, "seed": seed}, fingerprint="").network()
    for name in variants:
        problem = heuristics.Problem(network, **{**instance.settings, **CHANGES.get(kind, {})})
        limit = 2 * seconds if name == "auto" else seconds
        try:
            trace = heuristics.solve(problem, solver=VARIANTS[name], jobs=1, stop={"seconds": limit}).trace
        except heuristics.InfeasibleError:
            trace = ()
        found[name] = [
            min((point.cost for point in trace if point.seconds <= share * limit), default=math.inf)
            for share in MOMENTS
        ]
    return found


def gap_percent(cost: float, reference: float) -> float:
    return round(100 * (cost / reference - 1), 4)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=1.5, help="each run's limit")
    parser.add_argument("--networks", type=int, default=3, help="of each kind, for every variant")
    parser.add_argument("--pairs", type=int, default=10, help="of each kind, for ga with and without evolution")
    parser.add_argument("--jobs", type=int, default=2, help="runs at a time")
    args = parser.parse_args()
    with ProcessPoolExecutor(args.jobs, initializer=warm_up) as pool:
        pending = {}
        for number in range(max(args.networks, args.pairs)):
            variants = list(VARIANTS) if number < args.networks else ["ga", NO_EVOLUTION]
            for kind in KINDS:
                pending[kind, number] = pool.submit(costs_of, kind, FIRST_SEED + number, variants, args.seconds)
        results = {key: future.result() for key, future in pending.items()}

    table = Table("ablation")
    for (kind, number), costs in results.items():
        best = min(own[-1] for own in costs.values())
        for name in costs if number < args.networks else ():
            moments = zip(MOMENTS, costs[name], strict=True) if name != "auto" else ()
            for share, cost in moments:
                row = {"kind": kind, "network_seed": FIRST_SEED + number, "seconds": share * args.seconds}
                table.add(**row, variant=name, cost=cost, gap_percent=gap_percent(cost, best))

    table = Table("evolution")
    for kind in KINDS:
        pairs = [(costs["ga"][-1], costs[NO_EVOLUTION][-1]) for (own, _), costs in results.items() if own == kind]
        pairs = [pair for pair in pairs if max(pair) < math.inf]
        wins = sum(evolved < without * (1 - TIE) for evolved, without in pairs)
        losses = sum(without < evolved * (1 - TIE) for evolved, without in pairs)
        table.add(
            kind=kind,
            networks=len(pairs),
            evolution_wins=wins,
            evolution_loses=losses,
            percent_dearer_without=round(fmean([gap_percent(off, on) for on, off in pairs] or [math.nan]), 4),
            sign_test_p=float(binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0,
        )


if __name__ == "__main__":
    main()
