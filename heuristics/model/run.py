"""One run of a solver: its budget, its best plan so far, its bound and its trace."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from heuristics.errors import InputError
from heuristics.model.arrays import Bools
from heuristics.model.problem import Outcome, Problem, Scores
from heuristics.model.result import TracePoint
from heuristics.model.running.proofs import refutation
from heuristics.model.running.series import Series
from heuristics.model.settings import require_number
from heuristics.model.tolerances import PROOF, ROUNDING

OVERRUN = 1.1  # a run that uses more than this many times a limit has passed it by far
_CALLBACK_SECONDS = 0.1
_FREE_OFFERS = 2  # a starting plan and its repair, say


@dataclass(frozen=True)
class Stop:
    """A run ends at the first limit that it meets. `stagnation` counts evaluations since the last better plan.

    `generations` counts those that a genetic algorithm breeds after its first population.
    """

    seconds: float | None = None
    evaluations: int | None = None
    stagnation: int | None = None
    cost: float | None = None
    generations: int | None = None

    def __post_init__(self) -> None:
        for key in ("seconds", "evaluations", "stagnation", "generations"):
            if getattr(self, key) is not None:
                require_number(f"stop.{key}", getattr(self, key), above=0, whole=key != "seconds")
        if self.cost is not None:
            require_number("stop.cost", self.cost)

    def or_after(self, seconds: float | None) -> "Stop":
        """These limits, with a time limit added if none of them is sure to end the run."""
        return self if self.seconds or self.evaluations or self.stagnation else replace(self, seconds=seconds)

    def is_passed(self, seconds: float, evaluations: int) -> bool:
        """Whether this much time, or so many evaluations, are beyond the limits."""
        return seconds > (self.seconds or math.inf) or evaluations > (self.evaluations or math.inf)

    def scaled(self, share: float) -> "Stop":
        """This share of the limits on time, evaluations and generations."""
        seconds = self.seconds and max(share * self.seconds, ROUNDING)
        evaluations = self.evaluations and max(int(share * self.evaluations), 1)
        return Stop(seconds, evaluations, generations=self.generations and max(int(share * self.generations), 1))


@dataclass(frozen=True)
class Progress:
    """What a callback sees. `fraction` is the share of the budget used, if there is a budget."""

    seconds: float
    evaluations: int
    cost: float
    bound: float | None
    fraction: float | None
    plan: Bools


Callback = Callable[[Progress], bool | None]


class Solver(Protocol):
    """Offers plans to the run until `run.done`.

    Its optional attributes are `name`, `default_seconds` (10), and `has_generations` if it adds to `run.generations`.
    """

    def __call__(self, problem: Problem, run: "Run", /) -> None: ...


class Run:
    """Solvers draw from `rng`, report through `evaluate`, `offer`, `spend` and `prove`, and poll `done`."""

    def __init__(
        self,
        problem: Problem,
        stop: Stop,
        *,
        seed: int = 0,
        jobs: int = 1,
        start: Bools | None = None,
        callback: Callback | None = None,
        began: float | None = None,
        parent: "Run | None" = None,
    ) -> None:
        self.problem, self.stop, self.jobs, self.start = problem, stop, jobs, start
        self.rng = np.random.default_rng(seed)
        self.best: Outcome | None = None
        self.bound: float | None = None
        self.evaluations = 0
        self.generations = 0  # a solver that breeds adds one for each generation of children
        self.trace: list[TracePoint] = []
        self.details: dict[str, Any] = {}
        self.series: dict[str, Series] = {}
        self.operators: dict[str, dict[str, int]] = {}
        self.whole_plans = 0  # the evaluations that went through `evaluate`
        self.stopped: str | None = None
        self._callback, self._parent = callback, parent
        self._began = time.perf_counter() if began is None else began
        self._called = -math.inf
        self._offers = self._counted = 0  # plans offered; and the length of the trace at the last count of evaluations
        self._least_cost = -math.inf if problem.overrides else 0.0

    @property
    def seconds(self) -> float:
        """Time used so far."""
        return time.perf_counter() - self._began

    @property
    def seconds_left(self) -> float:
        """Time left, which is infinite without a time limit."""
        return max(self.stop.seconds - self.seconds, 0.0) if self.stop.seconds else math.inf

    @property
    def seconds_over(self) -> float:
        """Time used beyond the limit."""
        return max(self.seconds - self.stop.seconds, 0.0) if self.stop.seconds else 0.0

    @property
    def evaluations_left(self) -> int:
        """Evaluations until the budget or the stagnation limit is met."""
        ends = [self.stop.evaluations or 1 << 62]
        if self.stop.stagnation:
            ends.append((self.trace[-1].evaluations if self.trace else 0) + self.stop.stagnation)
        return max(min(ends) - self.evaluations, 0)

    @property
    def cost(self) -> float:
        """The best cost so far, which is infinite before the first feasible plan."""
        return self.best.cost if self.best else math.inf

    @property
    def plan(self) -> Bools:
        """The best plan so far. There must be one."""
        if self.best is None:
            raise LookupError("no feasible plan has been offered yet")
        return self.best.closed

    @property
    def proved(self) -> bool:
        """Whether the best plan is known to be optimal. The standard objective is never negative, so 0 always is."""
        return (self._least_cost if self.bound is None else self.bound) >= self.cost * (1 - PROOF)

    @property
    def done(self) -> bool:
        """Whether the solver should return."""
        return self.proved or self.spent

    @property
    def spent(self) -> bool:
        """Whether a stopping rule has been met."""
        if self.seconds - self._called > _CALLBACK_SECONDS:
            self._call_back()
        self.stopped = self.stopped or self._limit_met()
        return self.stopped is not None

    def _limit_met(self) -> str | None:
        if self.stop.cost is not None and self.cost <= self.stop.cost * (1 + PROOF):
            return "cost"
        if not self.evaluations_left:
            return "evaluations" if self.evaluations >= (self.stop.evaluations or math.inf) else "stagnation"
        if self.generations >= (self.stop.generations or math.inf):
            return "generations"
        return None if self.seconds_left else "seconds"

    def spend(self, evaluations: int) -> None:
        """Count evaluations made outside `evaluate`, before offering the plans that they found.

        If they pass the budget by far, the plans offered since the last count may have come of them, and are dated so.
        """
        limit, before = self.stop.evaluations or math.inf, self.evaluations
        self.evaluations += int(evaluations)
        if before < limit < self.evaluations / OVERRUN:
            self.trace[self._counted :] = [
                point._replace(evaluations=self.evaluations) for point in self.trace[self._counted :]
            ]
        self._counted = len(self.trace)

    def evaluate(self, plans: ArrayLike) -> Scores:
        """Score a batch of plans (P, N), count them, and keep the best feasible one."""
        scores = self.problem.evaluate(plans)
        costs, within = np.where(scores.feasible, scores.cost, np.inf), min(len(scores.cost), self.evaluations_left)
        self.whole_plans += len(costs)
        # The plans within the budget go first, so that the trace shows what the budget bought.
        for first, part in (0, costs[:within]), (within, costs[within:]):
            self.evaluations += len(part)
            if part.min(initial=np.inf) < self.cost * (1 - ROUNDING):
                self.offer(np.asarray(plans)[first + part.argmin()])
        self._counted = len(self.trace)
        return scores

    def record(self, **values: float) -> None:
        """Add a point to each of these series, such as `record(temperature=0.5)`. A sweep's report plots them."""
        seconds = self.seconds
        for name, value in values.items():
            if not isinstance(value, Real | np.bool_):
                raise InputError(f"run.record takes one number for each series; {name} is {value!r}")
            if math.isfinite(value):
                self.series.setdefault(name, Series()).add(seconds, self.evaluations, float(value))

    def tally(self, operator: str, tries: int = 1, successes: int = 0) -> None:
        """Add to the counts of an operator."""
        counts = self.operators.setdefault(str(operator), {"tries": 0, "successes": 0})
        counts["tries"] += int(tries)
        counts["successes"] += int(successes)

    def offer(self, plan: ArrayLike, *, wins_ties: bool = False) -> Outcome:
        """Re-score a plan with the reference evaluator, and keep it if it is feasible and the best so far.

        That is no further evaluation, unless the solver has counted fewer than it has offered plans.
        """
        self._offers += 1
        if self._offers > self.evaluations + _FREE_OFFERS:
            self.evaluations, self.whole_plans = self.evaluations + 1, self.whole_plans + 1
        outcome = self.problem.outcome(plan, with_travel=False)
        if outcome.feasible and outcome.cost < self.cost * (1 - ROUNDING):
            self.problem.require_one_objective(outcome.closed)
            self.best = outcome
            self.trace.append(TracePoint(self.seconds, self.evaluations, outcome.cost))
            self._check_bound()
            self._call_back()
        elif outcome.feasible and wins_ties and outcome.cost <= self.cost * (1 + PROOF):
            self.best = outcome
        return outcome

    def prove(self, bound: float) -> None:
        """Record that no feasible plan costs less than `bound`. Pass it on as it is, and do not clamp it to the cost.

        If a feasible plan turns out to cost less, the run claims no bound from then on, and `details` says why.
        """
        if not self.is_refuted:
            self.bound = max(self._least_cost if self.bound is None else self.bound, float(bound))
            self._check_bound()

    @property
    def is_refuted(self) -> bool:
        """Whether a plan has shown one of this run's bounds to be wrong."""
        return "bound_fault" in self.details

    def _check_bound(self) -> None:
        if self.bound is not None and (fault := refutation(self.problem, self.bound, self.cost)):
            self.bound, self.details["bound_fault"] = None, fault

    def part(self, problem: Problem, seconds: float) -> "Run":
        """A run for a side task, with a time limit alone. It counts nothing in this one, and its seed is fixed."""
        return Run(problem, Stop(max(seconds, ROUNDING)), jobs=self.jobs, parent=self)

    def share(self, share: float) -> Stop:
        """Limits for this share, at most all, of the time, evaluations and generations that are left."""
        seconds = self.stop.seconds and max(self.seconds_left, ROUNDING)
        evaluations = (self.stop.evaluations or self.stop.stagnation) and max(self.evaluations_left, 1)
        generations = self.stop.generations and max(self.stop.generations - self.generations, 1)
        return Stop(seconds, evaluations, generations=generations).scaled(min(share, 1.0))

    def subrun(self, problem: Problem, stop: Stop) -> "Run":
        """A run with a seed drawn from this one, which ends when this one does. The caller counts its evaluations."""
        seed = int(self.rng.integers(1 << 62))
        return Run(problem, stop, seed=seed, jobs=self.jobs, callback=lambda _: self.spent, parent=self)

    @contextmanager
    def delegate(self, problem: Problem, stop: Stop, *, least: int = 0) -> Iterator["Run"]:
        """A `subrun` whose evaluations, and at `least` so many, count in this run once the block ends."""
        part = self.subrun(problem, stop)
        try:
            yield part
        finally:
            self.spend(max(part.evaluations, least))

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock for one-off work such as importing."""
        paused_at = time.perf_counter()
        try:
            yield
        finally:
            self.refund(time.perf_counter() - paused_at)

    def refund(self, seconds: float) -> None:
        """Take time off the clock, and off that of the run that this one is part of."""
        self._began += seconds
        if self._parent:
            self._parent.refund(seconds)

    def _call_back(self) -> None:
        if self._callback is None or self.best is None:
            return
        self._called = seconds = self.seconds
        stop = self.stop
        budgets = (seconds, stop.seconds), (self.evaluations, stop.evaluations), (self.generations, stop.generations)
        fraction = max((min(used / limit, 1.0) for used, limit in budgets if limit), default=None)
        if self._callback(
            Progress(seconds, self.evaluations, self.cost, self.bound, fraction, self.best.closed.copy())
        ):
            self.stopped = self.stopped or "callback"
