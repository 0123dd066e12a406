"""The compiled parts of the genetic algorithm: local search on children, and the merge as a many-parent crossover."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from heuristics.kernels.chains import Mix
from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.search.archive import Archive
from heuristics.search.chains import Chain, Chains, Ending, plan_goal
from heuristics.search.repair import Repair

if TYPE_CHECKING:
    from heuristics.search.genetic import Genetic

_MIX = Mix(swap=0.5, facility=0.25, doubt=0.08)
_DESCENT = np.zeros(1)  # a chain at no temperature
_KICKS = np.tile(np.append(np.zeros(47), 10.0), 8)[:-1]  # eight descents, with a few worsening moves between them


class Memetic:
    """Improves a generation's children before they are evaluated."""

    def __init__(self, settings: "Genetic", problem: Problem, run: Run, repair: Repair) -> None:
        self._settings, self._problem, self._run, self._repair = settings, problem, run, repair
        self._chains = Chains(problem, run, _MIX, settings.chains)
        self._archive = Archive(self._chains, run.plan, repair.price) if settings.archive else None
        self._followed: Counter[bytes] = Counter()

    def improve(self, plans: list[Bools]) -> list[Bools]:
        """Feasible plans in place of the given ones, and the archive's best merge if there is an archive."""
        problem, run, archive = self._problem, self._run, self._archive
        descend, leader = self._settings.local_search == "descent", run.plan
        if descend and plans:
            if archive and problem.coupled and run.rng.random() < archive.boldness:
                plans = [*plans[:-2], archive.variant(), archive.variant()]
            price = archive.price if archive else self._repair.price
            goal = plan_goal(problem, price=price, width=0.05 * (problem.needed or 1.0))
            endings = self._chains.whole([Chain(plan, goal, _DESCENT, self._settings.sweeps) for plan in plans])
            leader = self._leader(endings) if problem.coupled else leader
            plans = [self._repair(ending.plan) for ending in endings if not run.spent]
        if archive is None or run.done:
            return plans
        archive.follow(leader, plans)
        if descend:
            archive.refine(_KICKS * archive.boldness, 10 * self._settings.sweeps)
        return [*plans, self._repair(archive.plan)]

    def _leader(self, endings: list[Ending]) -> Bools:
        """The best child among those whose shut facilities the archive has not yet followed twice."""
        shut = [np.packbits(self._problem.network.shut(ending.plan)).tobytes() for ending in endings]
        best = min(range(len(endings)), key=lambda child: (self._followed[shut[child]] > 1, endings[child].energy))
        self._followed[shut[best]] += 1
        return endings[best].plan
