"""A lower bound for networks too wide to enumerate, which tightens with work until it is a proof.

With the target relaxed at a price, the problem splits by service: no plan costs less than price × target plus each
service's lowest value, which is cost - price × benefit. A tree per service closes in on that lowest value, and then
lists every pattern near enough to it to be part of a better plan. Merging those lists closes the duality gap.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from heuristics.bounds.transportation.tree import TransportationTree
from heuristics.bounds.trees.branching import ServiceTables, expand
from heuristics.bounds.trees.relaxation import CLOSED, FREE, OPEN, Subproblem, make_node
from heuristics.bounds.trees.tree import PatternList, Tree, make_batch
from heuristics.compiled.jit import compiled_for
from heuristics.compiled.loading import loading
from heuristics.compiled.spare_core import compiling_ahead
from heuristics.decomposition.enumeration import free_counts
from heuristics.decomposition.merging import best_of_patterns
from heuristics.decomposition.patterns import Patterns, score_patterns
from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.running.workers import Workers
from heuristics.model.tolerances import CANCELLATION, PROOF, ROUNDING, TIE, TINY
from heuristics.reallocation.directed.family import Directed
from heuristics.search.annealing.chains import tables_of
from heuristics.search.kernels.tables import Tables

_MOST_NODE_BYTES = 200 << 20
_MOST_LISTED, _LEAST_LISTED = 40_000, 16  # patterns of a tree; with facility benefits, of all the trees together
_LEAST_HELD = 1e-3  # of the gap: every open tree gets work as if it held back this much of the bound
_MOST_OFFERS = 512  # that may close in a service, and
_MOST_PRODUCTS = 2e9  # pairs × offers: beyond either, one node takes too long for the time limit to hold
_GROWTH, _MOST_STEP = 0.3, 20_000  # a step expands this share of the nodes so far, and at most this many


def can_bound(problem: Problem, run: Run, *, however_slowly: bool) -> bool:
    """Whether the trees' bound is valid for the rule's family, and every service's nodes can be expanded."""
    if not (problem.rule.guarantees.monotone and problem.rule.guarantees.supermodular):
        return False
    offers = free_counts(problem)
    quick = offers.max() <= _MOST_OFFERS and (offers * problem.rule.reach.pair_counts()).max() <= _MOST_PRODUCTS
    return bool((quick or however_slowly) and not problem.own_cost and tables_of(problem, run).family.has_margins)


def compiling_trees_ahead(problem: Problem, run: Run) -> AbstractContextManager[None]:
    """Within this, a spare core compiles the trees' kernel while the search's are compiled."""
    tables = tables_of(problem, run)
    family = type(tables.family).__module__
    return compiling_ahead(expand, lambda: _examples(problem, tables), family) if run.jobs > 1 else nullcontext()


@dataclass(frozen=True)
class Relaxed:
    """The plans that make the `required` closures (N), for any target from `least` to `most`, at a `price` of benefit.

    `benefit` (N) must undervalue none of them. Each pays at least the `overhead`, for facilities whose benefit is not
    spread over their offers.
    """

    price: float
    benefit: Floats
    required: Bools
    least: float
    most: float
    overhead: float = 0.0


