"""A lower bound for networks too wide to enumerate, which tightens with work until it is a proof.

With the target relaxed at a price, the problem splits by service: no plan costs less than price × target plus each
service's lowest value, which is cost - price × benefit. A tree per service closes in on that lowest value, and then
lists every pattern near enough to it to be part of a better plan. Merging those lists closes the duality gap.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from heuristics.bounds.branching import ServiceTables, expand
from heuristics.bounds.decomposition import best_of_patterns
from heuristics.bounds.enumeration import free_counts
from heuristics.bounds.relaxation import CLOSED, FREE, OPEN, Subproblem, make_node
from heuristics.bounds.tree import Tree, make_batch
from heuristics.compiled.jit import compiled_for
from heuristics.compiled.loading import loading
from heuristics.compiled.spare_core import compiling_ahead
from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.tolerances import PROOF, ROUNDING, TIE, TINY
from heuristics.model.workers import Workers
from heuristics.search.chains import tables_of
from heuristics.search.knapsack import relax
from heuristics.search.patterns import Patterns, score_patterns

_MOST_NODE_BYTES = 200 << 20
_MOST_LISTED, _LEAST_LISTED = 40_000, 16  # patterns of a tree; with facility benefits, of all the trees together
_CARRIED_OVER = 8  # patterns that a tree hands to its successor
_LEAST_HELD = 1e-3  # of the gap: every open tree gets work as if it held back this much of the bound
_MOST_OFFERS = 512  # that may close in a service, and
_MOST_PRODUCTS = 2e9  # pairs × offers: beyond either, one node takes too long for the time limit to hold


def can_bound(problem: Problem, run: Run, *, however_slowly: bool) -> bool:
    """Whether every service's nodes can be expanded."""
    offers = free_counts(problem)
    quick = offers.max() <= _MOST_OFFERS and (offers * problem.rule.reach.pair_counts()).max() <= _MOST_PRODUCTS
    return bool((quick or however_slowly) and tables_of(problem, run).family.has_margins)


