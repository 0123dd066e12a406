"""The arrays that kernels work on. N is offers, S services, F facilities and Z zones."""

from typing import NamedTuple

import numpy as np

from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.model.closest import Closest
from heuristics.model.probabilistic import Probabilistic
from heuristics.model.problem import Problem

_NEIGHBOURS = 6
_MOST_LEVELS = 1024


class Tables(NamedTuple):
    """A problem, read-only. The arrays of the rule that is not in use are empty."""

    closest: bool
    travel_weight: float
    start: Ints  # (S + 1) first offer of each service
    service: Ints  # (N)
    facility: Ints  # (N)
    capacity: Floats  # (N)
    unit_cost: Floats  # (N)
    limit: Floats  # (N) most load
    benefit: Floats  # (N)
    key: Array  # (N) random words; a pattern's key is the XOR of its closed offers'
    min_open: Ints  # (S)
    cover: Array  # (groups, words) bit masks of offers, of which one must stay open
    cover_start: Ints  # (S + 1)
    demand: Array  # (S, Z)
    trips: Array  # (F, Z)
    pull: Array  # (rows, Z) see Probabilistic
    row: Ints  # (N)
    scale: Floats  # (N)
    order: Array  # (Z, F) see Closest
    slot: Array  # (S, F) the offer of a service at a facility, or -1


class Layout(NamedTuple):
    """What is near what, for choosing moves."""

    near_offers: Ints  # (N, k) the nearest offers of the same service
    near_sites: Ints  # (F, k) the nearest facilities
    site_start: Ints  # (F + 1) into site_offers
    site_offers: Ints  # (N) offers by facility


class Workspace(NamedTuple):
    """Running sums for each service. Threads may share one as long as they keep to different services."""

    synced: Bools  # (N) the pattern that the sums describe
    age: Ints  # (S) updates since the sums were built afresh
    total: Floats  # (S, Z) probabilistic: the open weight in each zone
    ratio: Array  # (S, Z) probabilistic: demand over total
    choices: Array  # (N * Z) closest: for each service and zone, the service's offers from the nearest
    place: Array  # (S, Z) closest: where in its service's choices each zone's open offer is
    wants: Array  # (N, Z / 64) closest: bits for the zones that use an offer, or would if it opened
    load: Floats  # (N)
    travel: Floats  # (N) travel to each offer
    effect: Floats  # (N) what closing an offer last added to the cost; NaN if unknown
    memo: Array  # (S, entries, 2) pattern key and the bits of its cost


class Shelves(NamedTuple):
    """The best pattern seen for each service and level of benefit. With no rows, nothing is recorded."""

    start: Ints  # (S + 1) first row of each service
    step: Floats  # (S) benefit per level
    cost: Floats  # (rows) infinite where empty
    benefit: Floats  # (rows)
    closed: Bools  # (rows, most offers of a service)


class Walk(NamedTuple):
    """A chain's current plan, and a journal for undoing the move in hand."""

    closed: Bools  # (N)
    cost: Floats  # (S)
    gain: Floats  # (S) benefit of each service's closed offers
    opened: Ints  # (S)
    key: Array  # (S)
    open_at: Ints  # (F)
    shared: Floats  # (F) facility benefits, where they count
    moved: Ints  # offers flipped by the move in hand
    before: Floats  # their services' costs before each flip
    tally: Ints  # length of the journal, evaluations made, evaluations allowed
    random: Array  # (1) generator state


