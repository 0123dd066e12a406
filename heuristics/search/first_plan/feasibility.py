"""Under tight constraints, anneal for benefit and the side constraints alone, until a plan meets them all."""

from itertools import count

import numpy as np

from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.search.annealing.chains import Chain, Chains, log_uniform, plan_goal, tables_of, typical_benefit
from heuristics.search.kernels.records import Mix
from heuristics.search.kicks import cost_alone, last_offers

_CHAINS = 2
_MIX = Mix(swap=0.5, facility=0.1, near=0.5)
_COOLING = np.append(np.geomspace(1, 0.1, 7), 0.0)
_TEMPERATURE = (0.1, 1.0)  # the range of starting temperatures, in typical benefits
_FIRST_SWEEPS, _GROWTH, _MOST_SWEEPS = 4.0, 1.5, 300.0
_STALLED = 8  # rounds without a gain
_REPAIR_SWEEPS, _REPAIR_STEPS = 0.5, 16  # a repair descends this far at a time, and at most so many times


class FeasibilitySearch:
    """Chains that see no costs. Their energy is the distance from the target, plus the penalties of side constraints.

    With `soft_limits` they may pass the limits on loads too, and so reach plans to which no allowed move leads.
    """

    def __init__(self, problem: Problem, run: Run, *, soft_limits: bool = False) -> None:
        self._problem, self._run = problem, run
        self._chains = Chains(problem, run, _CHAINS, tables_of(problem, run).without_costs(), soft_limits=soft_limits)
        self._goal = plan_goal(problem, penalty=1 / typical_benefit(problem.offer_benefit))

    def raise_benefit(self, plan: Bools, *, until_stalled: bool) -> Bools:
        """From a plan that meets the simple constraints, a feasible one, or else the nearest to that which is found."""
        run, chains, idle = self._run, self._chains, 0
        if not chains.prepare():
            return plan
        for number in count():
            if run.spent or (until_stalled and idle >= _STALLED) or self._distance(plan) == (0, 0):
                break
            chains.approximate(plan)
            sweeps, before = min(_FIRST_SWEEPS * _GROWTH ** min(number, 100), _MOST_SWEEPS), self._distance(plan)
            scales = log_uniform(run.rng, _TEMPERATURE, _CHAINS)
            for ending in chains.whole([Chain(plan, self._goal, each * _COOLING, sweeps) for each in scales], _MIX):
                plan = self._best_of(plan, ending.outcome)
            if idle == _STALLED // 2:  # a service may be able to close all but one offer, though not a few fewer
                plan = self._best_of(plan, self._with_last_offers())
            idle = 0 if self._distance(plan) < before else idle + 1
        return plan

    def repair(self, plan: Bools) -> Bools | None:
        """The first feasible plan of a short descent from one that meets the simple constraints, or None."""
        if not self._chains.prepare():
            return None
        for _ in range(_REPAIR_STEPS):
            ending = self._chains.whole([Chain(plan, self._goal, np.zeros(1), _REPAIR_SWEEPS)], _MIX)[0]
            if ending.best_cost < np.inf and self._distance(ending.best) == (0, 0):
                return ending.best
            if self._run.spent:
                break
            plan = ending.plan
        return None

    def _with_last_offers(self) -> Bools:
        """The plan in which each service keeps only the offers of least benefit among those that could serve it all."""
        problem = self._problem
        value = np.where(cost_alone(problem) < np.inf, problem.offer_benefit, np.inf)
        return last_offers(problem, value, problem.constraints.base)

    def _distance(self, plan: Bools) -> tuple[int, float]:
        """How many constraints a plan breaks, and by how much it falls short of the target."""
        problem = self._problem
        short = problem.target - float(problem.benefit(plan))
        if problem.meets_target(problem.benefit(plan)):
            short = 0.0
        broken = problem.constraints.broken_count(plan) if self._chains.is_penalised else 0
        return broken, np.inf if short < 0 else short

    def _best_of(self, plan: Bools, other: Bools) -> Bools:
        """The nearest to feasible of two plans and their mix, in which each service has the better of its patterns."""
        service = self._problem.network.offer_service
        (was_allowed, old_benefit), (is_allowed, new_benefit) = self._by_service(plan), self._by_service(other)
        is_usable = is_allowed | ~was_allowed
        is_better = is_usable & ((new_benefit >= old_benefit) | ~was_allowed)
        rivals = [np.where(chosen[service], other, plan) for chosen in (is_better, is_usable)]
        if self._problem.constraints.links_services:
            rivals.append(other)
        return min(*rivals, plan, key=self._distance)

    def _by_service(self, plan: Bools) -> tuple[Bools, Floats]:
        """(S): whether each service's pattern is allowed, and its benefit."""
        problem = self._problem
        benefit = np.bincount(problem.network.offer_service, problem.offer_benefit * plan).astype(float)
        return problem.constraints.allowed_services(plan), benefit
