"""Plan quality and proved gaps on large networks, on two cores. Plans that beat the known cost are saved."""

import csv
from dataclasses import replace

from protocol import LARGE, LONGER, OR_LIBRARY, RESULTS, TSPLIB, WIDE, Table, cases, parser, warm_up

import heuristics


def save_plan(name: str, result: heuristics.Result) -> None:
    """Keep the plan, in the form that `rationalize check` reads, unless a better one is there already."""
    path, problem = RESULTS / "plans" / f"{name}.csv", result.problem
    if path.exists() and problem.outcome(heuristics.read_plan(path, problem.network)).cost <= result.cost:
        return
    path.parent.mkdir(exist_ok=True)
    with path.open("w", newline="") as file:
        rows = [(*offer, int(closed)) for offer, closed in zip(problem.network.offers, result.plan, strict=True)]
        csv.writer(file, lineterminator="\n").writerows([("facility", "service", "closed"), *rows])


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--solver", default="auto")
    command.add_argument("--seeds", type=int, default=3)
    command.add_argument("--wide", action="store_true", help="run the cases that have one wide service")
    command.add_argument("--label", help="the end of the table's name, such as a release's; by default the solver")
    command.add_argument("--seconds", type=float, help="in place of each case's own limit")
    args = command.parse_args()
    table = Table(f"{'wide' if args.wide else 'quality'}-{args.label or args.solver}")
    names = (*WIDE, *OR_LIBRARY, *TSPLIB) if args.wide else (*LARGE, "scotland-beds")
    warm_up()
    for case in cases(args.cases, args.only or names):
        limit = args.seconds or (LONGER.get(case.name) if args.solver == "auto" else None) or case.seconds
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
            if case.reference and result.cost < case.reference * (1 - 1e-9):
                save_plan(case.name, result)


if __name__ == "__main__":
    main()
