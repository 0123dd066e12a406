"""How close the evaluator and the kernels come to the machine, and how they scale with cores and zones."""

import argparse
from collections import deque
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import numpy as np
from protocol import Table, generated, seconds_of, warm_up
from threadpoolctl import threadpool_limits

import heuristics
from heuristics.reallocation.weighted.dense import DenseWeighted
from heuristics.search.annealing.chains import Chains
from heuristics.search.kernels.loops import anneal
from heuristics.search.kernels.records import Goal, Mix


def side_by_side(*actions: Callable[[], object], repeats: int = 7) -> list[float]:
    """The median time of each action, taking them in turns."""
    return [
        median(times)
        for times in zip(*([seconds_of(action) for action in actions] for _ in range(repeats)), strict=True)
    ]


def evaluator(table: Table, name: str) -> None:
    """A batch of 100 plans, against the two matrix products per service that it cannot do without."""
    problem = heuristics.Problem(generated(name, 1).network)
    assert isinstance(problem.rule, DenseWeighted)
    plans = np.random.default_rng(0).random((100, problem.network.offer_count)) < 0.4
    parts = [(1.0 * ~plans[:, span], problem.rule.rows(s)) for s, span in enumerate(problem.spans)]
    ours, bare = side_by_side(partial(problem.evaluate, plans), lambda: [(mask @ w) @ w.T for mask, w in parts])
    table.add(measure="batch evaluator over bare products", case=name, value=ours, baseline=bare, unit="seconds")


def compiled_chain(
    problem: heuristics.Problem, plan: Any, mix: Mix, steps: int, remembers: bool
) -> Callable[[], object]:
    """A chain that scores every move and accepts none, since its ceiling is minus infinity."""
    chains = Chains(problem, heuristics.Run(problem, heuristics.Stop()))
    chains.prepare()
    chains.lanes[0].remembers[:] &= remembers
    walk, scope = chains.walk_from(plan), chains.scope(problem.constraints.free)
    return partial(anneal, walk, scope, Goal(0.0), mix, np.array([-np.inf]), steps, np.zeros(1, dtype=bool))


def toolkit(table: Table, name: str) -> None:
    """Random swaps within a service: by `State` from Python, one at a time and in one batch, and in a compiled chain.

    Each of the three starts with an empty memo.
    """
    case = generated(name, 1)
    problem, rng = heuristics.Problem(case.network, **case.settings), np.random.default_rng(0)
    plan = heuristics.construct(problem)
    service = problem.network.offer_service
    pairs = np.argwhere((service[:, None] == service) & plan[:, None] & ~plan)
    swaps = pairs[rng.integers(len(pairs), size=2000)]
    listed, times = list(map(tuple, swaps.tolist())), []
    for _ in range(9):
        single, batch = heuristics.State(problem, plan), heuristics.State(problem, plan)
        chain = compiled_chain(problem, plan, Mix(swap=1.0, near=0.0), len(swaps), remembers=True)
        actions: list[Any] = [chain, partial(deque, map(single.delta, listed), 0), partial(batch.deltas, swaps)]
        times.append([seconds_of(action) for action in actions])
    compiled, *ours = (len(swaps) / median(each) for each in zip(*times, strict=True))
    for way, rate in zip(("one at a time", "in a batch"), ours, strict=True):
        table.add(measure=f"State {way} against a chain", case=name, value=rate, baseline=compiled, unit="per second")


def moves(table: Table, zones: int, facilities: int, rule: str) -> None:
    """Flips scored afresh, none remembered or screened, against one BLAS pass over the open offers' weights."""
    network = heuristics.generate_network(zones=zones, facilities=facilities, services=4, tight=True, uneven=True)
    problem = heuristics.Problem(network, rule=rule)
    plan = np.random.default_rng(0).random(network.offer_count) < 0.4
    weights, ratio = np.ones((int((~plan).sum()) // 4, zones), dtype=np.float32), np.ones(zones, dtype=np.float32)
    flips = compiled_chain(problem, plan, Mix(swap=0.0), len(plan), remembers=False)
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
        for name in ("region", "nation"):
            evaluator(table, name)
        for name in ("region", "region-closest", "town", "town-closest"):
            toolkit(table, name)
        for rule in ("probabilistic", "closest"):
            for zones, facilities in ((1000, 100), (5000, 300), (15_000, 300), (50_000, 300)):
                moves(table, zones, facilities, rule)
    for name, evaluations in (
        ("region", 2_000_000),
        ("region-closest", 10_000_000),
        ("region-shutdown", 2_000_000),
        ("nation", 200_000),
        ("nation-shutdown", 300_000),
    ):
        cores(table, name, evaluations)


if __name__ == "__main__":
    main()
