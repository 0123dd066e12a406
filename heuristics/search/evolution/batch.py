"""Score the children of a population quickly, with a measure of how far each is from feasible."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heuristics.compiled.jit import compiled_for
from heuristics.compiled.loading import loading
from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.tolerances import ROUNDING
from heuristics.search.annealing.chains import Chains, typical_benefit
from heuristics.search.kernels.batch import score_plans

_PAIRS_AT_A_TIME = 400_000_000  # of a zone and an offer; they take a fraction of a second, so the time limit holds
_OFFER_INTERVAL = 150  # the run re-scores a better plan at most once in this many evaluations for each service
_OFFER_GROWTH = 0.4  # or early in the run, in this share of the evaluations so far
_LAST_SHARE = (
    0.04  # of a time limit; the run gets a better plan as this begins, since one that comes late may not count
)


@dataclass(frozen=True)
class BatchScores:
    """The scores of P plans. A plan is feasible if its `shortfall` and its `violation` are both 0.

    `shortfall` is the distance of the benefit from the target, in mean benefits of an offer. `violation` adds up the
    broken constraints: a missed load counts in its service's mean load, and a missed row in its mean coefficient.
    A fixed offer in the wrong state counts 1, as does a service that keeps too few offers or strands a zone. Such a
    plan has an infinite `cost`. A plan that the budget did not reach has an infinite cost and violation.
    """

    cost: Floats
    benefit: Floats
    shortfall: Floats
    violation: Floats

    @property
    def feasible(self) -> Bools:
        """(P): which plans meet the target and every constraint."""
        return np.asarray(self.shortfall + self.violation == 0)


class BatchScorer:
    """Scores batches of any bitstrings, and counts each as one evaluation of the run.

    Only the services in which a plan differs from the first of its batch are scored, and a service's patterns are
    remembered. So a batch of similar plans is far quicker than in `run.evaluate`. Costs are as precise as a `State`'s.
    An `extra_cost` or a subclass's own objective needs the reference evaluator, and then nothing is saved.

    The run gets the best feasible plan now and then, since it re-scores each. Call `hand_in` before the solver returns.
    """

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run = problem, run
        self._typical_benefit = typical_benefit(problem.offer_benefit)
        self._size = max(_PAIRS_AT_A_TIME // int(problem.rule.reach.pair_counts().sum() + 1), 1)
        self._best: Bools | None = None  # a plan that is better than the run's
        self._best_cost, self._offered_at = np.inf, 0
        self._last_seconds = _LAST_SHARE * (run.stop.seconds or 0.0)
        self._kernel = None if problem.overrides else _load_kernel(problem.without_extra_cost(), run)

    def score(self, plans: Bools) -> BatchScores:
        """Score plans (P, N), as far as the run's budget goes."""
        problem, run = self._problem, self._run
        plans = np.require(problem.as_plans(plans, dimensions=2), requirements=("C", "W"))
        cost, benefit, violation = np.full(len(plans), np.inf), np.zeros(len(plans)), np.full(len(plans), np.inf)
        done = 0
        while done < len(plans) and not run.spent:
            part = slice(done, min(done + self._size, done + run.evaluations_left, len(plans)))
            self._score(plans[part], cost[part], benefit[part], violation[part])
            run.spend(part.stop - done)
            run.whole_plans += part.stop - done
            done = part.stop
            if not run.evaluations_left:
                break  # before `spent` is asked, since a better plan among these puts off a limit on stagnation
        shortfall = np.where(problem.meets_target(benefit), 0.0, np.abs(benefit - problem.target))
        scores = BatchScores(cost, benefit, shortfall / self._typical_benefit, violation)
        self._keep_best(plans, np.where(scores.feasible, cost, np.inf))
        return scores

    def hand_in(self) -> None:
        """Offer the run the best feasible plan that it has not seen yet."""
        if self._best is not None:
            self._run.offer(self._best)
            self._best, self._best_cost, self._offered_at = None, np.inf, self._run.evaluations

    def _score(self, plans: Bools, cost: Floats, benefit: Floats, violation: Floats) -> None:
        problem = self._problem
        if self._kernel is None:
            scores = problem.evaluate(plans)
            cost[:], benefit[:] = scores.cost, scores.benefit
            violation[:] = ~scores.feasible & problem.meets_target(scores.benefit)
            return
        self._kernel(plans, cost, benefit, violation)
        if problem.extra_cost and (is_finite := cost < np.inf).any():
            cost[is_finite] = problem.evaluate(plans[is_finite]).cost

    def _keep_best(self, plans: Bools, feasible_cost: Floats) -> None:
        run = self._run
        if feasible_cost.min(initial=np.inf) < min(self._best_cost, run.cost * (1 - ROUNDING)):
            self._best, self._best_cost = plans[feasible_cost.argmin()].copy(), float(feasible_cost.min())
        interval = min(_OFFER_INTERVAL * len(self._problem.spans), _OFFER_GROWTH * run.evaluations)
        ends_run = not run.evaluations_left or self._best_cost <= (run.stop.cost or 0.0)
        if run.seconds_left < self._last_seconds:
            ends_run, self._last_seconds = True, 0.0
        if ends_run or run.evaluations - self._offered_at >= interval:
            self.hand_in()


def _load_kernel(problem: Problem, run: Run) -> Callable[[Bools, Floats, Floats, Floats], None] | None:
    """`score_plans` on a walk of its own, or None if the run has no time to set that up."""
    chains = Chains(problem, run, soft_limits=problem.constraints.has_limits)
    if not chains.prepare():
        return None
    walk, none = chains.walk_from(problem.constraints.base), np.zeros(0)
    with loading(run):
        compiled = compiled_for(score_plans, walk, np.zeros((0, 0), dtype=bool), none, none, none)
    return lambda *arrays: compiled(walk, *arrays)
