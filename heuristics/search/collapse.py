"""Iterated local search over which services collapse, for networks with facility benefits.

A service's cost is concave in its closures once few offers are left. So at a high target, good plans leave many
services with a single offer that is cheap to expand, and keep the others at nearly every facility that stays open.
No run of flips leads from one state to the other at a temperature that a chain can afford, and which facilities are
worth keeping depends on which services use them. So a *kick* collapses or restores a few whole services at once, and a
short chain then adjusts the facilities to that.
"""

from dataclasses import dataclass, replace

import numpy as np

from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.search.chains import Chain, log_uniform, plan_goal, typical_benefit
from heuristics.search.greedy import cost_alone, last_offers
from heuristics.search.kernels.records import Mix
from heuristics.search.levels import LevelSearch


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
    """The share of kicks that concern up to all services. The others concern one, two or three."""
    moves_again: float = 0.3
    """The chance that a small kick collapses a collapsed service anew, perhaps on to another offer."""
    tolerance: float = 0.003
    """The search moves on to a plan that is dearer than the last by up to this share."""
    patience: int = 15
    """After this many steps without a gain, it starts again from a large kick, however dear that turns out."""
    promising: float = 0.005
    """A plan within this share of the incumbent's cost goes to the pool, which finds its best levels."""
    steps: float = 10.0
    """In a round of annealing, for each unit of the round's length."""
    mix: tuple[float, float] = (0.4, 0.3)
    """The shares of swaps and of facility moves."""


TUNED = CollapseParameters()
_COOLING = np.append(np.geomspace(1, 0.1, 5), 0.0)
_FEW_OPEN = 3  # a service counts as collapsed if it has fewer than this many offers open beyond those that it must keep
_HIGH_TARGET = 0.45  # of all benefit. Below it few services collapse, and the pool sees to those, unless they are
_MANY_COLLAPSED = 0.35  # at least this share of all


def may_collapse(problem: Problem, plan: Bools) -> bool:
    """Whether this search is worth its time, given a good plan."""
    if not problem.has_shared_benefits:
        return False
    return problem.target >= _HIGH_TARGET * problem.total_benefit or _collapsed(problem, plan).mean() >= _MANY_COLLAPSED


def _collapsed(problem: Problem, plan: Bools) -> Bools:
    return np.asarray(np.bincount(problem.network.offer_service, ~plan) < problem.constraints.min_open + _FEW_OPEN)


class CollapseSearch:
    """It keeps a plan of its own between calls, which may be dearer than the run's."""

    def __init__(self, levels: LevelSearch, mix: Mix) -> None:
        self._levels, self._chains = levels, levels.chains
        self._problem, self._run = levels.chains.problem, levels.chains.run
        self._mix = replace(mix, swap=TUNED.mix[0], facility=TUNED.mix[1])
        self._alone, self._typical = cost_alone(self._problem), typical_benefit(self._problem.offer_benefit)
        self._plan, self._cost = self._run.plan, np.inf
        self._lowest, self._idle = np.inf, 0  # the least cost since the last start, and the steps since that
        self._incumbent_cost = np.inf  # at the end of the last step

    def improve(self, length: float) -> None:
        """Take the steps for a round of this length, and offer the run what they find."""
        for _ in range(round(TUNED.steps * length) if may_collapse(self._problem, self._run.plan) else 0):
            if not self._run.done:
                self._step()

    def _step(self) -> None:
        run, is_restart = self._run, self._idle >= TUNED.patience
        if run.cost < self._incumbent_cost:  # another part of the search has found a better plan
            self._plan, self._cost, self._lowest, self._idle = run.plan, run.cost, run.cost, 0
        elif is_restart:
            self._cost, self._lowest, self._idle = np.inf, np.inf, 0
        starts = [
            self._kicked(is_restart or run.rng.random() < TUNED.large_kicks, is_restart) for _ in range(TUNED.kicks)
        ]
        best = min(self._chains.whole(list(map(self._chain, starts)), self._mix), key=lambda ending: ending.best_cost)
        self._chains.offer_best([best])
        if best.best_cost < self._cost * (1 + TUNED.tolerance):
            self._plan, self._cost = best.best, best.best_cost
        is_gain = best.best_cost < self._lowest * (1 - TUNED.tolerance / 10)
        if is_gain and best.best_cost < run.cost * (1 + TUNED.promising):
            self._levels.follow(best.best)
        self._lowest, self._idle = min(self._lowest, best.best_cost), 0 if is_gain else self._idle + 1
        self._incumbent_cost = run.cost

    def _chain(self, start: Bools) -> Chain:
        problem, rng, price = self._problem, self._run.rng, self._levels.price
        surplus = max(problem.needed, self._typical) * float(log_uniform(rng, TUNED.surplus))
        goal = plan_goal(problem, price=price, stiffness=price / (2 * surplus))
        goal.steering, goal.one_sided = TUNED.steering / len(start), not problem.settings.exactly
        return Chain(start, goal, price * self._typical * log_uniform(rng, TUNED.temperature) * _COOLING, TUNED.sweeps)

    def _kicked(self, is_large: bool, is_whole: bool) -> Bools:
        """The plan in hand with some services collapsed, and some restored at every facility that is not shut."""
        problem, network, plan, rng = self._problem, self._problem.network, self._plan, self._run.rng
        services, at_shut = len(problem.spans), network.shut(plan)[network.offer_facility]
        count = services if is_whole else rng.integers(1, services + 1 if is_large else 4)
        is_kicked = rng.permutation(services) < count
        collapses = ~_collapsed(problem, plan) | (
            rng.random(services) < (rng.random() if is_large else TUNED.moves_again)
        )
        if is_whole:
            collapses = rng.random(services) < rng.uniform(0.3, 1)
        # An offer at a shut facility loses that facility's benefit too, or a part of it if others come to share it.
        lost = problem.offer_benefit + rng.random() * at_shut * problem.shared_benefit[network.offer_facility]
        collapsed = last_offers(problem, self._alone + self._levels.price * lost, problem.constraints.base)
        restored = plan & (at_shut | ~problem.constraints.free)
        kicked = np.where(collapses[network.offer_service], collapsed, restored)
        # A service that the simple constraints do not allow to change so keeps its pattern.
        if problem.constraints.has_cover or problem.constraints.has_limits:
            is_kicked &= problem.constraints.allowed_services(kicked)
        return np.where(is_kicked[network.offer_service], kicked, plan)
