"""Whether the target can be reached at all, and if not, how much can."""

import time

import numpy as np

from heuristics.errors import InfeasibleError
from heuristics.milp.closures import ClosureModel
from heuristics.milp.paper import milp_entries
from heuristics.milp.transportation import add_transportation
from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.reallocation.directed.family import Directed

_LEAST_SECONDS, _MOST_SECONDS = 0.1, 30.0
_MOST_PAIRS = 20_000_000  # read between two looks at the clock
_MOST_ENTRIES, _SCALED_DEMAND = 300_000, 1000.0  # of the assignments of directed users
_RESOLUTION = 1e-3  # of the scaled benefits, the largest of which is up to 1,000: HiGHS cannot tell apart less
_NAMES = {"travel": "pairs missing from travel"}  # for the keys that are no setting or column


def out_of_reach(problem: Problem, richest: Bools | None, ceiling: float) -> InfeasibleError:
    """The error for a target that the `richest` plan found does not meet, given a ceiling on any plan's benefit.

    Under side constraints there may be no plan at all, or none that was found.
    """
    target = f"the target of {problem.from_today(problem.target):,.12g}"
    is_beyond = ceiling < problem.target - problem.tolerance
    if richest is None:
        if ceiling == -np.inf and not problem.settings.exactly:
            return InfeasibleError(f"no plan meets the constraints, whatever the target{_limits(problem)}")
        verdict = "no plan meets" if is_beyond else "in the time allowed, no plan was found that meets"
        return InfeasibleError(f"{verdict} the constraints and {target}{_limits(problem)}", proved=is_beyond)
    reached = float(problem.benefit(richest))
    stated = problem.from_today(reached)
    if problem.settings.exactly and problem.target < problem.benefit(problem.constraints.base):
        message = f"no plan has exactly {target}: the closures that are required give {stated:,.12g}"
    elif problem.settings.exactly:
        verdict = "no plan has" if is_beyond else "no plan was found with"
        nearest = "that can be reached" if ceiling <= reached + problem.tolerance else "found"
        message = f"{verdict} exactly {target}; the most {nearest} without passing it is {stated:,.12g}"
    elif ceiling > reached + problem.tolerance:
        verdict = "no plan reaches" if is_beyond else "in the time allowed, no plan was found for"
        most = problem.from_today(ceiling)
        message = (
            f"{verdict} {target}; the most found is {stated:,.12g}{_limits(problem)}, and none exceeds {most:,.12g}"
        )
    else:
        message = f"no plan reaches {target}; the most that can be reached is {stated:,.12g}{_limits(problem)}"
    proved = is_beyond or ceiling <= reached + problem.tolerance
    return InfeasibleError(message, stated, proved)


def _limits(problem: Problem) -> str:
    names = ", ".join(_NAMES.get(key, key) for key in problem.constraints.keys)
    return f", given {names}" if names else ", since every service keeps one offer"


def most_benefit(problem: Problem, run: Run, known: Bools | None, seconds: float) -> tuple[Bools | None, float]:
    """An allowed plan that meets the target, or else the one of most benefit below it, and a ceiling on that benefit.

    Loads as a rule stay out of the MILP. Where its plan leaves a load outside its range, a cut rules that out. The
    ceiling is minus infinity if no plan is allowed.
    """
    deadline = time.perf_counter() + min(max(seconds, _LEAST_SECONDS), _MOST_SECONDS)
    cap, base = problem.target if problem.settings.exactly else np.inf, problem.constraints.base
    best, ceiling = known, problem.total_benefit
    if known is not None and problem.benefit(known) > cap + problem.tolerance:
        best = base if problem.allows(base) else None
    model = _model(problem, deadline)
    model.confine(-np.inf, cap)
    resolution = _RESOLUTION * model.benefit_scale
    blur = 0.0 if problem.grain > resolution else resolution  # a plan that HiGHS missed may have this much more
    plan, least = _allowed_plan(model, run, deadline)
    if plan is not None and (best is None or problem.benefit(plan) > problem.benefit(best)):
        best = plan
    bound = -least * model.benefit_scale + blur
    if not blur:  # benefits are multiples of the grain, and a bound a hair below one does not rule it out
        bound = float(np.floor((bound + resolution / 2) / problem.grain) * problem.grain)
    if best is None or problem.benefit(best) > cap + problem.tolerance:
        return best, min(ceiling, bound)
    reached = float(problem.benefit(best))
    if bound >= reached - problem.tolerance:  # or else a plan refutes it
        ceiling = min(ceiling, bound)
    is_near = reached < problem.target - problem.tolerance <= min(ceiling, reached + resolution)
    if is_near and not model.abandoned:  # the objective is too coarse to settle it, so ask for the target itself
        model.aim(problem.target, problem.settings.exactly)
        plan, least = _allowed_plan(model, run, deadline)
        if least == np.inf:
            ceiling = max(reached, problem.target - max(problem.grain / 2, 2 * problem.tolerance))
        best = best if plan is None else plan
    return best, ceiling


