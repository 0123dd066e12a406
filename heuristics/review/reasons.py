"""Why each offer closes or opens: the cheapest plan that keeps it as today, or the constraint that rules one out."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heuristics.errors import InfeasibleError, InputError, some
from heuristics.model.arrays import Bools, Ints
from heuristics.model.consequences.changes import (
    changed,
    opens,
)
from heuristics.model.problem import Problem
from heuristics.model.result import Offer
from heuristics.model.run import Run, Stop
from heuristics.model.running.workers import one_blas_thread
from heuristics.model.settings import require_number
from heuristics.review.alternatives import Alternatives
from heuristics.review.listing import can_list, settle_by_listing
from heuristics.review.runners_up import Ranking, RunnerUp, rank_sites
from heuristics.solvers.auto import Auto
from heuristics.solving import job_count

SECONDS = 10.0
CLOSES, OPENS = "closes", "opens"
_RANKING_SHARE = 0.6  # of the time, at most, for the runners-up to the openings
_LEAST_SOLVE_SECONDS = 0.1  # a shorter solve would only set up
_SECONDS_PER_OFFER = 0.002  # of the network, for a solve to get past its set-up and improve on the exchanges


@dataclass(frozen=True)
class Reason:
    """What it would take to keep open an offer that `closes`, or to do without one that `opens`, as `change` says.

    `status` is `proved` or `found` (by search, so a cheaper way may exist), with an `extra_cost` and the offers that
    would close instead and stay open as well; `forced`, with the `constraint`; or `unknown`, if time ran out.
    That plan may also differ in the candidates that it `opens_instead` and `leaves_unopened`.

    An opening's `runners_up` are the best other sites in its place, with all else unchanged. There was no time to try
    the number `untried`.
    """

    facility: str
    service: str
    status: str
    extra_cost: float | None = None
    closes_instead: tuple[Offer, ...] = ()
    also_keeps: tuple[Offer, ...] = ()
    constraint: str | None = None
    change: str = CLOSES
    opens_instead: tuple[Offer, ...] = ()
    leaves_unopened: tuple[Offer, ...] = ()
    runners_up: tuple[RunnerUp, ...] = ()
    untried: int = 0

    def to_dict(self) -> dict[str, Any]:
        """As in `why.closures` and `why.openings` of `result.json`."""
        lists = "closes_instead", "also_keeps", "opens_instead", "leaves_unopened", "runners_up"
        return vars(self) | {key: [each._asdict() for each in getattr(self, key)] for key in lists}


def explain(problem: Problem, plan: ArrayLike, *, seconds: float = SECONDS, jobs: int = -1) -> tuple[Reason, ...]:
    """A `Reason` for each closure and opening of a feasible plan (N), in the offers' order, within about `seconds`."""
    require_number("seconds", seconds, above=0)
    problem.require_standard_objective("explain")
    problem = problem.from_all_open()
    run = Run(problem, Stop(seconds), jobs=job_count(jobs))
    with one_blas_thread():
        outcome = problem.outcome(plan, with_travel=False)
        if not outcome.feasible:
            raise InputError(f"explain needs a feasible plan: {some(outcome.violations, 3)}")
        found = Alternatives(problem, outcome)
        ranking_run = run.part(problem, _RANKING_SHARE * seconds)
        openings = np.flatnonzero(opens(problem.network, outcome.closed) & problem.constraints.free).tolist()
        rankings = {offer: rank_sites(found, offer, ranking_run) for offer in openings}
        if found.unsettled() and can_list(problem, seconds):
            settle_by_listing(found, run)
        if found.unsettled() and not run.spent:
            with run.paused():
                from heuristics.review.exchanges import search_exchanges

            search_exchanges(found, run)
            _solve_each(found, run)
    offers = np.flatnonzero(changed(problem.network, outcome.closed)).tolist()
    return tuple(_reason(found, offer, rankings.get(offer, Ranking())) for offer in offers)


def _solve_each(found: Alternatives, run: Run) -> None:
    """A full solve for each change, the most used first. Slices double for as long as there is time."""
    least = seconds = max(found.problem.network.offer_count * _SECONDS_PER_OFFER, _LEAST_SOLVE_SECONDS) / 2
    has_side_constraints = found.problem.constraints.has_side_constraints  # a plan is then easier repaired than built
    while (waiting := found.unsettled()) and not run.spent:
        seconds = max(run.seconds_left / len(waiting), 2 * seconds)
        for offer in waiting:
            if run.seconds_left < least:
                return
            part = run.part(found.keeping(offer), min(seconds, run.seconds_left))
            part.start = found.plans.get(offer, found.outcome.closed if has_side_constraints else None)
            try:
                Auto()(part.problem, part)
            except InfeasibleError as error:
                if error.proved:
                    found.prove(offer, math.inf)
            else:
                found.add(offer, part.plan, part.cost)
                found.prove(offer, part.bound or 0.0)


def _reason(found: Alternatives, offer: int, ranking: Ranking) -> Reason:
    problem, closed, is_candidate = found.problem, found.outcome.closed, found.problem.network.today_plan
    change = OPENS if is_candidate[offer] else CLOSES
    facility, service = problem.network.offers[offer]
    reason = Reason(facility, service, "unknown", change=change, runners_up=ranking.best, untried=ranking.untried)
    if not problem.constraints.free[offer]:
        key = problem.constraints.closing_key(offer) if change == CLOSES else "target"
        return replace(reason, status="forced", constraint=key)
    if offer not in found.plans:
        return replace(reason, status="forced", constraint="target") if found.bounds.get(offer) == math.inf else reason

    def listed(chosen: Bools) -> tuple[Offer, ...]:
        others: Ints = np.flatnonzero(chosen)
        return tuple(Offer(*problem.network.offers[other]) for other in others if other != offer)

    plan = found.plans[offer]
    return replace(
        reason,
        status="proved" if found.is_settled(offer) else "found",
        extra_cost=found.extra_cost(found.costs[offer]),
        closes_instead=listed(plan & ~closed & ~is_candidate),
        also_keeps=listed(closed & ~plan & ~is_candidate),
        opens_instead=listed(closed & ~plan & is_candidate),
        leaves_unopened=listed(plan & ~closed & is_candidate),
    )
