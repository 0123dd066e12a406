"""Under tight constraints, anneal for benefit alone until a plan meets the target."""

from itertools import count

import numpy as np

from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.search.chains import Chain, Chains, log_uniform, plan_goal, tables_of, typical_benefit
from heuristics.search.kernels.records import Mix

_CHAINS = 2
_MIX = Mix(swap=0.5, facility=0.1, near=0.5)
_COOLING = np.append(np.geomspace(1, 0.1, 7), 0.0)
_HEAT = (0.1, 1.0)  # the range of starting temperatures, in typical benefits
_FIRST_SWEEPS, _GROWTH, _MOST_SWEEPS = 4.0, 1.5, 300.0
_STALLED = 8  # rounds without a gain


class FeasibilitySearch:
    """Its chains see no costs, and their energy is the distance from the target."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run = problem, run
        self._chains = Chains(problem, run, _CHAINS, tables_of(problem, run).without_costs())

    def raise_benefit(self, plan: Bools, *, until_stalled: bool) -> Bools:
        """From an allowed plan, one that meets the target, or else the nearest below it that was found."""
        problem, run, chains = self._problem, self._run, self._chains
        goal, idle = plan_goal(problem, penalty=1 / typical_benefit(problem.offer_benefit)), 0
        for number in count() if chains.prepare() else ():
            if run.spent or (until_stalled and idle >= _STALLED) or problem.meets_target(problem.benefit(plan)):
                break
            chains.approximate(plan)
            sweeps, before = min(_FIRST_SWEEPS * _GROWTH ** min(number, 100), _MOST_SWEEPS), self._shortfall(plan)
            heats = log_uniform(run.rng, _HEAT, _CHAINS)
            for ending in chains.whole([Chain(plan, goal, heat * _COOLING, sweeps) for heat in heats], _MIX):
                plan = self._best_of(plan, ending.outcome)
            idle = 0 if self._shortfall(plan) < before else idle + 1
        return plan

    def _shortfall(self, plan: Bools) -> float:
        problem = self._problem
        short = problem.target - float(problem.benefit(plan))
        return np.inf if problem.settings.exactly and short < -problem.tolerance else max(short, 0.0)

    def _best_of(self, plan: Bools, other: Bools) -> Bools:
        """The nearest to the target of two plans and their mix, in which each service has its richer pattern."""
        problem, service = self._problem, self._problem.network.offer_service
        overloaded = np.bincount(service, problem.rule.single(~other, False)[0] > problem.constraints.limit) > 0
        other = np.where(overloaded[service], plan, other)
        richer = np.bincount(service, problem.offer_benefit * other) >= np.bincount(
            service, problem.offer_benefit * plan
        )
        return min(np.where(richer[service], other, plan), other, plan, key=self._shortfall)
