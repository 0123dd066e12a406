"""Score every whole plan. It is the only proof under an `extra_cost`, which does not split by service."""

import numpy as np

from heuristics.model.problem import Problem
from heuristics.model.run import Run

_MOST_FREE = 20  # offers
_MOST_PAIRS = 2e9  # read in all, which takes a few seconds
_BATCH = 2048


def can_score_every_plan(problem: Problem, run: Run) -> bool:
    """Whether there are few enough plans."""
    free = int(problem.constraints.free.sum())
    if free > _MOST_FREE:
        return False
    return bool(
        (1 << free) * problem.rule.reach.pair_counts().sum() <= _MOST_PAIRS and 1 << free < run.evaluations_left
    )


def score_every_plan(problem: Problem, run: Run) -> None:
    """Offer the run the optimal plan and prove it, unless it is stopped first. It must have a plan already."""
    free = np.flatnonzero(problem.constraints.free)
    for first in range(0, 1 << len(free), _BATCH):
        if run.spent:
            return
        numbers = np.arange(first, min(first + _BATCH, 1 << len(free)))
        plans = np.repeat(problem.constraints.base[None], len(numbers), axis=0)
        plans[:, free] = (numbers[:, None] >> np.arange(len(free))) & 1
        # The user's function is spared plans that make no sense, such as one that leaves a service with no offer.
        worth_scoring = problem.meets_target(problem.benefit(plans))
        for service, span in enumerate(problem.spans):
            worth_scoring &= problem.constraints.allows(service, plans[:, span])
        plans = plans[worth_scoring]
        if len(plans):
            run.evaluate(plans)
    run.prove(run.cost)
