"""The archive: each service's best pattern for each level of benefit, merged into plans by the knapsack.

A service's cost is not convex in its benefit, so no single chain finds the right level for every service. The merge
chooses the levels, and chains only have to find good patterns near the levels that it might choose.
"""

from collections.abc import Sequence

import numpy as np

from heuristics.exact.menu import Menu
from heuristics.exact.merge import assemble, merge, relax
from heuristics.kernels.chains import Goal
from heuristics.kernels.tables import make_shelves
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.search.chains import Chain, Chains

_MOST_STATES = 2000  # with real-valued benefits; a plan soon is worth more here than a proof
_CHAINS = 6  # per service and refinement; the first refinements run fewer, for a good plan early
_LARGE = 5_000_000  # zones x offers
_FAILURES = 20  # refinements without a gain that make the search as bold as it gets


def log_uniform(rng: np.random.Generator, low: float, high: float, count: int | None = None) -> Floats:
    """No one scale suits every network, so chains draw theirs from a range."""
    return np.asarray(np.exp(rng.uniform(np.log(low), np.log(high), count)))


class Archive:
    """Patterns for one set of shut facilities. `plan` is the last merge, and `price` the cost of benefit there."""

    def __init__(self, chains: Chains, plan: Bools, price: float) -> None:
        self._chains, self._problem, self._run = chains, chains.problem, chains.run
        self._shelves = make_shelves(self._problem)
        self._least_price = price * 1e-3  # at no price at all, a chain would have no reason to close anything
        self.shut: Bools = np.zeros(0, dtype=bool)
        self._top = self._problem.constraints.base
        self._duality_gap, self._failures, self._last_best = 0.0, 0, np.inf
        self._refinements = 0
        self._rows: list[Ints] = []
        self.plan, self.price, self.cost = plan, price, np.inf
        benefits = np.where(self._problem.offer_benefit > 0, self._problem.offer_benefit, np.nan)
        self._typical = [
            float(np.nanmean(benefits[span])) if (benefits[span] > 0).any() else 1.0 for span in self._problem.spans
        ]
        network = self._problem.network
        harm = np.bincount(network.offer_service, self._problem.load_today * network.expansion_cost)
        if self._problem.settings.rule == "closest":  # a closure's load lands on a few neighbours, so costs are rugged
            harm, self._failures = harm * 4, _FAILURES // 2
        self._displacement = np.maximum(harm / np.diff(network.service_start), self._least_price)
        self.typical_benefit = float(np.mean(self._typical))
        self.follow(plan)

    @property
    def boldness(self) -> float:
        """From 0 to 1. It rises with each refinement that finds no better plan, and sends the search further afield."""
        return min(self._failures / _FAILURES, 1.0)

    def follow(self, plan: Bools, others: Sequence[Bools] = ()) -> None:
        """Add the patterns of these plans and merge. If `plan` shuts other facilities, start afresh with those shut."""
        problem = self._problem
        shut = problem.network.shut(plan) & (problem.shared_benefit > 0)
        if not np.array_equal(shut, self.shut):
            self.shut, self._top = shut, problem.constraints.base | shut[problem.network.offer_facility]
            self._shelves.cost[:] = self.cost = np.inf
            self.plan = plan
            self._fill()
        self.add([plan, *others])

    def _fill(self) -> None:
        """Greedy curves, and since greedy chooses its last offers badly, those that would do best alone."""
        problem, network, chains = self._problem, self._problem.network, self._chains
        if self._run.spent:
            return
        demand = network.demand.sum(axis=0)[network.offer_service]
        alone = network.expansion_cost * np.maximum(demand - problem.capacity, 0) + self.price * problem.offer_benefit
        rank = (
            np.argsort(np.lexsort((alone, self._top, network.offer_service)))
            - network.service_start[network.offer_service]
        )
        least = problem.constraints.min_open[network.offer_service]
        chains.shelve(
            self._shelves, [self._top | (problem.constraints.free & (rank >= least + more)) for more in range(2)]
        )
        if not self._rows and len(network.zones) * network.offer_count > _LARGE:
            # A fixed order needs a fraction of greedy's evaluations, and so gives a fair plan much sooner.
            chains.greedy(self._shelves, self._top, problem.load_today / np.maximum(problem.offer_benefit, 1e-100))
            self.merge()
        chains.greedy(self._shelves, self._top)

    def add(self, plans: Sequence[Bools]) -> None:
        """Add the patterns of these plans, with the archive's facilities shut, and merge."""
        if not self._run.done:
            self._chains.shelve(self._shelves, [plan | self._top for plan in plans])
        self.merge()

    def menus(self) -> list[Menu]:
        """Each service's efficient patterns, with single-precision costs, and ties going to the least displacement."""
        problem, shelves = self._problem, self._shelves
        menus, self._rows = [], []
        for service, span in enumerate(problem.spans):
            first, last = shelves.start[service : service + 2]
            rows = first + np.flatnonzero(shelves.cost[first:last] < np.inf)
            self._rows.append(rows)
            closed = shelves.closed[rows, : span.stop - span.start]
            displaced = closed @ problem.load_today[span]
            menu = Menu(closed, shelves.benefit[rows], shelves.cost[rows], displaced, np.zeros(len(rows)))
            menus.append(menu.trimmed(problem))
        return menus

    def merge(self) -> None:
        """Offer the run the best plan that the archive's patterns can make."""
        problem, shelves, menus = self._problem, self._shelves, self.menus()
        merged = merge(
            problem, menus, problem.needed - problem.shared_benefit[self.shut].sum(), _MOST_STATES, run=self._run
        )
        if merged is None:
            return
        self.price = max(merged.relaxation.price, self._least_price)
        self._duality_gap = max(merged.cost - merged.relaxation.bound, 0.0)
        if merged.cost >= self.cost:
            return
        plan = assemble(menus, merged.picks)
        over = np.zeros(0, dtype=np.int64)
        if merged.cost < self._run.cost * (1 + 1e-5) + 1e-5 * self.price * self.typical_benefit:
            over = np.flatnonzero(self._run.offer(plan).load > problem.constraints.limit)
        for service in np.unique(problem.network.offer_service[over]).tolist():
            pattern, rows = plan[problem.spans[service]], self._rows[service]
            self._chains.forbid(service, pattern)
            shelves.cost[rows[(shelves.closed[rows, : len(pattern)] == pattern).all(axis=1)]] = np.inf
        if not over.size:
            self.plan, self.cost = plan, merged.cost

    def variant(self) -> Bools:
        """A merge for a somewhat different target, in which some services sit at quite other levels."""
        problem, menus = self._problem, self.menus()
        target = problem.needed * self._run.rng.uniform(0.85, 1.15) - problem.shared_benefit[self.shut].sum()
        relaxed = relax(menus, target, problem.tolerance)
        return self.plan if relaxed is None else assemble(menus, relaxed.picks)

    def refine(self, temperatures: Floats, sweeps: float) -> None:
        """Run a few chains per service at promising levels, and merge.

        Temperatures are in units of what one move risks in the service.
        """
        if self._run.done:
            return
        chains = [self._aimed(service, temperatures, sweeps) for service in range(len(self._rows))]
        self._chains.by_service(self._shelves, self._top, chains)
        self.merge()
        self._refinements += 1
        self._failures += self._run.cost > self._last_best * (1 - 1e-5)
        self._last_best = self._run.cost

    def _aimed(self, service: int, temperatures: Floats, sweeps: float) -> list[Chain]:
        """One chain at the level in use. The others favour levels whose cost less worth is close to the lowest."""
        shelves, rows, rng, span = self._shelves, self._rows[service], self._run.rng, self._problem.spans[service]
        rows = rows[shelves.cost[rows] < np.inf]
        if not rows.size:
            return []
        typical, count = self._typical[service], min(self._refinements + 2, _CHAINS)
        benefit, cost = shelves.benefit[rows], shelves.cost[rows]
        values = cost - self.price * benefit
        # A level is promising if better patterns, or the lumpiness of the merge, could make up its slack.
        doubt = 0.3 * self.price * typical + 0.01 * 100 ** rng.uniform(0, self.boldness) * cost + self._duality_gap
        slack = (values - values.min()) / doubt
        weights = 1 / (1 + slack) ** 2
        aims = rng.choice(len(rows), count, p=weights / weights.sum())
        aims[0] = np.abs(benefit - self.plan[span] @ self._problem.offer_benefit[span]).argmin()
        # What a move risks lies between the worth of an offer's benefit and the cost of placing its load elsewhere.
        low, high = sorted([self.price * typical, self._displacement[service]])
        heat = log_uniform(rng, 0.6 * low, 1.65 * high, count)
        stiffness = heat / typical**2 * log_uniform(rng, 0.003, 1.0, count)
        return [
            Chain(
                shelves.closed[rows[aim], : span.stop - span.start].copy(),
                Goal(float(benefit[aim]), self.price, float(spring), 0.0, 0.0, np.inf),
                temperatures * warmth,
                sweeps,
            )
            for aim, spring, warmth in zip(aims, stiffness, heat, strict=True)
        ]

    def promising(self, count: int = 6) -> list[Bools]:
        """For each service, the patterns of lowest cost less worth, and the free one of most benefit."""
        menus = self.menus()
        ranked = [np.argsort(menu.cost - self.price * menu.benefit)[:count] for menu in menus]
        richest_free = [np.flatnonzero(menu.cost == 0)[-1:] for menu in menus]
        return [menu.closed[np.append(*rows)] for menu, *rows in zip(menus, ranked, richest_free, strict=True)]

    def split_benefit(self) -> Floats:
        """(N): offer benefits with each facility's benefit spread over its offers, for the lower bound.

        Any spread is valid. It is tightest when each offer's part follows what closing that offer would lose.
        """
        problem, at = self._problem, self._problem.network.offer_facility
        if not problem.coupled:
            return problem.offer_benefit
        effect = np.zeros(len(at))
        for service, span in enumerate(problem.spans):
            if self._run.spent:
                break
            flips = np.eye(span.stop - span.start + 1, span.stop - span.start, dtype=bool)
            loads, travel = problem.rule.batch(service, ~self.plan[span] ^ flips, problem.settings.travel_weight > 0)
            cost = problem.service_cost(service, loads, travel)
            cost[~problem.constraints.allows(service, self.plan[span] ^ flips, loads)] = np.nan
            effect[span] = np.where(self.plan[span], -1, 1) * (cost[:-1] - cost[-1])
        loss = np.maximum(np.nan_to_num(effect / self.price, nan=problem.total_benefit) - problem.offer_benefit, 0)
        loss += 1e-3 * self.typical_benefit
        return np.asarray(problem.offer_benefit + problem.shared_benefit[at] * loss / np.bincount(at, loss)[at])
