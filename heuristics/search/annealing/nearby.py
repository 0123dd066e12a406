"""Fill a wide service's levels around a good plan, which its long chains pass by."""

import numpy as np

from heuristics.compiled.jit import compiled_for
from heuristics.compiled.loading import loading
from heuristics.decomposition.pool import PatternPool
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.run import Run
from heuristics.search.annealing.chains import Chains
from heuristics.search.kernels.deltas import try_moves
from heuristics.search.kernels.records import Walk
from heuristics.search.kernels.walk import load

_CANDIDATES = 48  # the best flips of the plan, which alone are scored again after each step
_BATCH = 16  # flips between two looks at the clock


def add_nearby_levels(chains: Chains, pool: PatternPool, plan: Bools, reach: float, run: Run) -> None:
    """Close greedily from the plan, and reopen greedily, until benefit has moved by `reach` or the run is spent."""
    problem = chains.problem
    free = problem.constraints.free & ~pool.table.required & (problem.offer_benefit > 0)
    for service in np.flatnonzero(chains.tables.wide).tolist():
        own = free & (problem.network.offer_service == service)
        for offers in (np.flatnonzero(own & ~plan), np.flatnonzero(own & plan)):
            walk = chains.tables.walk(chains.lanes[0], pool.table, service)
            walk.closed[:] = plan | pool.table.required
            with loading(run):
                compiled_for(try_moves, walk, offers[:, None], False, np.zeros((2, 0)))
            if not run.spent and load(walk) < np.inf:
                _flip_greedily(walk, offers, reach, run)


def _flip_greedily(walk: Walk, offers: Ints, reach: float, run: Run) -> None:
    """The walk gives every pattern that it scores to the pool."""
    first = walk.benefit
    while offers.size and abs(walk.benefit - first) < reach:
        ratios = _ratios(walk, offers, run)
        if run.spent or ratios.min() == np.inf:
            return
        offers = offers[np.argsort(ratios)[:_CANDIDATES]]
        try_moves(walk, offers[:1, None], True, np.zeros((2, 1)))
        offers = offers[1:]


def _ratios(walk: Walk, offers: Ints, run: Run) -> Floats:
    """What each flip adds to the cost, for each unit of benefit that it gains or loses."""
    ratios = np.full(len(offers), np.inf)
    for first in range(0, len(offers), _BATCH):
        if run.spent:
            break
        flips = offers[first : first + _BATCH, None]
        changes = np.zeros((2, len(flips)))
        run.spend(try_moves(walk, flips, False, changes))
        ratios[first : first + _BATCH] = changes[0] / np.abs(changes[1])
    return ratios
