"""The level search: short chains improve each service's patterns near the levels that the merge might choose.

A service's cost is not convex in its benefit, so no single chain finds the right level for every service.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from heuristics.decomposition.knapsack import assemble, relax
from heuristics.decomposition.patterns import Patterns
from heuristics.decomposition.pool import PatternPool
from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.tolerances import SEARCH
from heuristics.search.annealing.chains import Chain, Chains, log_uniform, typical_benefit
from heuristics.search.annealing.greedy import add_fixed_order, add_greedy_curves, add_last_offers
from heuristics.search.annealing.scatter import scattered_pattern
from heuristics.search.first_plan.greedy_repair import paying_closures
from heuristics.search.kernels.records import Goal, Mix


@dataclass(frozen=True)
class LevelParameters:
    """Tuned on generated networks. The "worth" of a benefit is that benefit times `LevelSearch.worth`."""

    chains: int = 6
    """For each service and round. The first rounds run fewer, for a good plan early."""
    stalls: int = 20
    """Rounds without a better plan that take diversification from 0 to 1."""
    worth_margin: float = 0.3
    """A level is promising if its reduced cost is within this many typical offers' worth, plus the next two."""
    cost_margin: tuple[float, float] = (0.01, 1.0)
    """The share of its cost that better patterns might save: the first, and up to the second as the search stalls."""
    temperature: tuple[float, float] = (0.6, 1.65)
    """Units of temperature run from the first times the lesser risk of a move to the second times the greater."""
    stiffness: tuple[float, float] = (0.003, 1.0)
    """The range of the quadratic penalty, in units of temperature per squared typical benefit."""
    ruggedness: float = 4.0
    """How much more a move risks if zones do not split, so that a closure's load lands on a few neighbours."""
    dearest: float = 10.0
    """In that risk, a unit cost counts as at most this many median ones, so that prohibitive costs do not set it."""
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

    def __init__(self, chains: Chains, mix: Mix, *, all_levels: bool = False, pools: Pools | None = None) -> None:
        self.chains, self._mix, self._problem, self._run = chains, mix, chains.problem, chains.run
        problem, network = self._problem, self._problem.network
        self.pool, self.plan, self._cost = PatternPool(problem, network.shut(self._run.plan)), self._run.plan, np.inf
        self.price = paying_closures(problem)[0]
        self._least_price, self._duality_gap = self.price * TUNED.least_price, 0.0
        self._most_patterns = TUNED.wide_patterns if chains.tables.wide.sum() > 1 else None
        self.fronts: list[Patterns] = []  # of the pool, at the last merge
        # A sole wide service has no level to choose but the target's, and its last closures are the slowest to score.
        self._all_levels = all_levels or problem.has_fixed_costs or chains.tables.wide.tolist() != [True]
        self._pools: Pools = {} if pools is None else pools
        self._rounds, self._last_best = 0, np.inf
        self._stalls = 0 if problem.rule.splits_zones else TUNED.stalls // 2
        self._typical = [typical_benefit(problem.offer_benefit[span]) for span in problem.spans]
        self.typical_benefit = float(np.mean(self._typical))
        unit_cost = np.minimum(network.expansion_cost, TUNED.dearest * np.median(network.expansion_cost) or np.inf)
        harm = np.bincount(network.offer_service, problem.load_today * unit_cost).astype(float)
        harm *= 1.0 if problem.rule.splits_zones else TUNED.ruggedness
        self._displacement = np.maximum(harm / np.diff(network.service_start), self._least_price)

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
            self._merge()
        add_greedy_curves(
            chains, pool, thorough=thorough, enough=np.inf if self._all_levels or thorough else pool.needed
        )
        add_last_offers(chains, pool, self.price)

    def add(self, plans: Sequence[Bools]) -> None:
        """Add the patterns of these plans, with the pool's facilities shut, and merge."""
        self.chains.add_to_pool(self.pool, plans)
        self._merge()

    def _merge(self) -> None:
        run = self._run
        found = self.pool.best_merge(run, self._most_patterns, self.price)
        if found is None:
            self.fronts = self.pool.fronts()
            return
        plan, merged, self.fronts = found
        self.price = max(merged.relaxation.price, self._least_price)
        self._duality_gap = max(merged.cost - merged.relaxation.bound, 0.0)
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

    def refine(self, temperatures: Floats, sweeps: float) -> None:
        """Run a few chains for each service that is not wide, and merge.

        Temperatures are in units of what one move risks in the service.
        """
        narrow = np.flatnonzero(~self.chains.tables.wide).tolist()
        if narrow and not self._run.done:
            chains = {
                service: self._scattered(service, self._aimed(service, temperatures, sweeps)) for service in narrow
            }
            self.chains.by_service(self.pool.table, chains, self._mix)
            self._merge()

    def end_round(self) -> None:
        """Note whether the incumbent has improved since the last round."""
        self._rounds += 1
        self._stalls += self._run.cost > self._last_best * (1 - SEARCH)
        self._last_best = self._run.cost

    def _aimed(self, service: int, temperatures: Floats, sweeps: float) -> list[Chain]:
        """One chain at the level in use. The others favour levels of low reduced cost."""
        problem, rng, span = self._problem, self._run.rng, self._problem.spans[service]
        known, typical = self.pool.levels(service), self._typical[service]
        if not len(known.cost):
            return []
        count, worth = min(self._rounds + 2, TUNED.chains), self.worth * typical
        reduced = known.cost - self.price * known.benefit
        least, most = TUNED.cost_margin
        cost_margin = least * (most / least) ** rng.uniform(0, self.diversification)
        slack = (reduced - reduced.min()) / (TUNED.worth_margin * worth + cost_margin * known.cost + self._duality_gap)
        chances = 1 / (1 + slack) ** 2
        aims = rng.choice(len(chances), count, p=chances / chances.sum())
        aims[0] = np.abs(known.benefit - self.plan[span] @ problem.offer_benefit[span]).argmin()
        # What a move risks lies between the worth of an offer's benefit and the cost of placing its load elsewhere.
        low, high = sorted([worth, self._displacement[service]])
        scales = log_uniform(rng, (TUNED.temperature[0] * low, TUNED.temperature[1] * high), count)
        # The quadratic penalty is drawn relative to the temperature, for a miss of one typical offer's benefit.
        stiffnesses = scales / typical**2 * log_uniform(rng, TUNED.stiffness, count)
        return [
            Chain(known.closed[aim], Goal(known.benefit[aim], self.price, stiffness), temperatures * scale, sweeps)
            for aim, stiffness, scale in zip(aims, stiffnesses, scales, strict=True)
        ]

    def _scattered(self, service: int, chains: list[Chain]) -> list[Chain]:
        """Under limits that are not penalised, the last of a service's chains may start where no move leads."""
        problem, run = self._problem, self._run
        constrained = problem.constraints.has_limits or problem.constraints.limits_travel
        if self.chains.is_penalised or not (constrained and chains and run.rng.random() < self.diversification):
            return chains
        required = self.pool.table.required[problem.spans[service]]
        start = scattered_pattern(problem, run, service, chains[-1].start, required)
        if start is None:
            return chains
        goal = replace(chains[-1].goal, aim=float(start @ problem.offer_benefit[problem.spans[service]]))
        return [*chains[:-1], replace(chains[-1], start=start, goal=goal)]


def offer_greedy_merge(problem: Problem, run: Run) -> None:
    """Offer the run, which has a plan, the best merge of the services' greedy curves. No chain is run."""
    if (chains := Chains(problem, run)).prepare():
        LevelSearch(chains, Mix(swap=0.0)).follow(run.plan, thorough=True)
