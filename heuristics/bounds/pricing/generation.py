"""Column generation: the spread of facility benefits over offers that gives the highest Lagrangian bound.

Annealing finds the columns, so the value that it arrives at is only an estimate. The trees then prove a bound.

The master has a pattern for each service, the target, and for each offer "a facility shuts only if this offer closes",
whose duals are the spread. Each round maximises the dual over the known columns by L-BFGS, with each minimum softened,
and less so than in the round before. It then anneals each service at those prices, and adds its best patterns.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from heuristics.bounds.pricing.columns import Branch, Columns, Prices, RestrictedMaster
from heuristics.decomposition.patterns import Patterns, score_patterns
from heuristics.decomposition.pool import empty_table, table_bits
from heuristics.model.arrays import Bools, Floats
from heuristics.model.tolerances import TINY
from heuristics.search.annealing.chains import Chain, Chains, level_goals, log_uniform, typical_benefit
from heuristics.search.kernels.records import Mix


@dataclass(frozen=True)
class GenerationParameters:
    """Tuned on generated networks. The unit is the price of a typical offer."""

    columns: int = 150
    """Of each service, in the restricted master."""
    steps: int = 20
    """Of L-BFGS, in a round."""
    radius: float = 15.0
    """The most that a round moves a price, as a multiple of its softness."""
    levels: int = 64
    """A round notes a service's best pattern at each of this many levels of benefit."""
    new: int = 16
    """The best of those, which become columns."""
    chains: int = 4
    """For each service and round."""
    sweeps: float = 5.0
    temperature: tuple[float, float] = (0.01, 0.2)
    """The range of starting temperatures."""


TUNED = GenerationParameters()
_COOLING = np.append(np.geomspace(1, 0.1, 4), 0.0)
_MIX = Mix(swap=0.5, screening=0.08)


@dataclass(frozen=True)
class Estimate:
    """What a round leaves: the prices, the bound that the known columns suggest, and how far each facility shuts."""

    prices: Prices
    value: float
    shutting: Floats


class ColumnGeneration:
    """Its columns serve every branch."""

    def __init__(self, chains: Chains, unit: float) -> None:
        self._chains, self._problem, self._run, self._unit = chains, chains.problem, chains.run, unit
        self.columns = Columns(self._problem)

    def seed(self, fronts: Sequence[Patterns]) -> Iterator[bool]:
        """Add the search's patterns, and those that keep one offer, which chains seldom reach, with pauses."""
        for service, front in enumerate(fronts):
            self.columns.add(service, front.closed, front.cost)
            self.learn(service, ~np.eye(front.closed.shape[1], dtype=bool))
            yield True

    def learn(self, service: int, closed: Bools) -> None:
        """Score some of a service's patterns (k, n), and add those that are allowed."""
        scored = score_patterns(self._problem, service, closed, with_travel=False)
        self.columns.add(service, scored.closed, scored.cost)

    def round(self, branch: Branch, prices: Prices, softness: float) -> Estimate:
        """Improve the prices on the columns known, and then look for columns that those prices favour."""
        problem, unit = self._problem, self._unit
        required, (price, amount) = branch.required(problem), prices.of_offers(problem, branch)
        closed, cost = [], []
        for service, span in enumerate(problem.spans):
            own, costs, _ = self.columns.lowest(service, price * amount, required, TUNED.columns)
            closed.append(own if len(own) else required[None, span])
            cost.append(costs if len(own) else np.array([self._run.cost]))
        master = RestrictedMaster(problem, branch, closed, cost)
        prices = master.improve(prices, unit, softness * unit, TUNED.radius * softness * unit, TUNED.steps)
        self._search(branch, prices)
        return Estimate(prices, self._value(branch, prices), master.evaluate(prices, softness * unit)[2])

    def _value(self, branch: Branch, prices: Prices) -> float:
        """The bound at these prices, were there no better columns."""
        problem = self._problem
        price, required = np.multiply(*prices.of_offers(problem, branch)), branch.required(problem)
        lowest = [self.columns.lowest(s, price, required, 1)[2].min(initial=np.inf) for s in range(len(problem.spans))]
        return float(prices.benefit * branch.needed(problem) + sum(lowest) + problem.facility_cost[~branch.shut].sum())

    def _search(self, branch: Branch, prices: Prices) -> None:
        """Anneal each service at these prices, and keep the best patterns seen."""
        problem = self._problem
        required, (price, spread) = branch.required(problem), prices.of_offers(problem, branch)
        table = empty_table(problem, spread, TUNED.levels, TINY, required)
        chains = {s: self._aimed(s, price, spread, required) for s in range(len(problem.spans))}
        self._chains.by_service(table, chains, _MIX, spread)
        for service, span in enumerate(problem.spans):
            rows = slice(*table.start[service : service + 2])
            values = table.cost[rows] - price * table.benefit[rows]
            best = np.argsort(values)[: min(TUNED.new, np.isfinite(values).sum())]
            self.columns.add(service, table_bits(table, service, span)[best], table.cost[rows][best])

    def _aimed(self, service: int, price: float, spread: Floats, required: Bools) -> list[Chain]:
        """One chain from the best column, and the others from the best at levels of benefit drawn at random."""
        rng, span = self._run.rng, self._problem.spans[service]
        closed, _, values = self.columns.lowest(service, price * spread, required)
        if not len(closed):
            closed, values = required[None, span], np.zeros(1)
        levels, typical = closed @ spread[span], typical_benefit(spread[span])
        best = np.unique((levels / (2 * typical)).astype(int), return_index=True)[1]
        chances = 1 / (1 + (values[best] - values[0]) / self._unit) ** 2
        starts = [0, *rng.choice(best, TUNED.chains - 1, p=chances / chances.sum())]
        temperatures = self._unit * log_uniform(rng, TUNED.temperature, TUNED.chains)
        goals = level_goals(rng, levels[starts], price, temperatures, typical)
        return [
            Chain(closed[start], goal, temperature * _COOLING, TUNED.sweeps)
            for start, goal, temperature in zip(starts, goals, temperatures, strict=True)
        ]
