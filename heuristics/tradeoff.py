"""The frontier: the least cost for every target."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from heuristics.bounds.envelope import Envelope, add_every_shut_set
from heuristics.bounds.master import Master
from heuristics.errors import InputError
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.network import Network
from heuristics.model.problem import Outcome, Problem
from heuristics.model.run import Run, Stop
from heuristics.model.settings import require_number
from heuristics.model.tolerances import PROOF, ROUNDING, TIE
from heuristics.model.workers import one_blas_thread
from heuristics.search.construction import build, richest
from heuristics.search.enumeration import can_enumerate, enumerate_patterns, has_few_shut_sets
from heuristics.search.patterns import Patterns, joined, score_patterns
from heuristics.solving import as_problem, job_count, make_stop

_MOST_ROWS = 100_000
_RICHEST_SECONDS = (0.3, 6.0)  # the least and the most
_MERGE_SHARE = 0.3  # of the time, kept back for the last merge
_FINEST_TARGET = 1e-6  # to which anchors are rounded where benefits are not whole
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_ANCHORS = (0.45, 0.2, 0.7, 0.1, 0.33, 0.58, 0.85, 0.04, 0.27, 0.39, 0.94, 1.0)  # shares of the most benefit


class Point(NamedTuple):
    """The best plan for one target. `status` is `optimal` if that is proved, else `feasible`."""

    target: float
    cost: float
    utilisation: float
    status: str
    benefit: float


@dataclass(frozen=True, eq=False)
class Frontier:
    """A point for every multiple of `step` that can be reached, and one for the most benefit found.

    `free` is the point of most benefit that costs no more than today, or None if the constraints rule that out.
    `reaches_most` says whether no plan can have more benefit than the last point.
    """

    points: tuple[Point, ...] = field(repr=False)
    free: Point | None
    step: float
    seconds: float
    reaches_most: bool
    problem: Problem = field(repr=False)
    _envelope: Envelope = field(repr=False)

    def plan(self, target: float) -> Bools:
        """(N): the best plan found for an absolute target, which need not be on the grid."""
        found = _locate(self.problem, self._envelope, np.array([target], dtype=float))[0]
        if found < 0:
            raise InputError(f"the frontier has no plan for a target of {target:,.12g}")
        return self._envelope.plan(int(found))


def frontier(
    network: Network | Problem,
    *,
    step: float | None = None,
    seed: int = 0,
    stop: Stop | Mapping[str, Any] | None = None,
    jobs: int = -1,
    **settings: Any,
) -> Frontier:
    """The least cost and the utilisation for every target; the `target` setting plays no part.

    It is exact where every pattern can be listed. Wider networks are searched until `stop`, by default for 60 s.
    `step` spaces the targets: by default 1 for whole benefits, and else a round number that gives 100 to 250 points.
    """
    began = time.perf_counter()
    require_number("seed", seed, whole=True)
    with one_blas_thread():
        problem = as_problem(network, settings).with_target(0.0)
        problem.require_standard_objective("the frontier")
        step = _step(problem, step)
        run = Run(problem, make_stop(stop).or_after(60.0), seed=seed, jobs=job_count(jobs), began=began)
        envelope = Envelope(problem, run)
        envelope.add_plan(problem.outcome(problem.constraints.base))
        by_service = enumerate_patterns(problem, run) if can_enumerate(problem, run, 30.0) else None
        proved: Floats | None = None
        if by_service is None:
            _search(problem, run, envelope)
        elif not problem.coupled:
            envelope.add_merges(by_service)
        elif has_few_shut_sets(problem):
            add_every_shut_set(problem, run, by_service, envelope)
        else:
            proved = _aim_master(problem, run, by_service, envelope, step)

    def points(targets: Floats) -> list[Point]:
        found = _locate(problem, envelope, targets)
        targets, found = targets[found >= 0], found[found >= 0]
        costs, room = envelope.cost[found], envelope.room[found]
        optimal = (costs == 0) | (envelope.complete if proved is None else np.isin(targets, proved))
        utilisation = np.divide(problem.network.demand.sum(), room, out=np.zeros_like(room), where=room > 0)
        columns = targets, costs, utilisation, np.where(optimal, "optimal", "feasible"), envelope.benefit[found]
        return [Point(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]

    most = envelope.benefit[-1]
    grid = _grid(most - problem.tolerance, step)
    free = points(envelope.benefit[envelope.cost <= problem.today.cost * (1 + TIE)][-1:])
    return Frontier(
        tuple(points(np.append(grid[grid < most - problem.tolerance], most))),
        free[0] if free else None,
        step,
        run.seconds,
        envelope.complete or bool(most >= envelope.ceiling - problem.tolerance),
        problem,
        envelope,
    )


def _step(problem: Problem, step: float | None) -> float:
    total = problem.total_benefit
    if step is not None:
        require_number("step", step, above=0, least=total / _MOST_ROWS)
        return float(step)
    if problem.unit is not None and total <= _MOST_ROWS:
        return 1.0
    power = 10.0 ** math.floor(math.log10(total / 100))
    return max(each * power for each in (1, 2, 5) if each * power <= total / 100 * (1 + PROOF))


def _grid(most: float, step: float) -> Floats:
    return np.round(np.arange(math.floor(most / step) + 1) * step, 9 - math.floor(math.log10(step)))


def _locate(problem: Problem, envelope: Envelope, targets: Floats) -> Ints:
    """The envelope's plan for each target, or -1."""
    found = np.searchsorted(envelope.benefit, targets - problem.tolerance)
    benefit = np.append(envelope.benefit, np.inf)[found]
    return np.where(
        benefit <= targets + problem.tolerance if problem.settings.exactly else np.isfinite(benefit), found, -1
    )