class LagrangianBound:
    """The trees of all services at one price. `start` them, and then `expand` them."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run, self._workers, self._ties = problem, run, Workers(run), False
        self._tables = tables_of(problem, run)
        self._trees: list[Tree] = []
        self.price = 0.0
        self.nodes = 0  # expanded so far
        self.settled = False  # whether every plan that the trees were after has been listed
        self._assumed = 0.0  # the sum of the lowest values known at the start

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
        """Whether lower values have turned up since the start, so that patterns dropped before then may matter."""
        return sum(tree.lowest for tree in self._trees) < self._assumed

    def start(self, price: float, benefit: Floats, known: Sequence[Bools], *, ties: bool = False) -> None:
        """Start from the roots, with `known` patterns of each service. `benefit` (N) must undervalue no plan.

        With `ties`, plans as cheap as the incumbent are listed too. If the run is spent first, there are no trees.
        """
        problem, self._ties, self.settled = self._problem, ties, False
        scored = [self._scored(service, own) for service, own in enumerate(known) if not self._run.spent]
        self._trees = []
        if len(scored) < len(known):
            return
        relaxed = None if problem.coupled else relax(scored, problem.needed, problem.tolerance)
        self.price = relaxed.price or price if relaxed else price
        most = np.bincount(problem.network.offer_service, benefit * ~problem.constraints.keep).astype(float)
        self._trees = [self._root(service, patterns, benefit, most) for service, patterns in enumerate(scored)]
        self._assumed = sum(tree.lowest for tree in self._trees)
        with loading(self._run):
            compiled_for(expand, *self._examples())

    def _examples(self) -> tuple[Any, ...]:
        """Arguments of the types that the kernel gets."""
        batch = make_batch(np.zeros((0, 0), dtype=np.int8), np.zeros(0), 0.0)
        return self._service_tables(0), Subproblem(0, np.zeros(0), 0, 0, 0), batch, *make_node(0, 0), self._workers.halt

    def compiling_ahead(self) -> AbstractContextManager[None]:
        """Within this, a spare core compiles the bound's kernel while the search's are compiled."""
        family = type(self._tables.family).__module__
        return compiling_ahead(expand, self._examples, family) if self._run.jobs > 1 else nullcontext()

    def _service_tables(self, service: int) -> ServiceTables:
        constraints, family = self._problem.constraints, self._tables.family.margin_tables()
        costs, cover = replace(self._tables.costs, limit=constraints.limit), constraints.cover[service]
        return ServiceTables(family, costs, constraints.min_open[service], cover.start, cover.offer)

    def _scored(self, service: int, known: Bools) -> Patterns:
        problem = self._problem
        found = [tree.listed[np.argsort(tree.values)[:_CARRIED_OVER]] for tree in self._trees[service : service + 1]]
        closed = np.unique(np.concatenate([self._run.plan[None, problem.spans[service]], known, *found]), axis=0)
        return score_patterns(problem, service, closed, with_travel=problem.settings.travel_weight > 0)

    def _root(self, service: int, known: Patterns, benefit: Floats, most: Floats) -> Tree:
        """`most` (S) is the most benefit that each service can bring."""
        problem, constraints, span = self._problem, self._problem.constraints, self._problem.spans[service]
        least = problem.needed - (most.sum() - most[service]) - 2 * problem.tolerance
        if not (self._ties or problem.coupled or problem.settings.exactly) and not known.cost.all():
            # Nothing beats a free pattern but more benefit, and free patterns can be very many.
            least = max(least, known.benefit[known.cost == 0].max() + (problem.unit or 0.0) - problem.tolerance)
        self._tables.family.prepare(service)
        root = np.where(constraints.base[span], CLOSED, np.where(constraints.keep[span], OPEN, FREE))
        return Tree(
            tables=self._service_tables(service),
            subproblem=Subproblem(service, benefit[span], self.price, least, problem.needed),
            scratch_per_offer=self._tables.family.margin_scratch,
            nodes=root[None].astype(np.int8),
            bounds=np.array([-self.price * min(most[service], problem.needed)]),
            listed=known.closed,
            values=known.cost - self.price * np.minimum(known.closed @ benefit[span], problem.needed),
        )

    def expand(self, nodes: int) -> None:
        """Expand about this many nodes, and pass on any better bound or plan to the run."""
        run, trees = self._run, self._trees
        relaxed_target = self.price * self._problem.needed
        margin = -TIE * run.cost / len(trees)
        if self._ties:  # a node's bound is rounded relative to the cost of all demand, however small the plan's is
            network = self._problem.network
            margin = (
                PROOF * (run.cost + relaxed_target) + ROUNDING * network.demand.sum() * network.expansion_cost.max()
            )
        gap = max(run.cost - relaxed_target - sum(tree.lowest for tree in trees), 0.0) + margin
        self._expand_trees(nodes, gap, margin)
        least = [min(tree.lowest, tree.unlisted) for tree in trees]
        bound = relaxed_target + sum(least)
        # A plan with a pattern that is not listed costs at least this much more than the bound.
        beyond = min(tree.unlisted - low for tree, low in zip(trees, least, strict=True))
        run.prove(min(bound, run.cost))
        if not run.spent and (self.exhausted or ((beyond > 0 or self._ties) and not self._problem.coupled)):
            run.prove(min(bound + beyond, self._best_of_listed(), run.cost))
            self.settled = bound + beyond > run.cost + margin / 2  # by more than rounding, or a tie may be unlisted

    def _expand_trees(self, nodes: int, gap: float, margin: float) -> None:
        """Each tree's share of the nodes follows the part of the bound that it still holds back."""
        trees = [tree for tree in self._trees if len(tree.bounds)]
        # Until every lowest value is certain, only the trees in doubt raise the bound.
        trees = [tree for tree in trees if tree.bounds.min() < tree.lowest + min(margin, 0)] or trees
        held = np.array([max(tree.lowest - tree.bounds.min(), 0.0) + _LEAST_HELD * abs(gap) + TINY for tree in trees])
        quotas = np.minimum(self._workers.quotas(len(trees)), (nodes * held / held.sum()).astype(np.int64) + 1).tolist()
        order: list[int] = np.argsort(-held).tolist()
        most_listed = max(_MOST_LISTED // (len(self._trees) if self._problem.coupled else 1), _LEAST_LISTED)

        def task(number: int) -> int:
            return trees[order[number]].expand(quotas[order[number]], gap, most_listed, self._workers.halt)

        expanded = sum(self._workers.map(task, len(trees)))
        self._run.spend(expanded)
        self.nodes += expanded

    def _best_of_listed(self) -> float:
        problem = self._problem
        listed = [score_patterns(problem, s, np.unique(tree.listed, axis=0)) for s, tree in enumerate(self._trees)]
        return best_of_patterns(
            problem, self._run, listed if problem.coupled else [own.pareto(problem) for own in listed]
        )
