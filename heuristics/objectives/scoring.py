"""The values of a batch of plans, all signed to be minimised. M is objectives, P plans, and n one service's offers."""

from typing import NamedTuple

import numpy as np

from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.tolerances import ROUNDING
from heuristics.objectives.definitions import OBJECTIVES, Travel, objective_names

_MOST_REMEMBERED = 200_000  # patterns, of all services together


class Scored(NamedTuple):
    """The `values` (P, M) to minimise, and each plan's `violation` (P), which is 0 only if the plan is feasible."""

    values: Floats
    violation: Floats


class Scorer:
    """Scores plans with the reference evaluator, and remembers each service's patterns, since children inherit them."""

    def __init__(self, problem: Problem, objectives: object) -> None:
        self.problem, self.names = problem, objective_names(objectives)
        if problem.overrides:
            raise problem.override_error("which pareto would ignore")
        self.objectives = [OBJECTIVES[name](problem) for name in self.names]
        self.is_sum: Bools = np.array([each.is_sum for each in self.objectives])
        self._remembered: list[dict[bytes, list[float]]] = [{} for _ in problem.spans]

    def __call__(self, plans: Bools, *, in_full: bool = False) -> Scored:
        """Score plans (P, N). An infeasible one is spared a costly term such as `extra_cost`, unless `in_full`."""
        problem = self.problem
        parts = np.array([self._recalled(service, plans[:, span]) for service, span in enumerate(problem.spans)])
        values = np.where(self.is_sum, parts[..., :-1].sum(axis=0), parts[..., :-1].max(axis=0))
        benefit = problem.benefit(plans)
        missed = np.abs(benefit - problem.target) * ~problem.meets_target(benefit) / (problem.total_benefit or 1.0)
        violation = parts[..., -1].sum(axis=0) + missed + (~problem.constraints.linking_rows.holds(plans)).sum(axis=1)
        wanted = (violation == 0) | in_full
        for column, objective in zip(values.T, self.objectives, strict=True):
            column[:] = objective.sign * objective.of_plans(plans, objective.sign * column, wanted)
        return Scored(values, violation)

    def _recalled(self, service: int, closed: Bools) -> Floats:
        """(P, M + 1): the values of one service's patterns (P, n), and then their violation."""
        known, keys = self._remembered[service], [row.tobytes() for row in np.packbits(closed, axis=1)]
        if len(known) * len(self._remembered) > _MOST_REMEMBERED:
            known.clear()
        if new := {key: place for place, key in enumerate(keys) if key not in known}:
            scored = self.patterns(service, closed[list(new.values())])
            known.update(zip(new, np.column_stack(scored).tolist(), strict=True))
        return np.array([known[key] for key in keys]).reshape(len(keys), len(self.names) + 1)

    def patterns(self, service: int, closed: Bools, known: tuple[Floats, Floats] | None = None) -> Scored:
        """Score one service's patterns (P, n), whose loads and travel may be `known`. Facilities are left out."""
        scores = self.problem.score_patterns(service, closed, with_travel=Travel.name in self.names, known=known)
        values = [each.sign * each.of_patterns(service, closed, scores) for each in self.objectives]
        violation, broken = np.zeros(len(closed)), ~scores.allowed
        violation[broken] = self._violation(service, closed[broken], scores.loads[broken])
        return Scored(np.column_stack(values), violation)

    def _violation(self, service: int, closed: Bools, loads: Floats) -> Floats:
        """(P): how far patterns that break a constraint are from meeting them all.

        It counts the offers that are lacking and the sets that are left without one. Load and demand beyond a limit
        count in units of an offer's mean load.
        """
        constraints, span = self.problem.constraints, self.problem.spans[service]
        count = np.maximum(constraints.min_open[service] - (~closed).sum(axis=1), 0)
        count += constraints.cover[service].uncovered(closed).sum(axis=1)
        beyond = np.maximum(loads - constraints.most[span], 0) + np.maximum(constraints.least[span] - loads, 0)
        demand = (beyond * ~closed).sum(axis=1)
        for cover in constraints.partial_covers[service]:
            demand += np.maximum(cover.uncovered(closed) - cover.most, 0)
        return np.asarray(np.maximum(count + demand / (self.problem.load_today[span].mean() or 1.0), ROUNDING))
