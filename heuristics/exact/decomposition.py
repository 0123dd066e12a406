"""Solve by listing every service's patterns and merging them."""

from collections.abc import Sequence

import numpy as np

from heuristics.exact.master import Master
from heuristics.exact.menu import Menu
from heuristics.exact.merge import assemble, merge
from heuristics.exact.patterns import enumerate_menus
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
    merged = None if problem.coupled else merge(problem, menus, problem.needed)
    if merged is not None:
        outcome = run.offer(assemble(menus, merged.picks), wins_ties=True)
        if merged.bound == merged.cost and outcome.feasible:
            return outcome.cost
    if not all(len(menu.cost) for menu in menus):
        return np.inf
    plan, bound = Master(problem, menus).best(run, problem.needed)
    if plan is not None:
        run.offer(plan, wins_ties=True)
    return max(bound, merged.bound if merged else 0.0)
