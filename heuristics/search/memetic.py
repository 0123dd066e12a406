"""The compiled parts of the genetic algorithm: local search on children, and the merge as a many-parent crossover."""

from typing import TYPE_CHECKING

import numpy as np

from heuristics.kernels.chains import Mix
from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.search.archive import Archive
from heuristics.search.chains import Chain, Chains, plan_goal
from heuristics.search.repair import Repair

if TYPE_CHECKING:
    from heuristics.search.genetic import Genetic

_MIX = Mix(swap=0.5, facility=0.15, doubt=0.05)
_COLD = np.zeros(1)  # a chain at no temperature is a descent


class Memetic:
    """Improves a generation's children before they are evaluated."""

    def __init__(self, settings: "Genetic", problem: Problem, run: Run, repair: Repair) -> None:
        self._settings, self._problem, self._run, self._repair = settings, problem, run, repair
        self._chains = Chains(problem, run, _MIX, settings.chains)
        self._archive = Archive(self._chains, run.plan, repair.price) if settings.archive else None

    def improve(self, plans: list[Bools]) -> list[Bools]:
        """Feasible plans in place of the given ones, and the archive's best merge if there is an archive."""
        descend, archive = self._settings.local_search == "descent", self._archive
        if descend and plans:
            plans = self._descend(plans)
        if archive is None or self._run.done:
            return plans
        if self._problem.coupled and self._leader is not None:
            archive.follow(self._leader)
        else:
            archive.follow(self._run.plan)
        archive.add(plans)
        if descend:
            archive.refine(_COLD, 8 * self._settings.sweeps, 3, self._run.rng.random())
        return [*plans, self._repair(archive.plan)]

    _leader: Bools | None = None

    def _descend(self, plans: list[Bools]) -> list[Bools]:
        problem = self._problem
        price = self._archive.price if self._archive else self._repair.price
        goal = plan_goal(problem, price=price, width=0.05 * (problem.needed or 1.0))
        endings = self._chains.whole([Chain(plan, goal, _COLD, self._settings.sweeps) for plan in plans])
        self._leader = min(endings, key=lambda ending: ending.energy).plan
        return [self._repair(ending.plan) for ending in endings if not self._run.spent]
