"""How a plan for a forecast fares in each scenario, beside that scenario's own best plan and the one for today."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heuristics.errors import InfeasibleError
from heuristics.model.arrays import Bools
from heuristics.model.consequences.changes import change_records, changed, offer_records
from heuristics.model.forecast.rule import Forecasted
from heuristics.model.problem import Outcome, Problem
from heuristics.model.result import Result
from heuristics.model.run import Stop
from heuristics.model.tolerances import PROOF
from heuristics.solving import solve

SECONDS = 20.0
_LEAST_SOLVE_SECONDS = 0.05  # a shorter solve would only set up


@dataclass(frozen=True, eq=False)
class Scenario:
    """The plan's `outcome` in one scenario's `problem`, and the `best` plan for that alone, if it was sought.

    A forecast that has only years is one scenario, with no `name`.
    """

    name: str | None
    weight: float
    problem: Problem
    outcome: Outcome
    best: Result | None = None

    @property
    def regret(self) -> float | None:
        """How much more the plan costs than the best."""
        if self.best is None:
            return None
        more = self.outcome.cost - self.best.cost
        return more if more > PROOF * self.outcome.cost else 0.0


@dataclass(frozen=True, eq=False)
class Outlook:
    """A `result` in each of its `scenarios`. `for_today` is the best plan for today's demand, if one was found.

    `none_for_today` says whether it is proved that today's demand allows no plan.
    """

    result: Result
    scenarios: tuple[Scenario, ...]
    for_today: Result | None = None
    today_in_forecast: Outcome | None = None
    none_for_today: bool = False

    @property
    def shared(self) -> Bools | None:
        """(N): the plan that makes just the changes that all the scenarios' best plans share, once all are known."""
        plans = [each.best.plan for each in self.scenarios if each.best]
        if len(plans) < len(self.scenarios):
            return None
        network = self.result.problem.network
        return np.asarray(network.today_plan ^ changed(network, np.array(plans)).all(axis=0))

    def to_dict(self) -> dict[str, Any]:
        """As in `forecast` of `result.json`."""
        problem, rule = self.result.problem, self.result.problem.rule
        assert isinstance(rule, Forecasted)
        network, is_open = problem.network, ~self.result.plan

        def solved(result: Result) -> dict[str, Any]:
            proof = {"status": result.status, "cost": result.cost, "bound": result.bound}
            return proof | change_records(network, result.plan)

        scenarios = [
            {"scenario": each.name, "weight": each.weight, "cost": each.outcome.cost}
            | {"added_capacity": float(each.outcome.added.sum()), "best": each.best and solved(each.best)}
            for each in self.scenarios
        ]
        for_today = None
        if self.for_today and (ahead := self.today_in_forecast):
            for_today = solved(self.for_today) | {"forecast_cost": ahead.cost, "violations": list(ahead.violations)}
        loads = rule.loads_by_case(is_open, False)[0][:, is_open].T.tolist()
        return {
            "cases": [{"scenario": each.scenario, "year": each.year} for each in rule.cases],
            "loads": [each | {"load": own} for each, own in zip(offer_records(network, is_open), loads, strict=True)],
            "unchanged_cost": problem.unchanged.cost,
            "scenarios": scenarios,
            "shared": None if self.shared is None else change_records(network, self.shared),
            "for_today": for_today,
        }


def outlook(result: Result) -> Outlook | None:
    """The plan in each scenario, with no other plan yet. None without a forecast."""
    problem = result.problem
    if not isinstance(rule := problem.rule, Forecasted):
        return None
    weights, scenarios = {case.scenario: case.weight for case in rule.cases}, []
    if len(weights) == 1:
        return Outlook(result, (Scenario(rule.cases[0].scenario, 1.0, problem, result.outcome, result),))
    for name, weight in weights.items():
        alone = problem.for_cases([place for place, case in enumerate(rule.cases) if case.scenario == name])
        scenarios.append(Scenario(name, weight, alone, alone.outcome(result.plan, with_travel=False)))
    return Outlook(result, tuple(scenarios))


def with_rivals(found: Outlook, seconds: float) -> Iterator[Outlook]:
    """The outlook after each further solve, so that an interruption loses only one. They share about `seconds`.

    Where the plan itself ties with the best, it is taken as the best, so that a tie does not pass for a difference.
    """
    result, deadline = found.result, time.perf_counter() + seconds
    waiting = [place for place, each in enumerate(found.scenarios) if each.best is None]

    def best_of(problem: Problem, solves_left: int) -> Result:
        limit = Stop(max((deadline - time.perf_counter()) / solves_left, _LEAST_SOLVE_SECONDS))
        best = solve(problem, seed=result.seed, stop=limit, jobs=result.options["jobs"], start=result.plan)
        own = problem.outcome(result.plan, with_travel=False)
        is_tied = own.feasible and own.cost <= best.cost * (1 + PROOF)
        return replace(best, outcome=own, cost=own.cost) if is_tied else best

    try:
        best = best_of(result.problem.for_cases([]), len(waiting) + 1)
        found = replace(found, for_today=best, today_in_forecast=result.problem.outcome(best.plan, with_travel=False))
    except InfeasibleError as error:
        found = replace(found, none_for_today=error.proved)
    yield found
    for done, place in enumerate(waiting):
        if time.perf_counter() > deadline:
            return
        scenarios = list(found.scenarios)
        scenarios[place] = replace(scenarios[place], best=best_of(scenarios[place].problem, len(waiting) - done))
        yield (found := replace(found, scenarios=tuple(scenarios)))
