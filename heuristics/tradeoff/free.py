"""A local search for the most benefit that costs no more than today.

The report leads with that figure, but anchors are spread over all targets, and annealing can miss a plan of very few
closures. So the plans next to today's, and next to the best free one, are scored one by one.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from heuristics.model.arrays import Bools
from heuristics.model.run import Run
from heuristics.tradeoff.curve import Draft

_BATCH = 8  # plans between looks at the budget


def extend_free(draft: Draft, run: Run) -> None:
    """Add the neighbours that improve the frontier, until none has more benefit for free or the run is spent."""
    constraints = draft.problem.constraints
    _add_neighbours(draft, run, _flips(constraints.base, constraints.free))
    searched = None
    while not run.spent and (benefit := draft.free_benefit()) is not None and benefit != searched:
        searched, (plan,) = benefit, draft.envelope.plans_for(benefit)
        _add_neighbours(draft, run, _flips(plan, constraints.free & ~plan))
        if draft.free_benefit() == benefit:
            _add_neighbours(draft, run, _swaps(plan, constraints.free))


def _flips(plan: Bools, offers: Bools) -> Iterator[Bools]:
    for offer in np.flatnonzero(offers):
        yield plan ^ (np.arange(len(plan)) == offer)


def _swaps(plan: Bools, offers: Bools) -> Iterator[Bools]:
    for reopened in _flips(plan, offers & plan):
        yield from _flips(reopened, offers & ~plan)


def _add_neighbours(draft: Draft, run: Run, plans: Iterator[Bools]) -> None:
    problem = draft.problem
    while not run.spent and (batch := list(islice(plans, _BATCH))):
        scores = problem.evaluate(batch)
        run.spend(len(batch))
        better = np.flatnonzero(scores.feasible & (scores.cost < draft.costs(scores.benefit)))
        for place in better:
            draft.envelope.add_plan(problem.outcome(batch[place]))
