"""Best-first branch and bound on one service's Lagrangian subproblem, which lists the patterns of low value."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heuristics.bounds.trees.branching import MOST_HALVINGS, Batch, ServiceTables, expand
from heuristics.bounds.trees.relaxation import CLOSED, Subproblem, make_node
from heuristics.model.arrays import Array, Bools, Floats

_BATCH_SHARE, _LEAST_BATCH, _MOST_BATCH = 0.25, 8, 4096  # the open nodes that are expanded together
_CHILDREN_PER_NODE = 4  # that there is room for; the rest of a batch waits if they are more
_DIVE_DEPTH = 0.7  # a dive ends this share of the way from the batch's highest bound to the cutoff
_KEPT_SHARE = 0.75  # of a list that has grown too long


@dataclass(kw_only=True)
class PatternList(ABC):
    """Any pattern that a tree has neither `listed` nor under an open node has a value of at least `floor`."""

    listed: Bools  # (m, n)
    values: Floats  # (m)
    useless: float  # no pattern of this value is of use; it stands in for the lowest value while none is known
    floor: float = np.inf

    @property
    def lowest(self) -> float:
        """The lowest value found."""
        return float(self.values.min(initial=self.useless))

    @property
    def unlisted(self) -> float:
        """A bound on the value of every pattern that is not listed."""
        return min(self.open_bound, self.floor)

    @property
    @abstractmethod
    def open_bound(self) -> float:
        """The least bound of an open node, which is infinite if there is none."""

    @property
    @abstractmethod
    def node_bytes(self) -> int:
        """The memory that the open nodes take."""

    @abstractmethod
    def expand(self, quota: int, gap: float, most_listed: int, halt: Bools) -> int:
        """Expand up to `quota` nodes, dropping what is over `gap` above the lowest value. Return how many were."""

    def add(self, closed: Bools, values: Floats, most: int) -> None:
        """List some patterns. If they are then more than the `most`, the dearer ones give way."""
        self.listed, self.values = np.concatenate([self.listed, closed]), np.concatenate([self.values, values])
        if len(self.values) > most:
            listed, first = np.unique(self.listed, axis=0, return_index=True)
            values = self.values[first]
            kept, dropped = np.split(np.argsort(values, kind="stable"), [int(most * _KEPT_SHARE)])
            self.listed, self.values, self.floor = (
                listed[kept],
                values[kept],
                float(values[dropped].min(initial=self.floor)),
            )


@dataclass(kw_only=True)
class Tree(PatternList):
    """The tree for a family whose loads are monotone and supermodular."""

    tables: ServiceTables
    subproblem: Subproblem
    scratch_per_offer: int
    nodes: Array  # (k, n)
    bands: Floats  # (k, 2) the least and the most size of each node's patterns
    bounds: Floats  # (k)
    # The kernel knows no side constraints, so its values are only bounds. This gives the true ones of patterns (k, n).
    true_values: Callable[[Bools], Floats] | None = None

    @property
    def open_bound(self) -> float:
        return float(self.bounds.min(initial=np.inf))

    @property
    def node_bytes(self) -> int:
        return self.nodes.nbytes + self.bands.nbytes + self.bounds.nbytes

    def expand(self, quota: int, gap: float, most_listed: int, halt: Bools) -> int:
        used, (node, multipliers) = 0, make_node(self.nodes.shape[1], self.scratch_per_offer)
        while used < quota and len(self.bounds) and not halt[0]:
            cutoff = self.floor = min(self.floor, self.lowest + gap)
            size = min(
                max(int(len(self.bounds) * _BATCH_SHARE), _LEAST_BATCH), len(self.bounds), quota - used, _MOST_BATCH
            )
            chosen = np.argpartition(self.bounds, size - 1)[:size]
            batch = make_batch(self.nodes[chosen], self.bands[chosen], self.bounds[chosen], cutoff)
            done = expand(self.tables, self.subproblem, batch, node, multipliers, halt)
            self.bounds[chosen[:done]] = np.inf
            bounds = np.concatenate([self.bounds, batch.child_bounds[: batch.made]])
            self.nodes = np.concatenate([self.nodes, batch.children[: batch.made]])[bounds < cutoff]
            self.bands = np.concatenate([self.bands, batch.child_bands[: batch.made]])[bounds < cutoff]
            self.bounds = bounds[bounds < cutoff]
            good = np.flatnonzero(batch.values[:done] < cutoff)
            if good.size and self.true_values:
                batch.values[good] = self.true_values(batch.nodes[good] == CLOSED)
                good = good[batch.values[good] < cutoff]
            if good.size:
                self.add(batch.nodes[good] == CLOSED, batch.values[good], most_listed)
            used += done
        return used


def make_batch(nodes: Array, bands: Floats, bounds: Floats, cutoff: float) -> Batch:
    """A batch of these nodes (k, n)."""
    size, width = nodes.shape
    most_children, highest = _CHILDREN_PER_NODE * size + 2 * (width + MOST_HALVINGS), bounds.max(initial=-np.inf)
    level = highest + _DIVE_DEPTH * (cutoff - highest) if size else cutoff
    children = np.empty((most_children, width), dtype=np.int8), np.empty((most_children, 2)), np.empty(most_children)
    return Batch(nodes, bands, bounds, np.empty(size), level, cutoff, *children)
