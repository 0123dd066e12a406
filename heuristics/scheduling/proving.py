"""The proof for a small network: list every pattern of every period, and solve the master."""

import numpy as np

from heuristics.decomposition.enumeration import listing_seconds, pattern_blocks, pattern_count
from heuristics.decomposition.patterns import Patterns, joined, score_patterns
from heuristics.errors import InfeasibleError
from heuristics.model.problem import Problem
from heuristics.scheduling.master import pattern_total, promising, solve_master
from heuristics.scheduling.run import ScheduleRun

_LISTING_SECONDS = 5.0  # the longest forecast for which patterns are listed
_MOST_LISTED = 1_000_000
_MOST_IN_MASTER = 40_000


def can_list(run: ScheduleRun) -> bool:
    """Whether listing every pattern is quick, and fits the run's budget."""
    try:
        seconds, count = sum(map(listing_seconds, run.problems)), sum(map(pattern_count, run.problems))
    except InfeasibleError:  # solving that period alone will name it
        return False
    is_quick = seconds <= min(_LISTING_SECONDS, (run.stop.seconds or np.inf) / 4)
    return is_quick and count < min(_MOST_LISTED, run.evaluations_left)


def prove(run: ScheduleRun) -> None:
    """Prove the best schedule, unless too many patterns stay in play. Raises InfeasibleError if there is none."""
    listing = [_list_patterns(problem, run) for problem in run.problems]
    if run.spent or pattern_total(promising(run, listing)) > _MOST_IN_MASTER:
        return
    bound = solve_master(run, listing)
    if bound < np.inf or run.best:
        run.prove(bound)
        return
    for count in range(2, len(listing)):
        first = ScheduleRun(run.periods[:count], run.share(1.0), jobs=run.jobs, parent=run)
        if solve_master(first, listing[:count]) == np.inf:
            break
    else:
        count = len(listing)
    raise InfeasibleError(
        f"no schedule exists: each period has a plan by itself, but every plan for {run.periods[count - 1].name} "
        "would undo a closure or an opening that the periods before it need"
    )


def _list_patterns(problem: Problem, run: ScheduleRun) -> list[Patterns]:
    """Each service's allowed patterns. The list is cut short if the run is spent."""
    by_service = []
    for service in range(len(problem.spans)):
        parts = []
        for closed, scored in pattern_blocks(problem, service):
            if run.spent:
                return []
            run.spend(len(closed))
            parts.append(score_patterns(problem, service, closed, scored, with_travel=False))
        by_service.append(joined(parts))
    return by_service
