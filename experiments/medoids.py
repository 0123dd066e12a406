"""Side by side with FasterPAM (the `kmedoids` package) on p-median problems, on one core and at equal times.

Needs `pip install ".[peers]"`. FasterPAM restarts from random medoids, and each limit counts the restarts that ended
within it. Both start from a distance matrix in memory, so our time includes building the problem.
"""

from dataclasses import replace
from time import perf_counter

import kmedoids
import numpy as np
from protocol import POINTS, TSPLIB, Case, Table, cases, parser, warm_up

import heuristics

LIMITS = (1.0, 3.0, 10.0)


def faster_pam(case: Case, seed: int) -> list[tuple[float, float]]:
    """The time and the cost at the end of each restart."""
    travel, rng = np.array(case.network.travel, dtype=np.float32), np.random.default_rng(seed)
    medians, began, ends = len(travel) - case.settings["target"], perf_counter(), []
    while perf_counter() - began < max(LIMITS):
        found = kmedoids.fasterpam(travel, medians, random_state=int(rng.integers(1 << 31)), n_cpu=1)
        ends.append((perf_counter() - began, float(found.loss)))
    return ends


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--seeds", type=int, default=3)
    args = command.parse_args()
    table = Table("medoids")
    warm_up()
    for case in cases(args.cases, args.only or (*TSPLIB, *POINTS)):
        for seed in range(1, args.seeds + 1):
            theirs = faster_pam(case, seed)
            for limit in LIMITS:
                network = replace(case.network)  # with nothing cached from the run before
                ours = heuristics.solve(network, seed=seed, jobs=1, stop={"seconds": limit}, **case.settings)
                table.add(
                    case=case.name,
                    seed=seed,
                    limit=limit,
                    auto=ours.cost,
                    auto_seconds=round(ours.seconds, 2),
                    faster_pam=min((cost for seconds, cost in theirs if seconds <= limit), default=None),
                    restarts=sum(seconds <= limit for seconds, _ in theirs),
                    reference=case.reference,
                )


if __name__ == "__main__":
    main()
