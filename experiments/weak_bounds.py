"""Networks whose cost is capacity alone, on over a hundred offers of one service: the bound, on two cores."""

import warnings
from typing import Any

from protocol import Table, parser, warm_up

import heuristics

# Each row's folder, its time limit and its settings.
ROWS: dict[str, tuple[str, float, dict[str, Any]]] = {
    "england-stroke": ("england-stroke", 10, {"target": "40%", "rule": "closest", "headroom": "10%"}),
    "city-closest": ("city-closest", 30, {"target": 717, "rule": "closest"}),
    "state-closest": ("state-closest", 60, {"target": 3600, "rule": "closest"}),
    "chicago-transfer": ("chicago-schools", 30, {"target": 52, "rule": "transfer"}),
    "chicago-tolerate": ("chicago-schools", 30, {"target": 100, "rule": "transfer", "overload": "tolerate"}),
    "chicago-schools": ("chicago-schools", 20, {"target": 52}),
}


def main() -> None:
    command = parser(__doc__)
    args = command.parse_args()
    if args.cases is None:
        command.error(
            "these networks are outside data, so --cases is needed; docs/benchmarks.md says where to get them"
        )
    table = Table("weak-bounds")
    warm_up()
    warnings.simplefilter("ignore", heuristics.DataWarning)
    for name in args.only or ROWS:
        folder, seconds, settings = ROWS[name]
        network = heuristics.read_network(args.cases / folder, missing_capacity=True)
        result = heuristics.solve(network, seed=1, jobs=2, stop={"seconds": seconds}, **settings)
        restarts = [round(100 * (each["cost"] / result.cost - 1), 3) for each in result.details.get("restarts", [])]
        table.add(
            case=name,
            seconds=round(result.seconds, 2),
            cost=result.cost,
            bound=result.bound,
            proved_gap_percent=result.proved_gap and round(100 * result.proved_gap, 3),
            last_gain=round(result.last_gain, 2),
            restarts_above_percent=" ".join(map(str, restarts)),
        )


if __name__ == "__main__":
    main()
