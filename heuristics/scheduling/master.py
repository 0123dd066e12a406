"""The best schedule that some listed patterns make: a MILP with a variable for each period, service and pattern."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from heuristics.decomposition.patterns import Patterns
from heuristics.milp.closures import ClosureModel
from heuristics.milp.highs import Model
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.problem import Problem
from heuristics.model.tolerances import HIGHS
from heuristics.scheduling.run import ScheduleRun

Listing = Sequence[Sequence[Patterns]]  # by period, and then by service

_CEILING = 1e4  # what the best schedule so far costs in the model
_LEAST_OPTIMUM = 100.0  # an optimum below this is too near the tolerances of HiGHS to be trusted
_PRICES = np.append(0, 2.0 ** np.arange(-4, 6.5, 0.5))  # of benefit, as multiples of a period's cost per unit of it


def promising(run: ScheduleRun, listing: Listing) -> Listing:
    """Without the patterns that a Lagrangian bound shows to be in no schedule as cheap as the run's best."""
    if run.best is None:
        return listing
    floors = np.zeros(len(listing)) if run.is_refuted else run.floors
    slack = run.cost * (1 + HIGHS) - run.weights @ floors
    kept = []
    for problem, by_service, floor, weight in zip(run.problems, listing, floors, run.weights, strict=True):
        ceiling = floor + slack / weight if weight else np.inf
        kept.append(_within(problem, by_service, ceiling) if np.isfinite(ceiling) else by_service)
    return kept


def _within(problem: Problem, by_service: Sequence[Patterns], ceiling: float) -> list[Patterns]:
    """The patterns that can be in one period's plan, if it meets the target and costs at most `ceiling`."""
    needed = problem.target - problem.shared_benefit.sum() - 2 * problem.tolerance
    spare = sum(patterns.benefit.max() for patterns in by_service) - needed
    is_kept = [patterns.benefit.max() - patterns.benefit <= spare for patterns in by_service]
    for price in _PRICES * ceiling / needed if needed > problem.tolerance else [0.0]:
        reduced = [patterns.cost - price * patterns.benefit for patterns in by_service]
        bound = sum(costs.min() for costs in reduced) + price * needed
        for own, costs in zip(is_kept, reduced, strict=True):
            own &= bound + costs - costs.min() <= ceiling
    return [patterns[own] for patterns, own in zip(by_service, is_kept, strict=True)]


def pattern_total(listing: Listing) -> int:
    """How many variables the patterns take."""
    return sum(len(patterns.cost) for by_service in listing for patterns in by_service)


def solve_master(run: ScheduleRun, listing: Listing, **options: Any) -> float:
    """Offer the run the best schedule of these patterns. Return a bound on all of them, infinite if there is none."""
    if not all(len(patterns.cost) for by_service in listing for patterns in by_service):
        return np.inf
    while True:
        master = _Master(run.problems, run.weights, promising(run, listing), **options)
        scale = (run.cost if run.best else master.dearest) / _CEILING or 1.0
        bound, finished = master.solve(run, scale)
        is_scaled = run.cost >= _LEAST_OPTIMUM * scale
        if is_scaled or run.done or not finished:
            break
    if not is_scaled:
        return 0.0
    if run.best and abs(bound - run.cost) <= HIGHS * run.cost:
        return run.cost if finished else run.cost * (1 - HIGHS)
    return bound


class _Part(Model):
    """A part of a model, whose variables and rows go to the `whole`."""

    def __init__(self, whole: Model) -> None:
        self._whole = whole

    def columns(self, *arguments: Any, **options: Any) -> Ints:
        return self._whole.columns(*arguments, **options)

    def sparse_rows(self, *arguments: Any, **options: Any) -> int:
        return self._whole.sparse_rows(*arguments, **options)

    def set_limits(self, row: int, lower: float, upper: float) -> None:
        self._whole.set_limits(row, lower, upper)


class _PeriodModel(ClosureModel, _Part):
    """One period's closures, target and constraints."""


class _Master:
    """The periods' models side by side, with a row for each offer and step that keeps its change from being undone."""

    def __init__(self, problems: Sequence[Problem], weights: Floats, listing: Listing, **options: Any) -> None:
        self._model = Model(**options)
        self._periods = [_PeriodModel(problem, whole=self._model) for problem in problems]
        columns, costs = [], []
        for part, weight, by_service in zip(self._periods, weights, listing, strict=True):
            problem = part.problem
            part.aim(problem.target, problem.settings.exactly)
            for span, patterns in zip(problem.spans, by_service, strict=True):
                columns.append(part.add_choice(span, patterns.closed))
                costs.append(weight * patterns.cost)
            not_shut, facility_costs = part.add_fixed_costs(part.shut, problem.facility_cost)
            columns.append(not_shut)
            costs.append(weight * facility_costs)
        self._columns, self._costs = np.concatenate(columns), np.concatenate(costs)
        self.dearest = float(self._costs.max())
        self._closed = np.array([part.closed for part in self._periods])
        rising = np.where(problems[0].network.today_plan, -1, 1)  # a candidate's bit falls when it opens
        for earlier, later in zip(self._closed[:-1], self._closed[1:], strict=True):
            self._model.rows(np.column_stack([earlier, later]), np.column_stack([rising, -rising]), upper=0)

    def solve(self, run: ScheduleRun, scale: float) -> tuple[float, bool]:
        """The bound, and whether HiGHS finished. Costs are divided by `scale`."""
        model = self._model
        model.minimise(self._columns, self._costs / scale)
        while True:
            if run.best:
                model.suggest(self._closed.ravel(), run.plan.ravel())
            answer = model.solve(run, found=lambda values: run.offer_schedule(self._plans(values)))
            if answer.values is None or model.abandoned:
                return answer.bound * scale, answer.finished
            run.offer_schedule(plans := self._plans(answer.values))
            is_cut = [part.cut_off(plan) for part, plan in zip(self._periods, plans, strict=True)]
            if not (any(is_cut) and answer.finished):
                return answer.bound * scale, answer.finished

    def _plans(self, values: Floats) -> Bools:
        return np.asarray(values[self._closed] > 0.5)
