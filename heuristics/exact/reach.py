"""Whether the target can be reached at all, and if not, how much can."""

import time

import numpy as np

from heuristics.errors import InfeasibleError
from heuristics.exact.closures import ClosureModel
from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run

_SECONDS = 30.0
_CLIMBERS, _IDLE_ROUNDS = 8, 12


def any_plan(problem: Problem, run: Run, known: Bools) -> Bools:
    """Some feasible plan, at whatever cost, or InfeasibleError. `known` meets every constraint but the target."""
    plan, ceiling = most_benefit(problem, run, known, run.seconds_left, problem.target)
    reached = float(problem.benefit(plan))
    if problem.meets_target(np.asarray(reached)):
        return plan
    target = f"the target of {problem.target:,.12g}"
    if problem.settings.exactly and problem.target < problem.benefit(problem.constraints.base):
        raise InfeasibleError(
            f"no plan has exactly {target}: the closures that are required give {reached:,.12g}", reached
        )
    if problem.settings.exactly:
        verdict = "no plan has" if ceiling < problem.target - problem.tolerance else "no plan was found with"
        nearest = "that can be reached" if ceiling <= reached + problem.tolerance else "found"
        raise InfeasibleError(
            f"{verdict} exactly {target}; the most {nearest} without passing it is {reached:,.12g}", reached
        )
    if ceiling > reached + problem.tolerance:
        verdict = "no plan reaches" if ceiling < problem.target else "in the time allowed, no plan was found for"
        raise InfeasibleError(
            f"{verdict} {target}; the most found is {reached:,.12g}{_limits(problem)}, "
            f"and none exceeds {ceiling:,.12g}",
            reached,
        )
    raise InfeasibleError(
        f"no plan reaches {target}; the most that can be reached is {reached:,.12g}{_limits(problem)}", reached
    )


def _limits(problem: Problem) -> str:
    constraints = problem.constraints
    active = {
        "status": constraints.keep.any(),
        "min_providers": (constraints.min_open > 1).any(),
        "max_expansion": constraints.has_limits,
        "max_travel": problem.settings.max_travel is not None,
        "pairs missing from travel": problem.rule.has_unreachable,
    }
    names = ", ".join(name for name, applies in active.items() if applies)
    return f", given {names}" if names else ", since every service keeps one offer"


def most_benefit(
    problem: Problem, run: Run, known: Bools, seconds: float, enough: float = np.inf
) -> tuple[Bools, float]:
    """The allowed plan of most benefit (with `exactly`, up to `enough`), and a ceiling on that benefit.

    Loads stay out of the MILP. Where its plan overloads an offer, a cut asks for that offer to close or for another to
    reopen, which is valid because loads only rise as more closes.
    """
    seconds = min(max(seconds, 0.3), _SECONDS)
    deadline, model = time.perf_counter() + seconds, ClosureModel(problem)
    model.minimise(model.benefit_terms[0], -model.benefit_terms[1])
    model.rows(model.closed[problem.constraints.base, None], 1, lower=1)
    cap = enough + problem.tolerance if problem.settings.exactly else np.inf
    model.rows(*model.benefit_terms, upper=cap / model.benefit_scale)
    if np.isfinite(enough):
        model.highs.setOptionValue("objective_target", -(enough - problem.tolerance) / model.benefit_scale)
    best, ceiling = known if problem.benefit(known) <= cap else problem.constraints.base, problem.total_benefit
    if problem.constraints.has_limits and not problem.settings.exactly:
        best = _climb(problem, best, enough, deadline - seconds / 2)
        if problem.benefit(best) >= enough - problem.tolerance:
            return best, ceiling
    while (left := deadline - time.perf_counter()) > 0:
        answer = model.solve(run, left)
        ceiling = min(ceiling, -answer.bound * model.benefit_scale)
        if answer.values is None:
            break
        plan = model.plan(answer.values)
        over = np.flatnonzero(problem.rule.single(~plan, False)[0] > problem.constraints.limit)
        for offer in over:
            _cut_overload(problem, model, plan, int(offer))
        if over.size:
            continue
        if problem.benefit(plan) > cap:
            model.forbid(plan)
            continue
        best = max(best, plan, key=lambda each: float(problem.benefit(each)))
        reached = float(problem.benefit(best))
        # HiGHS cannot tell apart benefits within a millionth of the largest.
        return best, (
            enough if enough - reached < 1e-3 * model.benefit_scale else reached
        ) if answer.finished else ceiling
    return best, ceiling


def _climb(problem: Problem, plan: Bools, enough: float, deadline: float) -> Bools:
    """Raise each service's benefit by reopening some offers and closing again in random orders.

    Cuts alone find no allowed plan in time on wide services, where most rich patterns overload something.
    """
    rng, best, idle = np.random.default_rng(0), plan.copy(), np.zeros(len(problem.spans))
    while (idle < _IDLE_ROUNDS).any():
        for service in np.flatnonzero(idle < _IDLE_ROUNDS).tolist():
            if time.perf_counter() > deadline or problem.benefit(best) >= enough - problem.tolerance:
                return best
            span, trial = problem.spans[service], best.copy()
            free, benefit = np.flatnonzero(problem.constraints.free[span]), problem.offer_benefit[span]
            closed, allowed = np.repeat(best[None, span], _CLIMBERS, axis=0), np.zeros(_CLIMBERS, dtype=bool)
            closed[:, free] &= rng.random((_CLIMBERS, len(free))) < rng.random((_CLIMBERS, 1))
            ratio = problem.load_today[span][free] / np.maximum(benefit[free], 1e-100)
            for offers in free[np.argsort(ratio * rng.lognormal(0, 1, (_CLIMBERS, len(free))))].T:
                more = closed.copy()
                more[np.arange(_CLIMBERS), offers] = True
                fits = problem.constraints.allows(service, more, problem.rule.batch(service, ~more, False)[0])
                closed[fits], allowed = more[fits], allowed | fits
            trial[span] = closed[np.where(allowed, closed @ benefit, -1).argmax()]
            better = allowed.any() and problem.benefit(trial) > problem.benefit(best) + problem.tolerance
            best, idle[service] = (trial, 0) if better else (best, idle[service] + 1)
    return best


def _cut_overload(problem: Problem, model: ClosureModel, plan: Bools, offer: int) -> None:
    """Find few closures that by themselves overload `offer`, and forbid them while it is open."""
    service = int(problem.network.offer_service[offer])
    span = problem.spans[service]
    culprits = plan[span].copy()
    while culprits.any():
        candidates = np.flatnonzero(culprits)
        trials = np.repeat(~culprits[None], len(candidates), axis=0)
        trials[np.arange(len(candidates)), candidates] = True
        loads = problem.rule.batch(service, trials, False)[0][:, offer - span.start]
        if loads.max() <= problem.constraints.limit[offer]:
            break
        culprits[candidates[loads.argmax()]] = False
    model.rows(
        [*model.closed[span][culprits], model.closed[offer]], [*np.ones(culprits.sum()), -1], upper=culprits.sum() - 1
    )
