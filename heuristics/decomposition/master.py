"""Merge services when rows or many facility benefits tie them together: a MILP with a variable per pattern."""

from collections.abc import Sequence

import numpy as np

from heuristics.decomposition.patterns import Patterns
from heuristics.milp.closures import ClosureModel
from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.tolerances import HIGHS, PROOF, TIE

_CEILING = 1e4  # what the dearest pattern in play costs in the model
_MARGIN = 1e-4  # on a limit of cost; one close to the tolerances of HiGHS makes it cut off good plans
_LEAST_OPTIMUM = 100.0  # an optimum below this is too near the tolerances of HiGHS to be trusted


class Master:
    """One model, which can be aimed at one target after another."""

    def __init__(self, problem: Problem, by_service: Sequence[Patterns]) -> None:
        self._problem, self._model = problem, ClosureModel(problem)
        model = self._model
        uses = [model.add_choice(span, each.closed) for each, span in zip(by_service, problem.spans, strict=True)]
        # A facility that is not shut is paid for like a pattern that is in use.
        not_shut, facility_costs = model.add_fixed_costs(model.shut, problem.facility_cost)
        self._use = np.concatenate([*uses, not_shut])
        self._cost = np.concatenate([*(patterns.cost for patterns in by_service), facility_costs])
        travel = np.concatenate([patterns.travel - patterns.travel.min() for patterns in by_service])
        travel = np.append(travel, np.zeros(len(not_shut)))
        self._travel = travel / (travel.max() / 1000 or 1.0)

    def best(self, run: Run, target: float, known: float = np.inf) -> tuple[Bools | None, float]:
        """The cheapest plan found for `target`, among equals the one with least travel, and a bound on any other.

        Patterns dearer than a `known` plan are left out, and the rest scaled to it.
        """
        problem, model = self._problem, self._model
        ceiling = min(known, float(self._cost.max()))
        while True:
            in_play, scale = self._cost <= ceiling * (1 + PROOF), ceiling / _CEILING or 1.0
            model.limit(self._use, in_play)
            model.minimise(self._use, self._cost * in_play / scale)
            plan, bound, finished = self._solve(run, target)
            if plan is None or not finished:
                return plan, min(bound * scale, known) if bound >= _LEAST_OPTIMUM else 0.0
            cost = problem.outcome(plan, with_travel=False).cost
            if not ceiling or cost >= _LEAST_OPTIMUM * scale:
                break
            ceiling = cost
        if self._travel.any():
            row = model.rows(self._use, self._cost * in_play / scale, upper=cost / scale + _MARGIN)
            model.minimise(self._use, self._travel)
            nearer = self._solve(run, target)[0]
            if not model.abandoned:
                model.remove_row(row)
            if nearer is not None and problem.outcome(nearer, with_travel=False).cost <= cost * (1 + TIE):
                plan = nearer
        return plan, min(cost if bound * scale >= cost * (1 - HIGHS) else bound * scale, known)

    def _solve(self, run: Run, target: float) -> tuple[Bools | None, float, bool]:
        problem, model = self._problem, self._model
        model.aim(target, problem.settings.exactly)
        while True:
            answer = model.solve(run)
            if answer.values is None:
                return None, answer.bound, answer.finished
            plan = model.plan(answer.values)
            if not model.cut_off(plan):
                return plan, answer.bound, answer.finished
            if model.abandoned:
                return None, answer.bound, False
