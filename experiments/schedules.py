"""`schedule` against fixing the periods one by one, forwards or backwards, in the same time on two cores."""

import argparse
import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from protocol import SECONDS, Case, Table, warm_up

import heuristics

REGION_TARGETS = ["20%", "40%", "60%"]
REGION_SECONDS = 30.0


@dataclass
class Decided(heuristics.Constraint):
    """What the neighbouring period has fixed."""

    fixed: heuristics.Fixed

    def forms(self, baseline: Any) -> Iterator[heuristics.Fixed]:
        yield self.fixed


def one_by_one(case: Case, targets: Sequence[Any], seed: int, *, forwards: bool) -> float:
    """The cost if each period is solved in turn, with an equal part of the time that is left."""
    today, cost, seconds = case.network.today_plan, 0.0, case.seconds
    decided: list[Decided] = []
    for done, target in enumerate(targets if forwards else targets[::-1]):
        stop, settings = {"seconds": seconds / (len(targets) - done)}, case.settings | {"target": target}
        result = heuristics.solve(case.network, seed=seed, jobs=2, stop=stop, constraints=decided, **settings)
        cost, seconds = cost + result.cost, seconds - min(result.seconds, stop["seconds"])
        stays = (result.plan != today) == forwards
        decided = [Decided(heuristics.Fixed(keep=stays & ~result.plan, close=stays & result.plan))]
    return cost


def main() -> None:
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("folder", nargs="?", type=Path, help="a network to run besides region")
    command.add_argument("--targets", nargs="+", default=REGION_TARGETS, help="the folder's targets")
    command.add_argument("--settings", type=json.loads, default={}, help="its other settings, as JSON")
    command.add_argument("--seeds", type=int, default=1)
    args = command.parse_args()
    runs = [(Case("region", heuristics.suite()["region"].network(), {}, REGION_SECONDS, None), REGION_TARGETS)]
    if args.folder:
        network = heuristics.read_network(args.folder)
        runs.append((Case(args.folder.name, network, args.settings, SECONDS, None), args.targets))
    table = Table("schedules")
    warm_up()
    for case, targets in runs:
        for seed in range(1, args.seeds + 1):
            stop = {"seconds": case.seconds}
            found = heuristics.schedule(case.network, targets, seed=seed, jobs=2, stop=stop, **case.settings)
            table.add(
                case=case.name,
                targets=" ".join(targets),
                seed=seed,
                seconds=round(found.seconds, 2),
                cost=found.cost,
                bound=found.bound,
                forwards=one_by_one(case, targets, seed, forwards=True),
                backwards=one_by_one(case, targets, seed, forwards=False),
                load=round(os.getloadavg()[0], 1),
            )


if __name__ == "__main__":
    main()
