"""How many closures `explain` prices in its default time, and how near its search comes to separate solves."""

from collections import Counter
from statistics import median

import numpy as np
from protocol import Table, cases, parser, seconds_of, warm_up

import heuristics
from heuristics.review.reasons import Reason

NAMES = ("gravity-60x20", "region", "town-closest", "nation")
SAMPLE, SECONDS = 8, 3  # closures that get a solve of their own, and its limit


def main() -> None:
    args, table = parser(__doc__).parse_args(), Table("reasons")
    warm_up()
    for case in cases(args.cases, args.only or NAMES):
        measure(table, case.name, heuristics.Problem(case.network, **case.settings))


def measure(table: Table, name: str, problem: heuristics.Problem) -> None:
    instance = heuristics.suite().get(name)
    best, reasons = problem.outcome(instance.plan if instance else heuristics.solve(problem).plan), list[Reason]()
    seconds = seconds_of(lambda: reasons.extend(heuristics.explain(problem, best.closed)))
    pairs = zip(np.flatnonzero(best.closed).tolist(), reasons, strict=True)
    found = [(offer, each.extra_cost or 0.0) for offer, each in pairs if each.status == "found"]
    figures = []
    for offer, extra in found[:: len(found) // SAMPLE + 1]:
        alone = heuristics.solve(problem.keeping(offer), start=best.closed, stop={"seconds": SECONDS})
        figures.append((extra, min(alone.cost - best.cost, extra)))
    counts = Counter(reason.status for reason in reasons)
    table.add(
        case=name,
        seconds=round(seconds, 1),
        closures=len(reasons),
        **{status: counts[status] for status in ("proved", "found", "forced", "unknown")},
        sampled=len(figures),
        median_found=round(median(extra for extra, _ in figures)) if figures else None,
        median_by_own_solve=round(median(own for _, own in figures)) if figures else None,
    )


if __name__ == "__main__":
    main()
