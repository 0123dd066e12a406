"""Iterated local search over which services collapse, for networks with facility benefits.

A service's cost is concave in its closures once few offers are left. So at a high target, good plans leave many
services with a single offer that is cheap to expand, and keep the others at nearly every facility that stays open.
No run of flips leads from one state to the other at a temperature that a chain can afford, and which facilities are
worth keeping depends on which services use them. So a *kick* collapses or restores a few whole services at once, and a
short chain then adjusts the facilities to that.
"""

from dataclasses import dataclass, replace

import numpy as np

from heuristics.model.arrays import Bools, Floats
from heuristics.search.chains import Chain, Chains, Ending, log_uniform, plan_goal, typical_benefit
from heuristics.search.greedy import cost_alone, last_offers
from heuristics.search.kernels.records import Mix


@dataclass(frozen=True)
class CollapseParameters:
    """Tuned on generated networks. The unit of energy is the worth of a typical offer's benefit at the price."""

    kicks: int = 8
    """Chains in one step, all from the same plan."""
    sweeps: float = 10.0
    temperature: tuple[float, float] = (0.1, 0.6)
    """The range of a chain's first temperature."""
    surplus: tuple[float, float] = (0.01, 0.05)
    """The range of the surplus, as a share of the target, at which the quadratic penalty cancels the price."""
    steering: float = 0.3
    """Multiplier updates per sweep."""
    large_kicks: float = 0.25
    """The share of kicks that change up to all services. The others change one, two or three."""
    tolerance: float = 0.003
    """The search moves on to a plan that is dearer than the last by up to this share."""
    facility: float = 0.3


TUNED = CollapseParameters()
_COOLING = np.append(np.geomspace(1, 0.1, 5), 0.0)
_FEW_OPEN = 3  # a service with no more offers open than this, beyond those that it must keep, counts as collapsed


class CollapseSearch:
    """Call `step` again and again. It keeps a plan of its own, which may be a little dearer than the run's."""

    def __init__(self, chains: Chains, mix: Mix) -> None:
        self._chains, self._problem, self._run, self._mix = chains, chains.problem, chains.run, mix
        self._mix = replace(mix, facility=TUNED.facility, swap=0.4)
        self._plan, self._value, self._best_seen = self._run.plan, np.inf, np.inf
        self._alone, self._typical = cost_alone(self._problem), typical_benefit(self._problem.offer_benefit)

    def step(self, price: float) -> Bools:
        """Run a chain from each of some kicks, offer the run the best, and return it."""
        run = self._run
        if run.cost < self._best_seen:
            self._plan, self._value = run.plan, run.cost
        chains = [self._chain(self._kicked(self._plan, price), price) for _ in range(TUNED.kicks)]
        endings = self._chains.whole(chains, self._mix)
        self._chains.offer_best(endings)
        best = min(endings, key=lambda ending: self._value_of(ending, price))
        if (value := self._value_of(best, price)) < self._value * (1 + TUNED.tolerance):
            self._plan, self._value = best.outcome, value
        self._best_seen = run.cost
        return best.outcome

    def _value_of(self, ending: Ending, price: float) -> float:
        return ending.best_cost

    def _chain(self, start: Bools, price: float) -> Chain:
        problem, rng = self._problem, self._run.rng
        surplus = max(problem.needed, self._typical) * float(log_uniform(rng, TUNED.surplus))
        goal = plan_goal(problem, price=price, stiffness=price / (2 * surplus))
        goal.steering, goal.one_sided = TUNED.steering / len(start), not problem.settings.exactly
        return Chain(start, goal, price * self._typical * log_uniform(rng, TUNED.temperature) * _COOLING, TUNED.sweeps)

    def _kicked(self, plan: Bools, price: float) -> Bools:
        problem, network, rng = self._problem, self._problem.network, self._run.rng
        services, shut = len(problem.spans), network.shut(plan)[network.offer_facility]
        is_collapsed = np.bincount(network.offer_service, ~plan) < problem.constraints.min_open + _FEW_OPEN
        count = rng.integers(1, services + 1) if rng.random() < TUNED.large_kicks else rng.integers(1, 4)
        chosen = np.isin(np.arange(services), rng.permutation(services)[:count])
        collapses = ~is_collapsed | (rng.random(services) < (0.3 if count < 4 else rng.random() ** 0.3))
        # An offer at a shut facility costs that facility's benefit too, or a part of it if others may come to share it.
        lost = problem.offer_benefit + rng.random() * shut * problem.shared_benefit[network.offer_facility]
        collapsed = last_offers(problem, self._alone + price * lost, problem.constraints.base)
        restored = plan & (shut | ~problem.constraints.free)
        return np.where(chosen[network.offer_service], np.where(collapses[network.offer_service], collapsed, restored), plan)