def _richest(problem: Problem, run: Run, envelope: Envelope) -> Outcome:
    """Add the plan of most benefit that can be found in a tenth of the time."""
    seconds = float(np.clip(run.seconds_left / 10, *_RICHEST_SECONDS))
    plan, ceiling = richest(problem, run.part(problem, seconds), problem.total_benefit)
    envelope.add_plan(outcome := problem.outcome(plan))
    envelope.complete, envelope.ceiling = False, ceiling
    return outcome


def _aim_master(problem: Problem, run: Run, by_service: list[Patterns], envelope: Envelope, step: float) -> Floats:
    """Aim one MILP at target after target, skipping those that the last plan meets. Return the targets proved."""
    fullest = _richest(problem, run, envelope)
    master, proved, reached = Master(problem, by_service), [], -np.inf
    for target in [*_grid(fullest.benefit, step).tolist(), fullest.benefit]:
        if problem.settings.exactly or target > reached + problem.tolerance:
            plan, bound = (None, 0.0) if run.spent else master.best(run, target)
            if plan is None:
                continue
            envelope.add_plan(outcome := problem.outcome(plan))
            if bound < outcome.cost:
                continue
            reached = outcome.benefit
        proved.append(target)
    return np.array(proved)


def _search(problem: Problem, run: Run, envelope: Envelope) -> None:
    """Anneal at a few targets. Each pool holds patterns for all levels, so together they give every target."""
    with run.paused():
        from heuristics.solvers.sa import Annealing

    fullest = _richest(problem, run, envelope)
    pooled: list[list[Patterns]] = []
    unit, reserve = problem.unit or _FINEST_TARGET, _MERGE_SHARE * (run.stop.seconds or 0.0)
    for number, share in enumerate(_ANCHORS):
        if run.spent or run.seconds_left < reserve:
            break
        aimed = problem.with_target(round(share * fullest.benefit / unit) * unit)
        # The first anchor gets the most, so that even a short run fills one pool.
        parts = len(_ANCHORS) - number if number else 3
        seconds = run.stop.seconds and max(run.seconds_left - reserve, ROUNDING) / parts
        limits = Stop(seconds, run.stop.evaluations and run.evaluations_left // parts + 1, run.stop.stagnation)
        part = Run(aimed, limits, seed=int(run.rng.integers(1 << 62)), jobs=run.jobs, parent=run)
        if not any(part.offer(plan).feasible for plan in (build(aimed, part.seconds_left), fullest.closed)):
            continue
        rounds = list(Annealing().rounds(aimed, part, all_levels=True))
        run.spend(part.evaluations)
        envelope.add_plan(problem.outcome(part.plan))
        if not rounds:
            continue
        pooled.append(rounds[-1].pool.fronts())
        if problem.coupled:
            _add_rescored(problem, run, envelope, pooled[-1])
    if pooled:
        _add_rescored(problem, run, envelope, [joined(own).pareto(problem) for own in zip(*pooled, strict=True)])


def _add_rescored(problem: Problem, run: Run, envelope: Envelope, by_service: list[Patterns]) -> None:
    """Score the search's patterns by the reference evaluator and merge them, thinning them where time is short."""
    scored = []
    for service, patterns in enumerate(by_service):
        deadline, count = run.seconds + run.seconds_left / 2 / (len(by_service) - service), len(patterns.cost)
        # The two ends first, and then the rest in a scattered order, so that any start of it spans the curve.
        order = np.argsort(np.arange(count) * _GOLDEN_RATIO % 1 * (np.arange(count) < count - 1))
        parts: list[Patterns] = []
        done = 0
        while not parts or (done < count and run.seconds < deadline):
            chosen = order[done : done + 2 + done // 2]
            weighted = problem.settings.travel_weight > 0
            parts.append(score_patterns(problem, service, patterns.closed[chosen], with_travel=weighted))
            done += len(chosen)
        scored.append(joined(parts))
    envelope.add_merges(scored)
