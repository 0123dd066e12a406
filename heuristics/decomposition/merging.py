"""Solve by listing every service's patterns and merging them."""

from collections.abc import Sequence

import numpy as np

from heuristics.decomposition.enumeration import enumerate_patterns, needs_master
from heuristics.decomposition.knapsack import assemble, merge
from heuristics.decomposition.master import Master
from heuristics.decomposition.patterns import Patterns
from heuristics.decomposition.shut_sets import best_of_shut_sets
from heuristics.decomposition.subset_sum import best_exact_plan, is_subset_sum
from heuristics.model.problem import Problem
from heuristics.model.run import Run


def solve_by_enumeration(problem: Problem, run: Run) -> None:
    """Offer the optimal plan and prove it, unless the run is stopped first."""
    by_service = enumerate_patterns(problem, run)
    if by_service is not None:
        bound = best_of_patterns(problem, run, by_service)
        if np.isfinite(bound):
            run.prove(bound)


def best_of_patterns(problem: Problem, run: Run, by_service: Sequence[Patterns]) -> float:
    """Offer the best plan that these patterns make. Return a bound on all those plans, infinite if there are none."""
    if not all(len(patterns.cost) for patterns in by_service):
        return np.inf
    floor = 0.0
    if problem.has_shared_benefits and not needs_master(problem):
        return best_of_shut_sets(problem, run, by_service)
    if problem.is_separable and is_subset_sum(problem):
        found = best_exact_plan(problem, by_service, [], run, run.cost)
        if found.plan is not None:
            run.offer(found.plan, wins_ties=True)
        return found.bound
    if problem.is_separable and (merged := merge(problem, by_service, problem.needed, run=run)):
        outcome, floor = run.offer(assemble(by_service, merged.picks), wins_ties=True), merged.bound
        if merged.bound == merged.cost and outcome.feasible:
            return outcome.cost
    if run.spent:
        return floor
    plan, bound = Master(problem, by_service).best(run, problem.needed, run.cost)
    if plan is not None:
        run.offer(plan, wins_ties=True)
    return max(bound, floor)
