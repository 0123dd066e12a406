"""A problem in the form that the search's kernels need."""

import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from heuristics.compiled.record import Record
from heuristics.decomposition.blocks import blocks_of
from heuristics.decomposition.pool_table import PoolTable, offer_keys
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.problem import Problem
from heuristics.model.tolerances import ROUNDING
from heuristics.reallocation.choosing import kernels_of
from heuristics.reallocation.kernels import Costs, Kernels
from heuristics.search.kernels.records import MOVES, TALLIED_STAGES, Lane, Structure, Walk
from heuristics.search.kernels.side import Penalties, SideTables
from heuristics.search.kernels.side_tables import make_penalties, make_violations, memberships, side_tables

WIDE = 128  # a service with more offers than this that may close is wide: no pattern of it is ever seen twice
UNLIMITED = 1 << 62  # evaluations
_NEIGHBOURS, _WIDE_NEIGHBOURS = 8, 48  # of an offer; in a wide service most of them may be closed
_MEMO_BITS, _SERVICE_MEMO_BITS, _LEAST_MEMO_BITS = 21, 16, 8  # entries in all, and at most and least for a service


class Tables:
    """The records that do not depend on the plan or the target. Get them by `problem.derived(Tables)`."""

    def __init__(self, problem: Problem) -> None:
        problem.require_standard_objective("the compiled search")
        # The problem holds its tables, so they hold a copy of it: a cycle would keep both in memory after their use.
        self._problem, network = copy.copy(problem), problem.network
        self.family: Kernels = kernels_of(problem.rule)
        self.wide: Bools = np.bincount(network.offer_service, problem.constraints.free) > WIDE
        # What it takes to score every flip of the wide services once.
        self.wide_reads = int((self.family.flip_reads * np.diff(network.service_start))[self.wide].sum())
        self.costs = Costs(
            start=network.service_start,
            facility=network.offer_facility,
            capacity=problem.capacity,
            unit_cost=network.expansion_cost,
            limit=self.with_slack(problem.constraints.limit),
            fixed=problem.fixed_cost,
            facility_cost=problem.facility_cost,
            travel_weight=problem.settings.travel_weight,
            move_weight=problem.settings.move_weight,
            own_cost=problem.own_cost.address if problem.own_cost else 0,
        )
        self._prepared = np.zeros(len(self.wide), dtype=bool)
        none, empty, nothing = np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0, dtype=bool)
        self._no_pool = PoolTable(none, empty, empty, empty, empty, none, nothing, nothing, none)

    def with_slack(self, limit: Floats) -> Floats:
        """Limits on loads (N), raised so that running sums refuse no plan which the reference evaluator allows."""
        return np.asarray(limit * (1 + self.family.precision) + ROUNDING * self._problem.network.demand.sum())

    @cached_property
    def structure(self) -> Structure:
        """What the problem says of closures. `prepare` fills in the neighbours."""
        problem, network, constraints = self._problem, self._problem.network, self._problem.constraints
        count = _WIDE_NEIGHBOURS if self.wide.any() else _NEIGHBOURS
        covered = constraints.limits_travel or not self.family.finds_stranded
        cover_start, member_start, member_of = memberships(constraints.cover if covered else [], problem.spans)
        return Structure(
            service=network.offer_service,
            benefit=problem.offer_benefit,
            load_today=problem.load_today,
            free=constraints.free,
            key=offer_keys(network.offer_count),
            min_open=constraints.min_open,
            neighbours=np.full((network.offer_count, count), -1),
            site_start=np.append(0, np.cumsum(problem.offers_at)),
            site_offers=np.argsort(network.offer_facility, kind="stable"),
            cover_start=cover_start,
            member_start=member_start,
            member_of=member_of,
            block=blocks_of(problem)[network.offer_service],
        )

    @cached_property
    def side(self) -> SideTables:
        """The side constraints, with the limits on loads among them."""
        floor = self._problem.constraints.floor
        return side_tables(self._problem, 2 * floor - self.with_slack(floor), self.costs.limit)

    @cached_property
    def typical_cost(self) -> float:
        """A rough cost for moving a mean offer's load elsewhere, by which penalties are scaled."""
        problem, network = self._problem, self._problem.network
        whole = np.median(network.expansion_cost) * network.total_demand + problem.today.cost
        whole += self.side.set_cost.sum()
        return float(whole / network.offer_count) or 1.0

    def penalties(self, *, with_costs: bool = True, strict: bool = False) -> Penalties:
        """For a lane. Without costs, energy is counted in typical benefits. If `strict`, no violation is allowed."""
        unit = self.typical_cost if with_costs else 1.0
        return make_penalties(self.side, unit, counts_costs=with_costs, is_strict=strict)

    def prepare(self, service: int) -> None:
        """Do the slow part of a service's set-up, once. It must come before the service's first use."""
        if not self._prepared[service]:
            self.family.prepare(service)
            span, neighbours = self._problem.spans[service], self.structure.neighbours
            neighbours[span] = _others(self._problem.rule.reach.neighbours(service, neighbours.shape[1] + 1), span)
            self._prepared[service] = True

    def lane(
        self,
        costs: Costs | None = None,
        sums: Record | None = None,
        displacement_weight: float = 0.0,
        penalties: Penalties | None = None,
        thresholds: Floats | None = None,
    ) -> Lane:
        """A lane, by default for the problem's own costs and on exact sums.

        `penalties` take the place of the problem's limits on loads, unless they are strict.
        """
        costs, services = costs or self.costs, len(self.wide)
        if penalties and not penalties.is_strict:
            costs = replace(costs, limit=np.full_like(costs.limit, np.inf))
        widest = int(np.diff(costs.start).max())
        bits = min(widest + 2, _SERVICE_MEMO_BITS, max(_MEMO_BITS - services.bit_length(), _LEAST_MEMO_BITS))
        return Lane(
            costs=costs,
            displacement_weight=displacement_weight,
            sums=sums or self.family.make_sums(costs.travel_weight > 0),
            covered=np.zeros(self.structure.cover_start[-1], dtype=np.int32),
            effect=np.full(len(costs.facility), np.nan),
            memo=np.zeros((services, 1 << bits, 3 if penalties else 2), dtype=np.int64),
            remembers=~self.wide,
            penalties=penalties,
            thresholds=np.zeros(0) if thresholds is None else thresholds,
        )

    def walk(
        self, lane: Lane, pool: PoolTable | None = None, service: int | None = None, benefit: Floats | None = None
    ) -> Walk:
        """A walk over whole plans, or over one service with no facility benefits. It needs a plan and a `load`."""
        offers, services, shared = len(self.costs.facility), len(self.wide), self._problem.shared_benefit
        longest_move = offers + 4 * services  # any set of flips, or a facility move
        closed, committed, best = np.zeros((3, offers), dtype=bool)
        cost, gain, displaced, fixed = np.zeros((4, services))
        opened, key = np.zeros((2, services), dtype=np.int64)
        journal, flips = np.empty((2, longest_move), dtype=np.int64)
        return Walk(
            structure=self.structure if benefit is None else replace(self.structure, benefit=benefit),
            lane=lane,
            side=make_violations(lane.penalties, longest_move, service is None) if lane.penalties else None,
            pool=pool or self._no_pool,
            shared=shared if service is None else np.zeros_like(shared),
            facility_cost=lane.costs.facility_cost if service is None else np.zeros_like(shared),
            first=service or 0,
            last=services if service is None else service + 1,
            closed=closed,
            committed=committed,
            total=0.0,
            overhead=0.0,
            benefit=0.0,
            cost=cost,
            gain=gain,
            displaced=displaced,
            fixed=fixed,
            opened=opened,
            key=key,
            open_at=np.zeros(len(shared), dtype=np.int64),
            length=0,
            journal=journal,
            before=np.empty((longest_move, 3)),
            flips=flips,
            best=best,
            best_cost=np.inf,
            evaluations=0,
            quota=UNLIMITED,
            anchor=0,
            random=np.zeros(1, dtype=np.uint64),
            tally=np.zeros((TALLIED_STAGES, len(MOVES), 3), dtype=np.int64),
        )

    def without_costs(self) -> Costs:
        """Costs under which every allowed plan is free."""
        by_offer, by_facility = np.zeros_like(self.costs.fixed), np.zeros_like(self.costs.facility_cost)
        free = replace(self.costs, unit_cost=by_offer, fixed=by_offer, facility_cost=by_facility)
        return replace(free, travel_weight=0.0, move_weight=0.0, own_cost=0)


def _others(near: Ints, span: slice) -> Ints:
    """Each offer's neighbours without itself, as positions among all offers."""
    itself = near == np.arange(len(near))[:, None]
    near = np.take_along_axis(np.where(itself, -1, near), np.argsort(itself, axis=1, kind="stable"), axis=1)[:, :-1]
    return np.where(near < 0, -1, near + span.start)
