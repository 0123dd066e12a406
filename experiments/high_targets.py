"""High targets with facility benefits, on two cores. Each gap is to the best plan of a row's runs, or a stored one."""

import warnings

from protocol import SECONDS, Case, Table, cases, generated, parser, warm_up

import heuristics

RUNS = (("auto", 1, SECONDS), ("auto", 2, SECONDS), ("auto", 3, SECONDS), ("sa", 4, SECONDS), ("ga", 5, SECONDS))
LONGER_RUN = ("auto", 6, 30.0)  # for the bound at the highest target


def main() -> None:
    args = parser(__doc__).parse_args()
    warnings.simplefilter("ignore", heuristics.DataWarning)
    rows: list[Case] = [generated("region-shutdown", 7, "85%"), generated("shutdown-70x30", 14, "70%")]
    rows += cases(None, ["high-shutdown-closest-100x20"])
    unseen = generated("region-shutdown", 8, "80%")
    rows.append(unseen._replace(name="region-shutdown, closest", settings=unseen.settings | {"rule": "closest"}))
    rows += cases(args.cases, ["regional-shutdown"])
    table = Table("high-targets")
    warm_up()
    for case in rows:
        problem = heuristics.Problem(case.network, **case.settings)
        share = problem.target / problem.total_benefit
        if share < 0.5:
            continue
        results = [
            heuristics.solve(problem, solver=solver, seed=seed, jobs=2, stop={"seconds": seconds})
            for solver, seed, seconds in ((*RUNS, LONGER_RUN) if share > 0.8 else RUNS)
        ]
        best = min(case.reference or results[0].cost, *(result.cost for result in results))
        for result in results:
            table.add(
                case=case.name,
                target_percent=round(100 * share),
                solver=result.solver,
                seed=result.seed,
                seconds=round(result.seconds, 2),
                cost=result.cost,
                stored=case.reference,
                gap_percent=round(100 * (result.cost / best - 1), 3),
                proved_gap_percent=result.proved_gap and round(100 * result.proved_gap, 2),
            )


if __name__ == "__main__":
    main()
