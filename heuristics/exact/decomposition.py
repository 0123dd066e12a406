"""Solve by listing every service's patterns and merging them."""

from collections.abc import Sequence

import numpy as np

from heuristics.exact.master import Master
from heuristics.exact.menu import Menu
from heuristics.exact.merge import assemble, merge
from heuristics.exact.patterns import enumerate_menus
from heuristics.exact.shutting import best_of_shut_sets, has_few_shut_sets
from heuristics.model.problem import Problem
from heuristics.model.run import Run


def solve_by_enumeration(problem: Problem, run: Run) -> None:
    """Offer the optimal plan and prove it, unless the run is stopped first."""
    menus = enumerate_menus(problem, run)
    if menus is not None:
        bound = best_of_menus(problem, run, menus)
        if np.isfinite(bound):
            run.prove(bound)


def best_of_menus(problem: Problem, run: Run, menus: Sequence[Menu]) -> float:
    """Offer the best plan that the menus allow. Return a bound on all of those plans, infinite if there are none."""
    if not all(len(menu.cost) for menu in menus):
        return np.inf
    floor = 0.0
    if problem.coupled and has_few_shut_sets(problem):
        return best_of_shut_sets(problem, run, menus)
    if not problem.coupled and (merged := merge(problem, menus, problem.needed, run=run)):
        outcome, floor = run.offer(assemble(menus, merged.picks), wins_ties=True), merged.bound
        if merged.bound == merged.cost and outcome.feasible:
            return outcome.cost
    if run.spent:
        return floor
    plan, bound = Master(problem, menus).best(run, problem.needed, run.cost)
    if plan is not None:
        run.offer(plan, wins_ties=True)
    return max(bound, floor)
