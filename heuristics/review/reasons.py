"""Why each offer closes: the cheapest plan that keeps it open, or the constraint that rules one out."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heuristics.errors import InfeasibleError, InputError, some
from heuristics.model.arrays import Bools, Ints
from heuristics.model.problem import Problem
from heuristics.model.result import Offer
from heuristics.model.run import Run, Stop
from heuristics.model.running.workers import one_blas_thread
from heuristics.model.settings import require_number
from heuristics.model.tolerances import PROOF
from heuristics.review.alternatives import Alternatives
from heuristics.review.listing import can_list, settle_by_listing
from heuristics.solvers.auto import Auto
from heuristics.solving import job_count

SECONDS = 10.0
_LEAST_SOLVE_SECONDS = 0.1  # a shorter solve would only set up
_SECONDS_PER_OFFER = 0.002  # of the network, for a solve to get past its set-up and improve on the exchanges


@dataclass(frozen=True)
class Reason:
    """What keeping one closed offer open would take.

    `status` is `proved` or `found` (by search, so a cheaper way may exist), with an `extra_cost` and the offers that
    would close instead and stay open as well; `forced`, with the `constraint`; or `unknown`, if time ran out.
    """

    facility: str
    service: str
    status: str
    extra_cost: float | None = None
    closes_instead: tuple[Offer, ...] = ()
    also_keeps: tuple[Offer, ...] = ()
    constraint: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """As in `why.closures` of `result.json`."""
        lists = {key: [offer._asdict() for offer in getattr(self, key)] for key in ("closes_instead", "also_keeps")}
        return vars(self) | lists


def explain(problem: Problem, plan: ArrayLike, *, seconds: float = SECONDS, jobs: int = -1) -> tuple[Reason, ...]:
    """A `Reason` for each closure of a feasible plan (N), in the order of the offers, within about `seconds`."""
    require_number("seconds", seconds, above=0)
    problem.require_standard_objective("explain")
    problem = problem.from_all_open()
    run = Run(problem, Stop(seconds), jobs=job_count(jobs))
    with one_blas_thread():
        outcome = problem.outcome(plan, with_travel=False)
        if not outcome.feasible:
            raise InputError(f"explain needs a feasible plan: {some(outcome.violations, 3)}")
        found = Alternatives(problem, outcome)
        if found.unsettled() and can_list(problem, seconds):
            settle_by_listing(found, run)
        if found.unsettled() and not run.spent:
            with run.paused():
                from heuristics.review.exchanges import search_exchanges

            search_exchanges(found, run)
            _solve_each(found, run)
    return tuple(
        _reason(found, offer) for offer in np.flatnonzero(outcome.closed & ~problem.network.today_plan).tolist()
    )


def _solve_each(found: Alternatives, run: Run) -> None:
    """A full solve for each closure, the most used first. Slices double for as long as there is time."""
    least = seconds = max(found.problem.network.offer_count * _SECONDS_PER_OFFER, _LEAST_SOLVE_SECONDS) / 2
    has_side_constraints = found.problem.constraints.has_side_constraints  # a plan is then easier repaired than built
    while (waiting := found.unsettled()) and not run.spent:
        seconds = max(run.seconds_left / len(waiting), 2 * seconds)
        for offer in waiting:
            if run.seconds_left < least:
                return
            part = run.part(found.problem.keeping(offer), min(seconds, run.seconds_left))
            part.start = found.plans.get(offer, found.outcome.closed if has_side_constraints else None)
            try:
                Auto()(part.problem, part)
            except InfeasibleError as error:
                if error.proved:
                    found.prove(offer, math.inf)
            else:
                found.add(offer, part.plan, part.cost)
                found.prove(offer, part.bound or 0.0)


def _reason(found: Alternatives, offer: int) -> Reason:
    problem, closed = found.problem, found.outcome.closed
    facility, service = problem.network.offers[offer]
    if not problem.constraints.free[offer]:
        return Reason(facility, service, "forced", constraint=problem.constraints.closing_key(offer))
    if offer not in found.plans:
        is_forced = found.bounds.get(offer) == math.inf
        return Reason(
            facility, service, "forced" if is_forced else "unknown", constraint="target" if is_forced else None
        )

    def listed(chosen: Bools) -> tuple[Offer, ...]:
        others: Ints = np.flatnonzero(chosen)
        return tuple(Offer(*problem.network.offers[other]) for other in others if other != offer)

    plan, extra = found.plans[offer], found.costs[offer] - found.outcome.cost
    return Reason(
        facility,
        service,
        "proved" if found.is_settled(offer) else "found",
        extra if abs(extra) > PROOF * found.outcome.cost else 0.0,
        listed(plan & ~closed),
        listed(closed & ~plan),
    )
