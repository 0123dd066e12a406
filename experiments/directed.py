"""Directed users on two cores: two school districts beside the plain MILP, `region`, and England's stroke units.

The peak memory is that of the process so far, so a case's own figure needs a run with `--only`.
"""

import resource
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from plain_milp import plain_milp
from protocol import Table, generated, parser

import heuristics

DISTRICT = {"overload": "tolerate", "max_travel": 3}
SECONDS, MILP_SECONDS = 30.0, 60.0


class Study(NamedTuple):
    """A question on an outside network, or on `region` if it names none."""

    case: str | None
    settings: dict[str, Any]
    has_peer: bool = False


STUDIES = {
    "seattle-no-seats": Study("seattle-schools", DISTRICT | {"max_growth": 0, "target": 0, "benefit_weight": 1}, True),
    "seattle-31500": Study("seattle-schools", DISTRICT | {"target": 31500, "travel_weight": 0.1}, True),
    "chicago-52": Study("chicago-schools", DISTRICT | {"target": 52, "travel_weight": 0.1}, True),
    "chicago-120": Study("chicago-schools", DISTRICT | {"target": 120, "travel_weight": 0.1}, True),
    **{
        f"region-{name}-{target}": Study(None, settings | {"target": f"{target}%"})
        for name, settings in (("travel", {"travel_weight": 0.01}), ("limit", {"max_added_travel": 40}))
        for target in (20, 50, 80)
    },
    "england": Study("england-stroke", {"target": "40%", "headroom": "10%", "travel_weight": 0.01}),
}


def read(folder: Path, settings: dict[str, Any]) -> heuristics.Network:
    """A network, which may lack capacities if a `headroom` gives them."""
    return heuristics.read_network(folder, missing_capacity="headroom" in settings)


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--network-seed", type=int, default=1)
    command.add_argument("--seed", type=int, default=0)
    args = command.parse_args()
    warnings.simplefilter("ignore", heuristics.DataWarning)
    table = Table("directed")
    for name, (case, settings, has_peer) in STUDIES.items():
        if (args.only and name not in args.only) or (case and not args.cases):
            continue
        network = generated("region", args.network_seed).network if case is None else read(args.cases / case, settings)
        heuristics.solve(network, rule="directed", stop={"seconds": 0.5}, **settings)  # loads the kernels
        result = heuristics.solve(network, rule="directed", seed=args.seed, stop={"seconds": SECONDS}, **settings)
        mebibytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
        peer = plain_milp(heuristics.Problem(network, rule="directed", **settings), MILP_SECONDS) if has_peer else None
        table.add(
            study=name,
            status=result.status,
            seconds=round(result.seconds, 2),
            cost=result.cost,
            proved_gap_percent=result.proved_gap and round(100 * result.proved_gap, 3),
            peak_mebibytes=mebibytes,
            milp_cost=peer and peer.cost,
            milp_bound=peer and peer.bound,
            milp_seconds=peer and round(peer.seconds, 2),
        )


if __name__ == "__main__":
    main()
