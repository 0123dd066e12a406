"""Runs the compiled loops on the run's threads, for single services or for whole plans."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from heuristics.compiled.jit import compiled_for
from heuristics.compiled.loading import loading
from heuristics.decomposition.pool import PatternPool
from heuristics.decomposition.pool_table import PoolTable
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.running.workers import Workers
from heuristics.reallocation.kernels import Costs
from heuristics.search.annealing.tally import Tally
from heuristics.search.kernels.loops import anneal
from heuristics.search.kernels.records import Goal, Lane, Mix, Scope, Walk
from heuristics.search.kernels.tables import Tables
from heuristics.search.kernels.walk import load

_TASK_PAIRS = 5_000_000  # that a thread loads between two looks at the clock
_COMPOUND_SHARE = 0.5
_LEVEL_STIFFNESS = (0.003, 1.0)  # the range of the penalty for missing a level by a typical benefit, in temperatures
_PRODUCTS_PER_STALE_BIT = 1e9  # a surrogate is rebuilt once the plan has moved by a bit for this much of that work


@dataclass(frozen=True)
class Chain:
    """A chain to run: `sweeps` proposals per offer that it may flip, shared evenly among the temperatures.

    A chain over whole plans may have a `scope` of its own, which if not empty replaces the one that it is run with.
    """

    start: Bools
    goal: Goal
    temperatures: Floats
    sweeps: float
    scope: Scope | None = None

    def steps(self, scope: Scope) -> int:
        """The proposals at each temperature."""
        return max(round(self.sweeps * len(scope.offers) / len(self.temperatures)), 1)


@dataclass(frozen=True)
class Ending:
    """Where a whole-plan chain ended, and the `best` plan in its goal's range, whose cost is infinite if none."""

    plan: Bools
    energy: float
    price: float
    best: Bools
    best_cost: float

    @property
    def outcome(self) -> Bools:
        """The best plan if there is one, and else the last."""
        return self.best if self.best_cost < np.inf else self.plan


