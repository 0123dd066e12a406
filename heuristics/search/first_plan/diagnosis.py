"""Where no plan was found under service standards, find out which constraints clash, and what value would work.

Each constraint in turn is dropped. If a plan then turns up, the constraint is part of the clash, and bisection eases it
by as little as will do. The value that is reported is read off a plan that was found, so it is sure to work.

If no one constraint is enough, all are dropped, and a deletion filter puts back those that can stay.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from heuristics.errors import InfeasibleError, some
from heuristics.model.arrays import Bools
from heuristics.model.constraints.combined import Constraints, InReach, Stated
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.words import joined
from heuristics.search.first_plan.construction import hunt_for_plan

_LEAST_SECONDS, _MOST_SECONDS = 0.2, 10.0  # for the whole diagnosis
_BISECTIONS = 7
_FIRST_SHARE = 0.5  # of the time, for dropping each constraint


@dataclass
class _Easing:
    """A `plan` exists with these `keys` eased by the share `enough`, and none was found at the share `short`."""

    keys: Sequence[str]
    plan: Bools
    short: float = 0.0
    enough: float = 1.0


@contextmanager
def diagnosing(problem: Problem, run: Run) -> Iterator[None]:
    """Add the diagnosis to an InfeasibleError that is raised within this block."""
    try:
        yield
    except InfeasibleError as error:
        if not any(constraint.is_standard for constraint, _ in problem.constraints.stated):
            raise
        seconds = min(max(run.seconds_left, _LEAST_SECONDS), _MOST_SECONDS)
        problem = problem.without_extra_cost()
        lines = _diagnosis(problem, run.part(problem, seconds), error.proved)
        raise InfeasibleError("\n".join([str(error), *lines]), error.reachable, error.proved) from None


def _diagnosis(problem: Problem, run: Run, is_proved: bool) -> list[str]:
    in_reach = {form.key for _, form in problem.constraints.stated if isinstance(form, InReach)}
    keys = [key for key in problem.constraints.keys if key not in in_reach]
    seconds, easings = _FIRST_SHARE * run.seconds_left / (len(keys) + 1), []
    for key in keys:
        if (plan := _plan_if_eased(problem, run, [key], 1.0, seconds)) is not None:
            easings.append(_Easing([key], plan))
    if not easings and len(keys) > 1 and (plan := _plan_if_eased(problem, run, keys, 1.0, seconds)) is not None:
        for key in list(keys):  # a deletion filter leaves only those that have to be eased
            others = [other for other in keys if other != key]
            if len(others) > 1 and (found := _plan_if_eased(problem, run, others, 1.0, seconds / 2)) is not None:
                keys, plan = others, found
        easings.append(_Easing(keys, plan))
    if not easings:
        return [f"No plan was found for this target without {joined(keys)} either."] if keys else []
    for done in range(steps := _BISECTIONS * len(easings)):
        easing = easings[done % len(easings)]
        share = (easing.short + easing.enough) / 2
        if (plan := _plan_if_eased(problem, run, easing.keys, share, run.seconds_left / (steps - done))) is None:
            easing.short = share
        else:
            easing.plan, easing.enough = plan, share
    changes = [_changes(problem, easing.plan) for easing in easings]
    if not all(changes):
        return ["A plan does exist, and a longer time limit should find it."]
    clashing = [key for each in changes for key in each]
    verb = "clash" if is_proved else "seem to clash"
    if len(clashing) == 1:
        heading = f"{clashing[0]} {'is' if is_proved else 'seems to be'} in the way. This change would work:"
    elif len(easings) == 1:
        heading = f"These constraints {verb}: {', '.join(clashing)}. These changes together would work:"
    else:
        heading = f"These constraints {verb}: {', '.join(clashing)}. Any one of these changes would work:"
    values = [f"  {change}" for each in changes for change in each.values()]
    return [heading, *values, "A smaller change may do as well, and a longer time limit may find it."]


def _plan_if_eased(problem: Problem, run: Run, keys: Sequence[str], share: float, seconds: float) -> Bools | None:
    """A plan that meets the target with some constraints eased, if one is found in these seconds."""
    if run.spent:
        return None
    network, constraints = problem.network, problem.constraints
    stated = [
        Stated(owner, form.eased(network, share) if form.key in keys else form) for owner, form in constraints.stated
    ]
    eased = problem.under(Constraints(constraints.baseline, stated))
    try:
        return hunt_for_plan(eased, run.part(eased, seconds), soft_limits=False)
    except InfeasibleError:
        return None


def _changes(problem: Problem, plan: Bools) -> dict[str, str]:
    """For each constraint that a plan breaks, the value that it does meet, or else where it breaks it."""
    baseline, load, changes = problem.constraints.baseline, problem.rule.single(~plan, False)[0], {}
    violations = problem.constraints.violations(plan, load)
    for constraint, form in problem.constraints.stated:
        if form.key not in changes and form.broken(plan, load).size:
            places = (each.removeprefix(f"{form.key}: ") for each in violations if each.startswith(f"{form.key}: "))
            exception = f"an exception to {form.key} ({some(places, 3)})"
            changes[form.key] = constraint.value_met(baseline, form.key, plan, load) or exception
    return changes
