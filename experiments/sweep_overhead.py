"""Time what a sweep adds to each run: `python experiments/sweep_overhead.py [--runs 1000] [--jobs 1]`.

The same tiny solves are timed in a plain loop and as a whole `rationalize sweep` command, whose time includes starting
Python and the workers, checking the grid, storing every run and writing runs.csv.
"""

import argparse
import subprocess
import sys
import tempfile
import time

import heuristics

RECIPE = {"zones": 10, "facilities": 4, "services": 3}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()

    network = heuristics.generate_network(**RECIPE)
    began = time.perf_counter()
    for seed in range(args.runs):
        heuristics.solve(network, solver="random", seed=seed, stop={"evaluations": 1}, jobs=1)
    solving = (time.perf_counter() - began) / args.jobs

    words = [f"network.{key}={value}" for key, value in RECIPE.items()]
    words += ["solver=random", f"seed=range({args.runs})", "stop.evaluations=1", f"jobs={args.jobs}", "report=false"]
    with tempfile.TemporaryDirectory() as folder:
        times = []
        for _ in range(2):
            began = time.perf_counter()
            command = [sys.executable, "-m", "heuristics", "sweep", *words, "--out", folder]
            subprocess.run(command, check=True, capture_output=True)
            times.append(time.perf_counter() - began)
    print(f"{args.runs:,} runs, jobs={args.jobs}: solving {solving:.2f} s, the sweep {times[0]:.2f} s")
    print(f"overhead: {1000 * (times[0] - solving) / args.runs:.1f} ms a run")
    print(f"the same command again, with nothing left to run: {times[1]:.2f} s")


if __name__ == "__main__":
    main()
