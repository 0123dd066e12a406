"""The decomposition by block, for constraints that link some services but not all.

A *block* is a set of services that rows tie together, such as those that require one another. Blocks are tied only by
the target, so their patterns can be merged by the same knapsack as those of single services.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from heuristics.decomposition.knapsack import SEARCH_STATES, assemble, merge
from heuristics.decomposition.patterns import Patterns, joined
from heuristics.model.arrays import Bools, Ints
from heuristics.model.problem import Problem
from heuristics.model.run import Run


def blocks_of(problem: Problem) -> Ints:
    """(S): the number of each service's block."""
    rows = problem.constraints.linking_rows
    entries = np.ones(len(rows.offer)), (rows.row, problem.network.offer_service[rows.offer])
    in_row = csr_matrix(entries, shape=(len(rows), len(problem.spans)))
    return np.asarray(connected_components(in_row.T @ in_row)[1], dtype=np.int64)


class BlockPool:
    """Each block's Pareto front among the plans that it has been given. Facility benefits are not counted."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._block = problem, blocks_of(problem)
        self._block_of_offer = self._block[problem.network.offer_service]
        self._fronts: list[Patterns] = []

    def __len__(self) -> int:
        return int(self._block.max()) + 1

    def add(self, plans: Sequence[Bools]) -> None:
        """Score these plans, and keep the pattern of each block that meets the block's own constraints."""
        problem, rows, closed = self._problem, self._problem.constraints.linking_rows, np.array(plans)
        cost, allowed = np.zeros((len(self), len(closed))), np.ones((len(self), len(closed)), dtype=bool)
        for service, span in enumerate(problem.spans):
            scores = problem.score_patterns(service, closed[:, span])
            cost[self._block[service]] += scores.cost
            allowed[self._block[service]] &= scores.allowed
        np.logical_and.at(allowed, self._block_of_offer[rows.offer[rows.start[:-1]]], rows.holds(closed).T)
        found, unused = [], np.zeros(len(closed))
        for block in range(len(self)):
            own = self._block_of_offer == block
            patterns = Patterns(
                closed[:, own], closed[:, own] @ problem.offer_benefit[own], cost[block], unused, unused
            )
            found.append(joined([patterns[allowed[block]], *self._fronts[block : block + 1]]).pareto(problem))
        self._fronts = found

    def merge(self, run: Run) -> Bools | None:
        """The cheapest plan (N) that takes one pattern for each block and meets the target, or None."""
        merged = merge(self._problem, self._fronts, self._problem.needed, SEARCH_STATES, run=run)
        if merged is None:
            return None
        plan = np.zeros(len(self._block_of_offer), dtype=bool)
        plan[np.argsort(self._block_of_offer, kind="stable")] = assemble(self._fronts, merged.picks)
        return plan
