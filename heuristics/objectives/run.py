"""One run of a solver for several objectives: its budget, and the archive of the plans that nothing has beaten."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Outcome, Scores
from heuristics.model.result import TracePoint
from heuristics.model.run import Run, Stop
from heuristics.objectives.dominance import nondominated, well_spread
from heuristics.objectives.scoring import Scored, Scorer

MOST_PLANS, _THINNED_PLANS = 2000, 1500  # an archive that passes the first is thinned to the second
_BATCH_PAIRS = 50_000_000  # of zones and offers, read between two looks at the clock


class Archive(NamedTuple):
    """Nondominated `plans` (K, N) with their `values` (K, M), and the seconds and evaluations (K, 2) when `found`."""

    plans: Bools
    values: Floats
    found: Floats


class FrontRun(Run):
    """Solvers report through `score`, which keeps the `archive`. `is_complete` says that it is the true front.

    For a plot of convergence, `history` has rows of seconds, evaluations and values. It gains the archive's new plans
    each time that the run's age has doubled. `trace` only dates the archive's gains, which `stop.stagnation` reads.
    """

    def __init__(self, scorer: Scorer, stop: Stop, **arguments: Any) -> None:
        super().__init__(scorer.problem, stop, **arguments)
        self.scorer, self.objectives, self.is_complete = scorer, scorer.names, False
        plans = np.zeros((0, self.problem.network.offer_count), dtype=bool)
        self.archive = Archive(plans, np.zeros((0, len(scorer.names))), np.zeros((0, 2)))
        self.history: list[list[float]] = []
        self._noted_at = 0.0

    @property
    def proved(self) -> bool:
        return self.is_complete

    def score(self, plans: ArrayLike) -> Scored:
        """Score a batch of plans (P, N), count them, and archive the best feasible ones.

        A plan that the budget does not reach gets an infinite violation.
        """
        closed = self.problem.as_plans(plans, dimensions=2)
        values, violation = np.zeros((len(closed), len(self.objectives))), np.full(len(closed), np.inf)
        size, done = max(_BATCH_PAIRS // int(self.problem.rule.reach.pair_counts().sum() + 1), 1), 0
        while done < len(closed) and not self.spent:
            batch = slice(done, min(done + min(size, self.evaluations_left), len(closed)))
            self.evaluations += batch.stop - done
            self.whole_plans += batch.stop - done
            values[batch], violation[batch] = self.keep(closed[batch])
            done = batch.stop
        return Scored(values, violation)

    def keep(self, plans: Bools, *, thin: bool = True) -> Scored:
        """Score and archive plans (P, N) whose search has been counted already."""
        scored = self.scorer(plans)
        feasible, known = scored.violation == 0, len(self.archive.plans)
        values = np.vstack([self.archive.values, scored.values[feasible]])
        kept = np.flatnonzero(nondominated(values))
        if kept.max(initial=-1) >= known:
            if thin and len(kept) > MOST_PLANS:
                kept = kept[np.union1d(well_spread(values[kept], _THINNED_PLANS), values[kept].argmin(axis=0))]
            found = np.vstack([self.archive.found, np.tile([self.seconds, self.evaluations], (feasible.sum(), 1))])
            # One assignment, so that Ctrl-C cannot part the plans from their values.
            self.archive = Archive(np.vstack([self.archive.plans, plans[feasible]])[kept], values[kept], found[kept])
            self.trace[:] = [TracePoint(self.seconds, self.evaluations, np.nan)]
        if self.seconds > 2 * self._noted_at:
            is_new = self.archive.found[:, 0] > self._noted_at
            self.history += np.hstack([self.archive.found, self.archive.values])[is_new].tolist()
            self._noted_at = self.seconds
        return scored

    def evaluate(self, plans: ArrayLike) -> Scores:
        """As for one objective, and the plans go to the archive too."""
        self.score(plans)
        return self.problem.evaluate(plans)

    def offer(self, plan: ArrayLike, *, wins_ties: bool = False) -> Outcome:
        """As for one objective, and the plan goes to the archive too."""
        outcome = super().offer(plan, wins_ties=wins_ties)
        self.keep(outcome.closed[None])
        return outcome
