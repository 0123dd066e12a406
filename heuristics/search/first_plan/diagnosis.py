"""Where no plan was found under service standards, find out which constraints clash, and what value would work.

Each constraint in turn is dropped. If a plan then turns up, the constraint is part of the clash, and bisection eases it
by as little as will do. The value that is reported is read off a plan that was found, so it is sure to work.

If no one constraint is enough, all are dropped, and a deletion filter puts back those that can stay. Whatever is
dropped, each zone must keep an open offer that it can reach.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from heuristics.errors import InfeasibleError, some
from heuristics.model.arrays import Bools
from heuristics.model.constraints.base import Baseline, Constraint
from heuristics.model.constraints.combined import ANY_TRAVEL, Constraints, InReach, Stated, TravelLimit
from heuristics.model.constraints.sets import OfferSets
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


class _Reach(Constraint):
    """Each zone keeps an open offer that it can reach. A limit on travel implies this only until it is dropped."""

    def forms(self, baseline: Baseline) -> Iterator[InReach]:
        rule = baseline.rule
        for service, span in enumerate(rule.spans):
            zones, pairs = np.flatnonzero(rule.demand[service]), rule.reach.within(service, ANY_TRAVEL)
            sets = OfferSets.of_zones(span.stop - span.start, zones, *pairs)[0]
            yield InReach(service, sets, key="travel").fitted(baseline.network)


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
    if not (in_reach or problem.rule.reach.complete):
        reach, baseline = _Reach(), problem.constraints.baseline
        stated = [*problem.constraints.stated, *(Stated(reach, form) for form in reach.forms(baseline))]
        problem, in_reach = problem.under(Constraints(baseline, stated)), {"travel"}
    seconds, easings = _FIRST_SHARE * run.seconds_left / (len(keys) + 1), []
    for key in keys:
        if (plan := _plan_if_eased(problem, run, [key], 1.0, seconds)) is not None:
            easings.append(_Easing([key], plan))
    if not easings:
        try:
            plan = _eased_plan(problem, run, keys, 1.0, seconds)
        except InfeasibleError as error:
            if not error.proved:
                return ["Time ran out before the cause was found."] if is_proved else []
            lines = [f"There is no plan for this target without {joined(keys)} either."] if keys else []
            if in_reach and _plan_if_eased(problem, run, [*keys, *in_reach], 1.0, seconds) is not None:
                lines.append(f"Each zone must keep an open offer that it can reach, and {_shortest_reach(problem)}.")
            return lines
        for key in list(keys):  # a deletion filter leaves only those that have to be eased
            others = [other for other in keys if other != key]
            if len(others) > 1 and (found := _plan_if_eased(problem, run, others, 1.0, seconds / 2)) is not None:
                keys, plan = others, found
        easings.append(_Easing(keys, plan))
    for done in range(steps := _BISECTIONS * len(easings)):
        easing = easings[done % len(easings)]
        share = (easing.short + easing.enough) / 2
        if (plan := _plan_if_eased(problem, run, easing.keys, share, run.seconds_left / (steps - done))) is None:
            easing.short = share
        else:
            easing.plan, easing.enough = plan, share
    changes = [_changes(problem, easing) for easing in easings]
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


def _eased(problem: Problem, keys: Sequence[str], share: float) -> Problem:
    network, constraints = problem.network, problem.constraints
    stated = [Stated(by, form.eased(network, share) if form.key in keys else form) for by, form in constraints.stated]
    return problem.under(Constraints(constraints.baseline, stated))


def _eased_plan(problem: Problem, run: Run, keys: Sequence[str], share: float, seconds: float) -> Bools:
    """A plan that meets the target with some constraints eased. Raises InfeasibleError if these seconds give none."""
    if not run.spent:
        eased = _eased(problem, keys, share)
        plan = hunt_for_plan(eased, run.part(eased, seconds), soft_limits=False)
        if eased.outcome(plan, with_travel=False).feasible:
            return plan
    raise InfeasibleError("no plan was found", proved=False)


def _plan_if_eased(problem: Problem, run: Run, keys: Sequence[str], share: float, seconds: float) -> Bools | None:
    try:
        return _eased_plan(problem, run, keys, share, seconds)
    except InfeasibleError:
        return None


def _shortest_reach(problem: Problem) -> str:
    """Words for the zone with demand that can reach the fewest offers of a service."""
    network, shortest = problem.network, []
    for service, span in enumerate(problem.spans):
        zones, offers = problem.rule.reach.within(service, ANY_TRAVEL)
        if (served := np.flatnonzero(problem.rule.demand[service])).size:
            zone = served[np.bincount(zones, minlength=len(network.zones))[served].argmin()]
            shortest.append((zone, span.start + offers[zones == zone]))
    zone, offers = min(shortest, key=lambda each: len(each[1]))
    names = f"only {some(map(network.describe_offer, offers))}" if offers.size else "none"
    return f"{network.zone_labels[zone]} can reach {names}"


def _changes(problem: Problem, easing: _Easing) -> dict[str, str]:
    """For each constraint that a plan breaks, the value that it does meet, or else where it breaks it.

    Directed users go where the eased constraints let them, which may be past a limit on travel that the plan meets.
    """
    plan, eased = easing.plan, _eased(problem, easing.keys, easing.enough)
    baseline, load, changes = eased.constraints.baseline, eased.rule.single(~plan, False)[0], {}
    violations = problem.constraints.violations(plan, load)
    for constraint, form in problem.constraints.stated:
        if form.key not in changes and form.broken(plan, load).size:
            places = (each.removeprefix(f"{form.key}: ") for each in violations if each.startswith(f"{form.key}: "))
            exception = f"an exception to {form.key} ({some(places, 3)})"
            changes[form.key] = constraint.value_met(baseline, form.key, plan, load) or exception
        elif isinstance(form, TravelLimit) and (value := constraint.value_met(baseline, form.key, plan, load)):
            changes.setdefault(form.key, value)
    return changes
