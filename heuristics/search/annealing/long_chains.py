"""The step of long chains over whole plans, which are steered to the target, and whose results are recombined.

It serves wide services and side constraints, where short chains on one service at a time do not get far. Distant parts
of a network hardly interact. So a chain leaves some parts better than the incumbent has them and some worse, and
grafting only the better ones on gains far more than keeping the better of two whole plans.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from heuristics.compiled.jit import compiled_for
from heuristics.compiled.loading import loading
from heuristics.decomposition.blocks import BlockPool
from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.tolerances import SEARCH, TINY
from heuristics.search.annealing.chains import Chain, has_wide_service, log_uniform, plan_goal, typical_benefit
from heuristics.search.annealing.levels import LevelSearch
from heuristics.search.annealing.rounds import Round
from heuristics.search.kernels.deltas import try_moves
from heuristics.search.kernels.records import Goal, Mix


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
    steering: float = 1.0
    """Multiplier updates per sweep."""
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
    graft_share: float = 0.7
    """Of its proposals; the others are plain moves, which repair the seams and the benefit."""
    graft_temperature: float = 0.01
    """Its starting temperature, in the unit of energy."""


TUNED = LongChainParameters()
_GRAFT_COOLING = np.linspace(1, 0, 4)


def needs_long_chains(problem: Problem, run: Run) -> bool:
    """Whether the problem is one for this step."""
    return problem.constraints.has_side_constraints or has_wide_service(problem, run)


class LongChains:
    """Its chains flip the offers of wide services. With facility benefits or side constraints, they flip all."""

    def __init__(self, levels: LevelSearch, mix: Mix) -> None:
        self._levels, chains = levels, levels.chains
        self._chains, self._problem, self._run = chains, chains.problem, chains.run
        self._mix, self.price = replace(mix, near=TUNED.near, focus=TUNED.focus, balanced=True), levels.price
        wide = chains.tables.wide[self._problem.network.offer_service]
        self._free = self._problem.constraints.free & (wide | self._problem.has_shared_benefits | chains.is_penalised)
        self._typical = typical_benefit(self._problem.offer_benefit[self._free])
        self._unit, self._sweep = 0.0, 1.0
        self._elite: deque[Bools] = deque(maxlen=TUNED.elite)
        has_blocks = self._problem.constraints.links_services and not self._problem.has_shared_benefits
        self._blocks = BlockPool(self._problem) if has_blocks else None

    def improve(self, this_round: Round) -> None:
        """Several services may sit at the wrong levels, so one chain starts from other levels than the incumbent's."""
        levels, run = self._levels, self._run
        starts = [run.plan] * len(self._chains.lanes)
        if len(self._problem.spans) > 1:
            starts[-1] = levels.variant() if this_round.number else levels.first_plan
        first, longest = TUNED.lengths
        sweeps = this_round.first_sweeps * min(first * this_round.length**TUNED.growth, longest)
        plans = self.anneal(starts, np.append(this_round.cooling, 0.0), sweeps)
        levels.follow(run.plan, plans)

    def begin(self) -> bool:
        """Fit the chains to the incumbent, and descend from it if none has run yet. Return whether there was time."""
        run = self._run
        self._chains.approximate(run.plan)
        if run.done:
            return False
        self._measure(run.plan)
        if not self._elite:
            self.recombine([run.plan], TUNED.first_gain)
        return True

    def anneal(self, starts: Sequence[Bools], temperatures: Floats, sweeps: float) -> list[Bools]:
        """Run a chain from each start, recombine, and offer the run the best. Return the chains' plans."""
        chains, run = self._chains, self._run
        if not self.begin():
            return []
        planned, units = [], TUNED.penalised_temperature if chains.is_penalised else TUNED.temperature
        if self._problem.has_fixed_costs:
            units = TUNED.paying_temperature
        for number, start in enumerate(starts):
            scale = self._unit * log_uniform(run.rng, units)
            if number % 2:
                scale = scale * log_uniform(run.rng, (1.0, TUNED.reheat)) ** np.linspace(1, 0, len(temperatures))
            planned.append(Chain(start, self._goal(), scale * temperatures, sweeps * self._sweep))
        incumbent, endings = run.plan, chains.whole(planned, self._mix, chains.scope(self._free))
        self.price = min(endings, key=lambda ending: ending.best_cost).price
        chains.offer_best(endings)
        plans = [ending.outcome for ending in endings]
        self._merge_blocks([incumbent, *plans, *(ending.plan for ending in endings)])
        self._elite.extend([incumbent, *plans] if run.plan is not incumbent else plans)
        self.recombine(self._elite)
        return plans

    def _merge_blocks(self, plans: Sequence[Bools]) -> None:
        """Offer the run the best plan that takes each block of linked services from any plan so far."""
        if self._blocks and len(self._blocks) > 1 and not self._run.spent:
            self._blocks.add(plans)
            if (merged := self._blocks.merge(self._run)) is not None:
                self._run.offer(merged)

    def recombine(self, donors: Sequence[Bools], least_gain: float = SEARCH) -> None:
        """Graft parts of the donors on to the incumbent, for as long as that saves this share of its cost."""
        chains, run, cost = self._chains, self._run, np.inf
        share, mix = TUNED.graft_share, self._mix
        mix = replace(mix, graft=share, swap=mix.swap * (1 - share), facility=mix.facility * (1 - share))
        temperatures = self._unit * TUNED.graft_temperature * _GRAFT_COOLING
        while run.cost < cost * (1 - least_gain) and not run.done:
            cost = run.cost
            chain = Chain(run.plan, self._goal(), temperatures, TUNED.graft_sweeps * self._sweep**0.5)
            endings = chains.whole([chain] * len(chains.lanes), mix, chains.scope(self._free, donors))
            chains.offer_best(endings)
            donors = [*donors, *(ending.outcome for ending in endings)]

    def _goal(self) -> Goal:
        stiffness = TUNED.stiffness * self._unit / self._typical**2
        steering = TUNED.steering / (self._sweep * self._free.sum())
        return plan_goal(self._problem, price=self.price, stiffness=stiffness, steering=steering)

    def _measure(self, plan: Bools) -> None:
        """Set the length of a sweep, and the unit of energy from the flips of a plan."""
        self._sweep = min(TUNED.per_open * ((~plan)[self._free].sum() + 1) / self._free.sum(), 1.0)
        walk, flips = self._chains.walk_from(plan), np.flatnonzero(self._free)[:, None]
        changes = np.full((2, len(flips)), np.inf)
        with loading(self._run):
            compiled_for(try_moves, walk, flips, False, changes)
        if walk.total < np.inf:
            walk.quota = self._run.evaluations_left
            self._run.spend(try_moves(walk, flips, False, changes))
        energies = np.abs(changes[0] - self.price * changes[1])
        energies = energies[np.isfinite(energies) & (energies > 0)]
        self._unit = float(np.median(energies)) if energies.size else max(self.price * self._typical, np.sqrt(TINY))
