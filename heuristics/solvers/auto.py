"""`solver=auto`: enumerate where that is quick, and else anneal and bound in turns."""

from dataclasses import dataclass
from typing import ClassVar

from heuristics.decomposition.enumeration import can_enumerate, enumeration_seconds, needs_master, pattern_count
from heuristics.decomposition.merging import solve_by_enumeration
from heuristics.decomposition.subset_sum import is_subset_sum
from heuristics.errors import InputError
from heuristics.model.forecast.rule import Forecasted
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.running.effort import Effort
from heuristics.model.settings import require_number
from heuristics.search.annealing.restarts import restart_if_useless
from heuristics.search.every_plan import can_score_every_plan, score_every_plan
from heuristics.search.first_plan.construction import build
from heuristics.search.first_plan.repair import begin

_ENUMERATION_SECONDS = 5.0  # the longest forecast for which it enumerates
_CANDIDATE_SECONDS = 15.0  # the same with candidates, whose patterns it can rule out by the target, as no bound does
_INSTANT_SECONDS = 0.02  # an enumeration this short needs no plan to fall back on
_SIDE_SECONDS = 1.0  # the same under side constraints, where finding that plan takes the kernels
_SLOW_MASTER_PATTERNS, _WARM_UP_RESTARTS = 3000, 10  # a master MILP of more patterns is preceded by annealing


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
    has_candidates = problem.network.today_plan.any()
    if can_enumerate(problem, run, _CANDIDATE_SECONDS if has_candidates else _ENUMERATION_SECONDS):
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
    with run.paused():  # these need Numba, which a solve by enumeration does without
        from heuristics.bounds.cases import ByCases
        from heuristics.bounds.choice import Linear, choose_bound
        from heuristics.bounds.schedule import Schedule
        from heuristics.search.annealing.ties import break_ties
        from heuristics.solvers.sa import Annealing

    if insist:
        problem.require_linear_cost("solver=exact, on a network too wide to enumerate,")
    kind = choose_bound(problem, run, insist=insist) if bounding else Linear
    has_cases = kind is Linear and isinstance(problem.rule, Forecasted)
    if insist and has_cases:
        raise InputError("solver=exact cannot follow forecast on a network too wide to enumerate; solver=auto can")
    if insist and not kind.can_prove:
        raise InputError("solver=exact would not fit in memory with so many offers; solver=auto gives a plan")
    effort = Effort(run)
    bound = ByCases(problem, run, effort, Auto()) if has_cases and bounding else kind(problem, run, effort)
    run.details["method"] = bound.method
    schedule = Schedule(run, effort, bound, bounding, insist)

    levels = None
    with bound.at_work():
        for levels in Annealing().rounds(problem, run, all_levels=insist):
            schedule.end_round()
            can_go_on = True
            while can_go_on and schedule.bound_is_due():
                with schedule.bounding():
                    can_go_on = bound.step(levels)
                    if schedule.restarts_are_due():
                        restart_if_useless(problem, run, effort, Annealing())
            if insist and not can_go_on:
                break
        if insist:
            run.details["least_travel"] = run.proved and levels is not None and bound.settle_ties(levels)
    if not run.details.get("least_travel"):
        break_ties(problem, run)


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