def _model(problem: Problem, deadline: float) -> ClosureModel:
    """The most benefit, until the target is met. At the deadline it is left unfinished."""
    model, constraints = ClosureModel(problem), problem.constraints
    model.minimise(model.benefit_terms[0], -model.benefit_terms[1])
    model.rows(model.closed[constraints.base, None], 1, lower=1)
    model.set_option("objective_target", -(problem.target - problem.tolerance) / model.benefit_scale)
    if problem.rule.guarantees.least_cost and constraints.depends_on_loads and milp_entries(problem) < _MOST_ENTRIES:
        _add_assignments(model)
    for service, span in enumerate(problem.spans):
        if not constraints.has_side_constraints or time.perf_counter() > deadline:
            break
        model.add_partial_covers(service)
        # The open offers' loads sum to the demand, so their least loads sum to no more, and their limits to no less.
        if demand := problem.rule.demand[service].sum():
            least, most = constraints.floor[span] / demand, np.minimum(constraints.limit[span] / demand, 1)
            model.rows(model.closed[span], np.minimum(least, 2), lower=np.minimum(least, 2).sum() - 1)
            model.rows(model.closed[span], most, upper=most.sum() - 1)
    return model


def _add_assignments(model: ClosureModel) -> None:
    """No cuts are known for the loads of directed users, so those are in the model."""
    for rule in model.problem.rule.rules:
        assert isinstance(rule, Directed)
        for service, span in enumerate(rule.spans):
            unit = float(rule.demand[service].sum()) / _SCALED_DEMAND or 1.0
            added = model.columns(span.stop - span.start, 0, _SCALED_DEMAND)
            add_transportation(model, rule.transportation(service), model.closed[span], added, unit)


def _allowed_plan(model: ClosureModel, run: Run, deadline: float) -> tuple[Bools | None, float]:
    """Solve and cut until the model gives an allowed plan, or none. Return that, and a bound on the objective."""
    problem, bound = model.problem, -np.inf
    while not model.abandoned and (left := deadline - time.perf_counter()) > 0:
        answer = model.solve(run, left)
        bound = max(bound, answer.bound)
        if answer.values is None:
            break
        plan = model.plan(answer.values)
        if model.cut_off(plan):
            continue
        if problem.allows(plan):
            return plan, bound
        if not model.abandoned:
            _cut_patterns(problem, model, plan, deadline)
    return None, bound


def _cut_patterns(problem: Problem, model: ClosureModel, plan: Bools, deadline: float) -> None:
    """Rule out a plan's patterns that are not allowed, and if loads are monotone, others that fail in the same way."""
    load, constraints = problem.rule.single(~plan, False)[0], problem.constraints
    outside = np.flatnonzero(~plan & ((load > constraints.limit) | (load < constraints.floor)))
    if outside.size and problem.rule.guarantees.monotone:
        for offer in outside.tolist():
            _cut_load(problem, model, plan, offer, bool(load[offer] > constraints.limit[offer]), deadline)
        return
    spans = [problem.spans[service] for service in np.flatnonzero(~constraints.allowed_services(plan))]
    for span in spans or [slice(None)]:
        model.forbid(plan, span)


def _cut_load(problem: Problem, model: ClosureModel, plan: Bools, offer: int, is_over: bool, deadline: float) -> None:
    """Find few offers that by themselves keep the load of `offer` out of its range, and forbid that while it is open.

    Loads only rise as more closes. So the culprits of an overload are closed offers, and those of too small a load are
    open ones.
    """
    service = int(problem.network.offer_service[offer])
    span, constraints = problem.spans[service], problem.constraints
    own = offer - span.start
    culprits = plan[span] == is_over
    culprits[own] = False
    affordable = max(_MOST_PAIRS // int(problem.rule.reach.pair_counts()[service] + 1), 1)
    while culprits.any() and time.perf_counter() < deadline:
        # Each trial has the culprits but one as they are in the plan, and all other offers in the other state.
        candidates = np.flatnonzero(culprits)[:affordable]
        is_open = np.repeat((culprits != is_over)[None], len(candidates), axis=0)
        is_open[np.arange(len(candidates)), candidates] = is_over
        is_open[:, own] = True
        loads = problem.rule.batch(service, is_open, False)[0][:, own]
        outside = loads - constraints.limit[offer] if is_over else constraints.floor[offer] - loads
        if outside.max() <= 0:
            break
        culprits[candidates[outside.argmax()]] = False
    columns, count = [*model.closed[span][culprits], model.closed[offer]], culprits.sum()
    if is_over:
        model.rows(columns, [*np.ones(count), -1], upper=count - 1)
    else:
        model.rows(columns, 1, lower=1)
