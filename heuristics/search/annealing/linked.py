"""The step for linked services: kicks collapse or restore whole services, and each is followed up where it struck."""

from heuristics.model.problem import Problem
from heuristics.search.annealing.levels import LevelSearch
from heuristics.search.annealing.reannealing import Reannealing
from heuristics.search.annealing.rounds import Round
from heuristics.search.kicks import needs

# Tuned on generated networks, so that this step takes about as long as the long chains.
_KICKS, _SWEEPS = 12, 20.0  # in a batch, and the length of each one's chain
_BATCHES = 3.0  # for each unit by which a round is longer than the first, which is left to find a good plan to kick


def has_linked_services(problem: Problem) -> bool:
    """Whether any offer needs an offer of another service."""
    return len(needs(problem)[0]) > 0


class KickChains:
    """A kicked plan is seldom better as a whole, so its parts are grafted and merged with those of the others."""

    def __init__(self, levels: LevelSearch) -> None:
        self._run, self._reannealing = levels.chains.run, Reannealing(levels)

    def improve(self, this_round: Round) -> None:
        """Kick the incumbent in batches, for this round's length."""
        run, reannealing = self._run, self._reannealing
        for _ in range(round(_BATCHES * (this_round.length - 1))):
            if run.done:
                return
            reannealing.fit()
            kicked = [reannealing.kicks.drawn(run.plan, reannealing.steering.price, run.rng) for _ in range(_KICKS)]
            endings = reannealing.anneal(kicked, [plan ^ run.plan for plan in kicked], _SWEEPS)
            plans = [ending.outcome for ending in endings]
            reannealing.graft_on_incumbent(plans)
            reannealing.steering.merge_blocks([run.plan, *plans])
