"""pymoo's GA and DEAP's eaSimple as solvers. They need `pip install ".[peers]"`.

Both get this project's batch evaluator, its repair, and its first plan as one member of their population. They use
uniform crossover and flip one bit on average.
"""

import random
from typing import Any

import numpy as np
from deap import algorithms, base, tools
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.repair import Repair as PymooRepair
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation

from heuristics import Problem, Run, construct, repair

POPULATION = 50


def first_population(problem: Problem, run: Run) -> Any:
    """Random plans that close about the target's share, and the run's first plan."""
    plans = run.rng.random((POPULATION, len(run.plan))) < problem.target / problem.total_benefit
    plans[0] = run.plan
    return plans


def pymoo_ga(problem: Problem, run: Run) -> None:
    run.offer(construct(problem, run))

    class Closures(PymooProblem):  # type: ignore[misc]
        def _evaluate(self, plans: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = run.evaluate(plans).cost

    class Mend(PymooRepair):  # type: ignore[misc]
        def _do(self, _: Any, plans: Any, **__: Any) -> Any:
            return np.array([repair(problem, plan.astype(bool), run, rng=run.rng) for plan in plans])

    algorithm = GA(
        POPULATION,
        first_population(problem, run),
        crossover=UniformCrossover(),
        mutation=BitflipMutation(),
        repair=Mend(),
    )
    algorithm.setup(
        Closures(n_var=len(run.plan), n_obj=1, xl=0, xu=1, vtype=bool),
        seed=int(run.rng.integers(1 << 31)),
        termination=("n_gen", 10**9),
    )
    while not run.done and algorithm.has_next():
        algorithm.next()


class Cost(base.Fitness):  # type: ignore[misc]
    """Lower is fitter."""

    weights = (-1.0,)


class Bits(bytearray):
    """A DEAP individual."""

    fitness: Any


def deap_simple(problem: Problem, run: Run) -> None:
    run.offer(construct(problem, run))
    random.seed(int(run.rng.integers(1 << 31)))

    def individual(plan: Any, values: tuple[float, ...] = ()) -> Bits:
        bits = Bits(plan)
        bits.fitness = Cost(values)
        return bits

    def evaluate_all(_: object, members: list[Bits]) -> list[tuple[float]]:
        for bits in members:
            bits[:] = repair(problem, np.array(bits, dtype=bool), run, rng=run.rng).tobytes()
        return [(cost,) for cost in run.evaluate(np.array(members, dtype=bool)).cost] if members else []

    toolbox = base.Toolbox()
    toolbox.register("clone", lambda bits: individual(bits, bits.fitness.values))
    toolbox.register("evaluate", lambda bits: evaluate_all(None, [bits])[0])
    toolbox.register("map", evaluate_all)
    toolbox.register("select", tools.selTournament, tournsize=3)
    toolbox.register("mate", tools.cxUniform, indpb=0.5)
    toolbox.register("mutate", tools.mutFlipBit, indpb=1 / len(run.plan))
    population = [individual(plan.tobytes()) for plan in first_population(problem, run)]
    while not run.done:
        population, _ = algorithms.eaSimple(population, toolbox, cxpb=0.9, mutpb=0.5, ngen=1, verbose=False)
