"""The targets at which the frontier is worked on."""

import numpy as np

from heuristics.model.arrays import Array
from heuristics.model.run import Run
from heuristics.search.first_plan.construction import construct, richest
from heuristics.tradeoff.curve import Draft

_RICHEST_SHARE, _RICHEST_SECONDS = 0.1, (0.3, 6.0)  # of the time; and the least and the most
_SAMPLE = 128  # targets, which is more than a frontier has anchors
_STRETCHES = 10  # of the targets, each of which has one median gain
_GAINS = (0.001, 0.05)  # the least and the most that a gain counts for, as a share of the cost
_FIRST_ANCHOR = 0.4  # how far along the targets


def spread_out(targets: Array) -> Array:
    """The targets in such an order that any start of it spans them evenly: a van der Corput sequence, shifted."""
    bits = len(targets).bit_length()
    places = (np.arange(1 << bits)[:, None] >> np.arange(bits) & 1) @ 0.5 ** np.arange(1, bits + 1)
    order = ((places + _FIRST_ANCHOR) % 1 * len(targets)).astype(np.int64)
    return targets[order[np.sort(np.unique(order, return_index=True)[1])]] if len(targets) else targets


def crowded_low(targets: Array) -> Array:
    """Of many targets, a sample that is denser at the low end, where the same error is a larger share of the cost."""
    if len(targets) <= _SAMPLE:
        return targets
    return np.unique(targets[(np.linspace(0, 1, _SAMPLE) ** 2 * (len(targets) - 1)).astype(np.int64)])


def crowded_by_gain(targets: Array, first_costs: Array, costs: Array) -> Array:
    """Of many targets, a sample that is denser where the search has lowered the first costs by a larger share.

    A stretch with no anchor yet has gained little, so each counts the largest gain of the stretches from it upwards.
    """
    if len(targets) <= _SAMPLE:
        return targets
    is_known = (first_costs > 0) & (first_costs < np.inf)
    stretches = np.array_split(1 - np.divide(costs, first_costs, out=np.ones(len(targets)), where=is_known), _STRETCHES)
    gains = np.maximum.accumulate([np.median(each) for each in reversed(stretches)])[::-1]
    weight = np.cumsum(np.repeat(np.clip(gains, *_GAINS), list(map(len, stretches))))
    return np.unique(targets[np.searchsorted(weight, np.linspace(0, weight[-1], _SAMPLE))])


def add_richest(draft: Draft, run: Run) -> None:
    """Add the plan of most benefit that a short search finds."""
    problem, seconds = draft.problem, float(np.clip(_RICHEST_SHARE * run.seconds_left, *_RICHEST_SECONDS))
    plan, draft.envelope.ceiling = richest(problem, run.part(problem, seconds), problem.total_benefit)
    if plan is not None:
        draft.envelope.add_plan(problem.outcome(plan))


def add_first_plan(draft: Draft, run: Run) -> None:
    """Add any plan that the constraints allow, or raise InfeasibleError. As a rule, the closures that are required."""
    problem = draft.problem.with_target(0.0, exactly=False)
    plan = problem.constraints.base
    draft.envelope.add_plan(problem.outcome(plan if problem.allows(plan) else construct(problem, run)))
