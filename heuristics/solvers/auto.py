"""`solver=auto`: enumerate where that is quick, and else anneal and bound in turns."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from heuristics.decomposition.enumeration import can_enumerate, enumeration_seconds, needs_master, pattern_count
from heuristics.decomposition.merging import solve_by_enumeration
from heuristics.decomposition.subset_sum import is_subset_sum
from heuristics.errors import InputError
from heuristics.model.problem import Problem
from heuristics.model.run import Run, Solver
from heuristics.model.running.effort import Effort
from heuristics.model.settings import require_number
from heuristics.search.annealing.restarts import restart_if_useless
from heuristics.search.every_plan import can_score_every_plan, score_every_plan
from heuristics.search.first_plan.construction import build
from heuristics.search.first_plan.repair import begin

if TYPE_CHECKING:  # these need Numba, which a solve by enumeration does without
    from heuristics.bounds.sequence import BoundSequence
    from heuristics.search.annealing.levels import LevelSearch

_ENUMERATION_SECONDS = 5.0  # the longest forecast for which it enumerates
_INSTANT_SECONDS = 0.02  # an enumeration this short needs no plan to fall back on
_SIDE_SECONDS = 1.0  # the same under side constraints, where finding that plan takes the kernels
_SLOW_MASTER_PATTERNS, _WARM_UP_RESTARTS = 3000, 10  # a master MILP of more patterns is preceded by annealing

# The bound's share of the work.
_LEAST_SHARE = 0.1
_WIDE_SHARE = 0.15  # the most where a service is wide, since no proof is to be had there
_NEIGHBOURHOOD_SHARE = 0.4  # the most there for the neighbourhood bound, once the search has long been idle
_PRICING_LEAST_SHARE = 0.33  # with facility benefits, where a first bound takes column generation
_PATIENCE = 6  # where the search never quite ends, its share of idle work counts to this power
_REAL_GAIN = 1e-4  # a better plan by less than this share does not show that the search is still at work
_LATE = 0.03  # once this share of the budget has gone, the first round of annealing may take the rest
_RESTARTS_DUE, _WIDE_RESTARTS_DUE = 0.7, 0.35  # of the budget; a wide search's round may take most of the rest


@dataclass(frozen=True)
class Auto:
    """Proves the optimum where that is quick. Elsewhere it anneals, with up to `bounding` of its work on a bound."""

    name: ClassVar[str] = "auto"
    default_seconds: ClassVar[float] = 60.0

    bounding: float = 0.7

    def __post_init__(self) -> None:
        require_number("solver.bounding", self.bounding, most=0.99)

    def __call__(self, problem: Problem, run: Run) -> None:
        if problem.extra_cost:
            self._solve_with_extra_cost(problem, run)
        else:
            solve_with_bound(problem, run, self.bounding, insist=False)

    def _solve_with_extra_cost(self, problem: Problem, run: Run) -> None:
        """An extra cost is never below 0, so a bound on the problem without it still holds."""
        begin(problem, run)
        if can_score_every_plan(problem, run):
            run.details["method"] = "every plan"
            score_every_plan(problem, run)
            return
        with run.paused():
            from heuristics.search.annealing.extra_cost import start_from_standard
            from heuristics.solvers.sa import Annealing

        run.details["method"] = "annealing"
        run.prove(start_from_standard(problem, run, self))
        if not run.done:
            Annealing().anneal_with_extra_cost(problem, run)


def solve_with_bound(problem: Problem, run: Run, bounding: float, *, insist: bool) -> None:
    """Enumerate, or else search and bound. With `insist`, the trees go on to a proof and settle ties."""
    problem.require_standard_objective("solver=exact" if insist else "solver=auto")
    run.prove(0.0)
    if can_enumerate(problem, run, _ENUMERATION_SECONDS):
        run.details["method"] = "enumeration"
        _prepare_for_a_stop(problem, run)
        solve_by_enumeration(problem, run)
        if run.proved:
            return
    begin(problem, run)
    if not run.spent:
        search_and_bound(problem, run, bounding, insist=insist)


def search_and_bound(problem: Problem, run: Run, bounding: float, *, insist: bool) -> None:
    """Improve the run's plan and its bound in turns, and then choose among plans of equal cost."""
    with run.paused():
        from heuristics.bounds.sequence import BoundSequence
        from heuristics.search.annealing.ties import break_ties
        from heuristics.solvers.sa import Annealing

    if insist:
        problem.require_linear_cost("solver=exact, on a network too wide to enumerate,")
    bounds = BoundSequence(problem, run, Effort(run), with_trees=bounding > 0, however_slowly=insist)
    if insist and not bounds.has_trees:
        raise InputError("solver=exact would not fit in memory with so many offers; solver=auto gives a plan")
    with_bound = " and neighbourhoods" if bounds.has_neighbourhoods else ""
    run.details["method"] = "annealing" + (" and branch and bound" if bounds.has_trees else with_bound)
    with bounds.at_work():
        _alternate(run, Annealing().rounds(problem, run, all_levels=insist), bounds, Annealing(), bounding, insist)
        if insist:
            run.details["least_travel"] = run.proved and bounds.settle_ties()
    if not run.details.get("least_travel"):
        break_ties(problem, run)


