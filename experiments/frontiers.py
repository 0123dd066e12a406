"""How much of a frontier is proved, and how its points compare with separate solves, on two cores."""

from itertools import product

from protocol import SECONDS, Table, cases, parser, warm_up

import heuristics

STEPS = {"region": 100, "town": 1, "nation": 1}
SHARES = (0.15, 0.35, 0.7)  # of the most benefit: the points that are solved separately


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--seeds", type=int, default=3)
    args = command.parse_args()
    table = Table("frontiers")
    warm_up()
    for case, seed in product(cases(args.cases, args.only or list(STEPS)), range(1, args.seeds + 1)):
        problem = heuristics.Problem(case.network, **case.settings)
        curve = heuristics.frontier(problem, step=STEPS.get(case.name), seed=seed, jobs=2, stop={"seconds": 60})
        for point in (curve.points[int(share * len(curve.points))] for share in SHARES):
            alone = heuristics.solve(problem.with_target(point.target), seed=seed, jobs=2, stop={"seconds": SECONDS})
            table.add(
                case=case.name,
                seed=seed,
                step=curve.step,
                seconds=round(curve.seconds, 2),
                points=len(curve.points),
                proved=sum(each.status == "optimal" for each in curve.points),
                target=point.target,
                cost=point.cost,
                bound=point.bound,
                solve_cost=alone.cost,
                above_solve_percent=alone.cost and round(100 * (point.cost / alone.cost - 1), 4) + 0.0,
            )


if __name__ == "__main__":
    main()
