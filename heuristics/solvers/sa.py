"""`solver=sa`: restarted simulated annealing, into a pattern pool or in the textbook way.

Each step of a round has a file in `search/annealing/`, as do the parameters and their checks.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

from heuristics.errors import InputError
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.search.annealing.chains import Chains
from heuristics.search.annealing.collapse import CollapseSearch, may_collapse
from heuristics.search.annealing.extra_cost import ExtraCostSearch, start_from_standard
from heuristics.search.annealing.facilities import FacilityChains
from heuristics.search.annealing.levels import LevelSearch, Pools
from heuristics.search.annealing.linked import KickChains, has_linked_services
from heuristics.search.annealing.long_chains import LongChains, needs_long_chains
from heuristics.search.annealing.own_move import OwnMoveChain
from heuristics.search.annealing.parameters import AnnealingParameters
from heuristics.search.annealing.rounds import Step
from heuristics.search.annealing.services import ServiceChains
from heuristics.search.annealing.textbook import PenaltyChains
from heuristics.search.annealing.ties import break_ties
from heuristics.search.first_plan.start import begin_at

# The longest round, as a multiple of the first: with a pool, under an extra cost, and in the textbook's way.
_LONGEST, _LONGEST_WITH_EXTRA_COST, _LONGEST_TEXTBOOK = 18.0, 120.0, 10_000.0


@dataclass(frozen=True)
class Annealing(AnnealingParameters):
    """No schedule depends on the time limit, so a longer run is a shorter one continued."""

    name: ClassVar[str] = "sa"

    def __call__(self, problem: Problem, run: Run) -> None:
        begin_at(self.start, problem, run)
        if problem.extra_cost:
            if self.archive:
                start_from_standard(problem, run, self)
            self.anneal_with_extra_cost(problem, run)
        elif self.archive:
            for _ in self.rounds(problem, run):
                pass
            break_ties(problem, run)
        else:
            self._anneal_without_pool(problem, run)

    def rounds(
        self, problem: Problem, run: Run, *, all_levels: bool = False, pools: Pools | None = None
    ) -> Iterator[LevelSearch]:
        """The main loop. It yields the level search when its pool is first filled, and after each round.

        With `all_levels`, the pool is filled for every target, even if this one is proved already. `pools` are those
        of earlier runs, and get this one's.
        """
        if run.spent or (run.proved and not all_levels):
            return
        has_long_chains = needs_long_chains(problem, run)
        lanes = self.chains if has_long_chains or problem.has_shared_benefits else 1
        chains = Chains(problem, run, lanes, thresholds=self.thresholds(run))
        if not chains.prepare():
            return
        levels = LevelSearch(chains, all_levels=all_levels, pools=pools)
        levels.follow(run.plan)  # fills the pool with each service's greedy curve, and merges
        yield levels

        steps = self._steps(problem, run, levels)
        for planned in self.schedule(run, _LONGEST):
            this_round = replace(planned, heat=levels.draw_heat())  # hotter, the longer nothing has been gained
            for step in steps:
                step.improve(this_round)
            chains.tally.record(this_round.number, this_round.cooling if has_long_chains else this_round.temperatures)
            levels.end_round()
            yield levels

    def _steps(self, problem: Problem, run: Run, levels: LevelSearch) -> list[Step]:
        """What one round does, in order. Each step adds patterns to the pool, whose merge may be a better plan."""
        if self.move_share is not None:  # one chain mixes the user's move with the built-in ones
            return [OwnMoveChain(levels, self)]
        steps: list[Step] = []
        if needs_long_chains(problem, run):  # long chains over whole plans, whose better parts are grafted on
            steps.append(LongChains(levels, self.mix))
        elif problem.has_shared_benefits:  # chains over whole plans choose the facilities to shut
            steps.append(FacilityChains(levels, self.mix))
        steps.append(ServiceChains(levels, self.mix))  # a few short chains on each service
        if may_collapse(problem):  # kicks leave whole services with a single offer, or restore them
            steps.append(CollapseSearch(levels, self.mix))
        if has_linked_services(problem):  # the same kicks, each followed up only in the services that it changed
            steps.append(KickChains(levels))
        if self.move:  # a short chain of the user's move alone
            steps.append(OwnMoveChain(levels, self))
        return steps

    def _anneal_without_pool(self, problem: Problem, run: Run) -> None:
        """The textbook's way: chains over whole plans, with a penalty for missing the target."""
        if run.done:
            return
        chains = Chains(problem, run, self.chains, thresholds=self.thresholds(run))
        if not chains.prepare():
            return
        step = PenaltyChains(chains, self)
        for this_round in self.schedule(run, _LONGEST_TEXTBOOK):
            step.improve(this_round)
            chains.tally.record(this_round.number, this_round.temperatures)

    def anneal_with_extra_cost(self, problem: Problem, run: Run) -> None:
        """Chains over whole plans, each from the best plan so far. An extra cost does not split by service."""
        if self.move:
            raise InputError("solver.move cannot be used together with extra_cost; solver=ga takes your own mutation")
        step = ExtraCostSearch(problem, run, self.thresholds(run))
        for this_round in self.schedule(run, _LONGEST_WITH_EXTRA_COST):
            step.improve(this_round)


SOLVER = Annealing
