"""The textbook's only step: chains over whole plans, with a penalty for missing the target, and no pool."""

from dataclasses import replace

import numpy as np

from heuristics.search.annealing.chains import Chain, Chains, plan_goal
from heuristics.search.annealing.own_move import anneal_with_own_move
from heuristics.search.annealing.parameters import AnnealingParameters
from heuristics.search.annealing.rounds import Round
from heuristics.search.first_plan.greedy_repair import paying_closures
from heuristics.search.first_plan.repair import repair

_RELAX, _TIGHTEN = 0.8, 2.0  # the factors on the penalty after a chain that ends on target, and after one that does not
_FIRST_PENALTY, _PENALTY_RANGE = 2.0, (0.01, 1e6)  # in first guesses of the price


class PenaltyChains:
    """The penalty adapts from one round to the next."""

    def __init__(self, chains: Chains, parameters: AnnealingParameters) -> None:
        self._chains, self._parameters = chains, parameters
        self._price = paying_closures(chains.problem)[0] + chains.problem.settings.benefit_weight
        self._penalty = _FIRST_PENALTY * self._price

    def improve(self, this_round: Round) -> None:
        """Run a chain from the incumbent in each lane, and offer the run their last plans, repaired."""
        chains, parameters, problem, run = self._chains, self._parameters, self._chains.problem, self._chains.run
        temperatures = this_round.temperatures * self._price * problem.total_benefit / len(run.plan)
        chain = Chain(run.plan, plan_goal(problem, penalty=self._penalty), temperatures, this_round.sweeps)
        plans = []
        if parameters.move_share is None:
            endings = chains.whole([chain] * len(chains.lanes), parameters.mix)
            chains.offer_best(endings)
            plans = [ending.plan for ending in endings]
        if parameters.move:
            plans.append(anneal_with_own_move(chains, replace(chain, start=run.plan), parameters, None))
        for plan in plans:
            run.offer(repair(problem, plan, run))
        on_target = problem.meets_target(problem.benefit(plans[0]))
        self._penalty *= _RELAX if on_target else _TIGHTEN
        self._penalty = self._price * float(np.clip(self._penalty / self._price, *_PENALTY_RANGE))
