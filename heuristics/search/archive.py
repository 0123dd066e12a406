"""The archive: each service's best pattern for each level of benefit, merged into plans by the knapsack.

A service's cost is not convex in its benefit, so no single chain finds the right level for every service. The merge
chooses the levels, and chains only have to find good patterns near the levels that it might choose.
"""

from collections.abc import Sequence

import numpy as np

from heuristics.exact.menu import Menu, efficient
from heuristics.exact.merge import assemble, merge, relax
from heuristics.kernels.chains import Goal
from heuristics.kernels.tables import make_shelves
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.search.chains import Chain, Chains
from heuristics.search.tune import P

_MOST_STATES = 2000  # with real-valued benefits; a plan soon is worth more here than a proof


class Archive:
    """Patterns for one set of shut facilities. `plan` is the last merge, and `price` the cost of benefit there."""

    def __init__(self, chains: Chains, plan: Bools, price: float) -> None:
        self._chains, self._problem, self._run = chains, chains.problem, chains.run
        self._shelves = make_shelves(self._problem)
        self._least_price = price * 1e-3  # at no price at all, a chain would have no reason to close anything
        self.shut: Bools = np.zeros(0, dtype=bool)
        self._top = self._problem.constraints.base
        self._duality_gap = 0.0
        self._rows: list[Ints] = []
        self.plan, self.price, self.cost = plan, price, np.inf
        benefits = np.where(self._problem.offer_benefit > 0, self._problem.offer_benefit, np.nan)
        self._typical = [
            float(np.nanmean(benefits[span])) if (benefits[span] > 0).any() else 1.0 for span in self._problem.spans
        ]
        network = self._problem.network
        harm = np.bincount(network.offer_service, self._problem.load_today * network.expansion_cost)
        self._displacement = np.maximum(harm / np.diff(network.service_start), self._least_price)
        self.typical_benefit = float(np.mean(self._typical))
        self.follow(plan)

    def follow(self, plan: Bools) -> None:
        """Add a plan's patterns and merge. If it shuts other facilities, the archive starts afresh with those shut."""
        problem = self._problem
        shut = problem.network.shut(plan) & (problem.shared_benefit > 0)
        if not np.array_equal(shut, self.shut):
            self.shut, self._top = shut, problem.constraints.base | shut[problem.network.offer_facility]
            self._shelves.cost[:] = self.cost = np.inf
            self.plan = plan
            self._chains.greedy(self._shelves, self._top)
        self.add([plan])

    def add(self, plans: Sequence[Bools]) -> None:
        """Add the patterns of these plans, with the archive's facilities shut, and merge."""
        if not self._run.done:
            self._chains.shelve(self._shelves, [plan | self._top for plan in plans])
            self.merge()

    def menus(self) -> list[Menu]:
        """Each service's efficient patterns, with single-precision costs and with no travel or room."""
        problem, shelves = self._problem, self._shelves
        menus, self._rows = [], []
        for service, span in enumerate(problem.spans):
            first, last = shelves.start[service : service + 2]
            rows = first + np.flatnonzero(shelves.cost[first:last] < np.inf)
            self._rows.append(rows)
            rows = rows[efficient(problem, shelves.benefit[rows], shelves.cost[rows], np.zeros(len(rows)))]
            closed = shelves.closed[rows, : span.stop - span.start]
            menus.append(Menu(closed, shelves.benefit[rows], shelves.cost[rows], *np.zeros((2, len(rows)))))
        return menus

    def merge(self) -> None:
        """Offer the run the best plan that the archive's patterns can make."""
        problem, shelves, menus = self._problem, self._shelves, self.menus()
        merged = merge(problem, menus, problem.needed - problem.shared_benefit[self.shut].sum(), _MOST_STATES)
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
        target = problem.needed * self._run.rng.uniform(1 - P.vary, 1 + P.vary) - problem.shared_benefit[self.shut].sum()
        relaxed = relax(menus, target, problem.tolerance)
        return self.plan if relaxed is None else assemble(menus, relaxed.picks)

    def refine(self, temperatures: Floats, sweeps: float, count: int, boldness: float) -> None:
        """Run `count` chains per service at promising levels, and merge.

        Temperatures are in units of the worth of a typical offer's benefit.
        """
        if self._run.done:
            return
        chains = [self._aimed(service, temperatures, sweeps, count, boldness) for service in range(len(self._rows))]
        self._chains.by_service(self._shelves, self._top, chains)
        self.merge()

    def _aimed(self, service: int, temperatures: Floats, sweeps: float, count: int, boldness: float) -> list[Chain]:
        """One chain at the level in use. The others favour levels whose cost less worth is close to the lowest."""
        shelves, rows, rng, span = self._shelves, self._rows[service], self._run.rng, self._problem.spans[service]
        if not rows.size:
            return []
        typical = self._typical[service]
        benefit, cost = shelves.benefit[rows], shelves.cost[rows]
        values = cost - self.price * benefit
        slack = (values - values.min()) / (P.slack * self.price * typical + P.slackc * 100 ** rng.uniform(0, boldness) * cost + P.g * self._duality_gap)
        weights = 1 / (1 + slack) ** 2
        aims = rng.choice(len(rows), count, p=weights / weights.sum())
        aims[0] = np.abs(benefit - self.plan[span] @ self._problem.offer_benefit[span]).argmin()
        # What a move risks lies between the worth of an offer's benefit and the cost of placing its load elsewhere.
        scales = sorted(np.log([self.price * typical, P.hot * self._displacement[service]]))
        heat = np.exp(rng.uniform(scales[0] - P.spread, scales[1] + P.spread, count))
        stiffness = heat / typical**2 * np.exp(rng.uniform(np.log(P.k0), np.log(P.k1), count))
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
        """For each service, the patterns of lowest cost less worth, and the cheapest pattern."""
        menus = self.menus()
        ranked = [np.argsort(menu.cost - self.price * menu.benefit)[:count] for menu in menus]
        return [np.concatenate([menu.closed[rows], menu.closed[:1]]) for menu, rows in zip(menus, ranked, strict=True)]

    def split_benefit(self) -> Floats:
        """(N): offer benefits with each facility's benefit spread over its offers, for the lower bound.

        Any spread is valid. It is tightest when each offer's part follows what closing that offer would lose.
        """
        problem, at = self._problem, self._problem.network.offer_facility
        if not problem.coupled:
            return problem.offer_benefit
        effect = self._chains.effects(self.plan)
        loss = np.maximum(np.nan_to_num(effect / self.price, nan=problem.total_benefit) - problem.offer_benefit, 0)
        loss += 1e-3 * self.typical_benefit
        return np.asarray(problem.offer_benefit + problem.shared_benefit[at] * loss / np.bincount(at, loss)[at])