class LagrangianBound:
    """The trees of all services at one price, which start from `known` patterns that make the required closures.

    With `ties`, plans that only equal the cost to beat are listed too.
    """

    def __init__(
        self, problem: Problem, run: Run, relaxed: Relaxed, known: Sequence[Patterns], *, ties: bool = False
    ) -> None:
        self._problem, self._run, self.relaxed, self._ties = problem, run, relaxed, ties
        self._tables, self._workers = tables_of(problem, run), Workers(run)
        self._most = np.bincount(problem.network.offer_service, relaxed.benefit * ~problem.constraints.keep)
        with loading(run):
            self._trees = [self._root(service, patterns) for service, patterns in enumerate(known)]
        self._assumed = self.lowest
        self.nodes = 0  # expanded so far

    @property
    def exhausted(self) -> bool:
        """Whether more work at this price is of no use."""
        return all(tree.open_bound == np.inf for tree in self._trees) or self.full

    @property
    def full(self) -> bool:
        """Whether the trees have used up their memory."""
        return sum(tree.node_bytes for tree in self._trees) > _MOST_NODE_BYTES

    @property
    def lowest(self) -> float:
        """The sum of the lowest values found."""
        return sum(tree.lowest for tree in self._trees) + self.relaxed.overhead

    @property
    def outdated(self) -> bool:
        """Whether lower values have turned up since the start, so that patterns dropped before then may matter."""
        return self.lowest < self._assumed

    @property
    def intercept(self) -> float:
        """No plan costs less than this plus price × its target."""
        lowest = sum(min(tree.lowest, tree.unlisted) for tree in self._trees)
        return lowest + self.relaxed.overhead - self._rounding_error

    @property
    def _rounding_error(self) -> float:
        """The error of a bound. Each value is a cost less the worth of a benefit, and that worth is added again."""
        return CANCELLATION * (self.relaxed.price + self._problem.settings.benefit_weight) * self._problem.total_benefit

    @property
    def beyond(self) -> float:
        """A plan with a pattern that is not listed costs at least this much more than that bound."""
        return min(max(tree.unlisted - tree.lowest, 0.0) for tree in self._trees)

    def bound(self, target: float) -> float:
        """On the cost of every plan, for a target within the range."""
        return self.intercept + self.relaxed.price * target

    def window(self, target: float, cost: float) -> float:
        """How far above its service's lowest value a pattern may be, in a plan that beats this cost.

        It is below 0 if the lowest values found leave no such plan, and each tree then has a share of the slack.
        """
        gap = cost - self.relaxed.price * target - self.lowest + self._rounding_error
        if not self._ties:
            return (gap if gap > 0 else gap / len(self._trees)) - TIE * cost / len(self._trees)
        network = self._problem.network  # a node's bound is rounded relative to the cost of all demand
        rounding = ROUNDING * network.demand.sum() * network.expansion_cost.max()
        return float(max(gap, 0.0) + PROOF * (cost + self.relaxed.price * target) + rounding)

    def expand(self, window: float) -> int:
        """Take a step, dropping what is over `window` above its service's lowest value. Steps grow with the trees.

        Each tree's share of the nodes follows the part of the bound that it still holds back. Return how many in all.
        """
        trees = [tree for tree in self._trees if tree.open_bound < np.inf]
        # Until every lowest value is certain, only the trees in doubt raise the bound.
        doubt = min(window, 0.0) - TIE * self._run.cost / len(self._trees)
        trees = [tree for tree in trees if tree.open_bound < tree.lowest + doubt] or trees
        held = np.array([max(tree.lowest - tree.open_bound, 0.0) + _LEAST_HELD * abs(window) + TINY for tree in trees])
        shares = (min(_GROWTH * self.nodes, _MOST_STEP) * held / held.sum()).astype(np.int64) + 1
        quotas = np.minimum(self._workers.quotas(len(trees)), shares).tolist()
        order: list[int] = np.argsort(-held).tolist()
        most_listed = max(_MOST_LISTED // (1 if self._problem.is_separable else len(self._trees)), _LEAST_LISTED)

        def task(number: int) -> int:
            return trees[order[number]].expand(quotas[order[number]], window, most_listed, self._workers.halt)

        expanded = sum(self._workers.map(task, len(trees)))
        self._run.spend(expanded)
        self.nodes += expanded
        return expanded

    def best_patterns(self, count: int) -> list[Bools]:
        """The few patterns of lowest value that each tree has listed."""
        return [tree.listed[np.argsort(tree.values)[:count]] for tree in self._trees]

    def listed(self) -> list[Patterns]:
        """Every pattern that each tree has listed."""
        return [score_patterns(self._problem, s, np.unique(tree.listed, axis=0)) for s, tree in enumerate(self._trees)]

    def close_gap(self, target: float) -> float:
        """Offer the run the best plan that the lists make, and return a bound for its target, which is this one."""
        problem, listed = self._problem, self.listed()
        fronts = [own.pareto(problem) for own in listed] if self._problem.is_separable else listed
        return min(self.bound(target) + self.beyond, best_of_patterns(problem, self._run, fronts))

    def _root(self, service: int, known: Patterns) -> PatternList:
        problem, relaxed, span = self._problem, self.relaxed, self._problem.spans[service]
        least = relaxed.least - (self._most.sum() - self._most[service]) - 2 * problem.tolerance
        if self._problem.is_separable and not (self._ties or problem.settings.exactly) and not known.cost.all():
            # Nothing beats a free pattern but more benefit, and free patterns can be very many.
            least = max(least, known.benefit[known.cost == 0].max() + (problem.unit or 0.0) - problem.tolerance)
        root = np.where(relaxed.required[span], CLOSED, np.where(problem.constraints.keep[span], OPEN, FREE))
        root_bound, size = -relaxed.price * min(self._most[service], relaxed.most), problem.rule.typical_load[span]
        true_values = partial(_true_values, problem, relaxed, service)
        shared: dict[str, Any] = {
            "subproblem": Subproblem(service, relaxed.benefit[span], size, relaxed.price, least, relaxed.most),
            "listed": known.closed,
            "values": _values(problem, relaxed, service, known.closed, known.cost),
            "useless": 2 * (self._run.cost + relaxed.price * problem.total_benefit),
        }
        if isinstance(problem.rule, Directed):
            return TransportationTree(
                transportation=problem.rule.transportation(service),
                fixed=(problem.fixed_cost + problem.spread_cost(relaxed.benefit))[span],
                root=root.astype(np.int8),
                root_bound=root_bound,
                true_values=true_values,
                **shared,
            )
        self._tables.family.prepare(service)
        compiled_for(expand, *_examples(problem, self._tables))
        return Tree(
            tables=_service_tables(problem, self._tables, service, relaxed.benefit),
            scratch_per_offer=self._tables.family.margin_scratch,
            nodes=root[None].astype(np.int8),
            bands=np.array([[0.0, size.sum()]]),
            bounds=np.array([root_bound]),
            true_values=true_values if problem.constraints.has_side_constraints else None,
            **shared,
        )


def _values(problem: Problem, relaxed: Relaxed, service: int, closed: Bools, cost: Floats) -> Floats:
    """The values of a service's patterns (k, n), given their costs."""
    span = problem.spans[service]
    benefit = np.minimum(closed @ relaxed.benefit[span], relaxed.most)
    return np.asarray(cost + ~closed @ problem.spread_cost(relaxed.benefit)[span] - relaxed.price * benefit)


def _true_values(problem: Problem, relaxed: Relaxed, service: int, closed: Bools) -> Floats:
    """The same by the reference evaluator. They are infinite where the service's own constraints are broken."""
    return _values(problem, relaxed, service, closed, problem.score_patterns(service, closed).cost_if_allowed)


def _service_tables(problem: Problem, tables: Tables, service: int, benefit: Floats) -> ServiceTables:
    constraints, cover = problem.constraints, problem.constraints.cover[service]
    costs = replace(tables.costs, limit=constraints.limit, fixed=problem.fixed_cost + problem.spread_cost(benefit))
    return ServiceTables(tables.family.margin_tables(), costs, constraints.min_open[service], cover.start, cover.offer)


def _examples(problem: Problem, tables: Tables) -> tuple[Any, ...]:
    """Arguments of the types that the kernel gets."""
    none = np.zeros(0)
    batch = make_batch(np.zeros((0, 0), dtype=np.int8), np.zeros((0, 2)), none, 0.0)
    subproblem = Subproblem(0, none, none, 0, 0, 0)
    return (
        _service_tables(problem, tables, 0, problem.offer_benefit),
        subproblem,
        batch,
        *make_node(0, 0),
        np.zeros(1, dtype=bool),
    )
