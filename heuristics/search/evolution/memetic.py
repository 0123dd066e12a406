"""What makes a genetic algorithm memetic: a local search on each child, and an archive of the best parts seen."""

import numpy as np

from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.search.annealing.chains import Chains
from heuristics.search.annealing.levels import LevelSearch
from heuristics.search.annealing.linked import has_linked_services
from heuristics.search.annealing.long_chains import needs_long_chains
from heuristics.search.annealing.reannealing import Reannealing
from heuristics.search.annealing.services import ServiceChains
from heuristics.search.evolution.breeding import Children
from heuristics.search.evolution.parameters import GeneticParameters
from heuristics.search.first_plan.repair import repair
from heuristics.search.kernels.records import Mix

# Tuned on generated networks. Lengths are multiples of `solver.sweeps`.
_FIRST_LENGTH, _GROWTH = 0.25, 1.1  # of the first children's chains, and its factor in each generation until it is 1
_OPENING_LENGTHS = (0.1, 1.0)  # of the chains over the whole first plan
_POOL_LENGTH, _SHARED_POOL_LENGTH = (
    2.0,
    0.5,
)  # of the descents on the pool's patterns; the second with facility benefits
_INCUMBENT_TURN = 4  # the pool follows the incumbent's shut facilities in one of so many generations
_POOL_MIX = Mix(swap=0.5, screening=0.08)
_SHAKES = np.tile(np.append(np.zeros(47), 10.0), 8)[:-1]  # eight descents, with a few worsening moves between them


class Memetic:
    """Improves a generation's children before they are scored. Call `prepare` first."""

    def __init__(self, problem: Problem, run: Run, parameters: GeneticParameters) -> None:
        self._problem, self._run, self._parameters = problem, run, parameters
        self._chains = Chains(problem, run, parameters.chains)
        self._levels = LevelSearch(self._chains)
        self._has_pool = parameters.archive and not has_linked_services(problem)  # the pool knows nothing of links
        self._length = _FIRST_LENGTH
        self._costs = np.zeros(0)  # of the plans last annealed
        self._followed: set[bytes] = set()  # the sets of shut facilities that the pool has had

    def prepare(self) -> bool:
        """Fill the pool, and improve the first plan as a whole. Return whether there was time to begin."""
        problem, run, levels = self._problem, self._run, self._levels
        if not self._chains.prepare():
            return False
        if self._parameters.archive:
            levels.follow(run.plan)
        self._reannealing, self._services = Reannealing(levels), ServiceChains(levels, _POOL_MIX)
        if self._parameters.searches_locally:
            self._improve_pool()
            if not self._has_pool or problem.has_shared_benefits or needs_long_chains(problem, run):
                self._open()
        return True

    def _open(self) -> None:
        """Children only mend a part of a plan each, which is too slow for a plan that is poor everywhere."""
        for length in _OPENING_LENGTHS:
            if not self._run.done:
                everything = self._problem.constraints.free
                self._run.offer(self._annealed([self._run.plan], [everything], length)[0])

    def graft(self, _: Problem, first: Bools, second: Bools, __: np.random.Generator) -> tuple[Bools, Bools]:
        """The crossover: each plan of a batch (P, N) gets those parts of its mate that make it better."""
        crossed = self._reannealing.cross(np.concatenate([first, second]), np.concatenate([second, first]))
        return crossed[: len(first)], crossed[len(first) :]

    def improve(self, children: Children) -> list[Bools]:
        """Feasible plans in the children's places, followed by the archive's best merge and the run's best plan."""
        run, parameters = self._run, self._parameters
        if parameters.searches_locally:
            plans = self._annealed(list(children.plans), list(children.changed), self._length)
        else:
            plans = [self._repaired(plan) for plan in children.plans if not run.spent]
        if plans and parameters.grafts and run.rng.random() < parameters.crossover_rate:
            self._reannealing.graft_on_incumbent(plans)
        if parameters.archive and not run.done:
            plans += self._archive(plans)
        self._length = min(self._length * _GROWTH, 1.0)
        return [*plans, run.plan]

    def _annealed(self, plans: list[Bools], changed: list[Bools], length: float) -> list[Bools]:
        """A chain steers to the target by itself, so a plan is repaired only if none can start from it, or it fails."""
        reannealing = self._reannealing
        reannealing.fit()
        starts = [plan if reannealing.kicks.may_start(plan).all() else self._repaired(plan) for plan in plans]
        endings = reannealing.anneal(starts, changed, length * self._parameters.sweeps)
        self._costs = np.array([ending.best_cost for ending in endings])
        return [each.best if each.best_cost < np.inf else self._repaired(each.plan) for each in endings]

    def _repaired(self, plan: Bools) -> Bools:
        run = self._run
        if run.spent:
            return run.plan
        return repair(self._problem, plan, run, rng=run.rng, guided=self._parameters.repair != "random")

    def _archive(self, plans: list[Bools]) -> list[Bools]:
        """Keep the plans' patterns, by block or by service, and offer the run their best merge. Return the pool's."""
        self._reannealing.steering.merge_blocks([self._run.plan, *plans])
        if not self._has_pool:
            return []
        self._levels.follow(self._leader(plans), plans)
        if self._parameters.searches_locally:
            self._improve_pool()
        return [self._repaired(self._levels.plan)]

    def _leader(self, plans: list[Bools]) -> Bools:
        """The plan whose shut facilities the pool follows: as a rule the best child with a set that is new to it.

        Such a child is seldom as polished as the incumbent, and the pool shows what its facilities are really worth.
        """
        if self._problem.has_shared_benefits and self._levels.rounds % _INCUMBENT_TURN:
            for place in np.argsort(self._costs).tolist():
                shut = self._problem.network.shut(plans[place]).tobytes()
                if shut not in self._followed:
                    self._followed.add(shut)
                    return np.asarray(plans[place])
        return self._run.plan

    def _improve_pool(self) -> None:
        """Children stay near their parents' levels of benefit, so the pool's other levels get a search of their own."""
        if self._has_pool:
            length = self._length * (_SHARED_POOL_LENGTH if self._problem.has_shared_benefits else _POOL_LENGTH)
            self._services.anneal(_SHAKES * self._levels.diversification, length * self._parameters.sweeps)
            self._levels.end_round()
