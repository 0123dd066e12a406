"""The wait-and-see bound: one plan for all the cases of a forecast costs at least what each case's own best plan does.

An offer is expanded to its highest load within a horizon. That costs no less than the mean over the horizon's cases,
nor than any one of them. So where only capacity depends on demand, each horizon's fullest case stands for it.

Dual decomposition (Carøe and Schultz, 1999) tightens the bound. Each case gets a surcharge on each open offer, which
may be negative. The surcharges on an offer have a mean of 0, so one plan for all cases costs what it did. They are
chosen so that a flip of the best plan costs about the same in every case, which leaves each less to gain by itself.

Solvers need costs of 0 or more. So the target is also given a price, which raises the cost of each open offer by that
price × its benefit, and no plan's cost by more than that price × the benefit that the target lets it forgo.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from heuristics.bounds.choice import Linear
from heuristics.model.arrays import Bools, Floats
from heuristics.model.forecast.rule import Forecasted
from heuristics.model.problem import Problem
from heuristics.model.run import Run, Solver
from heuristics.model.running.effort import Effort
from heuristics.model.tolerances import HIGHS, TINY
from heuristics.search.annealing.levels import LevelSearch

_PLAIN_SHARE, _SURCHARGED_SHARE = 0.7, 0.6  # of the budget that is left, for solving each case
_EVENING_OUT = 0.7  # the share of the cases' disagreement about a flip that the surcharges take away
_PRICE_SHARE = 0.7  # of the price of benefit; at the full price, the cases' plans would pass the target
_NEW_PLAN = 0.01  # the share by which the best plan must improve for new surcharges to be worth their time


class ByCases(Linear):
    """It has the `solver` solve each case alone. The pool then recombines the patterns of their plans."""

    method = "each case alone, and annealing"

    def __init__(self, problem: Problem, run: Run, effort: Effort, solver: Solver) -> None:
        super().__init__(problem, run, effort)
        weights = _deciding_cases(problem)
        self._solver, self._cases, self._weights = solver, list(weights), np.array(list(weights.values()))
        self._plans: list[Bools] = []
        self._all_proved = False

    @property
    def head_start(self) -> float:
        """It hands back to the search of its own accord."""
        return 1.0

    @contextmanager
    def at_work(self) -> Iterator[None]:
        """The cases come before the search, which has nothing left to do if there is only one."""
        assert isinstance(self._problem.rule, Forecasted)
        share = _PLAIN_SHARE if len(self._problem.rule.rules) > 1 else 1.0
        self._solve_each((self._problem.for_cases([case]) for case in self._cases), share, rebate=0.0)
        with super().at_work():
            yield

    def steps(self, levels: LevelSearch) -> Iterator[bool]:
        run, surcharged_at = self._run, np.inf
        levels.add(self._plans or [run.plan])
        yield from self._linear_steps(levels)
        while self._all_proved and len(self._cases) > 1:  # else their own gaps would hide what surcharges gain
            yield False
            if run.cost < surcharged_at * (1 - _NEW_PLAN):
                surcharged_at = run.cost
                alone = [self._problem.for_cases([case]) for case in self._cases]
                cases, rebate = surcharged(alone, self._weights, run.plan, _PRICE_SHARE * max(levels.price, 0.0))
                self._solve_each(iter(cases), _SURCHARGED_SHARE, rebate)
                levels.add(self._plans or [run.plan])

    def _solve_each(self, cases: Iterator[Problem], share: float, rebate: float) -> None:
        """Solve the cases within this share of the budget that is left, and prove their mean bound less the rebate."""
        run, bound, proved = self._run, -rebate, 0
        with run.delegate(self._problem, run.share(share)) as budget:
            for done, weight in enumerate(self._weights):
                if budget.spent or run.proved:
                    break
                with budget.delegate(next(cases), budget.share(1 / (len(self._weights) - done))) as part:
                    part.start = run.plan  # which is feasible in every case
                    self._solver(part.problem, part)
                bound, proved = bound + weight * (part.bound or 0.0), proved + part.proved
                self._plans.append(part.plan)
                run.offer(part.plan)
                run.prove(max(bound, 0.0))
        self._all_proved = proved == len(self._weights)


def surcharged(cases: Sequence[Problem], weights: Floats, plan: Bools, price: float) -> tuple[list[Problem], float]:
    """The cases with surcharges that suit a plan, and the most by which they raise any feasible plan's mean cost."""
    problem, losses = cases[0], np.array([_losses(case, plan) for case in cases])
    losses[:, ~np.isfinite(losses).all(axis=0)] = 0.0
    surcharges = _EVENING_OUT * (losses - weights @ losses)
    room = problem.fixed_cost + price * problem.offer_benefit
    surcharges *= np.minimum(room / np.maximum(-surcharges.min(axis=0), TINY), 1.0)
    rounding = HIGHS * (price * problem.total_benefit + np.abs(surcharges).sum())
    rebate = price * (problem.total_benefit - problem.needed + problem.tolerance) + rounding
    return [case.with_surcharge(own, price) for case, own in zip(cases, surcharges, strict=True)], float(rebate)


def _losses(problem: Problem, plan: Bools) -> Floats:
    """(N): how much more the plan costs with each offer closed than open, or infinity if either is not allowed."""
    losses = []
    for service, span in enumerate(problem.spans):
        own = plan[span]
        cost = problem.score_patterns(service, np.vstack([own, own ^ np.eye(len(own), dtype=bool)])).cost_if_allowed
        losses.append((cost[1:] - cost[0]) * np.where(own, -1, 1) if cost[0] < np.inf else np.full(len(own), np.inf))
    return np.concatenate(losses)


def _deciding_cases(problem: Problem) -> dict[int, float]:
    """The cases to solve, with their weights, which sum to 1."""
    rule, settings = problem.rule, problem.settings
    assert isinstance(rule, Forecasted)
    if settings.travel_weight or settings.move_weight or problem.constraints.has_cover_costs:
        weights = dict(enumerate(rule.case_weights.tolist()))
    else:
        demand = np.array([case.network.demand.sum() for case in rule.cases])
        fullest = (int(horizon[demand[horizon].argmax()]) for horizon in rule.horizons)
        weights = dict(zip(fullest, rule.horizon_weights.tolist(), strict=True))
    return {case: weight for case, weight in weights.items() if weight}
