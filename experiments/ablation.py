"""What each ingredient of the two searches earns on the suite's hard tier, which played no part in tuning them.

Each variant lacks one ingredient, and runs on the instances where that is in use. A run has one core, and the variants
take turns on each instance and seed. It takes about 20 minutes on two cores.
"""

import argparse
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass, field
from statistics import fmean, median
from typing import Any
from unittest.mock import patch

from protocol import Table
from scipy.stats import wilcoxon

import heuristics
from heuristics.search.annealing.collapse import may_collapse
from heuristics.search.annealing.linked import has_linked_services
from heuristics.search.annealing.long_chains import needs_long_chains
from heuristics.study.statistics import holm

Row = dict[str, Any]
TIE = 1e-7  # in percent


@dataclass(frozen=True)
class Variant:
    """A solver with other `parameters`, or with a method of `search.annealing` that is made to do `nothing`."""

    solver: str
    parameters: Mapping[str, Any] = field(default_factory=dict)
    nothing: str = ""
    applies: Callable[[heuristics.Problem], bool] = lambda _: True


def has_long_chains(problem: heuristics.Problem) -> bool:
    return needs_long_chains(problem, heuristics.Run(problem, heuristics.Stop()))


VARIANTS = {
    "ga": Variant("ga"),
    "ga, no crossover": Variant("ga", {"crossover_rate": 0}),
    "ga, no mutation": Variant("ga", {"mutation_rate": 0}),
    "ga, plain replacement": Variant("ga", {"replacement": None}),
    "sa": Variant("sa"),
    "sa, no collapse search": Variant("sa", nothing="collapse.CollapseSearch.improve", applies=may_collapse),
    "sa, no recombination": Variant("sa", nothing="collapse.CollapseSearch._recombine", applies=may_collapse),
    "sa, no grafts": Variant("sa", nothing="steering.Steering.graft", applies=has_long_chains),
    "sa, no kicks for links": Variant("sa", nothing="linked.KickChains.improve", applies=has_linked_services),
}


def runs_of(name: str, seed: int, seconds: float) -> list[Row]:
    """Each variant's run on one instance. A run leaves tables in its problem, so each gets a new one."""
    instance, rows = heuristics.suite()[name], []
    network = instance.network()
    for label, variant in VARIANTS.items():
        problem = heuristics.Problem(network, **instance.settings)
        if not variant.applies(problem):
            continue
        with (
            patch(f"heuristics.search.annealing.{variant.nothing}", return_value=[])
            if variant.nothing
            else nullcontext()
        ):
            solver = {"name": variant.solver, **variant.parameters}
            result = heuristics.solve(problem, solver=solver, seed=seed, jobs=1, stop={"seconds": seconds})
        proposals = sum(counts["tries"] for move, counts in result.operators.items() if move.startswith("move: "))
        row = {"instance": name, "seed": seed, "variant": label, "cost": result.cost}
        rows.append(row | {"generations": result.generations, "proposals": proposals})
    return rows


def summary(rows: list[Row], label: str) -> Row:
    """A variant beside its whole solver. The test is Wilcoxon's, two-sided, on the instances' means over seeds."""
    own = [row for row in rows if row["variant"] == label]
    names = sorted({row["instance"] for row in own})
    whole = [row for row in rows if row["variant"] == VARIANTS[label].solver and row["instance"] in names]

    def means(runs: list[Row], column: str) -> list[float]:
        return [fmean(row[column] for row in runs if row["instance"] == name) for name in names]

    rises = [a - b for a, b in zip(means(own, "gap_percent"), means(whole, "gap_percent"), strict=True)]
    untied = [rise for rise in rises if abs(rise) > TIE]
    work = [a / b for a, b in zip(means(own, "proposals"), means(whole, "proposals"), strict=True)]
    return {
        "variant": label,
        "instances": len(names),
        "mean_gap_percent": round(fmean(row["gap_percent"] for row in own), 3),
        "worst_gap_percent": round(max(row["gap_percent"] for row in own), 3),
        "whole_mean_gap_percent": round(fmean(row["gap_percent"] for row in whole), 3),
        "worse_on": sum(rise > 0 for rise in untied),
        "better_on": sum(rise < 0 for rise in untied),
        "p": round(float(wilcoxon(untied).pvalue), 4) if untied else 1.0,
        "median_share_of_proposals": round(median(work), 2),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=5.0, help="each run's limit")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--jobs", type=int, default=2, help="runs at a time")
    args = parser.parse_args()
    suite = {name: each for name, each in heuristics.suite().items() if name.startswith("hard-")}
    with ProcessPoolExecutor(args.jobs) as pool:
        pending = [pool.submit(runs_of, name, seed, args.seconds) for name in suite for seed in range(args.seeds)]
        rows = [row for future in pending for row in future.result()]

    table = Table("ablation_runs")
    for row in rows:
        best = min(suite[row["instance"]].cost, *(each["cost"] for each in rows if each["instance"] == row["instance"]))
        row["gap_percent"] = 100 * (row["cost"] / best - 1)
        table.add(**row)
    table = Table("ablation")
    summaries = {label: summary(rows, label) for label in VARIANTS}
    lacking = [label for label, variant in VARIANTS.items() if label != variant.solver]
    corrected = dict(zip(lacking, holm([summaries[label]["p"] for label in lacking]), strict=True))
    for label, each in summaries.items():
        table.add(**each, holm_p=round(float(corrected.get(label, 1.0)), 4))


if __name__ == "__main__":
    main()
