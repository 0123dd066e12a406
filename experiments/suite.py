"""Search for better plans and bounds on the benchmark suite, and keep them in heuristics/data/builtin/suite.json.

To add an instance, add a line with its name, recipe, settings and expansion_limit, and run this on it.
"""

import argparse
import json
from dataclasses import asdict, replace

import numpy as np

import heuristics
from heuristics.data.suite import FILE, Instance

UNSOLVED = {"fingerprint": "", "offers": 0, "cost": np.inf, "bound": 0.0, "greedy": np.inf, "closed": ""}


def improved(instance: Instance, result: heuristics.Result) -> Instance:
    """The instance with a result's plan and bound, where they are better."""
    network = result.problem.network
    if result.cost < instance.cost * (1 - 1e-12):
        closed = np.packbits(result.plan).tobytes().hex()
        instance = replace(instance, cost=result.cost, closed=closed)
    bound = min(max(instance.bound, result.bound or 0.0), instance.cost)
    return replace(instance, bound=bound, fingerprint=network.fingerprint, offers=network.offer_count)


def read() -> dict[str, Instance]:
    return {entry["name"]: Instance(**UNSOLVED | entry) for entry in json.loads(FILE.read_text(encoding="utf-8"))}


def keep(name: str, result: heuristics.Result) -> Instance:
    """Store what a result adds to an instance."""
    instances = read()
    instances[name] = improved(instances[name], result)
    if result.solver == "greedy":
        instances[name] = replace(instances[name], greedy=result.cost)
    lines = ",\n".join(json.dumps(asdict(each)) for each in instances.values())
    FILE.write_text(f"[\n{lines}\n]\n", encoding="utf-8")
    return instances[name]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="INSTANCE", help="by default, all that are not proved")
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--seed", type=int, default=1000, help="the studies use seeds from 0")
    parser.add_argument("--start", metavar="PLAN.csv", help="a plan to begin from, such as a sweep's new best")
    args = parser.parse_args()
    for name in args.names or [name for name, each in read().items() if not each.proved]:
        problem = read()[name].problem()
        instance = keep(name, heuristics.solve(problem, solver="greedy"))
        start = heuristics.read_plan(args.start, problem.network) if args.start else instance.plan
        result = heuristics.solve(problem, seed=args.seed, start=start, stop={"seconds": args.seconds})
        instance = keep(name, result)
        gaps = f"greedy {instance.greedy / instance.cost - 1:+.2%}, bound {instance.bound / instance.cost - 1:+.2%}"
        print(f"{name}: {instance.cost:,.2f} after {result.seconds:.1f} s; {gaps}", flush=True)


if __name__ == "__main__":
    main()
