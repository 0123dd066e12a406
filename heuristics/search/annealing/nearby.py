"""Fill a wide service's levels around a good plan, which its long chains pass by."""

import numpy as np

from heuristics.decomposition.pool import PatternPool
from heuristics.model.arrays import Bools, Ints
from heuristics.model.run import Run
from heuristics.search.annealing.chains import Chains
from heuristics.search.annealing.flips import flip_changes
from heuristics.search.kernels.deltas import try_moves
from heuristics.search.kernels.records import Walk
from heuristics.search.kernels.walk import load

_CANDIDATES = 48  # the best flips of the plan, which alone are scored again after each step


def add_nearby_levels(chains: Chains, pool: PatternPool, plan: Bools, reach: float, run: Run) -> None:
    """Close greedily from the plan, and reopen greedily, until benefit has moved by `reach` or the run is spent."""
    problem = chains.problem
    free = problem.constraints.free & ~pool.table.required & (problem.offer_benefit > 0)
    for service in np.flatnonzero(chains.tables.wide).tolist():
        own = free & (problem.network.offer_service == service)
        for offers in (np.flatnonzero(own & ~plan), np.flatnonzero(own & plan)):
            walk = chains.tables.walk(chains.lanes[0], pool.table, service)
            walk.closed[:] = plan | pool.table.required
            if not run.spent and load(walk) < np.inf:
                _flip_greedily(walk, offers, reach, run)


def _flip_greedily(walk: Walk, offers: Ints, reach: float, run: Run) -> None:
    """The walk gives every pattern that it scores to the pool."""
    first = walk.benefit
    while offers.size and abs(walk.benefit - first) < reach:
        costs, benefits = flip_changes(walk, offers, run)
        ratios = costs / np.abs(benefits)
        if run.spent or ratios.min() == np.inf:
            return
        offers = offers[np.argsort(ratios)[:_CANDIDATES]]
        try_moves(walk, offers[:1, None], True, np.zeros((2, 1)))
        offers = offers[1:]
