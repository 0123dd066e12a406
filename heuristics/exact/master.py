"""Merge services when facility benefits tie them together: a small MILP with a variable per pattern."""

from collections.abc import Sequence

import numpy as np

from heuristics.exact.closures import ClosureModel
from heuristics.exact.menu import Menu
from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run


class Master:
    """One model, which can be aimed at one target after another."""

    def __init__(self, problem: Problem, menus: Sequence[Menu]) -> None:
        self._problem, self._model = problem, ClosureModel(problem)
        model, uses = self._model, []
        for menu, span in zip(menus, problem.spans, strict=True):
            use = model.columns(len(menu.cost))  # whole by itself, since it must reproduce the whole closure bits
            model.rows(use, 1, 1, 1)
            for bit, closes in zip(model.closed[span], menu.closed.T, strict=True):
                model.rows([*use[closes], bit], [*np.ones(closes.sum()), -1], 0, 0)
            uses.append(use)
        self._use = np.concatenate(uses)
        cost = np.concatenate([menu.cost for menu in menus])
        self._scale = float(np.median(cost[cost > 0])) / 100 if cost.any() else 1.0
        self._cost = cost / self._scale
        travel = np.concatenate([menu.travel - menu.travel.min() for menu in menus])
        self._travel = travel / (travel.max() / 1000 or 1.0)
        self._cost_row = model.rows(self._use, self._cost)

    def best(self, run: Run, target: float) -> tuple[Bools | None, float]:
        """The cheapest plan found for `target`, among equals the one with least travel, and a bound on any other."""
        problem, model = self._problem, self._model
        model.highs.changeRowBounds(self._cost_row, -np.inf, np.inf)
        model.minimise(self._use, self._cost)
        plan, bound, finished = self._solve(run, target)
        if plan is None or not finished:
            return plan, bound * self._scale
        cost = problem.outcome(plan, with_travel=False).cost
        if self._travel.any():
            # A margin close to the tolerances of HiGHS makes it cut off good plans, so this one is well clear of them.
            model.highs.changeRowBounds(self._cost_row, -np.inf, cost / self._scale + 1e-4)
            model.minimise(self._use, self._travel)
            nearer = self._solve(run, target)[0]
            if nearer is not None and problem.outcome(nearer, with_travel=False).cost <= cost * (1 + 1e-10):
                plan = nearer
        return plan, cost if bound * self._scale >= cost * (1 - 1e-7) else bound * self._scale

    def _solve(self, run: Run, target: float) -> tuple[Bools | None, float, bool]:
        problem, model = self._problem, self._model
        model.aim(target, problem.settings.exactly)
        while True:
            answer = model.solve(run)
            if answer.values is None:
                return None, answer.bound, answer.finished
            plan = model.plan(answer.values)
            surplus = problem.benefit(plan) - target
            if surplus >= -problem.tolerance and (surplus <= problem.tolerance or not problem.settings.exactly):
                return plan, answer.bound, answer.finished
            model.forbid(plan)  # it met the target only within the tolerances of HiGHS
