"""Plan quality and proved gaps on large networks, on two cores. What beats the suite's plan or bound is kept there."""

from dataclasses import replace

from protocol import LARGE, OR_LIBRARY, TSPLIB, WIDE, Table, cases, generated, parser, warm_up
from suite import keep

import heuristics

GROUPS = {"quality": LARGE, "wide": WIDE, "p-median": (*OR_LIBRARY, *TSPLIB)}


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--solver", default="auto")
    command.add_argument("--seeds", type=int, default=3)
    command.add_argument("--group", choices=GROUPS, default="quality", help="p-median needs --cases")
    command.add_argument("--label", help="the end of the table's name, such as a release's; by default the solver")
    command.add_argument("--seconds", type=float, help="in place of each case's own limit")
    command.add_argument("--network-seed", type=int, help="generate each instance's recipe with this seed instead")
    args = command.parse_args()
    table, names = Table(f"{args.group}-{args.label or args.solver}"), GROUPS[args.group]
    warm_up()
    for case in cases(args.cases, args.only or names):
        if args.network_seed is not None:
            other = generated(case.name, args.network_seed, case.settings["target"])
            case = other._replace(name=f"{case.name}, seed {args.network_seed}")
        limit = args.seconds or case.seconds
        for seed in range(1, args.seeds + 1):
            network = replace(case.network)  # with nothing cached from the run before
            result = heuristics.solve(
                network, solver=args.solver, seed=seed, jobs=2, stop={"seconds": limit}, **case.settings
            )
            table.add(
                case=case.name,
                seed=seed,
                limit=limit,
                seconds=round(result.seconds, 2),
                best_at=round(result.trace[-1].seconds, 2),
                status=result.status,
                cost=result.cost,
                bound=result.bound,
                reference=case.reference,
                gap_percent=case.reference and round(100 * (result.cost / case.reference - 1), 5) + 0.0,
            )
            if case.name in heuristics.suite():
                keep(case.name, result)


if __name__ == "__main__":
    main()
