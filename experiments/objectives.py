"""Several objectives: hypervolume against pymoo's NSGA-II at equal time, and a real front against separate solves.

It needs `pip install ".[peers]"`. The front of `stroke-units` needs --cases. Runs go two at a time, on a core each.
"""

import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
from protocol import Table, parser
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.problem import Problem as PymooProblem
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation

import heuristics
from heuristics.model.arrays import Floats
from heuristics.objectives.definitions import signs
from heuristics.objectives.dominance import relative_hypervolumes
from heuristics.objectives.nsga2 import first_population
from heuristics.objectives.run import FrontRun

# An instance of the suite, its objectives, and any further settings. Without benefit among them, its target holds.
STUDIES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "gravity": ("gravity-60x20", "cost benefit", {}),
    "closest": ("closest-60x20", "cost benefit travel", {}),
    "shutdown": ("shutdown-40x20", "cost benefit moved", {}),
    "capped": ("capped-70x20", "cost travel", {}),
    "coverage": ("near-80x20", "cost uncovered worst_travel", {"within": 15}),
    "loads": ("wide-travel-300x1", "travel worst_travel largest_load smallest_load", {}),
}
POPULATION = 100
STROKE = {"rule": "closest", "min_load": 600, "max_growth": 0}
FRONT_SECONDS, SOLVE_SECONDS = 30.0, 10.0


class _SamePlans(DuplicateElimination):  # type: ignore[misc]
    """Finds duplicates by hashing, as ours does. pymoo's default works out all distances, which is much slower."""

    def _do(self, population: Any, other: Any, is_duplicate: Any) -> Any:
        seen = set() if other is None else {one.X.tobytes() for one in other}
        for place, one in enumerate(population):
            is_duplicate[place] = one.X.tobytes() in seen
            seen.add(one.X.tobytes())
        return is_duplicate


def _pymoo(problem: heuristics.Problem, run: FrontRun, crossover: Any) -> None:
    """pymoo gets our evaluator with its memory, our measure of violation, our first population and our archive."""

    class Closures(PymooProblem):  # type: ignore[misc]
        def _evaluate(self, plans: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"], out["G"] = run.score(plans & problem.constraints.free | problem.constraints.base)

    first = first_population(run, POPULATION)
    algorithm = NSGA2(
        POPULATION, first, crossover=crossover, mutation=BitflipMutation(), eliminate_duplicates=_SamePlans()
    )
    closures = Closures(n_var=first.shape[1], n_obj=len(run.objectives), n_ieq_constr=1, xl=0, xu=1, vtype=bool)
    algorithm.setup(closures, seed=int(run.rng.integers(1 << 31)), termination=("n_gen", 10**9))
    while not run.done and algorithm.has_next():
        algorithm.next()


def pymoo_uniform(problem: heuristics.Problem, run: FrontRun) -> None:
    """With the crossover of `nsga2_textbook`."""
    _pymoo(problem, run, UniformCrossover())


def pymoo_two_point(problem: heuristics.Problem, run: FrontRun) -> None:
    """With the crossover that pymoo's manual shows for binary variables."""
    _pymoo(problem, run, TwoPointCrossover())


SOLVERS: dict[str, Any] = {
    "nsga2": "nsga2",
    "annealing_alone": {"name": "nsga2", "annealing": 1.0},
    "nsga2_textbook": "nsga2_textbook",
    "pymoo_uniform": pymoo_uniform,
    "pymoo_two_point": pymoo_two_point,
}


def front_values(study: str, solver: str, seed: int, seconds: float) -> Floats:
    """The values to minimise of the plans that one run finds within its time. Compiling is off its clock."""
    name, names, further = STUDIES[study]
    instance, objectives = heuristics.suite()[name], names.split()
    settings = {**instance.settings, **further} | ({"target": 0} if "benefit" in objectives else {})
    problem = heuristics.Problem(instance.network(), **settings)
    front = heuristics.pareto(problem, objectives, solver=SOLVERS[solver], seed=seed, stop={"seconds": seconds}, jobs=1)
    return front.values * signs(objectives)


def compare(pool: ProcessPoolExecutor, table: Table, study: str, seeds: int, seconds: float) -> None:
    """A row for each solver. Hypervolumes are shares of that of all the runs' plans together."""
    runs = list(product(range(1, seeds + 1), SOLVERS))
    jobs = [pool.submit(front_values, study, solver, seed, seconds) for seed, solver in runs]
    fronts = [job.result() for job in jobs]
    volumes = relative_hypervolumes(fronts, np.vstack(fronts))
    for solver in SOLVERS:
        own = [volume for (_, name), volume in zip(runs, volumes, strict=True) if name == solver]
        table.add(
            instance=STUDIES[study][0],
            objectives=STUDIES[study][1],
            solver=solver,
            seconds=seconds,
            seeds=seeds,
            hypervolume=round(mean(own), 4),
            least=round(min(own), 4),
            most=round(max(own), 4),
        )


def least_travel(network: heuristics.Network, benefit: float) -> tuple[float, str]:
    """The travel and the status of a separate solve for one benefit. Travel is infinite if it finds no plan."""
    settings: dict[str, Any] = STROKE | {"target": benefit, "travel_weight": 1}
    try:
        result = heuristics.solve(network, stop={"seconds": SOLVE_SECONDS}, jobs=1, **settings)
    except heuristics.InfeasibleError:
        return np.inf, "no plan"
    return result.cost, result.status


def stroke_front(pool: ProcessPoolExecutor, folder: Path) -> None:
    """A row for each point of the front. It and the solves have one core each."""
    network, settings = heuristics.read_network(folder), dict[str, Any](STROKE)
    front = heuristics.pareto(network, ["benefit", "travel"], stop={"seconds": FRONT_SECONDS}, jobs=1, **settings)
    table, points = Table("objectives_stroke"), front.values.tolist()
    jobs = [pool.submit(least_travel, network, benefit) for benefit, _ in points]
    for (benefit, travel), job in zip(points, jobs, strict=True):
        solved, status = job.result()
        gap = round(100 * (travel / solved - 1), 4) + 0.0 if solved < np.inf else None
        table.add(benefit=benefit, travel=travel, solve=solved, solve_status=status, gap_percent=gap)


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--seeds", type=int, default=2)
    command.add_argument("--seconds", type=float, default=3.0, help="for each run on the suite")
    args = command.parse_args()
    warnings.simplefilter("ignore", heuristics.DataWarning)
    names, table = args.only or [*STUDIES, "stroke-units"], Table("objectives")
    with ProcessPoolExecutor(2) as pool:
        for study in (name for name in names if name in STUDIES):
            compare(pool, table, study, args.seeds, args.seconds)
        if args.cases and "stroke-units" in names:
            stroke_front(pool, args.cases / "stroke-units")


if __name__ == "__main__":
    main()