def _alternate(
    run: Run, rounds: Iterable["LevelSearch"], bounds: "BoundSequence", search: Solver, most_share: float, insist: bool
) -> None:
    """After each round of annealing, give the bound its share of the work.

    The longer the search goes without a gain, the larger that share is. `search` makes any independent restarts.
    """
    problem, effort = run.problem, bounds.effort
    restarts_due = _WIDE_RESTARTS_DUE if bounds.is_wide else _RESTARTS_DUE
    bound_work, cost, last_gain = 0.0, run.cost, 0.0
    for number, levels in enumerate(rounds):
        bounds.follow(levels)
        search_work = effort.work - bound_work
        if run.cost < cost * (1 - _REAL_GAIN):
            cost, last_gain = run.cost, search_work
        if number == 0 and effort.fraction <= _LATE:
            continue
        idle = 1 - last_gain / search_work if search_work else 0.0
        share = min(_bound_share(idle, bounds, problem.has_shared_benefits and not insist), most_share)
        can_go_on = True
        while can_go_on and bound_work < search_work * share / (1 - share) and not run.done:
            before = effort.work
            can_go_on = bounds.step()
            if effort.fraction > restarts_due and not run.done:
                restart_if_useless(problem, run, effort, search)
            bound_work += effort.work - before
        if insist and not can_go_on:
            return


def _bound_share(idle: float, bounds: "BoundSequence", is_pricing: bool) -> float:
    """The bound's share of the work, given the share of the search's that has come since its last gain."""
    share = max(idle**_PATIENCE, _PRICING_LEAST_SHARE) if is_pricing else max(idle, _LEAST_SHARE)
    if not bounds.is_wide:
        return share
    if bounds.has_neighbourhoods:
        return min(share, max(idle**_PATIENCE, _WIDE_SHARE), _NEIGHBOURHOOD_SHARE)
    return min(share, _WIDE_SHARE)


def _prepare_for_a_stop(problem: Problem, run: Run) -> None:
    """Enumeration has no plan until it ends, so find one first, with effort to match how long that may take."""
    if needs_master(problem) and pattern_count(problem) > _SLOW_MASTER_PATTERNS:
        with run.paused():
            from heuristics.solvers.sa import Annealing

        Annealing(restarts=_WARM_UP_RESTARTS)(problem, run)
    elif run.start is not None or (problem.has_shared_benefits and is_subset_sum(problem)):
        begin(problem, run)
    elif problem.constraints.has_side_constraints:
        if enumeration_seconds(problem) > _SIDE_SECONDS:
            begin(problem, run)
    elif enumeration_seconds(problem) > _INSTANT_SECONDS or problem.has_shared_benefits:
        run.offer(build(problem, run.seconds_left))


SOLVER = Auto
