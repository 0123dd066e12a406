"""Side by side with pymoo's GA, DEAP's eaSimple and the paper's MILP on HiGHS, on one core each.

Needs `pip install ".[peers]"`. The two GAs get this project's batch evaluator, its repair, and its first plan as one
member of their population. They use uniform crossover and flip one bit on average.
"""

import math
import random
from collections.abc import Callable
from typing import Any

import numpy as np
from deap import algorithms, base, tools
from protocol import LARGE, Case, Table, cases, parser, warm_up
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.repair import Repair as PymooRepair
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation

import heuristics
from heuristics import Problem, Run, construct, repair

POPULATION = 50
MOMENTS = (0.01, 0.1, 1.0)  # shares of the limit, at which costs are compared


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
        Closures(n_var=len(run.plan), n_obj=1, xl=0, xu=1, vtype=bool), seed=1, termination=("n_gen", 10**9)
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
    random.seed(1)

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


def cost_at(result: heuristics.Result, seconds: float) -> float:
    return min((point.cost for point in result.trace if point.seconds <= seconds), default=math.inf)


def compare(case: Case, name: str, peer: heuristics.Result, ours: heuristics.Result, limit: float) -> dict[str, Any]:
    """Costs at equal times, and the times at which each first had the peer's final cost."""
    row = {"case": case.name, "peer": name, "limit": limit, "reference": case.reference, "peer_status": peer.status}
    for share in MOMENTS:
        row[f"peer_cost_at_{share:g}"], row[f"our_cost_at_{share:g}"] = (
            cost_at(r, share * limit) for r in (peer, ours)
        )
    equal = cost_at(peer, limit)
    for who, result in ("peer", peer), ("our", ours):
        row[f"{who}_seconds_to_equal"] = next((each.seconds for each in result.trace if each.cost <= equal), math.inf)
    return row


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--seconds", type=float, default=10, help="each run's limit")
    command.add_argument("--milp-seconds", type=float, default=30, help="the MILP's limit at 200 x 12 x 15")
    args = command.parse_args()
    table = Table("peers")
    warm_up()
    peers: dict[str, str | Callable[[Problem, Run], None]] = {"pymoo": pymoo_ga, "deap": deap_simple, "milp": "milp"}
    for case in cases(args.cases, args.only or LARGE):
        problem, stop = Problem(case.network, **case.settings), {"seconds": args.seconds}
        ours = heuristics.solve(problem, seed=1, jobs=1, stop=stop | {"cost": case.reference})
        for name, peer in peers.items():
            try:
                result = heuristics.solve(problem, solver=peer, seed=1, jobs=1, stop=stop)
            except heuristics.InputError as refusal:
                print(f"{case.name}: {refusal}")
            else:
                table.add(**compare(case, name, result, ours, args.seconds))

    problem = Problem(heuristics.generate_network(services=15))
    milp = heuristics.solve(problem, solver="milp", stop={"seconds": args.milp_seconds})
    exact = sorted((heuristics.solve(problem, solver="exact") for _ in range(11)), key=lambda each: each.seconds)[5]
    case = Case(problem.network.name, problem.network, {}, args.milp_seconds, exact.cost)
    table.add(**compare(case, "milp", milp, exact, args.milp_seconds))


if __name__ == "__main__":
    main()
