"""Runs the compiled chains, on single services or on whole plans."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from heuristics.kernels.chains import Goal, Mix, Scope, anneal, close_greedily
from heuristics.kernels.loading import loading
from heuristics.kernels.moves import EVALUATIONS, settle
from heuristics.kernels.tables import Shelves, Walk, make_layout, make_shelves, make_tables, make_walk, make_workspace
from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.workers import Workers


@dataclass(frozen=True)
class Chain:
    """A chain to run: `sweeps` proposals per offer that it may flip, shared evenly among the temperatures."""

    start: Bools
    goal: Goal
    temperatures: Floats
    sweeps: float


@dataclass(frozen=True)
class Ending:
    """Where a whole-plan chain ended and at what energy."""

    plan: Bools
    energy: float


class Chains:
    """`lanes` is how many whole-plan chains can run at once, each on running sums of its own."""

    def __init__(self, problem: Problem, run: Run, mix: Mix, lanes: int) -> None:
        self.problem, self.run, self.workers = problem, run, Workers(run)
        self._tables, self._layout, self._mix = make_tables(problem), make_layout(problem), mix
        if self._tables.closest:  # its moves are cheap to score, and interact too much to be forecast
            self._mix = mix._replace(doubt=np.inf)
        self._lanes = [make_workspace(self._tables) for _ in range(lanes)]
        self.work = self._lanes[0]
        self._no_shelves = make_shelves(problem, recording=False)
        self._no_sites, self._unshared = np.zeros(0, dtype=np.int64), np.zeros(len(problem.shared_benefit))
        with loading(run, use_spare_core=True):
            self._load_kernels()

    def _load_kernels(self) -> None:
        free, halted = self.problem.constraints.free, np.ones(1, dtype=bool)
        walk = make_walk(self._tables, free, self._unshared, 0, 0)
        given = self.work, self._no_shelves, walk
        settle(self._tables, *given, 0, 0)
        close_greedily(self._tables, *given, self._no_sites, np.zeros(0), False, halted)
        scope, goal = Scope(free, self._no_sites, self._no_sites), Goal(*[0.0] * 6)
        anneal(self._tables, self._layout, *given, scope, goal, self._mix, np.zeros(0), 1, 0.0, halted, halted)

    def _walks(self, plan: Bools, count: int, shared: Floats) -> Callable[[int], Walk]:
        seeds, quotas = self.run.rng.integers(1 << 62, size=count).tolist(), self.workers.quotas(count)
        return lambda number: make_walk(self._tables, plan, shared, seeds[number], quotas[number])

    def _settle_service(self, shelves: Shelves, walk: Walk, service: int, pattern: Bools) -> None:
        walk.closed[self.problem.spans[service]] = pattern
        settle(self._tables, self.work, shelves, walk, service, service + 1)

    def shelve(self, shelves: Shelves, plans: Sequence[Bools]) -> None:
        """Record the patterns of plans that have been counted as evaluated already."""
        for plan in plans:
            settle(
                self._tables,
                self.work,
                shelves,
                make_walk(self._tables, plan, self._unshared, 0, 0),
                0,
                len(self.problem.spans),
            )

    def forbid(self, service: int, pattern: Bools) -> None:
        """Remember that a pattern is not allowed, where single precision says that it is."""
        walk = make_walk(self._tables, self.problem.constraints.base, self._unshared, 0, 0)
        self._settle_service(self._no_shelves, walk, service, pattern)
        key = walk.key[service]
        self.work.memo[service, key % self.work.memo.shape[1]] = key, np.float64(np.inf).view(np.int64)

    def greedy(self, shelves: Shelves, top: Bools, order: Floats | None = None) -> None:
        """Take every service from `top` down to its last offers, greedily or else by rising `order` (N)."""
        spans, free = self.problem.spans, self.problem.constraints.free & ~top
        walks = self._walks(top, len(spans), self._unshared)

        def task(service: int) -> int:
            span, walk = spans[service], walks(service)
            self._settle_service(shelves, walk, service, top[span])
            offers = span.start + np.flatnonzero(free[span])
            if offers.size:
                ratios = np.full(len(offers), -1e300) if order is None else order[offers]
                close_greedily(
                    self._tables, self.work, shelves, walk, offers, ratios, order is not None, self.workers.halt
                )
            return int(walk.tally[EVALUATIONS])

        self.run.spend(sum(self.workers.map(task, len(spans))))

    def by_service(self, shelves: Shelves, top: Bools, chains: Sequence[Sequence[Chain]]) -> None:
        """Run each service's chains, which start from patterns of it and leave closed what `top` closes."""
        spans, free = self.problem.spans, self.problem.constraints.free & ~top
        walks, nothing = self._walks(top, len(spans), self._unshared), np.zeros(0, dtype=bool)
        mix = self._mix._replace(swap=self._mix.swap / (1 - self._mix.facility or 1.0), facility=0.0)
        # The longest tasks go first, so that the threads finish together.
        order = np.argsort([-sum(chain.sweeps * (~chain.start).sum() for chain in own) for own in chains]).tolist()

        def task(number: int) -> int:
            service = order[number]
            span, walk = spans[service], walks(service)
            own = np.zeros_like(free)
            own[span] = free[span]
            scope = Scope(own, np.flatnonzero(own), self._no_sites)
            for chain in chains[service] if scope.offers.size else ():
                self._settle_service(shelves, walk, service, chain.start)
                self.work.effect[span] = np.nan
                self._anneal(0, shelves, walk, scope, mix, chain, float(walk.gain[service]), nothing)
            return int(walk.tally[EVALUATIONS])

        self.run.spend(max(sum(self.workers.map(task, len(spans))), min(1, self.run.evaluations_left)))

    def whole(self, chains: Sequence[Chain]) -> list[Ending]:
        """Run chains over whole plans, with facility moves, and offer the run the best feasible plan they see."""
        problem, free = self.problem, self.problem.constraints.free
        scope = Scope(free, np.flatnonzero(free), np.flatnonzero(problem.shared_benefit))
        mix = self._mix if scope.sites.size else self._mix._replace(facility=0.0)
        seeds, quotas = self.run.rng.integers(1 << 62, size=len(chains)).tolist(), self.workers.quotas(len(chains))
        endings = [Ending(chain.start, np.inf) for chain in chains]
        found = [(np.inf, chain.start) for chain in chains]

        def task(lane: int) -> int:
            used = 0
            for number in range(lane, len(chains) if scope.offers.size else 0, len(self._lanes)):
                if self.workers.halt[0]:
                    break
                chain, best = chains[number], np.zeros(len(free), dtype=bool)
                walk = make_walk(self._tables, chain.start, problem.shared_benefit, seeds[number], quotas[number])
                settle(self._tables, self._lanes[lane], self._no_shelves, walk, 0, len(problem.spans))
                benefit = float(problem.benefit(chain.start))
                cost, energy = self._anneal(lane, self._no_shelves, walk, scope, mix, chain, benefit, best)
                endings[number], found[number] = Ending(walk.closed, energy), (cost, best)
                used += int(walk.tally[EVALUATIONS])
            return used

        self.run.spend(max(sum(self.workers.map(task, len(self._lanes))), min(1, self.run.evaluations_left)))
        cost, best = min(found, key=lambda each: each[0])
        if cost < self.run.cost:
            self.run.offer(best)
        return endings

    def _anneal(
        self, lane: int, shelves: Shelves, walk: Walk, scope: Scope, mix: Mix, chain: Chain, benefit: float, best: Bools
    ) -> tuple[float, float]:
        steps = max(round(chain.sweeps * len(scope.offers) / len(chain.temperatures)), 1)
        state = self._tables, self._layout, self._lanes[lane], shelves, walk
        return anneal(*state, scope, chain.goal, mix, chain.temperatures, steps, benefit, best, self.workers.halt)


def plan_goal(problem: Problem, *, price: float = 0.0, width: float = np.inf, penalty: float = 0.0) -> Goal:
    """A goal for whole plans. `width` is the surplus of benefit at which more of it stops being worth anything."""
    most = problem.target + problem.tolerance if problem.settings.exactly else np.inf
    return Goal(problem.needed, price, price / (2 * width), penalty, problem.target - problem.tolerance, most)