class Chains:
    """Runs chains for a problem within a run's budget. `lanes` is how many whole-plan chains can run at once.

    Other `costs` than the problem's serve other ends, and leave out the cost of uncovered demand. Side constraints are
    penalised, or if `strict` never broken. With `soft_limits`, the limits on loads are penalised in any case.
    Moves pass by Metropolis's rule, unless they are given the `thresholds` of another.
    """

    def __init__(
        self,
        problem: Problem,
        run: Run,
        lanes: int = 1,
        costs: Costs | None = None,
        displacement_weight: float = 0.0,
        *,
        strict: bool = False,
        soft_limits: bool = False,
        thresholds: Floats | None = None,
    ) -> None:
        self.problem, self.run, self.workers = problem, run, Workers(run)
        self.tables = tables = tables_of(problem, run)
        self.tally = Tally(run)
        self.is_penalised = soft_limits or problem.constraints.has_side_constraints
        self.lanes: list[Lane] = []
        for _ in range(lanes):
            penalties = tables.penalties(with_costs=costs is None, strict=strict) if self.is_penalised else None
            self.lanes.append(tables.lane(costs, None, displacement_weight, penalties, thresholds))
        self._pairs = int(problem.rule.reach.pair_counts().sum())
        self._surrogates: list[Lane] = []
        self._surrogate_plan: Bools | None = None
        self._load_kernels(self.lanes[0])

    def _load_kernels(self, lane: Lane) -> None:
        walk, scope = self.tables.walk(lane), self.scope(self.problem.constraints.free)
        with loading(self.run):
            compiled_for(load, walk)
            compiled_for(anneal, walk, scope, Goal(0.0), Mix(0.0), np.zeros(0), 0, self.workers.halt)

    def prepare(self) -> bool:
        """Set up each service, which comes before all else. Return whether there was time."""

        def set_up(services: range) -> None:
            for service in services:
                self.tables.prepare(service)

        return self._in_parts(set_up)

    def _in_parts(self, work: Callable[[range], None]) -> bool:
        """Do something to all services, in parts short enough to go unchecked. Return whether there was time."""
        services = len(self.problem.spans)
        ends = np.linspace(0, services, min(services, self._pairs // _TASK_PAIRS + 1) + 1).astype(np.int64).tolist()
        if self._pairs >= _TASK_PAIRS:
            return (
                len(self.workers.map(lambda part: work(range(*ends[part : part + 2])), len(ends) - 1)) == len(ends) - 1
            )
        self.workers.halt[0] = spent = self.run.spent
        if not spent:  # too little work to start threads for
            work(range(services))
        return not spent

    def scope(self, free: Bools, donors: Sequence[Bools] = ()) -> Scope:
        """The scope of chains that may flip these offers (N), and shut the facilities that have a benefit."""
        plans = np.array(donors, dtype=bool).reshape(-1, len(free))
        return Scope(free.copy(), np.flatnonzero(free), np.flatnonzero(self.problem.shared_benefit), plans)

    def suited(self, mix: Mix, with_facilities: bool) -> Mix:
        """A mix without the screening and the facility moves that would be of no use, and with compound moves.

        Those take the place of flips and swaps: of all where rows link offers, and else of a share.
        """
        screens = self.tables.family.screens and not self._surrogates
        if not with_facilities:
            mix = replace(mix, swap=mix.swap / (1 - mix.facility or 1.0), facility=0.0)
        if self.is_penalised:
            share = 1.0 if len(self.problem.constraints.rows) else _COMPOUND_SHARE
            mix = replace(mix, swap=mix.swap * (1 - share), compound=share * (1 - mix.facility - mix.graft))
        return mix if screens else replace(mix, screening=np.inf)

    def for_each_service(
        self, pool: PoolTable, work: Callable[[Walk, int], None], services: Sequence[int], benefit: Floats | None = None
    ) -> None:
        """Call `work(walk, service)` on the threads. Each walk has its own seed and quota, and fills the pool."""
        seeds = self.run.rng.integers(1 << 62, size=len(services)).tolist()
        quotas = self.workers.quotas(len(services))

        def task(number: int) -> int:
            walk = self.tables.walk(self.lanes[0], pool, services[number], benefit)
            walk.random[0], walk.quota = seeds[number], quotas[number]
            work(walk, services[number])
            return walk.evaluations

        self._spend(sum(self.workers.map(task, len(services))))

    def add_to_pool(self, pool: PatternPool, plans: Sequence[Bools]) -> None:
        """Add these plans' patterns, with the closures that the pool requires. It counts no evaluations."""
        closed = [plan | pool.table.required for plan in plans]

        def add(services: range) -> None:
            walk = self.tables.walk(self.lanes[0], pool.table)
            walk.first, walk.last = services.start, services.stop
            for plan in closed:
                if not self.workers.halt[0]:
                    walk.closed[:] = plan
                    load(walk)

        self._in_parts(add)

    def by_service(
        self, pool: PoolTable, chains: dict[int, list[Chain]], mix: Mix, benefit: Floats | None = None
    ) -> None:
        """Run each service's chains, which start from patterns of it and leave closed what the pool requires.

        Another `benefit` (N) may stand in for the offers' own.
        """
        spans, free = self.problem.spans, self.problem.constraints.free & ~pool.required
        mix = replace(self.suited(mix, False), screening=mix.screening if self.tables.family.screens else np.inf)

        tallies: list[Ints] = []

        def work(walk: Walk, service: int) -> None:
            span = spans[service]
            tallies.append(walk.tally)
            scope = self.scope(free & (self.problem.network.offer_service == service))
            for chain in chains[service] if scope.offers.size else ():
                walk.closed[span], walk.lane.effect[span], walk.best_cost = chain.start, np.nan, -np.inf
                walk.stage = 0
                if load(walk) < np.inf:
                    anneal(walk, scope, chain.goal, mix, chain.temperatures, chain.steps(scope), self.workers.halt)

        def length(service: int) -> float:
            return sum(chain.sweeps * (~chain.start).sum() for chain in chains[service])

        # The longest tasks go first, so that the threads finish together.
        self.for_each_service(pool, work, sorted(chains, key=length, reverse=True), benefit)
        self._count(tallies, [chain for own in chains.values() for chain in own[:1]])

    def approximate(self, plan: Bools) -> None:
        """From now on, whole-plan chains near this plan score wide services by the family's surrogate, if any."""
        tables, known = self.tables, self._surrogate_plan
        wide = tables.wide[self.problem.network.offer_service]
        leeway = tables.wide_reads / _PRODUCTS_PER_STALE_BIT
        # A surrogate takes costs to be linear, and its loads are too rough to be held to a range.
        penalties = self.lanes[0].penalties
        is_fit = not (self.lanes[0].costs.own_cost or (penalties and penalties.reads_loads))
        if not (wide.any() and is_fit) or (known is not None and (plan != known)[wide].sum() <= leeway):
            return
        exact, services = self.lanes[0], np.flatnonzero(tables.wide).tolist()
        make_sums = tables.family.surrogate(plan, services, exact.costs.travel_weight > 0, self.workers.map)
        self._surrogate_plan, self._surrogates = plan, []
        if make_sums:
            self._surrogates = [
                tables.lane(lane.costs, make_sums(), lane.displacement_weight, lane.penalties, lane.thresholds)
                for lane in self.lanes
            ]
            self._load_kernels(self._surrogates[0])

    def walk_from(self, plan: Bools, lane: int = 0) -> Walk:
        """A loaded walk over whole plans."""
        walk = self.tables.walk((self._surrogates or self.lanes)[lane])
        walk.closed[:] = plan
        load(walk)
        return walk

    def whole(self, chains: Sequence[Chain], mix: Mix, scope: Scope | None = None) -> list[Ending]:
        """Run chains over whole plans. One that starts outside the simple constraints, or gets no time, stays there."""
        scope = scope or self.scope(self.problem.constraints.free)
        mixes = {with_facilities: self.suited(mix, with_facilities) for with_facilities in (False, True)}
        seeds, quotas = self.run.rng.integers(1 << 62, size=len(chains)).tolist(), self.workers.quotas(len(chains))
        endings = [Ending(chain.start, np.inf, chain.goal.price, chain.start, np.inf) for chain in chains]

        tallies: list[Ints] = []

        def task(lane: int) -> int:
            used = 0
            for number in range(lane, len(chains) if scope.offers.size else 0, len(self.lanes)):
                chain = chains[number]
                own_scope = chain.scope if chain.scope and chain.scope.offers.size else scope
                if not self.workers.halt[0] and (walk := self.walk_from(chain.start, lane)).total < np.inf:
                    walk.random[0], walk.quota = seeds[number], quotas[number]
                    endings[number] = self._run_whole(walk, chain, mixes[own_scope.sites.size > 0], own_scope)
                    used += walk.evaluations
                    tallies.append(walk.tally)
            return used

        self._spend(sum(self.workers.map(task, min(len(self.lanes), len(chains)))))
        self._count(tallies, chains)
        return endings

    def _count(self, tallies: Sequence[Ints], chains: Sequence[Chain]) -> None:
        if tallies and chains:
            self.tally.add(np.sum(tallies, axis=0), len(chains[0].temperatures))

    def _run_whole(self, walk: Walk, chain: Chain, mix: Mix, scope: Scope) -> Ending:
        """A surrogate is rebased at each temperature. Its errors shrink as it cools, so the latest best counts."""
        goal, halt, energy, best_cost = replace(chain.goal), self.workers.halt, np.inf, np.inf
        stages = chain.temperatures[:, None] if self._surrogates else chain.temperatures[None]
        for number, temperatures in enumerate(stages):
            if number and (halt[0] or walk.evaluations >= walk.quota or load(walk) == np.inf):
                break
            walk.best_cost = np.inf
            energy = anneal(walk, scope, goal, mix, temperatures, chain.steps(scope), halt)
            best_cost = walk.best_cost if walk.best_cost < np.inf else best_cost
        return Ending(walk.closed, energy, goal.price, walk.best, best_cost)

    def offer_best(self, endings: Sequence[Ending]) -> None:
        """Offer the run the best plans of these chains. What a surrogate says of their costs is not relied on."""
        for ending in sorted(endings, key=lambda ending: ending.best_cost):
            if ending.best_cost < (np.inf if self._surrogates else self.run.cost):
                self.run.offer(ending.best)

    def _spend(self, evaluations: int) -> None:
        """At least one is counted, so that a budget ends even a search that has no move to make."""
        self.run.spend(max(evaluations, min(1, self.run.evaluations_left)))


def tables_of(problem: Problem, run: Run) -> Tables:
    """The problem's tables, with any compiling off the run's clock."""
    with loading(run):
        return problem.derived(Tables)


def has_wide_service(problem: Problem, run: Run) -> bool:
    """Whether any service has so many offers that no pattern of it is ever seen twice."""
    return bool(tables_of(problem, run).wide.any())


def plan_goal(
    problem: Problem, *, price: float = 0.0, stiffness: float = 0.0, penalty: float = 0.0, steering: float = 0.0
) -> Goal:
    """A goal for whole plans, whose best must meet the target. `Goal` defines the terms.

    Any surplus is welcome where closures can pay, and where the price is steered, since the price then falls instead.
    """
    exactly = problem.settings.exactly
    least, most = problem.target - problem.tolerance, problem.target + problem.tolerance if exactly else np.inf
    one_sided = (problem.has_fixed_costs or steering > 0) and not exactly
    return Goal(problem.needed, price, stiffness, penalty, least, most, one_sided, steering)


def surplus_goal(problem: Problem, price: float, surplus: float, steering: float = 0.0) -> Goal:
    """The same, with a quadratic penalty that cancels the price at this surplus of benefit."""
    return plan_goal(problem, price=price, stiffness=price / (2 * surplus), steering=steering)


def level_goals(rng: np.random.Generator, aims: Floats, price: float, units: Floats, typical: float) -> list[Goal]:
    """Goals for chains on one service, each with its level of benefit to aim at and its unit of temperature."""
    stiffnesses = units / typical**2 * log_uniform(rng, _LEVEL_STIFFNESS, len(aims))
    return [Goal(aim, price, stiffness) for aim, stiffness in zip(aims, stiffnesses, strict=True)]


def typical_benefit(benefits: Floats) -> float:
    """The mean of those that are above 0."""
    return float(benefits[benefits > 0].mean()) if (benefits > 0).any() else 1.0


def log_uniform(rng: np.random.Generator, span: tuple[float, float], count: int | None = None) -> Floats:
    """No one scale suits every network, so chains draw theirs from a range."""
    return np.asarray(np.exp(rng.uniform(np.log(span[0]), np.log(span[1]), count)))
