"""Greedy curves: each service from all open down to its last offers, with every pattern on the way in the pool."""

import numpy as np

from heuristics.compiled.jit import compiled_for
from heuristics.compiled.loading import loading
from heuristics.decomposition.pool import PatternPool
from heuristics.model.arrays import Bools, Floats
from heuristics.model.tolerances import TINY
from heuristics.search.annealing.chains import Chains
from heuristics.search.first_plan.greedy_repair import closing_ratios
from heuristics.search.kernels.loops import close_greedily
from heuristics.search.kernels.records import Walk
from heuristics.search.kernels.walk import load
from heuristics.search.kicks import cost_alone, last_offers

_LARGE = 5_000_000  # reads to score a flip in each service; from here a fixed order goes first, for an early plan
_MOST_READS = 1e9  # to score every flip of the wide services once; beyond it their curves are only sampled
_SAMPLES = 32


def add_fixed_order(chains: Chains, pool: PatternPool) -> bool:
    """On a large network, add the curves that close by rising `closing_ratios`. Return whether it is one."""
    large = np.sum(chains.tables.family.flip_reads) > _LARGE or _too_slow(chains).any()
    if large:
        _add_curves(chains, pool, closing_ratios(chains.problem), thorough=False, enough=np.inf)
    return bool(large)


def add_greedy_curves(chains: Chains, pool: PatternPool, *, thorough: bool, enough: float) -> None:
    """Close by least added cost per benefit, up to `enough`. Unless `thorough`, very slow services are left out."""
    _add_curves(chains, pool, None, thorough, enough)


def add_last_offers(chains: Chains, pool: PatternPool, price: float) -> None:
    """Greedy chooses its last offers badly, so add the patterns that keep those which would do best alone."""
    problem, required = chains.problem, pool.table.required
    value = cost_alone(problem) + price * problem.offer_benefit
    chains.add_to_pool(pool, [last_offers(problem, value, required, more) for more in range(2)])


def _too_slow(chains: Chains) -> Bools:
    """(S): the wide services, if their curves together would take too long."""
    return chains.tables.wide & (chains.tables.wide_reads > _MOST_READS)


def _add_curves(chains: Chains, pool: PatternPool, order: Floats | None, thorough: bool, enough: float) -> None:
    problem, halt = chains.problem, chains.workers.halt
    free = problem.constraints.free & ~pool.table.required
    sampled = _too_slow(chains) & (not thorough)
    with loading(chains.run):
        compiled_for(
            close_greedily, chains.tables.walk(chains.lanes[0]), np.flatnonzero(free), np.zeros(0), False, 0.0, halt
        )

    def work(walk: Walk, service: int) -> None:
        span = problem.spans[service]
        offers, walk.closed[span] = span.start + np.flatnonzero(free[span]), pool.table.required[span]
        if load(walk) == np.inf:
            return
        if not sampled[service]:
            ratios = np.full(len(offers), -1 / TINY) if order is None else order[offers]
            close_greedily(walk, offers, ratios, order is not None, enough, halt)
        elif order is not None:
            for part in np.array_split(offers[np.argsort(order[offers])][:-1], _SAMPLES):
                if not halt[0] and walk.evaluations < walk.quota:
                    walk.closed[part], walk.evaluations = True, walk.evaluations + 1
                    load(walk)

    chains.for_each_service(pool.table, work, range(len(problem.spans)))
