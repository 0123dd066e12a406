"""The neighbourhood bound. `docs/algorithms.md` derives it, with a small example.

Each offer has a table with an entry for every way to close a few of its neighbours. The bound is the sum of the tables'
least entries, plus λ × the target and μ × each service's demand. A *pass* chooses the scopes, builds the tables, and
raises that sum by messages at a falling temperature. Each pass has larger tables than the last.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from importlib import import_module
from itertools import chain

import numpy as np

from heuristics.bounds.linear.bound import Line
from heuristics.bounds.neighbourhoods import messages, tables
from heuristics.bounds.neighbourhoods.catchments import Catchment, Charges, catchments, charges
from heuristics.bounds.neighbourhoods.messages import (
    BENEFIT,
    BENEFIT_SQUARED,
    CLOSING,
    LOAD,
    LOAD_SQUARED,
    PRODUCT,
    Graph,
)
from heuristics.bounds.neighbourhoods.scopes import ranked_candidates, scope_sizes
from heuristics.compiled.jit import compiled_for
from heuristics.compiled.loading import loading
from heuristics.model.arrays import Floats, Ints
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.running.workers import Workers
from heuristics.model.tolerances import CANCELLATION, PROOF, ROUNDING, TINY
from heuristics.reallocation.ranked.family import Ranked
from heuristics.search.annealing.chains import typical_benefit


@dataclass(frozen=True)
class NeighbourhoodParameters:
    """Tuned on generated networks. The unit of temperature is about what one closure costs."""

    entries: tuple[int, ...] = (1 << 8, 1 << 10, 1 << 12, 1 << 13, 1 << 14, 1 << 14, 1 << 15, 1 << 16)
    """For each offer on average, in each pass."""
    hopeless: float = 30.0
    """No more passes follow one that leaves this many times the gap that another bound leaves."""
    temperature: float = 0.2
    """At the start of a pass."""
    cooling: float = 0.96
    """The factor on it after each sweep."""
    exchanges: int = 2
    """Times that each edge is visited in a sweep."""
    patience: int = 10
    least_gain: float = 0.02
    """A pass ends once it is cold, and `patience` sweeps have closed less than this share of the gap."""
    cold: float = 0.02
    incumbent: float = 0.2
    """In the chance that an offer closes, by which scopes are chosen: the weight of the best plan, and"""
    even: float = 0.2
    """that of an even chance for all. The rest is the last pass's own solution."""
    momentum: float = 0.9
    """The share of a price's last step that is added to the next."""
    price_step: float = 0.1
    """The most that a sweep moves λ, as a share of itself, and μ, as a share of its range."""


TUNED = NeighbourhoodParameters()
_MOST_OFFERS, _MOST_PAIRS = 4000, 60_000_000  # of a service, since some arrays are offers by offers, or by groups
_MOST_ENTRIES = 12_000_000  # of all tables, at 16 bytes each
_OFFERS_PER_STEP = 32  # that are set up between two looks at the clock
_LEAST_NODES = 10  # starting the threads of a sweep is about as much work as so many nodes of a tree
_ENTRIES_PER_NODE = 20_000  # a sweep over so many entries is about as much work as a node of a tree


def can_bound_by_neighbourhoods(problem: Problem) -> bool:
    """Whether the rule is ranked, the cost is linear, and the set-up fits in memory."""
    offers = np.diff(problem.network.service_start)
    groups = np.array([len(problem.rule.groups(service).demand) for service in range(len(offers))])
    fits = offers.max() <= _MOST_OFFERS and (offers * groups).max() <= _MOST_PAIRS
    return bool(problem.rule.guarantees.ranked and not problem.own_cost and fits)


