"""pymoo's GA and DEAP's eaSimple as solvers. They need `pip install ".[peers]"`.

Both get the help that `ga_textbook` has: its first population, its batch scorer, its adaptive penalty, and its
crossover and mutations. The library keeps its own loop, selection and survival.
"""

import random
from importlib import import_module
from typing import Any

import numpy as np
from deap import algorithms, base, tools
from pymoo.algorithms.soo.nonconvex.ga import GA, FitnessSurvival
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem as PymooProblem

from heuristics import Problem, Run
from heuristics.search.evolution.batch import BatchScorer
from heuristics.search.evolution.breeding import Breeding
from heuristics.search.evolution.operators import uniform
from heuristics.search.evolution.population import AdaptivePenalty, Population, is_first
from heuristics.search.first_plan.start import Start, begin_at
from heuristics.solvers.ga_textbook import TextbookGenetic


def tabu(problem: Problem, run: Run, start: Start = None) -> None:
    """The tabu search of the example folder, from the same start as the others."""
    begin_at(start, problem, run)
    import_module("own_operator.tabu").TabuSearch()(problem, run)


class Help:
    """What both peers share with `ga_textbook`. `first` is the first population (P, N)."""

    def __init__(self, problem: Problem, run: Run, population: int, start: Start) -> None:
        begin_at(start, problem, run)
        self._rng, self.scorer = run.rng, BatchScorer(problem, run)
        self.penalty = AdaptivePenalty(problem, run.cost)
        self.first = np.vstack([run.plan, TextbookGenetic(population=population).first_plans(problem, run)])
        self._breed = Breeding(problem, "uniform", 0.0, "mixed", 1.0, None)

    def score(self, plans: Any) -> Population:
        scores = self.scorer.score(plans)
        return Population(plans, scores.cost, scores.benefit, scores.violation, scores.feasible)

    def mutated(self, plans: Any) -> Any:
        return self._breed(plans, np.zeros(len(plans)), self._rng).plans


def pymoo_ga(problem: Problem, run: Run, population: int = 30, offspring: int = 100, start: Start = None) -> None:
    """A (population + offspring) GA with binary tournaments and no duplicates."""
    shared = Help(problem, run, population, start)

    class Closures(PymooProblem):  # type: ignore[misc]
        def _evaluate(self, plans: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
            scored = shared.score(plans)
            out["F"], out["scores"] = scored.cost, np.column_stack([scored.cost, scored.benefit, scored.violation])

    class Penalised(FitnessSurvival):  # type: ignore[misc]
        """The penalty adapts, so every member's fitness is brought up to date before the fittest survive."""

        def _do(self, closures: Any, members: Any, **options: Any) -> Any:
            cost, benefit, violation = members.get("scores").T
            scored = Population(members.get("X"), cost, benefit, violation, violation == 0)
            shared.penalty.adapt(scored)
            members.set("F", shared.penalty.fitness(scored)[:, None])
            return super()._do(closures, members, **options)

    class Uniform(Crossover):  # type: ignore[misc]
        def _do(self, _: Any, parents: Any, **__: Any) -> Any:
            return np.array(uniform(problem, parents[0], parents[1], run.rng))

    class Mixed(Mutation):  # type: ignore[misc]
        def _do(self, _: Any, plans: Any, **__: Any) -> Any:
            return shared.mutated(plans)

    class Hashed(DuplicateElimination):  # type: ignore[misc]
        """pymoo's default takes the distance of every pair, which is far slower on long plans."""

        def _do(self, members: Any, others: Any, _: Any) -> Any:
            plans = members.get("X") if others is None else np.vstack([others.get("X"), members.get("X")])
            return ~is_first(plans)[-len(members) :]

    algorithm = GA(
        population,
        shared.first,
        crossover=Uniform(n_parents=2, n_offsprings=2, prob=1.0),
        mutation=Mixed(),
        survival=Penalised(),
        eliminate_duplicates=Hashed(),
        n_offsprings=offspring,
        advance_after_initial_infill=True,
    )
    algorithm.setup(
        Closures(n_var=len(run.plan), n_obj=1, xl=0, xu=1, vtype=bool),
        seed=int(run.rng.integers(1 << 31)),
        termination=("n_gen", 10**9),
    )
    while not run.done and algorithm.has_next():
        algorithm.next()
    shared.scorer.hand_in()


class Cost(base.Fitness):  # type: ignore[misc]
    """Lower is fitter."""

    weights = (-1.0,)


class Member:
    """A DEAP individual. Its plan is replaced and never changed in place, so clones can share it."""

    def __init__(self, plan: Any) -> None:
        self.plan, self.fitness = plan, Cost()
        self.mates_next = self.mutates = False


def deap_simple(
    problem: Problem, run: Run, population: int = 100, tournament: int = 8, mutpb: float = 0.5, start: Start = None
) -> None:
    """A generational GA with no elite. Its operators only mark their members, and are then applied in one batch."""
    shared = Help(problem, run, population, start)
    random.seed(int(run.rng.integers(1 << 31)))

    def mate(first: Member, second: Member) -> tuple[Member, Member]:
        first.mates_next = True
        return first, second

    def mutate(member: Member) -> tuple[Member]:
        member.mutates = True
        return (member,)

    def evaluate_all(_: object, members: list[Member]) -> list[tuple[float]]:
        """With `cxpb=1` every member is new in each generation, so all are judged under the same penalty."""
        if not members:
            return []
        plans = np.array([member.plan for member in members])
        first = np.flatnonzero([member.mates_next for member in members])
        plans[first], plans[first + 1] = uniform(problem, plans[first], plans[first + 1], run.rng)
        mutates = np.array([member.mutates for member in members])
        plans[mutates] = shared.mutated(plans[mutates])
        for member, plan in zip(members, plans, strict=True):
            member.plan = plan
        scored = shared.score(plans)
        shared.penalty.adapt(scored)
        return [(fitness,) for fitness in shared.penalty.fitness(scored).tolist()]

    toolbox = base.Toolbox()
    toolbox.register("clone", lambda member: Member(member.plan))
    toolbox.register("evaluate", lambda member: evaluate_all(None, [member])[0])
    toolbox.register("map", evaluate_all)
    toolbox.register("select", tools.selTournament, tournsize=tournament)
    toolbox.register("mate", mate)
    toolbox.register("mutate", mutate)
    members = [Member(plan) for plan in shared.first]
    while not run.done:
        members, _ = algorithms.eaSimple(members, toolbox, cxpb=1.0, mutpb=mutpb, ngen=1, verbose=False)
    shared.scorer.hand_in()