def make_tables(problem: Problem, precision: type = np.float32) -> Tables:
    """Single precision halves the memory traffic that bounds the search; proofs ask for double."""
    network, rule, constraints = problem.network, problem.rule, problem.constraints
    nothing: Array = np.zeros((0, 0), dtype=precision)
    pull, row, scale = nothing, np.zeros(0, dtype=np.int64), np.zeros(0)
    order, slot = np.zeros((0, 0), dtype=np.int32), np.zeros((0, 0), dtype=np.int32)
    if isinstance(rule, Probabilistic):
        pull, row, scale = rule.pull.astype(precision, copy=False), rule.row.copy(), rule.scale
        if precision is np.float32:
            np.maximum(pull, 1e-20, out=pull, where=rule.pull > 0 if rule.has_unreachable else True)
            scale = np.maximum(scale, 1e-10)
    if isinstance(rule, Closest):
        order, slot = rule.order.astype(np.int32), np.full((len(problem.spans), len(rule.rank)), -1, dtype=np.int32)
        slot[network.offer_service, network.offer_facility] = np.arange(network.offer_count)
    words = -(-int(np.diff(network.service_start).max()) // 64)
    cover = np.concatenate([np.pad(rows, ((0, 0), (0, 64 * words - rows.shape[1]))) for rows in constraints.cover])
    return Tables(
        closest=isinstance(rule, Closest),
        travel_weight=float(problem.settings.travel_weight),
        start=network.service_start,
        service=network.offer_service.copy(),
        facility=network.offer_facility.copy(),
        capacity=problem.capacity.copy(),
        unit_cost=network.expansion_cost.copy(),
        limit=constraints.limit * (1 + 2e-6 if precision is np.float32 else 1),
        benefit=problem.offer_benefit,
        key=np.random.default_rng(0).integers(1 << 63, size=network.offer_count, dtype=np.int64),
        min_open=constraints.min_open,
        cover=np.packbits(cover, axis=1, bitorder="little").view(np.int64),
        cover_start=np.cumsum([0, *map(len, constraints.cover)]),
        demand=rule.demand.astype(precision),
        trips=rule.trips.astype(precision) if problem.settings.travel_weight else nothing,
        pull=pull,
        row=row,
        scale=scale,
        order=order,
        slot=slot,
    )


def make_layout(problem: Problem) -> Layout:
    """Facilities are near each other when a sample of zones finds them about equally far away."""
    network = problem.network
    apart = np.random.default_rng(0).random((len(network.facilities),) * 2)
    if network.has_travel:
        sample = network.distance[:, :: max(len(network.zones) // 128, 1)]
        sample = np.minimum(sample, 2 * np.max(sample, where=np.isfinite(sample), initial=0))
        squares = (sample**2).sum(axis=1)
        apart = squares[:, None] + squares - 2 * sample @ sample.T
    np.fill_diagonal(apart, np.inf)

    def nearest(among: Floats) -> Ints:
        return np.argsort(among, axis=1)[:, np.arange(_NEIGHBOURS) % max(len(among) - 1, 1)]

    at = network.offer_facility
    return Layout(
        near_offers=np.ascontiguousarray(
            np.concatenate([span.start + nearest(apart[at[span]][:, at[span]]) for span in problem.spans])
        ),
        near_sites=np.ascontiguousarray(nearest(apart)),
        site_start=np.cumsum([0, *problem.offers_at]),
        site_offers=np.argsort(at, kind="stable"),
    )


def make_workspace(tables: Tables) -> Workspace:
    """Sums are built when first needed."""
    offers, (services, zones) = len(tables.service), tables.demand.shape
    by_weight, by_order = (0, zones) if tables.closest else (zones, 0)
    bits = min(int(np.diff(tables.start).max()) + 2, 16, max(21 - services.bit_length(), 8))
    return Workspace(
        synced=np.zeros(offers, dtype=bool),
        age=np.full(services, 1 << 40),
        total=np.zeros((services, by_weight)),
        ratio=np.zeros((services, by_weight), dtype=np.float32),
        choices=np.zeros(offers * by_order, dtype=np.uint16),
        place=np.zeros((services, by_order), dtype=np.uint32),
        wants=np.zeros((offers, -(-by_order // 64)), dtype=np.int64),
        load=np.zeros(offers),
        travel=np.zeros(offers),
        effect=np.full(offers, np.nan),
        memo=np.zeros((services, 1 << bits, 2), dtype=np.int64),
    )


def make_shelves(problem: Problem, *, recording: bool = True) -> Shelves:
    """A level for each whole benefit where they are few, else for each of 1,024 equal bands."""
    totals = np.bincount(problem.network.offer_service, problem.offer_benefit)
    step = np.maximum(totals / _MOST_LEVELS, problem.unit or 1e-300)
    start = np.cumsum([0, *(totals / step + 2).astype(np.int64)])
    rows, widest = int(start[-1]) * recording, int(np.diff(problem.network.service_start).max())
    return Shelves(start, step, np.full(rows, np.inf), np.zeros(rows), np.zeros((rows, widest), dtype=bool))


def make_walk(tables: Tables, closed: Bools, shared: Floats, seed: int, quota: int) -> Walk:
    """A walk that starts from a copy of `closed`. Kernels fill in the services that they work on."""
    services = len(tables.min_open)
    return Walk(
        closed=closed.copy(),
        cost=np.zeros(services),
        gain=np.zeros(services),
        opened=np.zeros(services, dtype=np.int64),
        key=np.zeros(services, dtype=np.int64),
        open_at=np.bincount(tables.facility[~closed], minlength=len(shared)),
        shared=shared,
        moved=np.zeros(4 * services + 4, dtype=np.int64),
        before=np.zeros(4 * services + 4),
        tally=np.array([0, 0, quota]),
        random=np.array([seed], dtype=np.uint64),
    )
