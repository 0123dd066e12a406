"""Moves across periods. Two of them list some patterns, and let the master choose for all periods at once."""

import itertools
from collections.abc import Callable

import numpy as np

from heuristics.decomposition.patterns import score_patterns
from heuristics.model.arrays import Bools, Ints
from heuristics.model.tolerances import ROUNDING
from heuristics.scheduling.master import solve_master
from heuristics.scheduling.run import ScheduleRun

_NODES = 200  # that HiGHS gets for a move
_MOST_SEEN = 60  # of the latest plans, that are recombined
_MOST_SERVICES = 8  # in which offers are freed at once
_FREED_PATTERNS = 512  # the most that those offers may make, in each period


def recombine(run: ScheduleRun) -> None:
    """Combine the patterns of the plans seen, and their unions and intersections with those of the best schedule."""
    seen = np.array(run.seen[-_MOST_SEEN:])
    best = run.plan if run.best else seen[: len(run.periods)]

    def patterns(period: int, service: int) -> Bools:
        span = run.problem.spans[service]
        near = best[max(period - 1, 0) : period + 2, span]
        mixed = [mix(seen[:, span], each) for each in near for mix in (np.logical_and, np.logical_or)]
        return np.unique(np.vstack([near, seen[:, span], *mixed]), axis=0)

    _choose_among(run, patterns)


def redate(run: ScheduleRun) -> None:
    """Fix and optimise: a few random offers may change in any period or never, and all others keep their dates."""
    plans, spans = run.plan, run.problem.spans
    services = int(run.rng.integers(min(len(spans), _MOST_SERVICES))) + 1
    size = (_FREED_PATTERNS // services).bit_length() - 1
    chosen = run.rng.choice(len(spans), services, replace=False).tolist()
    freed = {service: _draw_offers(run, spans[service], size) for service in chosen}

    def patterns(period: int, service: int) -> Bools:
        offers = freed.get(service, np.zeros(0, dtype=np.int64))
        closed = np.repeat(plans[None, period, spans[service]], 1 << len(offers), axis=0)
        closed[:, offers] = list(itertools.product((False, True), repeat=len(offers)))
        return closed

    _choose_among(run, patterns)


def _draw_offers(run: ScheduleRun, span: slice, size: int) -> Ints:
    """Some of a service's free offers. Those that the schedule changes are together as likely as all the others."""
    free = np.flatnonzero(np.any([problem.constraints.free[span] for problem in run.problems], axis=0))
    if len(free) <= size:
        return free
    changes = (run.plan[-1] ^ run.problem.network.today_plan)[span][free]
    odds = 1 / np.where(changes, changes.sum(), (~changes).sum())
    return run.rng.choice(free, size, replace=False, p=odds / odds.sum())


def _choose_among(run: ScheduleRun, patterns: Callable[[int, int], Bools]) -> None:
    """Offer the best schedule of the `patterns(period, service)`, unless the budget ends before they are scored."""
    listing = []
    for period, problem in enumerate(run.problems):
        by_service = []
        for service in range(len(problem.spans)):
            closed = patterns(period, service)
            run.spend(min(len(closed), run.evaluations_left))
            if run.spent:
                return
            by_service.append(score_patterns(problem, service, closed, with_travel=False))
        listing.append(by_service)
    solve_master(run, listing, mip_max_nodes=_NODES)


def postpone(run: ScheduleRun) -> None:
    """Settle ties: put off each change by a period, or drop it from the last, as long as that costs nothing."""
    plans = run.plan.copy()
    for period, problem in enumerate(run.problems):
        plan, before = plans[period], plans[period - 1] if period else problem.network.today_plan
        cost = problem.outcome(plan, with_travel=False).cost
        for offer in np.flatnonzero(plan != before):
            trial = plan.copy()
            trial[offer] = before[offer]
            if problem.meets_target(problem.benefit(trial)) and not run.spent:
                run.spend(1)
                outcome = problem.outcome(trial, with_travel=False)
                if outcome.feasible and outcome.cost <= cost * (1 + ROUNDING):
                    plan[offer] = before[offer]
    run.offer_schedule(plans, wins_ties=True)
