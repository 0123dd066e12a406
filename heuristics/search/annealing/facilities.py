"""The step that chooses which facilities shut: chains over whole plans, at the merge's price."""

from dataclasses import dataclass

from heuristics.search.annealing.chains import Chain, log_uniform, surplus_goal
from heuristics.search.annealing.levels import LevelSearch
from heuristics.search.annealing.rounds import Round
from heuristics.search.kernels.records import Mix

_VARIANT_STARTS = 0.6  # at full diversification, the share of chains that start from other levels than the incumbent's
_TEMPERATURE = (0.75, 5.5)  # the range of a chain's unit of temperature, in the worth of a typical offer's benefit
_SURPLUS = (0.01, 0.2)  # the range of the surplus, as a share of the target, at which the penalty cancels the price


@dataclass(frozen=True)
class FacilityChains:
    """The pool then follows the facilities that the best chain has shut."""

    levels: LevelSearch
    mix: Mix

    def improve(self, this_round: Round) -> None:
        """Run the same chain in each lane."""
        chains = self.levels.chains
        endings = chains.whole([plan_chain(self.levels, this_round)] * len(chains.lanes), self.mix)
        chains.offer_best(endings)
        self.levels.follow(min(endings, key=lambda ending: ending.energy).plan)


def plan_chain(levels: LevelSearch, this_round: Round) -> Chain:
    """A chain over whole plans, from the incumbent or a variant of it."""
    problem, run = levels.chains.problem, levels.chains.run
    start = levels.variant() if run.rng.random() < _VARIANT_STARTS * levels.diversification else run.plan
    surplus = max(problem.needed, levels.typical_benefit) * float(log_uniform(run.rng, _SURPLUS))
    unit = levels.worth * levels.typical_benefit * log_uniform(run.rng, _TEMPERATURE)
    return Chain(start, surplus_goal(problem, levels.price, surplus), unit * this_round.temperatures, this_round.sweeps)
