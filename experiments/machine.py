"""How close the evaluator and the kernels come to the machine, and how they scale with cores and zones."""

import argparse
from collections.abc import Callable
from functools import partial
from statistics import median

import numpy as np
from protocol import Table, generated, seconds_of, warm_up
from threadpoolctl import threadpool_limits

import heuristics
from heuristics.kernels.chains import Goal, Mix, Scope, anneal
from heuristics.kernels.moves import settle
from heuristics.kernels.tables import make_layout, make_shelves, make_tables, make_walk, make_workspace
from heuristics.model.probabilistic import Probabilistic


def side_by_side(*actions: Callable[[], object], repeats: int = 7) -> list[float]:
    """The median time of each action, taking them in turns."""
    return [
        median(times)
        for times in zip(*([seconds_of(action) for action in actions] for _ in range(repeats)), strict=True)
    ]


def evaluator(table: Table, name: str) -> None:
    """A batch of 100 plans, against the two matrix products per service that it cannot do without."""
    problem = heuristics.Problem(generated(name, 1).network)
    assert isinstance(problem.rule, Probabilistic)
    plans = np.random.default_rng(0).random((100, problem.network.offer_count)) < 0.4
    parts = [(1.0 * ~plans[:, span], problem.rule.weights(s)) for s, span in enumerate(problem.spans)]
    ours, bare = side_by_side(partial(problem.evaluate, plans), lambda: [(mask @ w) @ w.T for mask, w in parts])
    table.add(measure="batch evaluator over bare products", case=name, value=ours, baseline=bare, unit="seconds")


def moves(table: Table, zones: int, facilities: int, rule: str) -> None:
    """Flips scored afresh, none remembered or screened, against one BLAS pass over the open offers' weights."""
    network = heuristics.generate_network(zones=zones, facilities=facilities, services=4, tight=True, uneven=True)
    problem = heuristics.Problem(network, rule=rule)
    plan = np.random.default_rng(0).random(network.offer_count) < 0.4
    tables, shelves = make_tables(problem), make_shelves(problem, recording=False)
    work, walk = make_workspace(tables), make_walk(tables, plan, problem.shared_benefit, 0, 1 << 40)
    work = work._replace(memo=np.zeros((4, 1, 2), dtype=np.int64))
    settle(tables, work, shelves, walk, 0, 4)
    weights, ratio = np.ones((int((~plan).sum()) // 4, zones), dtype=np.float32), np.ones(zones, dtype=np.float32)
    scope = Scope(problem.constraints.free, np.arange(len(plan)), np.zeros(0, dtype=np.int64))
    # So stiff a spring refuses every flip, after scoring it, and so keeps the number of open offers as it is.
    chain = scope, Goal(0.0, 0.0, 1e30, 0.0, 0.0, np.inf), Mix(0.0, 0.0, np.inf), np.zeros(1), len(plan), 0.0
    flips = partial(
        anneal, tables, make_layout(problem), work, shelves, walk, *chain, plan[:0], np.zeros(1, dtype=bool)
    )
    ours, stream = side_by_side(flips, lambda: [weights @ ratio for _ in plan])
    case = f"{rule}, {zones} zones, {facilities} facilities"
    table.add(
        measure="moves against streaming",
        case=case,
        value=len(plan) / ours,
        baseline=len(plan) / stream,
        unit="per second",
    )


def cores(table: Table, name: str, evaluations: int) -> None:
    """The same annealing run, which does the same work on any number of cores."""
    case = generated(name, 1)
    run = partial(
        heuristics.solve,
        heuristics.Problem(case.network, **case.settings),
        solver="sa",
        stop={"evaluations": evaluations},
    )
    two, one = side_by_side(partial(run, jobs=2), partial(run, jobs=1), repeats=3)
    table.add(measure="two cores against one", case=name, value=two, baseline=one, unit="seconds")


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    table = Table("machine")
    warm_up()
    with threadpool_limits(1):
        for name in ("regional", "national"):
            evaluator(table, name)
        for rule in ("probabilistic", "closest"):
            for zones, facilities in ((1000, 100), (5000, 300), (15_000, 300), (50_000, 300)):
                moves(table, zones, facilities, rule)
    for name, evaluations in (
        ("regional", 2_000_000),
        ("regional-closest", 10_000_000),
        ("regional-shutdown", 2_000_000),
        ("national", 200_000),
        ("national-shutdown", 300_000),
    ):
        cores(table, name, evaluations)


if __name__ == "__main__":
    main()
