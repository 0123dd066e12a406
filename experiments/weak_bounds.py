"""Two real networks whose cost is capacity alone, on over a hundred offers: the bound, and the evidence beside it."""

import warnings
from typing import Any

from protocol import Table, parser, warm_up

import heuristics

SETTINGS: dict[str, dict[str, Any]] = {
    "chicago-schools": {"target": 52},
    "england-stroke": {"target": "40%", "rule": "closest", "headroom": "10%"},
}
SECONDS = 20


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
    for name in args.only or SETTINGS:
        network = heuristics.read_network(args.cases / name, missing_capacity=True)
        result = heuristics.solve(network, seed=1, jobs=2, stop={"seconds": SECONDS}, **SETTINGS[name])
        restarts = [round(100 * (each["cost"] / result.cost - 1), 3) for each in result.details.get("restarts", [])]
        table.add(
            case=name,
            seconds=round(result.seconds, 2),
            cost=result.cost,
            bound=result.bound,
            last_gain=round(result.last_gain, 2),
            restarts_above_percent=" ".join(map(str, restarts)),
        )


if __name__ == "__main__":
    main()