class NeighbourhoodBound:
    """Call `set_up`, and then `make_pass` any number of times, for any targets. Both pause often, and yield their work.

    `line` is the best bound of the last pass, for all targets, and `value` is its bound at the pass's own.
    """

    def __init__(self, problem: Problem) -> None:
        assert isinstance(problem.rule, Ranked)
        self._problem, self._rule = problem, problem.rule
        network = problem.network
        self._catchments: list[Catchment] = []
        self._charges: list[Charges] = []
        self._constant = 0.0  # the cost that every plan has
        # Benefit that a plan forgoes costs this weight. So the tables count benefit at λ plus it, against a constant.
        self._weight = problem.settings.benefit_weight
        self._demand = network.demand.sum(axis=0)
        self._cheapest = np.minimum.reduceat(network.expansion_cost, network.service_start[:-1])
        self._price, self._mu = 0.0, np.zeros(len(self._demand))
        self._change = np.zeros(1 + len(self._mu))  # the last step of λ and of each μ
        self._closing: Floats | None = None  # (N) how far the last pass closed each offer
        self._passed_target = np.nan
        self._unvisited = _each_catchment(problem.rule, len(problem.spans))
        self.line, self.value = Line(0.0, 0.0), 0.0

    def set_up(self) -> Iterator[int]:
        """Find each offer's catchment, and each service's charges. It goes on from where an earlier call was left."""
        for service, number, catchment in self._unvisited:
            if number == 0:
                constant, own = charges(self._problem, self._rule, service)
                self._constant += constant
                self._charges.append(own)
            self._catchments.append(catchment)
            if not number % _OFFERS_PER_STEP:
                yield _OFFERS_PER_STEP

    def passes(self, run: Run, spread: Callable[[], tuple[Floats, float]]) -> Iterator[int]:
        """Passes with ever larger tables, while the gap is within reach of the run's other bounds.

        `spread` gives the `benefit` and the `price` for each.
        """
        offers = self._problem.network.offer_count
        for per_offer in TUNED.entries:
            yield from self.make_pass(run, *spread(), per_offer * offers)
            if run.cost - self.value > TUNED.hopeless * (run.cost - (run.bound or 0.0)):
                return

    def make_pass(self, run: Run, benefit: Floats, price: float, entries: float) -> Iterator[int]:
        """A pass at the run's target, with tables of about this many entries in all, and a first guess at the price.

        `benefit` (N) must undervalue no plan. The run must have a plan, and is left to the caller to prove.
        """
        problem = run.problem
        if problem.needed != self._passed_target:
            self._passed_target, self._price, self._closing = problem.needed, price, None
            assert run.best
            self._mu = self._cheapest / 2 * (np.bincount(problem.network.offer_service, run.best.added) > 0)
        self.line, self.value = Line(0.0, 0.0), 0.0
        graph, edges = yield from self._build(run, benefit, min(entries, _MOST_ENTRIES))
        sweeper = _Sweeper(graph, edges, run)
        closures = max(int(run.plan.sum()), 1)
        worth = (self._price + self._weight) * typical_benefit(benefit)
        unit = max(worth, (run.cost - self._constant) / closures, np.sqrt(TINY))
        temperature, history = TUNED.temperature * unit, list[float]()
        while self.value < run.cost * (1 - PROOF) and temperature > ROUNDING * unit:
            if not sweeper.rebuild(self._price + self._weight, self._mu, temperature):
                return
            history.append(max(self._take_bound(problem, graph, benefit), *history[-1:], -np.inf))
            if temperature < TUNED.cold * unit and self._has_stalled(history, run.cost):
                break
            if not sweeper.exchange(temperature):
                return
            self._step_prices(problem, graph, temperature, unit / typical_benefit(benefit))
            temperature *= TUNED.cooling
            yield int(graph.start[-1]) // _ENTRIES_PER_NODE + _LEAST_NODES
        closing = graph.moments[:, CLOSING]
        self._closing = closing if self._closing is None else (closing + self._closing) / 2
        yield 1

    @staticmethod
    def _has_stalled(history: list[float], cost: float) -> bool:
        if len(history) <= TUNED.patience:
            return False
        return history[-1] - history[-1 - TUNED.patience] < TUNED.least_gain * (cost - history[-1])

    def _build(self, run: Run, benefit: Floats, entries: float) -> Generator[int, None, tuple[Graph, Ints]]:
        problem, plan = self._problem, run.plan
        last = plan if self._closing is None else self._closing
        even = float(np.clip(plan.mean(), 0.2, 0.8))
        chance = TUNED.incumbent * plan + TUNED.even * even + (1 - TUNED.incumbent - TUNED.even) * last
        orders, gains = [], []
        for offer, catchment in enumerate(self._catchments):
            order, gain = ranked_candidates(catchment, chance[problem.spans[problem.network.offer_service[offer]]])
            orders.append(order)
            gains.append(gain * (1 - chance[offer]))
            if not offer % _OFFERS_PER_STEP:
                yield _OFFERS_PER_STEP
        chosen = [order[:size] for order, size in zip(orders, scope_sizes(gains, entries), strict=True)]
        scopes, bits = tables.scope_matrix(problem, self._catchments, chosen)
        by_table: list[Ints] = []
        for own_edges in chain.from_iterable(tables.service_edges(scopes, span) for span in problem.spans):
            by_table.append(own_edges)
            if not len(by_table) % _OFFERS_PER_STEP:
                yield _OFFERS_PER_STEP
        edges = np.concatenate(by_table)
        graph = tables.empty_graph(problem, benefit, scopes, bits, edges)
        for span, own in zip(problem.spans, self._charges, strict=True):
            tables.place_charges(graph, scopes, span, own)
        for offer, catchment in enumerate(self._catchments):
            tables.fill_table(problem, graph, offer, catchment, chosen[offer])
            if not offer % _OFFERS_PER_STEP:
                yield _OFFERS_PER_STEP
        return graph, edges

    def _take_bound(self, problem: Problem, graph: Graph, benefit: Floats) -> float:
        """Return the bound that the tables give now, and keep it if it is the best."""
        terms = [self._constant, self._weight * problem.total_benefit, self._mu @ self._demand, graph.lowest.sum()]
        largest_messages = np.maximum.reduceat(np.abs(graph.message), graph.message_start[:-1]).sum()
        magnitude = (
            np.abs(terms).sum() + np.abs(graph.lowest).sum() + self._price * benefit.sum() + 2 * largest_messages
        )
        intercept = float(sum(terms) - CANCELLATION * magnitude - ROUNDING * self._constant)
        if (value := intercept + self._price * (problem.needed - problem.tolerance)) > self.value:
            self.line, self.value = Line(intercept, self._price), value
        return value

    def _step_prices(self, problem: Problem, graph: Graph, temperature: float, least_price: float) -> None:
        """A Newton step on λ and each μ. The dual's slopes are what the tables lack in benefit and in load on average,
        and its curvature is their covariance over the temperature."""
        moments, scale = graph.moments, np.log(2) / temperature

        def by_service(values: Floats) -> Floats:
            return np.bincount(graph.service, values).astype(float)

        benefit, load = moments[:, BENEFIT], moments[:, LOAD]
        lacking, unserved = problem.needed - benefit.sum(), self._demand - by_service(load)
        of_benefit = scale * np.maximum(moments[:, BENEFIT_SQUARED] - benefit**2, 0).sum()
        of_both = scale * by_service(moments[:, PRODUCT] - benefit * load)
        of_load = scale * by_service(np.maximum(moments[:, LOAD_SQUARED] - load**2, 0))
        is_free = np.where(unserved > 0, self._mu < self._cheapest, self._mu > 0)
        inverse = is_free / (of_load + np.sqrt(TINY))
        curvature = max(of_benefit - of_both**2 @ inverse, of_benefit / 10, np.sqrt(TINY))
        most = TUNED.price_step * np.append(max(self._price, TUNED.price_step * least_price), self._cheapest)
        of_price = np.clip((lacking - of_both @ (inverse * unserved)) / curvature, -min(most[0], self._price), most[0])
        newton = np.append(of_price, inverse * (unserved - of_both * of_price))
        # Messages undo most of each step's effect on the tables, so steps that keep their direction gather momentum.
        self._change = np.clip(newton + TUNED.momentum * self._change * (newton * self._change > 0), -most, most)
        self._price = max(self._price + float(self._change[0]), 0.0)
        self._mu = np.clip(self._mu + self._change[1:], 0, self._cheapest)


