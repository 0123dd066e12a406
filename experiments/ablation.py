"""What each ingredient of the two searches earns, on generated networks that played no part in tuning."""

import argparse
from statistics import fmean
from typing import Any

from protocol import Table, generated, warm_up

import heuristics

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
    "ga, no crossover": {"name": "ga", "crossover_rate": 0},
    "ga_textbook": {"name": "ga_textbook"},
    "greedy": {"name": "greedy"},
}
KINDS = {"region": (3, 1.0), "region-closest": (3, 1.0), "region-shutdown": (3, 1.0), "nation": (1, 4.0)}
USED = (0.8, 1.0)  # the share of its time that the run without restarts has to take
ATTEMPTS = 12


def without_restarts(problem: heuristics.Problem, seconds: float) -> heuristics.Result:
    """`sa` with one round of chains. Their length is adjusted until a run ends by itself, near the limit."""
    solver: dict[str, Any] = {"name": "sa", "restarts": 0, "sweeps": 24}
    for _ in range(ATTEMPTS):
        result = heuristics.solve(problem, solver=solver, jobs=2, stop={"seconds": 2 * seconds})
        if USED[0] <= result.seconds / seconds <= USED[1]:
            return result
        solver["sweeps"] = max(round(solver["sweeps"] * fmean(USED) * seconds / result.seconds), 1)
    raise RuntimeError(f"no length of chain took about {seconds} s; is the machine busy?")


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    table = Table("ablation")
    warm_up()
    for kind, (networks, seconds) in KINDS.items():
        for seed, target in zip(range(1, networks + 1), ("40%", "25%", "55%"), strict=False):
            case = generated(kind, seed, target)
            problem = heuristics.Problem(case.network, **case.settings)
            results = {
                name: heuristics.solve(problem, solver=solver, jobs=2, stop={"seconds": seconds})
                for name, solver in VARIANTS.items()
            }
            results["sa, no restarts"] = without_restarts(problem, seconds)
            auto = results["auto, with 10 s"] = heuristics.solve(problem, jobs=2, stop={"seconds": 10})
            best = min(result.cost for result in results.values())
            for name, result in results.items():
                table.add(
                    kind=kind,
                    network_seed=seed,
                    target=target,
                    seconds=seconds,
                    variant=name,
                    used=round(result.seconds, 2),
                    cost=result.cost,
                    gap_percent=round(100 * (result.cost / best - 1), 4),
                    best_proved=auto.status == "optimal",
                )


if __name__ == "__main__":
    main()
