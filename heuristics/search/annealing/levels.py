"""The level search's state: the pool, its best merge and the price, which the steps of a round share.

A service's cost is not convex in its benefit, so no single chain finds the right level for every service.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heuristics.decomposition.knapsack import assemble, relax
from heuristics.decomposition.patterns import Patterns
from heuristics.decomposition.pool import PatternPool
from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.tolerances import SEARCH
from heuristics.search.annealing.chains import Chains, log_uniform, typical_benefit
from heuristics.search.annealing.greedy import add_fixed_order, add_greedy_curves, add_last_offers
from heuristics.search.first_plan.greedy_repair import paying_closures


@dataclass(frozen=True)
class LevelParameters:
    """Tuned on generated networks."""

    stalls: int = 20
    """Rounds without a better plan that take diversification from 0 to 1."""
    hottest: tuple[float, float] = (2.3, 8.0)
    """The range of the factor on the temperature, at full diversification."""
    variant_targets: tuple[float, float] = (0.85, 1.15)
    """The range of targets, as shares of the true one, for which `variant` merges."""
    wide_patterns: int = 128
    """Of each service, in a merge of several wide ones, which would else take seconds."""
    pool_bytes: int = 64 << 20
    """Of patterns kept for sets of shut facilities, which the search often comes back to."""
    least_price: float = 1e-3
    """As a share of the first guess. At no price at all, a chain would have no reason to close anything."""
    least_plan_price: float = 0.7
    """As a share of the incumbent's mean cost for a unit of benefit."""


TUNED = LevelParameters()
Pools = dict[bytes, PatternPool]  # by the facilities shut, from the least recently used


class LevelSearch:
    """Call `follow` first. `plan` is then the best merge of `pool`, and `price` the target's Lagrange multiplier.

    It goes on with the `pools` of an earlier search, if given, which may have had another target.
    """

    def __init__(self, chains: Chains, *, all_levels: bool = False, pools: Pools | None = None) -> None:
        self.chains, self._problem, self._run = chains, chains.problem, chains.run
        problem, network = self._problem, self._problem.network
        self.first_plan = self.plan = self._run.plan
        self.pool, self._cost = PatternPool(problem, network.shut(self.plan)), np.inf
        self.price = paying_closures(problem)[0]
        self.least_price, self.duality_gap = self.price * TUNED.least_price, 0.0
        self._most_patterns = TUNED.wide_patterns if chains.tables.wide.sum() > 1 else None
        self.fronts: list[Patterns] = []  # of the pool, at the last merge
        # A sole wide service has no level to choose but the target's, and its last closures are the slowest to score.
        self._all_levels = all_levels or problem.has_fixed_costs or chains.tables.wide.tolist() != [True]
        self._pools: Pools = {} if pools is None else pools
        self.rounds, self._last_best = 0, np.inf
        self._stalls = 0 if problem.rule.splits_zones else TUNED.stalls // 2
        self.typical_benefits = [typical_benefit(problem.offer_benefit[span]) for span in problem.spans]
        self.typical_benefit = float(np.mean(self.typical_benefits))

    @property
    def diversification(self) -> float:
        """From 0 to 1. It rises with each round that finds no better plan, and widens the search."""
        return min(self._stalls / TUNED.stalls, 1.0)

    @property
    def worth(self) -> float:
        """What a unit of benefit is worth to a chain: its price, and what forgoing it costs. It scales temperatures."""
        return self.price + self._problem.settings.benefit_weight

    @property
    def plan_price(self) -> float:
        """The price for a search that also changes which facilities shut.

        `price` holds those fixed, and is next to nothing where they alone meet the target. So this is never far below
        what a unit of benefit has cost on average.
        """
        mean = (self._run.cost - self._problem.today.cost) / max(self._problem.needed, self.typical_benefit)
        return max(self.price, TUNED.least_plan_price * mean)

    def follow(self, plan: Bools, others: Sequence[Bools] = (), *, thorough: bool = False) -> None:
        """Add the patterns of these plans, and merge. If `plan` shuts other facilities, their own pool takes over."""
        problem, is_first = self._problem, not len(self.pool)
        shut = problem.network.shut(plan) & (problem.shared_benefit > 0)
        if is_first or not np.array_equal(shut, self.pool.shut):
            self.plan, self._cost = plan, np.inf
            known = self._pools.pop(shut.tobytes(), None)
            self.pool = self._pools[shut.tobytes()] = PatternPool(problem, shut) if known is None else known
            self.pool.problem = problem
            if known is None:
                self._fill(plan, is_first, thorough)
            if len(self._pools) * self.pool.table.bits.nbytes > TUNED.pool_bytes:
                del self._pools[next(iter(self._pools))]
        self.add([plan, *others])

    def _fill(self, plan: Bools, is_first: bool, thorough: bool) -> None:
        chains, pool = self.chains, self.pool
        chains.add_to_pool(pool, [plan])  # so that there is a merge however soon time runs out
        if (is_first or chains.tables.wide.any()) and add_fixed_order(chains, pool):
            add_last_offers(chains, pool, self.price)
            self.merge()
        add_greedy_curves(
            chains, pool, thorough=thorough, enough=np.inf if self._all_levels or thorough else pool.needed
        )
        add_last_offers(chains, pool, self.price)

    def add(self, plans: Sequence[Bools]) -> None:
        """Add the patterns of these plans, with the pool's facilities shut, and merge."""
        self.chains.add_to_pool(self.pool, plans)
        self.merge()

    def merge(self) -> None:
        """Take the pool's best merge and its price, and offer the run that plan if it is promising."""
        run = self._run
        found = self.pool.best_merge(run, self._most_patterns, self.price)
        if found is None:
            self.fronts = self.pool.fronts()
            return
        plan, merged, self.fronts = found
        self.price = max(merged.relaxation.price, self.least_price)
        self.duality_gap = max(merged.cost - merged.relaxation.bound, 0.0)
        cost = merged.cost + float(self._problem.cost_of_facilities(self._problem.network.shut(plan)))
        if cost < self._cost:
            self.plan, self._cost = plan, cost
            if cost < run.cost + SEARCH * (run.cost + self.worth * self.typical_benefit):
                run.offer(plan)

    def variant(self) -> Bools:
        """A merge for a somewhat different target, in which some services sit at quite other levels."""
        problem, fronts = self._problem, self.fronts
        target = self.pool.needed + problem.needed * (self._run.rng.uniform(*TUNED.variant_targets) - 1)
        relaxed = relax(fronts, target, problem.tolerance)
        return self.plan if relaxed is None else assemble(fronts, relaxed.picks)

    def draw_heat(self) -> float:
        """A factor on a round's temperatures, which grows with the diversification."""
        return float(float(log_uniform(self._run.rng, TUNED.hottest)) ** self.diversification)

    def end_round(self) -> None:
        """Note whether the incumbent has improved since the last round."""
        self.rounds += 1
        self._stalls += self._run.cost > self._last_best * (1 - SEARCH)
        self._last_best = self._run.cost


def offer_greedy_merge(problem: Problem, run: Run) -> None:
    """Offer the run, which has a plan, the best merge of the services' greedy curves. No chain is run."""
    if (chains := Chains(problem, run)).prepare():
        LevelSearch(chains).follow(run.plan, thorough=True)