def _each_catchment(rule: Ranked, services: int) -> Iterator[tuple[int, int, Catchment]]:
    """Each offer's service, its number within that, and its catchment."""
    for service in range(services):
        for number, catchment in enumerate(catchments(rule, service)):
            yield service, number, catchment


def _to_and_fro(edges: Ints) -> Ints:
    """The edges in the order in which a sweep visits them: forwards, then backwards, and so on."""
    return np.concatenate([edges[::-1] if turn % 2 else edges for turn in range(TUNED.exchanges)])


class _Sweeper:
    """Runs the kernels on two parts of a graph at once. Each method returns whether there was time to finish."""

    def __init__(self, graph: Graph, edges: Ints, run: Run) -> None:
        self._graph, self._workers = graph, Workers(run)
        with run.paused():
            import_module("scipy.sparse.csgraph")  # which `two_parts` needs, and which takes half a second
        *parts, (none, between) = tables.two_parts(graph, edges)
        self._between = np.tile(between, TUNED.exchanges)
        self._parts = [(own_tables, _to_and_fro(own_edges)) for own_tables, own_edges in parts]
        self._scratch = [tables.make_scratch(int(graph.bits.max())) for _ in self._parts]
        work, halt = self._scratch[0], self._workers.halt
        with loading(run):
            compiled_for(messages.rebuild, graph, none, 0.0, np.zeros(0), 0.0, work, halt)
            compiled_for(messages.exchange, graph, none, 0.0, work, halt)
            compiled_for(messages.measure, graph, none, work, halt)

    def _on_parts(self, task: Callable[[int], None], count: int = 2) -> bool:
        def finishes(part: int) -> bool:
            task(part)
            return not self._workers.halt[0]

        return sum(self._workers.map(finishes, count)) == count

    def rebuild(self, price: float, mu: Floats, temperature: float) -> bool:
        """Sum up every table afresh."""
        graph, halt = self._graph, self._workers.halt
        return self._on_parts(
            lambda part: messages.rebuild(
                graph, self._parts[part][0], price, mu, temperature, self._scratch[part], halt
            )
        )

    def exchange(self, temperature: float) -> bool:
        """Visit every edge, and then measure the tables."""
        graph, halt = self._graph, self._workers.halt

        def across(_: int) -> None:
            messages.exchange(graph, self._between, temperature, self._scratch[0], halt)

        def within(part: int) -> None:
            own_tables, own_edges = self._parts[part]
            messages.exchange(graph, own_edges, temperature, self._scratch[part], halt)
            messages.measure(graph, own_tables, self._scratch[part], halt)

        return self._on_parts(across, 1) and self._on_parts(within)
