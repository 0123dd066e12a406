"""Chains over whole plans that are steered to the target, and the recombination of their results.

Distant parts of a network hardly interact. So a chain leaves some parts better than the incumbent has them and some
worse, and grafting only the better ones on gains far more than keeping the better of two whole plans.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heuristics.decomposition.blocks import BlockPool
from heuristics.model.arrays import Bools, Ints
from heuristics.model.tolerances import TINY
from heuristics.search.annealing.chains import Chain, Chains, Ending, plan_goal, typical_benefit
from heuristics.search.annealing.flips import flip_changes
from heuristics.search.kernels.records import Goal, Mix

# Tuned on generated networks.
_GRAFT_SHARE = 0.7  # of a recombination's proposals; the others are plain moves, which repair the seams and the benefit
_GRAFT_TEMPERATURE = 0.01  # at its start, in the unit of energy
_GRAFT_COOLING = np.linspace(1, 0, 4)


class Steering:
    """What such chains share. They flip the `free` offers (N).

    `price` is the target's multiplier, which a chain updates once in each sweep. `unit` is the unit of energy. The
    `stiffness` of the quadratic penalty is in that unit for each squared typical benefit.
    """

    def __init__(self, chains: Chains, free: Bools, price: float, stiffness: float) -> None:
        self.chains, self.free, self.price, self.unit = chains, free, price, 0.0
        self._problem, self._run, self._stiffness = chains.problem, chains.run, stiffness
        self.typical = typical_benefit(self._problem.offer_benefit[free])
        has_blocks = self._problem.constraints.links_services and not self._problem.has_shared_benefits
        self._blocks = BlockPool(self._problem) if has_blocks else None

    def measure(self, plan: Bools, offers: Ints) -> None:
        """Set the unit of energy to the median change that flipping one of these offers makes to the Lagrangian."""
        walk = self.chains.walk_from(plan)
        walk.quota = self._run.evaluations_left
        costs, benefits = flip_changes(walk, offers if walk.total < np.inf else offers[:0], self._run)
        energies = np.abs(costs - self.price * benefits)
        energies = energies[np.isfinite(energies) & (energies > 0)]
        self.unit = float(np.median(energies)) if energies.size else max(self.price * self.typical, np.sqrt(TINY))

    def goal(self, sweep: float) -> Goal:
        """For a chain whose sweeps have so many proposals."""
        stiffness = self._stiffness * self.unit / self.typical**2
        return plan_goal(self._problem, price=self.price, stiffness=stiffness, steering=1 / max(sweep, 1.0))

    def grafting(self, start: Bools, donors: Sequence[Bools], offers: Ints, sweeps: float, sweep: float) -> Chain:
        """A nearly cold chain that grafts the donors' parts around these offers. Run it by `graft`."""
        scope = replace(self.chains.scope(self.free, donors), offers=offers)
        return Chain(start, self.goal(sweep), self.unit * _GRAFT_TEMPERATURE * _GRAFT_COOLING, sweeps, scope)

    def graft(self, planned: Sequence[Chain], mix: Mix) -> list[Ending]:
        """Run such chains, and offer the run their best plans."""
        rest = 1 - _GRAFT_SHARE
        mix = replace(mix, graft=_GRAFT_SHARE, swap=mix.swap * rest, facility=mix.facility * rest)
        endings = self.chains.whole(planned, mix)
        self.chains.offer_best(endings)
        return endings

    def merge_blocks(self, plans: Sequence[Bools]) -> None:
        """Offer the run the best plan that takes each block of linked services from any plan so far."""
        if self._blocks and len(self._blocks) > 1 and not self._run.spent:
            self._blocks.add(plans)
            if (merged := self._blocks.merge(self._run)) is not None:
                self._run.offer(merged)
