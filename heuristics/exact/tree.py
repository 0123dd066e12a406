"""A lower bound for networks too wide to enumerate, which tightens with work until it is a proof.

At a price on benefit the problem splits by service: no plan costs less than price * target plus each service's lowest
value, which is cost - price * benefit. A tree per service closes in on that lowest value, and then lists every pattern
near enough to it to be part of a better plan. Merging those lists settles the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heuristics.exact.decomposition import best_of_menus
from heuristics.exact.menu import score_patterns
from heuristics.exact.merge import relax
from heuristics.kernels.bounding import CLOSED, FREE, OPEN, Worth, expand, make_scratch
from heuristics.kernels.loading import load_bounding, loading
from heuristics.kernels.tables import Tables, make_tables
from heuristics.model.arrays import Array, Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.workers import Workers, one_blas_thread

_MOST_NODE_BYTES = 200 << 20
_MOST_LISTED = 40_000


@dataclass
class _Tree:
    """One service. Any pattern that is neither `listed` nor in one of the `nodes` has a value of at least `floor`."""

    service: int
    worth: Worth
    nodes: Array
    bounds: Floats
    listed: Bools
    values: Floats
    floor: float = np.inf

    @property
    def lowest(self) -> float:
        """The lowest value found."""
        return float(self.values.min())

    @property
    def unlisted(self) -> float:
        """A bound on the value of every pattern that is not listed."""
        return float(self.bounds.min(initial=self.floor))

    def grow(self, tables: Tables, quota: int, gap: float, most_listed: int, halt: Array) -> int:
        """Expand up to `quota` nodes, the lowest first, and return how many were."""
        used, width = 0, self.nodes.shape[1]
        scratch = make_scratch(width, tables.slot.shape[1])
        while used < quota and len(self.bounds) and not halt[0]:
            cutoff = self.floor = min(self.floor, self.lowest + gap)
            size = min(max(len(self.bounds) // 4, 8), len(self.bounds), quota - used, 4096)
            chosen = np.argpartition(self.bounds, size - 1)[:size]
            nodes, bounds = self.nodes[chosen], self.bounds[chosen]
            level = bounds.max() + 0.5 * (cutoff - bounds.max())
            children, child_bounds = (
                np.empty((4 * size + 2 * width, width), dtype=np.int8),
                np.empty(4 * size + 2 * width),
            )
            values = np.empty(size)
            done, made = expand(
                tables,
                self.service,
                self.worth,
                nodes,
                bounds,
                level,
                cutoff,
                children,
                child_bounds,
                values,
                scratch,
                halt,
            )
            self.bounds[chosen[:done]] = np.inf
            bounds = np.concatenate([self.bounds, child_bounds[:made]])
            self.nodes, self.bounds = (
                np.concatenate([self.nodes, children[:made]])[bounds < cutoff],
                bounds[bounds < cutoff],
            )
            good = np.flatnonzero(values[:done] < cutoff)
            if good.size:
                self._list(nodes[good] == CLOSED, values[good], most_listed)
            used += done
        return used

    def _list(self, closed: Bools, values: Floats, most: int) -> None:
        self.listed, self.values = np.concatenate([self.listed, closed]), np.concatenate([self.values, values])
        if len(self.values) > most:
            self.listed, first = np.unique(self.listed, axis=0, return_index=True)
            order = np.argsort(self.values[first], kind="stable")
            self.floor = float(self.values[first][order[most * 3 // 4 :]].min(initial=self.floor))
            self.listed, self.values = self.listed[order[: most * 3 // 4]], self.values[first][order[: most * 3 // 4]]


class Forest:
    """The trees of all services at one price."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run, self._workers, self._ties = problem, run, Workers(run), False
        self._tables = make_tables(problem, np.float64)
        self._trees: list[_Tree] = []
        self.price = 0.0
        self.nodes = 0  # expanded so far
        self.settled = False  # whether every plan that the trees were after has been listed
        self._assumed = 0.0  # the sum of the lowest values known at planting
        with loading(run):
            load_bounding(self._tables)

    @property
    def exhausted(self) -> bool:
        """Whether more work at this price is of no use."""
        return not any(len(tree.bounds) for tree in self._trees) or self.full

    @property
    def full(self) -> bool:
        """Whether the trees have used up their memory."""
        return sum(tree.nodes.nbytes + tree.bounds.nbytes for tree in self._trees) > _MOST_NODE_BYTES

    @property
    def outdated(self) -> bool:
        """Whether lower values have turned up since planting, so that patterns dropped before then may matter."""
        return sum(tree.lowest for tree in self._trees) < self._assumed

    def plant(self, price: float, benefit: Floats, known: Sequence[Bools], *, ties: bool = False) -> None:
        """Start afresh from `known` patterns of each service. `benefit` (N) must undervalue no plan.

        With `ties`, plans as cheap as the best are listed too.
        """
        self._ties, self.settled = ties, False
        problem, constraints = self._problem, self._problem.constraints
        most = np.bincount(problem.network.offer_service, benefit * ~constraints.keep)
        menus = []
        for service, span in enumerate(problem.spans):
            found = [tree.listed[np.argsort(tree.values)[:8]] for tree in self._trees[service : service + 1]]
            patterns = np.unique(np.concatenate([self._run.plan[None, span], known[service], *found]), axis=0)
            menus.append(score_patterns(problem, service, patterns, with_travel=problem.settings.travel_weight > 0))
        relaxed = None if problem.coupled else relax(menus, problem.needed, problem.tolerance)
        self._trees, self.price = [], relaxed.price or price if relaxed else price
        for service, (span, menu) in enumerate(zip(problem.spans, menus, strict=True)):
            least = problem.needed - (most.sum() - most[service]) - 2 * problem.tolerance
            if not (self._ties or problem.coupled or problem.settings.exactly) and not menu.cost.all():
                # Nothing beats a free pattern but more benefit, and free patterns can be very many.
                least = max(least, menu.benefit[menu.cost == 0].max() + (problem.unit or 0.0) - problem.tolerance)
            worth = Worth(benefit[span], self.price, least, problem.needed)
            root = np.where(constraints.base[span], CLOSED, np.where(constraints.keep[span], OPEN, FREE))
            values = menu.cost - self.price * np.minimum(menu.closed @ worth.benefit, worth.most)
            bound = np.array([-self.price * min(most[service], worth.most)])
            self._trees.append(_Tree(service, worth, root[None].astype(np.int8), bound, menu.closed, values))
        self._assumed = sum(tree.lowest for tree in self._trees)

    def grow(self, nodes: int) -> None:
        """Expand about this many nodes, and pass on any better bound or plan to the run."""
        run, trees = self._run, self._trees
        worth_of_target = self.price * self._problem.needed
        margin = 1e-9 * (run.cost + worth_of_target) if self._ties else -1e-10 * run.cost / len(trees)
        gap = max(run.cost - worth_of_target - sum(tree.lowest for tree in trees), 0.0) + margin
        growing = [tree for tree in trees if len(tree.bounds)]
        # Until every lowest value is certain, only those trees raise the bound.
        growing = [tree for tree in growing if tree.bounds.min() < tree.lowest + min(margin, 0)] or growing
        # A tree's share follows the bound that it still holds back.
        held = np.array([max(tree.lowest - tree.bounds.min(), 0.0) + 1e-3 * abs(gap) + 1e-300 for tree in growing])
        quotas = np.minimum(
            self._workers.quotas(len(growing)), (nodes * held / held.sum()).astype(np.int64) + 1
        ).tolist()
        order: list[int] = np.argsort(-held).tolist()
        most_listed = max(_MOST_LISTED // (len(trees) if self._problem.coupled else 1), 16)

        def task(number: int) -> int:
            return growing[order[number]].grow(
                self._tables, quotas[order[number]], gap, most_listed, self._workers.halt
            )

        with one_blas_thread():
            expanded = sum(self._workers.map(task, len(growing)))
        run.spend(expanded)
        self.nodes += expanded
        least = [min(tree.lowest, tree.unlisted) for tree in trees]
        bound = worth_of_target + sum(least)
        beyond = min(tree.unlisted - low for tree, low in zip(trees, least, strict=True))
        run.prove(min(bound, run.cost))
        if not run.spent and (self.exhausted or ((beyond > 0 or self._ties) and not self._problem.coupled)):
            run.prove(min(bound + beyond, self._best_of_listed(), run.cost))
            self.settled = bound + beyond > run.cost

    def _best_of_listed(self) -> float:
        problem = self._problem
        menus = [score_patterns(problem, tree.service, np.unique(tree.listed, axis=0)) for tree in self._trees]
        return best_of_menus(
            problem, self._run, menus if problem.coupled else [menu.trimmed(problem) for menu in menus]
        )
