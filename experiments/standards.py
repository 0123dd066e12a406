"""Plans under service standards, on two cores: three outside cases at several thresholds, and an analyst's MILP."""

import warnings
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from protocol import Table, parser
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

import heuristics

STROKE = {"min_load": 600, "max_growth": 0, "target": 0}
COVERAGE = STROKE | {"travel_weight": 1, "within": 30}
NEAREST = 6  # the analyst insists that one of each zone's nearest so many offers stays open


class Study(NamedTuple):
    """A question on a network under `rule=closest`. Without a stored plan, the reference is the best of the runs."""

    case: str
    settings: dict[str, Any]
    seconds: float
    stored_plan: str | None = None
    has_peer: bool = False


STUDIES = {
    "stroke-travel": Study("stroke-units", STROKE | {"travel_weight": 1}, 10, "travel.csv", True),
    "stroke-uncovered": Study(
        "stroke-units", STROKE | {"within": 30, "uncovered_weight": 1}, 10, "uncovered.csv", True
    ),
    "stroke-coverage": Study("stroke-units", COVERAGE | {"target": 35, "min_coverage": "92.7%"}, 10, "coverage.csv"),
    "stroke-travel-800": Study("stroke-units", STROKE | {"travel_weight": 1, "min_load": 800}, 10, None, True),
    "stroke-coverage-45": Study("stroke-units", COVERAGE | {"target": 45, "min_coverage": "90%"}, 10),
    "neonatal": Study("neonatal-levels", {"target": 0, "travel_weight": 1}, 20, "best.csv"),
    "regional-linked": Study("regional-linked", {"target": 2025}, 30, "best.csv"),
}


def analyst_milp(problem: heuristics.Problem) -> tuple[float, float]:
    """The cost of the plan that the MILP finds for one service with no target, and the seconds that HiGHS took.

    It has a variable for each distinct set of a zone's nearest offers, which is 1 if they all close. A zone uses its
    k-th nearest offer if the set of the k - 1 before is closed, and the set of the first k is not.
    """
    network, settings, offers = problem.network, problem.settings, problem.network.offer_count
    zones = np.flatnonzero(network.demand[:, 0])
    travel = network.distance[network.offer_facility][:, zones].T
    order = np.argsort(travel, axis=1, kind="stable")[:, :NEAREST]
    trips, demand = np.take_along_axis(travel, order, axis=1), network.demand[zones, 0]
    price = settings.travel_weight * trips + settings.uncovered_weight * (trips > (settings.within or 0))
    column: dict[frozenset[int], int] = {frozenset([offer]): offer for offer in range(offers)}
    column[frozenset()] = offers  # always 1
    entries, lower, upper = list[tuple[int, int, float]](), list[float](), list[float]()

    def add_row(terms: dict[int, float], least: float, most: float) -> None:
        entries.extend((len(lower), each, value) for each, value in terms.items())
        lower.append(least)
        upper.append(most)

    lists, list_of_zone = np.unique(order, axis=0, return_inverse=True)
    sets = np.full((len(lists), NEAREST + 1), offers)
    for number, ranking in enumerate(lists.tolist()):
        for depth, offer in enumerate(ranking, start=1):
            if (members := frozenset(ranking[:depth])) not in column:
                own, before = column.setdefault(members, len(column)), sets[number, depth - 1]
                add_row({own: 1, before: -1}, -np.inf, 0)
                add_row({own: 1, offer: -1}, -np.inf, 0)
                add_row({own: 1, before: -1, offer: -1}, -1, np.inf)
            sets[number, depth] = column[members]
    load, cost = np.zeros((offers, len(column))), np.zeros(len(column))
    for columns, sign in ((sets[list_of_zone, :-1], 1), (sets[list_of_zone, 1:], -1)):
        np.add.at(load, (order, columns), sign * demand[:, None])
        np.add.at(cost, columns, sign * demand[:, None] * price)
    closed = np.eye(offers, len(column))
    row, place, value = zip(*entries, strict=True)
    rows = [
        LinearConstraint(coo_array((value, (row, place)), shape=(len(lower), len(column))), lower, upper),
        LinearConstraint(load + problem.constraints.least[:, None] * closed, problem.constraints.least, np.inf),
        LinearConstraint(load, -np.inf, network.capacity),
    ]
    least, most = np.arange(len(column)) == offers, ~np.isin(np.arange(len(column)), sets[:, -1])
    began = perf_counter()
    answer = milp(cost, constraints=rows, integrality=np.arange(len(column)) < offers, bounds=Bounds(least, most))
    seconds, outcome = perf_counter() - began, problem.outcome(answer.x[:offers] > 0.5)
    return outcome.cost if outcome.feasible else np.inf, seconds


def measure(table: Table, name: str, folder: Path, network: heuristics.Network, seeds: int) -> None:
    """A row for each seed. `reached_at` is when the run first came within a millionth of the reference."""
    study = STUDIES[name]
    problem = heuristics.Problem(network, rule="closest", **study.settings)
    heuristics.solve(problem, stop={"seconds": 1})  # loads the kernels
    results = [
        heuristics.solve(network, rule="closest", seed=seed, jobs=2, stop={"seconds": study.seconds}, **study.settings)
        for seed in range(1, seeds + 1)
    ]
    peer_cost, peer_seconds = analyst_milp(problem) if study.has_peer else (None, None)
    reference = min(*(result.cost for result in results), peer_cost or np.inf)
    if study.stored_plan:
        reference = problem.outcome(heuristics.read_plan(folder / "plans" / study.stored_plan, network)).cost
    for result in results:
        reached = (point.seconds for point in result.trace if point.cost <= reference * (1 + 1e-6))
        table.add(
            study=name,
            seed=result.seed,
            seconds=round(result.seconds, 2),
            status=result.status,
            cost=result.cost,
            bound=result.bound,
            reference=reference,
            gap_percent=round(100 * (result.cost / reference - 1), 4) + 0.0,
            reached_at=next((round(seconds, 2) for seconds in reached), None),
            milp_cost=peer_cost,
            milp_seconds=peer_seconds and round(peer_seconds, 2),
        )


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--seeds", type=int, default=3)
    args = command.parse_args()
    if args.cases is None:
        command.error(
            "these networks are outside data, so --cases is needed; docs/benchmarks.md says where to get them"
        )
    warnings.simplefilter("ignore", heuristics.DataWarning)
    table, networks = Table("standards"), dict[str, heuristics.Network]()
    for name in args.only or STUDIES:
        folder = args.cases / STUDIES[name].case
        if folder.name not in networks:
            networks[folder.name] = heuristics.read_network(folder)
        measure(table, name, folder, networks[folder.name], args.seeds)


if __name__ == "__main__":
    main()
