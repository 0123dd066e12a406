"""The frontier of a network whose every pattern can be listed."""

from collections.abc import Callable

import numpy as np

from heuristics.decomposition.enumeration import needs_master
from heuristics.decomposition.envelope import Envelope, add_every_shut_set
from heuristics.decomposition.master import Master
from heuristics.decomposition.merging import best_of_patterns
from heuristics.decomposition.patterns import Patterns
from heuristics.decomposition.subset_sum import is_subset_sum
from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.tradeoff.anchors import add_richest, spread_out
from heuristics.tradeoff.curve import Draft
from heuristics.tradeoff.floors import Floors

_FIRST_SHARES = 4  # a target's first try gets this many even shares of the time that is left
_AT_LEAST_SHARE = 0.5  # of the time, for the frontier without `exactly`
Solve = Callable[[float, Run], tuple[Bools | None, float]]


def add_listed(draft: Draft, run: Run, by_service: list[Patterns]) -> None:
    """Add the best merges of all patterns, as far as the run allows."""
    problem = draft.problem
    if problem.settings.exactly and (not problem.is_separable or is_subset_sum(problem)):
        _borrow_from_at_least(draft, run, by_service)
        _aim_at_grid(draft, run, _solver(problem, by_service))
    elif needs_master(problem):
        add_richest(draft, run)
        _aim_at_grid(draft, run, solve := _solver(problem, by_service))
        _bisect_for_free(draft, run, solve)
    else:
        _merge_for_every_target(draft, run, by_service)


def _merge_for_every_target(draft: Draft, run: Run, by_service: list[Patterns]) -> None:
    """Add the best merge of every benefit. If none had to be left out, the whole frontier is proved."""
    problem, envelope = draft.problem, draft.envelope
    if problem.has_shared_benefits:
        is_complete = add_every_shut_set(problem, run, by_service, envelope)
    else:
        is_complete = envelope.add_merges(by_service)
    if is_complete:
        draft.floors.add_complete()
        envelope.ceiling, draft.free_is_most = float(envelope.benefit[-1]), True


def _borrow_from_at_least(draft: Draft, run: Run, by_service: list[Patterns]) -> None:
    """A plan that is the cheapest with at least its benefit is the cheapest with exactly that benefit too.

    So the frontier without `exactly` gives the free plan and the richest, whose benefits no grid would hit.
    """
    loose = draft.problem.with_target(0.0, exactly=False)
    with run.delegate(loose, run.share(_AT_LEAST_SHARE)) as part:
        other = Draft(loose, draft.step, Envelope(loose, part), Floors(loose))
        other.envelope.add_plan(loose.outcome(draft.envelope.plans_for(draft.envelope.benefit[0])[0]))
        try:
            add_listed(other, part, by_service)
        finally:  # after Ctrl-C too
            free = other.free_benefit()
            for point in other.points(np.append(other.grid(), [] if free is None else [free])):
                draft.floors.add_bound(point.target, point.bound)
                draft.floors.add_bound(point.benefit, point.bound)
                if abs(point.benefit - point.target) <= loose.tolerance:
                    draft.envelope.add_plan(loose.outcome(other.envelope.plans_for(point.target)[0]))
            draft.envelope.ceiling, draft.free_is_most = other.envelope.ceiling, other.is_free_settled()


def _solver(problem: Problem, by_service: list[Patterns]) -> Solve:
    """What gives a target's best plan and a bound. One MILP serves every target."""
    if needs_master(problem):
        master = Master(problem, by_service)
        return lambda target, run: master.best(run, target)

    def solve(target: float, run: Run) -> tuple[Bools | None, float]:
        with run.delegate(problem.with_target(target), run.share(1.0)) as part:
            bound = best_of_patterns(part.problem, part, by_service)
        return part.plan if part.best else None, bound

    return solve


def _aim(draft: Draft, run: Run, solve: Solve, target: float) -> None:
    plan, bound = solve(target, run)
    if plan is not None:
        draft.envelope.add_plan(draft.problem.outcome(plan))
    draft.floors.add_bound(target, bound)


def _aim_at_grid(draft: Draft, run: Run, solve: Solve) -> None:
    """Aim at each target that is not proved yet. A subset sum could take all the time, so it first gets a share."""
    is_shared = is_subset_sum(draft.problem) and not needs_master(draft.problem)
    for shares in (_FIRST_SHARES, np.inf) if is_shared else (np.inf,):
        targets = draft.unproved(draft.grid())
        for done, target in enumerate(spread_out(targets).tolist()):
            if not run.spent and draft.is_open(target):
                with run.delegate(draft.problem, run.share(shares / (len(targets) - done))) as part:
                    _aim(draft, part, solve, target)


def _bisect_for_free(draft: Draft, run: Run, solve: Solve) -> None:
    """The most benefit at no extra cost may lie between two targets of the grid."""
    problem, high = draft.problem, float(draft.envelope.benefit[-1])
    while problem.grain and not run.spent and not draft.is_free_settled() and (low := draft.beyond_free()) <= high:
        _aim(draft, run, solve, low)
        if (low := max(draft.beyond_free(), low + problem.grain)) < high and not draft.is_free_settled():
            _aim(draft, run, solve, middle := round((low + high) / 2 / problem.grain) * problem.grain)
            high = high if draft.beyond_free() > middle else middle
        if draft.beyond_free() < low - problem.grain / 2:  # no free plan with more was found, nor ruled out
            return
