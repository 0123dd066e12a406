"""What each ingredient of the two searches earns, on generated networks that played no part in tuning."""

import argparse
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
    "sa, no restarts": {"name": "sa", "restarts": 0},
    "sa_textbook": {"name": "sa_textbook"},
    "ga": {"name": "ga"},
    "ga, no archive": {"name": "ga", "archive": False},
    "ga, no local search": {"name": "ga", "local_search": "none"},
    "ga, no crossover": {"name": "ga", "crossover_rate": 0},
    "ga_textbook": {"name": "ga_textbook"},
    "greedy": {"name": "greedy"},
}
KINDS = {"regional": (3, 1.0), "regional-closest": (3, 2.0), "regional-shutdown": (3, 2.0), "national": (1, 6.0)}


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    table = Table("ablation")
    warm_up()
    for kind, (networks, seconds) in KINDS.items():
        for seed, target in zip(range(1, networks + 1), ("40%", "25%", "55%"), strict=False):
            case = generated(kind, seed, target)
            problem = heuristics.Problem(case.network, **case.settings)
            costs = {
                name: heuristics.solve(problem, solver=solver, jobs=2, stop={"seconds": seconds}).cost
                for name, solver in VARIANTS.items()
            }
            auto = heuristics.solve(problem, jobs=2, stop={"seconds": min(case.seconds, 30)})
            best = min(auto.cost, *costs.values())
            for name, cost in [*costs.items(), ("auto, with 10 s or 30 s", auto.cost)]:
                table.add(
                    kind=kind,
                    network_seed=seed,
                    target=target,
                    seconds=seconds,
                    variant=name,
                    cost=cost,
                    gap_percent=round(100 * (cost / best - 1), 4),
                    best_proved=auto.status == "optimal",
                )


if __name__ == "__main__":
    main()
