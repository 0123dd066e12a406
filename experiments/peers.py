"""Side by side with pymoo's GA, DEAP's eaSimple and the paper's MILP on HiGHS, on one core each.

`ga_textbook` runs beside them, since the two GAs get its help. It takes about three minutes on two cores.
"""

import math
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from peer_solvers import deap_simple, pymoo_ga
from protocol import LARGE, Case, Table, cases, parser, warm_up

import heuristics
from heuristics import Problem, Run
from heuristics.model.tolerances import PROOF

MOMENTS = (0.01, 0.1, 1.0)  # shares of the limit, at which costs are compared
CASES = (*LARGE, "capped-70x30")
PEERS: dict[str, str | Callable[[Problem, Run], None]] = {
    "pymoo": pymoo_ga,
    "deap": deap_simple,
    "ga_textbook": "ga_textbook",
    "milp": "milp",
}


def cost_at(result: heuristics.Result, seconds: float) -> float:
    return min((point.cost for point in result.trace if point.seconds <= seconds), default=math.inf)


def compare(case: Case, name: str, peer: heuristics.Result, ours: heuristics.Result, limit: float) -> dict[str, Any]:
    """Costs at equal times, and the times at which each first had the peer's final cost."""
    row = {"case": case.name, "peer": name, "limit": limit, "reference": case.reference, "peer_status": peer.status}
    for share in MOMENTS:
        row[f"peer_cost_at_{share:g}"], row[f"our_cost_at_{share:g}"] = (
            cost_at(r, share * limit) for r in (peer, ours)
        )
    equal = cost_at(peer, limit) * (1 + PROOF)  # equal costs may differ by rounding
    for who, result in ("peer", peer), ("our", ours):
        row[f"{who}_seconds_to_equal"] = next((each.seconds for each in result.trace if each.cost <= equal), math.inf)
    return row


def rows_of(case: Case, seconds: float) -> list[dict[str, Any]]:
    """`auto` against each peer on one case."""
    problem, stop, rows = Problem(case.network, **case.settings), {"seconds": seconds}, []
    ours = heuristics.solve(problem, seed=1, jobs=1, stop=stop | {"cost": case.reference})
    for name, peer in PEERS.items():
        try:
            result = heuristics.solve(problem, solver=peer, seed=1, jobs=1, stop=stop)
        except heuristics.InputError as refusal:
            print(f"{case.name}: {refusal}")
        else:
            rows.append(compare(case, name, result, ours, seconds))
    return rows


def milp_rows(seconds: float) -> list[dict[str, Any]]:
    """`exact` against the MILP, at the largest of the paper's sizes."""
    problem = Problem(heuristics.generate_network(services=15))
    milp = heuristics.solve(problem, solver="milp", jobs=1, stop={"seconds": seconds})
    exact = [heuristics.solve(problem, solver="exact", jobs=1) for _ in range(11)]
    median = sorted(exact, key=lambda each: each.seconds)[5]
    return [
        compare(Case(problem.network.name, problem.network, {}, seconds, median.cost), "milp", milp, median, seconds)
    ]


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--seconds", type=float, default=10, help="each run's limit")
    command.add_argument("--milp-seconds", type=float, default=30, help="the MILP's limit at 200 x 12 x 15")
    command.add_argument("--jobs", type=int, default=2, help="runs at a time")
    args = command.parse_args()
    table = Table("peers")
    with ProcessPoolExecutor(args.jobs, initializer=warm_up) as pool:
        pending = [pool.submit(rows_of, case, args.seconds) for case in cases(args.cases, args.only or CASES)]
        for future in [*pending, pool.submit(milp_rows, args.milp_seconds)]:
            for row in future.result():
                table.add(**row)


if __name__ == "__main__":
    main()
