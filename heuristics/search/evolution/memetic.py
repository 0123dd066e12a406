"""What makes a genetic algorithm memetic: local search on children, and the merge as a crossover of many parents."""

from collections import Counter

import numpy as np

from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.search.annealing.chains import Chain, Chains, Ending, surplus_goal
from heuristics.search.annealing.collapse import CollapseSearch, may_collapse
from heuristics.search.annealing.levels import LevelSearch
from heuristics.search.annealing.long_chains import LongChains, needs_long_chains
from heuristics.search.annealing.services import ServiceChains
from heuristics.search.first_plan.greedy_repair import paying_closures
from heuristics.search.first_plan.repair import repair
from heuristics.search.kernels.records import Mix

_MIX = Mix(swap=0.5, facility=0.25, screening=0.08)
_DESCENT = np.zeros(1)  # a chain at no temperature
_SURPLUS = 0.05  # of the target, at which a descent's quadratic penalty cancels the price
_KICKS = np.tile(np.append(np.zeros(47), 10.0), 8)[:-1]  # eight descents, with a few worsening moves between them
_KICK_LENGTH = 10  # of those eight together, in children's descents
_COLLAPSE_LENGTH = 8  # the most that the search over collapses grows to, by one in each generation
_VARIANTS = 2  # children that give way to merges for other targets, once the search stalls
_WIDE_COOLING = np.append(np.geomspace(0.1, 0.005, 5), 0.0)
_WIDE_LENGTH = 8  # of a child's chain on wide services, in descents
_PAYING_LENGTH = 1  # the same where closures pay for themselves, and the first children are near a good plan


class Memetic:
    """Improves a generation's children before they are evaluated. With no `sweeps`, they get no local search."""

    def __init__(self, problem: Problem, run: Run, *, lanes: int, sweeps: int, pooled: bool) -> None:
        self._problem, self._run, self._sweeps = problem, run, sweeps
        self._chains, self._price = Chains(problem, run, lanes), paying_closures(problem)[0]
        self._levels = LevelSearch(self._chains) if pooled else None
        self._long_chains: LongChains | None = None
        self._collapse: CollapseSearch | None = None
        self._services: ServiceChains | None = None
        self._followed: Counter[bytes] = Counter()

    def prepare(self) -> bool:
        """Fill the pool. Return whether there was time to begin."""
        if not self._chains.prepare():
            return False
        levels = self._levels
        if levels:
            levels.follow(self._run.plan)
        if levels and self._sweeps:
            self._services = ServiceChains(levels, _MIX)
            if may_collapse(self._problem):
                self._collapse = CollapseSearch(levels, _MIX)
            if needs_long_chains(self._problem, self._run):
                self._long_chains = LongChains(levels, _MIX)
                if self._problem.has_fixed_costs:
                    self._long_chains.begin()
        return True

    def improve(self, plans: list[Bools]) -> list[Bools]:
        """Feasible plans in place of the given ones, and the pool's best merge if there is a pool."""
        problem, run, levels = self._problem, self._run, self._levels
        leader = run.plan  # the plan whose shut facilities the pool follows
        if self._long_chains and plans:
            length = _PAYING_LENGTH if problem.has_fixed_costs else _WIDE_LENGTH
            plans = self._long_chains.anneal(plans, _WIDE_COOLING, length * self._sweeps)
            leader = run.plan
        elif self._sweeps and plans:
            endings = self._descend(plans)
            plans = [ending.plan for ending in endings]
            if problem.has_shared_benefits:
                leader = self._leader(endings)
        if self._sweeps:
            plans = [repair(problem, plan, run) for plan in plans if not run.spent]
        if levels is None or run.done:
            return plans
        levels.follow(leader, plans)
        if self._services:
            self._services.anneal(_KICKS * levels.diversification, _KICK_LENGTH * self._sweeps)
            if self._collapse:
                self._collapse.search(min(levels.rounds + 1, _COLLAPSE_LENGTH))
            levels.end_round()
        return [*plans, repair(problem, levels.plan, run)]

    def _descend(self, plans: list[Bools]) -> list[Ending]:
        problem, levels = self._problem, self._levels
        if levels and problem.has_shared_benefits and self._run.rng.random() < levels.diversification:
            plans = plans[:-_VARIANTS] + [levels.variant() for _ in range(_VARIANTS)]
        price = levels.price if levels else self._price
        goal = surplus_goal(problem, price, _SURPLUS * (problem.needed or 1.0))
        endings = self._chains.whole([Chain(plan, goal, _DESCENT, self._sweeps) for plan in plans], _MIX)
        self._chains.offer_best(endings)
        return endings

    def _leader(self, endings: list[Ending]) -> Bools:
        """The best child among those whose shut facilities the pool has not yet followed twice."""
        shut = [np.packbits(self._problem.network.shut(ending.plan)).tobytes() for ending in endings]
        best = min(range(len(endings)), key=lambda child: (self._followed[shut[child]] > 1, endings[child].energy))
        self._followed[shut[best]] += 1
        return endings[best].plan
