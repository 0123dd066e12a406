"""Whether the target can be reached at all, and if not, how much can."""

import time

import numpy as np

from heuristics.errors import InfeasibleError
from heuristics.milp.closures import ClosureModel
from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.run import Run

_LEAST_SECONDS, _MOST_SECONDS = 0.1, 30.0
_MOST_PAIRS = 20_000_000  # read between two looks at the clock
_RESOLUTION = 1e-3  # of the scaled benefits, the largest of which is up to 1,000: HiGHS cannot tell apart less


def out_of_reach(problem: Problem, reached: float, ceiling: float) -> InfeasibleError:
    """The error for a target that the best plan found does not meet, given a ceiling on any plan's benefit."""
    target = f"the target of {problem.target:,.12g}"
    is_beyond = ceiling < problem.target - problem.tolerance
    if problem.settings.exactly and problem.target < problem.benefit(problem.constraints.base):
        message = f"no plan has exactly {target}: the closures that are required give {reached:,.12g}"
    elif problem.settings.exactly:
        verdict = "no plan has" if is_beyond else "no plan was found with"
        nearest = "that can be reached" if ceiling <= reached + problem.tolerance else "found"
        message = f"{verdict} exactly {target}; the most {nearest} without passing it is {reached:,.12g}"
    elif ceiling > reached + problem.tolerance:
        verdict = "no plan reaches" if is_beyond else "in the time allowed, no plan was found for"
        message = (
            f"{verdict} {target}; the most found is {reached:,.12g}{_limits(problem)}, and none exceeds {ceiling:,.12g}"
        )
    else:
        message = f"no plan reaches {target}; the most that can be reached is {reached:,.12g}{_limits(problem)}"
    proved = is_beyond or ceiling <= reached + problem.tolerance
    return InfeasibleError(message, reached, proved)


def _limits(problem: Problem) -> str:
    constraints = problem.constraints
    active = {
        "status": constraints.keep.any(),
        "min_providers": (constraints.min_open > 1).any(),
        "max_expansion": np.isfinite(problem.network.max_expansion).any(),
        **{
            key: getattr(problem.settings, key) is not None
            for key in ("max_growth", "max_travel", "max_added_travel", "nearest")
        },
        "pairs missing from travel": problem.settings.nearest is None and not problem.rule.reach.complete,
    }
    names = ", ".join(name for name, applies in active.items() if applies)
    return f", given {names}" if names else ", since every service keeps one offer"


def most_benefit(problem: Problem, run: Run, known: Bools, seconds: float) -> tuple[Bools, float]:
    """An allowed plan that meets the target, or else the one of most benefit below it, and a ceiling on that benefit.

    Loads stay out of the MILP. Where its plan overloads an offer, a cut asks for that offer to close or for another to
    reopen, which is valid because loads only rise as more closes.
    """
    seconds, enough = min(max(seconds, _LEAST_SECONDS), _MOST_SECONDS), problem.target
    deadline, model = time.perf_counter() + seconds, ClosureModel(problem)
    model.minimise(model.benefit_terms[0], -model.benefit_terms[1])
    model.rows(model.closed[problem.constraints.base, None], 1, lower=1)
    cap = enough + problem.tolerance if problem.settings.exactly else np.inf
    model.rows(*model.benefit_terms, upper=cap / model.benefit_scale)
    model.set_option("objective_target", -(enough - problem.tolerance) / model.benefit_scale)
    best, ceiling = known if problem.benefit(known) <= cap else problem.constraints.base, problem.total_benefit
    resolution = _RESOLUTION * model.benefit_scale
    blur = 0.0 if problem.grain > resolution else resolution  # a plan that HiGHS missed may have this much more
    while (left := deadline - time.perf_counter()) > 0:
        answer = model.solve(run, left)
        bound = -answer.bound * model.benefit_scale + blur
        if not blur:  # benefits are multiples of the grain, and a bound a hair below one does not rule it out
            bound = float(np.floor((bound + resolution / 2) / problem.grain) * problem.grain)
        ceiling = min(ceiling, bound)
        if answer.values is None:
            break
        plan = model.plan(answer.values)
        over = np.flatnonzero(problem.rule.single(~plan, False)[0] > problem.constraints.limit)
        if model.abandoned and (over.size or problem.benefit(plan) > cap):
            break
        for offer in over:
            _cut_overload(problem, model, plan, int(offer), deadline)
        if over.size:
            continue
        if problem.benefit(plan) > cap:
            model.forbid(plan)
            continue
        best = max(best, plan, key=lambda each: float(problem.benefit(each)))
        reached = float(problem.benefit(best))
        if answer.finished:
            ceiling = enough if enough - reached < resolution else min(reached + blur, problem.total_benefit)
        break
    return best, ceiling


def _cut_overload(problem: Problem, model: ClosureModel, plan: Bools, offer: int, deadline: float) -> None:
    """Find few closures that by themselves overload `offer`, and forbid them while it is open."""
    service = int(problem.network.offer_service[offer])
    span = problem.spans[service]
    culprits = plan[span].copy()
    affordable = max(_MOST_PAIRS // int(problem.rule.reach.pair_counts()[service] + 1), 1)
    while culprits.any() and time.perf_counter() < deadline:
        candidates = np.flatnonzero(culprits)[:affordable]
        trials = np.repeat(~culprits[None], len(candidates), axis=0)
        trials[np.arange(len(candidates)), candidates] = True
        loads = problem.rule.batch(service, trials, False)[0][:, offer - span.start]
        if loads.max() <= problem.constraints.limit[offer]:
            break
        culprits[candidates[loads.argmax()]] = False
    model.rows(
        [*model.closed[span][culprits], model.closed[offer]], [*np.ones(culprits.sum()), -1], upper=culprits.sum() - 1
    )
