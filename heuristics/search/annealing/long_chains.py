"""The step of long chains over whole plans, which are steered to the target, and whose results are recombined.

It serves wide services and side constraints, where short chains on one service at a time do not get far.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.tolerances import SEARCH
from heuristics.search.annealing.chains import Chain, has_wide_service, log_uniform
from heuristics.search.annealing.levels import LevelSearch
from heuristics.search.annealing.rounds import Round
from heuristics.search.annealing.steering import Steering
from heuristics.search.kernels.records import Mix


@dataclass(frozen=True)
class LongChainParameters:
    """Tuned on generated networks. The unit of energy is the median change that a flip makes to the Lagrangian."""

    lengths: tuple[float, float] = (10.0, 120.0)
    """Of the first chain and of the longest, against the first chain on a single service."""
    growth: float = 1.5
    """Chains grow by the round's length to this power."""
    temperature: tuple[float, float] = (2.0, 6.0)
    """The range of units of temperature, in that unit."""
    penalised_temperature: tuple[float, float] = (1.0, 4.0)
    """The same under side constraints."""
    paying_temperature: tuple[float, float] = (0.5, 1.5)
    """The same where closures pay for themselves. A flip then changes a whole fixed cost, and a good swap far less."""
    reheat: float = 8.0
    """Every other chain starts up to this much hotter and ends as cold, since the largest loads are slow to move."""
    stiffness: float = 0.006
    """The quadratic penalty, in that unit per squared typical benefit."""
    near: float = 0.7
    """The share of swaps that are between neighbours."""
    focus: float = 0.97
    """The share of moves that start near the one before."""
    per_open: float = 16.0
    """A sweep has at most this many proposals for each open offer."""
    elite: int = 8
    """The latest chains' plans that are kept as donors."""
    first_gain: float = 0.02
    """The descent before the first chains goes on while a round saves this share of the cost."""
    graft_sweeps: float = 20.0
    """The length of a recombination."""


TUNED = LongChainParameters()


def needs_long_chains(problem: Problem, run: Run) -> bool:
    """Whether the problem is one for this step."""
    return problem.constraints.has_side_constraints or has_wide_service(problem, run)


class LongChains:
    """Its chains flip the offers of wide services. With facility benefits or side constraints, they flip all."""

    def __init__(self, levels: LevelSearch, mix: Mix) -> None:
        self._levels, chains = levels, levels.chains
        self._chains, self._problem, self._run = chains, chains.problem, chains.run
        self._mix = replace(mix, near=TUNED.near, focus=TUNED.focus, balanced=True)
        wide = chains.tables.wide[self._problem.network.offer_service]
        self._free = self._problem.constraints.free & (wide | self._problem.has_shared_benefits | chains.is_penalised)
        self._offers = np.flatnonzero(self._free)
        self._steering = Steering(chains, self._free, levels.price, TUNED.stiffness)
        self._sweep = 1.0  # its proposals for each free offer
        self._elite: deque[Bools] = deque(maxlen=TUNED.elite)

    def improve(self, this_round: Round) -> None:
        """Several services may sit at the wrong levels, so one chain starts from other levels than the incumbent's."""
        levels, run = self._levels, self._run
        starts = [run.plan] * len(self._chains.lanes)
        if len(self._problem.spans) > 1:
            starts[-1] = levels.variant() if this_round.number else levels.first_plan
        first, longest = TUNED.lengths
        sweeps = this_round.first_sweeps * min(first * this_round.length**TUNED.growth, longest)
        plans = self._anneal(starts, np.append(this_round.cooling, 0.0), sweeps)
        levels.follow(run.plan, plans)

    def _begin(self) -> bool:
        """Fit the chains to the incumbent, and descend from it if none has run yet. Return whether there was time."""
        run = self._run
        self._chains.approximate(run.plan)
        if run.done:
            return False
        self._sweep = min(TUNED.per_open * ((~run.plan)[self._free].sum() + 1) / max(len(self._offers), 1), 1.0)
        self._steering.measure(run.plan, self._offers)
        if not self._elite:
            self._recombine([run.plan], TUNED.first_gain)
        return True

    def _anneal(self, starts: Sequence[Bools], temperatures: Floats, sweeps: float) -> list[Bools]:
        """Run a chain from each start, recombine, and offer the run the best. Return the chains' plans."""
        chains, run, steering = self._chains, self._run, self._steering
        if not self._begin():
            return []
        planned, units = [], TUNED.penalised_temperature if chains.is_penalised else TUNED.temperature
        if self._problem.has_fixed_costs:
            units = TUNED.paying_temperature
        for number, start in enumerate(starts):
            scale = steering.unit * log_uniform(run.rng, units)
            if number % 2:
                scale = scale * log_uniform(run.rng, (1.0, TUNED.reheat)) ** np.linspace(1, 0, len(temperatures))
            goal = steering.goal(self._sweep * len(self._offers))
            planned.append(Chain(start, goal, scale * temperatures, sweeps * self._sweep))
        incumbent, endings = run.plan, chains.whole(planned, self._mix, chains.scope(self._free))
        steering.price = min(endings, key=lambda ending: ending.best_cost).price
        chains.offer_best(endings)
        plans = [ending.outcome for ending in endings]
        steering.merge_blocks([incumbent, *plans, *(ending.plan for ending in endings)])
        self._elite.extend([incumbent, *plans] if run.plan is not incumbent else plans)
        self._recombine(self._elite)
        return plans

    def _recombine(self, donors: Sequence[Bools], least_gain: float = SEARCH) -> None:
        """Graft parts of the donors on to the incumbent, for as long as that saves this share of its cost."""
        run, steering, cost = self._run, self._steering, np.inf
        sweeps, sweep = TUNED.graft_sweeps * self._sweep**0.5, self._sweep * len(self._offers)
        while run.cost < cost * (1 - least_gain) and not run.done:
            cost = run.cost
            chain = steering.grafting(run.plan, donors, self._offers, sweeps, sweep)
            endings = steering.graft([chain] * len(self._chains.lanes), self._mix)
            donors = [*donors, *(ending.outcome for ending in endings)]
