"""The patterns that the searches at all targets have found."""

import numpy as np

from heuristics.decomposition.envelope import Envelope
from heuristics.decomposition.patterns import Patterns, joined, score_patterns
from heuristics.decomposition.subset_sum import is_subset_sum
from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.tolerances import SEARCH
from heuristics.tradeoff.anchors import spread_out


class PatternStore:
    """`fronts` has each service's Pareto front, as the reference evaluator scores it."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run = problem, run
        self._is_complete: bool | None = False  # of the last merge; None if patterns have come since
        self.fronts = [self._scored(s, problem.constraints.base[None, span]) for s, span in enumerate(problem.spans)]

    def _scored(self, service: int, closed: Bools) -> Patterns:
        return score_patterns(self._problem, service, closed, with_travel=False)

    def add_scored(self, service: int, patterns: Patterns) -> None:
        """Add patterns that the reference evaluator has scored."""
        self._is_complete = None
        self.fronts[service] = joined([self.fronts[service], patterns]).pareto(self._problem)

    def add_searched(self, by_service: list[Patterns], seconds: float) -> None:
        """Score and add those of a search's patterns that look better, thinning them if that would take too long."""
        run, end = self._run, self._run.seconds + seconds
        for service, patterns in enumerate(by_service):
            front, deadline = self.fronts[service], run.seconds + (end - run.seconds) / (len(by_service) - service)
            places = np.searchsorted(front.benefit, patterns.benefit - self._problem.tolerance)
            is_new = patterns.cost < np.append(front.cost, np.inf)[places] * (1 - SEARCH)
            if self._problem.settings.exactly:
                is_new |= np.append(front.benefit, np.inf)[places] > patterns.benefit + self._problem.tolerance
            order, done = spread_out(np.flatnonzero(is_new)), 0
            while done < len(order) and (not done or run.seconds < deadline):
                chosen = order[done : 2 * done + 2]
                self.add_scored(service, self._scored(service, patterns.closed[chosen]))
                done += len(chosen)

    def merge_into(self, envelope: Envelope) -> bool:
        """Give it the best merges of the fronts. Return whether it has them all.

        There are none to give for exact sums of money, which are too many, or where rows link services.
        """
        if self._is_complete is None:
            can_merge = not (is_subset_sum(self._problem) or self._problem.constraints.links_services)
            self._is_complete = can_merge and envelope.add_merges(self.fronts)
        return self._is_complete
