"""Forecasts and openings on two cores: scenarios on `region`, the time of a move, and three outside cases.

The peer on `region` is a merge by hand. It solves each scenario and the mean demand alone, scores every pattern within
two flips of those plans under the whole forecast, and picks one for each service by dynamic programming. Each of its
solves gets a sixth of our time, and its scoring comes on top.
"""

import warnings
from contextlib import suppress
from itertools import combinations
from time import perf_counter
from typing import Any

import numpy as np
from machine import compiled_chain, side_by_side
from protocol import Table, parser

import heuristics
from heuristics.search.kernels.records import Mix

SECONDS, SCENARIOS, MANY_SCENARIOS = 30.0, 5, 50
DURHAM = {
    "rule": "directed",
    "redirect": "all",
    "travel_weight": 1,
    "max_growth": "5%",
    "min_load": "70%",
    "target": -1,
}
CHAPEL_HILL = {"rule": "directed", "target": 2, "travel_weight": 0.05}
OUTSIDE: dict[str, tuple[str, dict[str, Any]]] = {
    "durham": ("durham-site", DURHAM),
    "durham-forecast": ("durham-site", DURHAM | {"forecast": "all"}),
    "chapel-hill-forecast": ("chapel-hill-schools", CHAPEL_HILL | {"forecast": "all"}),
    "chapel-hill-transfer": ("chapel-hill-schools", {"rule": "transfer", "target": 1, "forecast": "all"}),
    "kent": ("kent-heart", {"rule": "closest", "travel_weight": 1, "target": -1}),
}
REGION: dict[str, dict[str, Any]] = {
    "region-40": {"target": "40%"},
    "region-70": {"target": "70%"},
    "region-closest-40": {"target": "40%", "rule": "closest"},
}


def region(scenarios: int, seed: int) -> heuristics.Network:
    """A network by the recipe of `region`, with scenarios."""
    return heuristics.generate_network(**{**heuristics.suite()["region"].recipe, "seed": seed, "scenarios": scenarios})


def merge_by_hand(problem: heuristics.Problem) -> float:
    """The peer's cost. The generator's benefits are whole, and its scenarios have today's demand as their mean."""
    alone = [problem.for_cases(cases) for cases in ([], *([case] for case in range(SCENARIOS)))]
    plans = np.array([heuristics.solve(each, stop={"seconds": SECONDS / len(alone)}).plan for each in alone])
    needed = int(np.ceil(problem.needed))
    least = np.append(0.0, np.full(needed, np.inf))  # by benefit, where the last entry is for the target or more
    for service, span in enumerate(problem.spans):
        single = np.eye(span.stop - span.start, dtype=bool)
        flips = np.array([single[0] & False, *single, *(first | second for first, second in combinations(single, 2))])
        patterns = np.unique((plans[:, None, span] ^ flips).reshape(-1, len(single)), axis=0)
        cost = np.concatenate(
            [problem.score_patterns(service, batch).cost_if_allowed for batch in np.array_split(patterns, 20)]
        )
        benefit, before = np.rint(patterns @ problem.offer_benefit[span]).astype(int), least
        least = np.full(needed + 1, np.inf)
        for level in np.unique(benefit):
            np.minimum.at(
                least, np.minimum(np.arange(needed + 1) + level, needed), before + cost[benefit == level].min()
            )
    return float(least[-1])


def measure(table: Table, name: str, network: heuristics.Network, settings: dict[str, Any], has_peer: bool) -> None:
    """One run of `auto`, and the peer's."""
    with suppress(heuristics.InfeasibleError):  # this only loads the kernels
        heuristics.solve(network, stop={"seconds": 0.5}, **settings)
    result = heuristics.solve(network, stop={"seconds": SECONDS}, **settings)
    began = perf_counter()
    merged = merge_by_hand(heuristics.Problem(network, **settings)) if has_peer else None
    table.add(
        study=name,
        status=result.status,
        seconds=round(result.seconds, 2),
        cost=result.cost,
        proved_gap_percent=result.proved_gap and round(100 * result.proved_gap, 3),
        merge_cost=merged,
        merge_seconds=merged and round(perf_counter() - began, 2),
    )


def moves(seed: int) -> None:
    """The time of a flip that is scored afresh, by the number of cases."""
    table, counts = Table("forecast_moves"), (1, SCENARIOS, MANY_SCENARIOS)
    for rule in ("probabilistic", "closest"):
        problems = [
            heuristics.Problem(region(count, seed), rule=rule, forecast="all" if count > 1 else None)
            for count in counts
        ]
        plan = np.random.default_rng(0).random(problems[0].network.offer_count) < 0.4
        chains = [compiled_chain(problem, plan, Mix(swap=0.0), len(plan), remembers=False) for problem in problems]
        for count, seconds in zip(counts, side_by_side(*chains), strict=True):
            table.add(rule=rule, cases=count, microseconds=round(1e6 * seconds / len(plan), 1))


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--network-seed", type=int, default=1)
    args = command.parse_args()
    warnings.simplefilter("ignore", heuristics.DataWarning)
    table, folder = Table("forecasts"), args.cases
    for name, (case, settings) in OUTSIDE.items():
        if folder and (not args.only or name in args.only):
            measure(table, name, heuristics.read_network(folder / case), settings, has_peer=False)
    for name, settings in REGION.items():
        if not args.only or name in args.only:
            measure(table, name, region(SCENARIOS, args.network_seed), settings | {"forecast": "all"}, has_peer=True)
    if not args.only or "moves" in args.only:
        moves(args.network_seed)


if __name__ == "__main__":
    main()
