"""The marks of a plan that is optimal for the model, but probably not what the planner meant."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from heuristics.errors import counted, some
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.consequences.catchments import redraws_freely
from heuristics.model.consequences.changes import (
    closes,
    has_candidates,
    mean_load,
)
from heuristics.model.consequences.effects import Effects, effects
from heuristics.model.consequences.forecasts import has_forecast
from heuristics.model.consequences.mismatch import mismatched, typical
from heuristics.model.consequences.standing import calling_for_closures
from heuristics.model.network import open_per_service
from heuristics.model.problem import Outcome, Problem
from heuristics.model.words import joined, people, percent, share
from heuristics.review.advice import Advised, plain_names
from heuristics.review.spare import spare_unused
from heuristics.review.trips import long_trips, scattered, shorter_trips, unequal_burden

_NAMED = 3  # worst cases in a message
_OVERFULL = 1.005  # of capacity; less would be shown as 100%
_UNUSED = 0.01  # of the mean load of the service's offers
_LARGE_GROWTH, _NOTABLE = 0.5, 0.1  # of capacity, and of the mean load of all offers
_MANIFOLD = 2  # of capacity: such growth need only be notable within its own service
_FEW_LEFT, _LEAST_OFFERS = 0.25, 3  # a service keeps few if that share or one is left, of at least so many offers
_ADVISE_A_LIMIT = ("large_growth", "few_providers", "long_trips", "unequal_burden")
LIMITS_ON_GROWTH = {"max_expansion", "max_growth"}  # these count from capacity, which overload=tolerate raises


class _Fields(NamedTuple):
    code: str
    message: str


class Caution(_Fields):
    """A `code`, and a `message` that names the worst cases and then the setting that would prevent them.

    Those two parts of the message are `finding` and `advice`, which are attributes but not items of the tuple.
    """

    advice: str = ""

    @property
    def finding(self) -> str:
        """The message in plain words, without its advice."""
        return self.message.removesuffix(self.advice).rstrip()


def cautions(problem: Problem, plan: ArrayLike) -> tuple[Caution, ...]:
    """The signs that a plan (N) is an artefact of the model, or hard to defend. `docs/cautions.md` defines each."""
    return cautions_on(problem, problem.outcome(plan), effects(problem, plan))


def cautions_on(problem: Problem, outcome: Outcome, on_users: Effects) -> tuple[Caution, ...]:
    """The same for a plan that is scored already."""
    # What the planner has ruled needs no caution.
    chosen = closes(problem.network, outcome.closed) & ~problem.constraints.close
    messages = {
        "closes_overfull": _closes_overfull(problem, chosen),
        "closes_unused": _closes_unused(problem, chosen),
        "forced_closure": _forced_closure(problem, chosen),
        "large_growth": _large_growth(problem, outcome),
        "few_providers": _few_providers(problem, outcome.closed, chosen),
        "long_trips": long_trips(problem, outcome.closed, on_users),
        "scattered": scattered(problem, outcome.closed, on_users),
        "load_mismatch": _load_mismatch(problem),
        "unequal_burden": unequal_burden(problem, on_users),
        "shorter_trips": shorter_trips(problem, on_users),
        "spare_unused": spare_unused(problem, outcome, on_users),
    }
    found = []
    for code, message in messages.items():
        if message is None:
            continue
        advice = message.advice
        if code in _ADVISE_A_LIMIT and (keys := calling_for_closures(problem)):
            needed = "Changes" if has_candidates(problem.network) else "Closures"
            advice += f" {needed} are needed to meet {joined(keys)}, so a tight limit may leave no plan."
        caution = Caution(code, f"{message.finding} {advice}")
        caution.advice = advice
        found.append(caution)
    return tuple(found)


def is_drastic(problem: Problem, outcome: Outcome) -> bool:
    """Whether a plan has the caution `large_growth` or `few_providers`, neither of which needs its effects on users."""
    chosen = closes(problem.network, outcome.closed) & ~problem.constraints.close
    return bool(_large_growth(problem, outcome) or _few_providers(problem, outcome.closed, chosen))


def _worst(chosen: Bools, badness: Floats) -> Ints:
    found = np.flatnonzero(chosen)
    return found[np.argsort(-badness[found], kind="stable")]


def _offers(problem: Problem, offers: Ints) -> str:
    return counted(len(offers), "facility" if len(problem.spans) == 1 else "offer")


def _cases(problem: Problem, offers: Ints, details: Iterable[str]) -> str:
    names = map(problem.network.describe_offer, offers)
    return some((f"{name} ({detail})" for name, detail in zip(names, details, strict=True)), _NAMED)


def _over(amount: Floats, capacity: Floats) -> Floats:
    return np.asarray(np.divide(amount, capacity, out=np.full(len(amount), np.inf), where=capacity > 0))


def _closes_overfull(problem: Problem, chosen: Bools) -> Advised | None:
    load, capacity = problem.load_today, problem.stated_capacity
    overfull = chosen & (load > _OVERFULL * capacity) & (load > _UNUSED * typical(problem.network, load))
    if not (offers := _worst(overfull, load - capacity)).size:
        return None
    rates = (f"{share(load[offer], capacity[offer])} full" if capacity[offer] else "no capacity" for offer in offers)
    # A weighted rule sends a few of everyone displaced to the full offers, so closing those can still be the cheapest.
    spreads = problem.rule.splits_zones and problem.network.has_travel
    why = " Today's overload counts as a cost, which closing removes."
    advice = "Set overload=tolerate and rule=transfer." if spreads else "Set overload=tolerate."
    if has_forecast(problem):
        why = " Overload in the forecast counts as a cost, which closing removes."
    if problem.settings.overload == "tolerate" or redraws_freely(problem):
        why = ""
        advice = f"To rule that out, {'try rule=transfer, or ' * spreads}put 'keep' in the status column."
    cases = _cases(problem, offers, rates)
    return Advised(f"The plan closes {_offers(problem, offers)} over capacity today: {cases}.{why}", advice)


def _closes_unused(problem: Problem, chosen: Bools) -> Advised | None:
    load, network = np.maximum(problem.load_today, problem.unchanged.load), problem.network
    unused = chosen & (load <= _UNUSED * typical(network, load))
    if not (offers := _worst(unused, problem.stated_capacity)).size:
        return None
    loads = (f"load {people(network, round(load[offer], 3))}" for offer in offers)
    advice = "If users are missing from the data, add them, or put 'keep' in the status column."
    if (load < problem.constraints.floor)[offers].any():
        advice += " An offer that is kept must still reach its minimum load, so lower that too."
    is_free = not problem.rule.guarantees.least_cost  # directed users could have filled its places
    return Advised(
        f"The plan closes {_offers(problem, offers)} with next to no users in the data{', at no cost' * is_free}: "
        f"{_cases(problem, offers, loads)}.",
        advice,
    )


def _forced_closure(problem: Problem, chosen: Bools) -> Advised | None:
    constraints, network = problem.constraints, problem.network
    load, when = problem.unchanged.load, "in the forecast" if has_forecast(problem) else "today"
    excess = load - problem.capacity
    if not (offers := _worst(chosen & constraints.forced, excess)).size:
        return None
    is_over = load > constraints.limit
    limits_growth = {offer: constraints.limit_key(offer) in LIMITS_ON_GROWTH for offer in offers}

    def detail(offer: int) -> str:
        most = constraints.most[offer]
        if not is_over[offer]:
            return "overfilled by other closures that are required"
        if not limits_growth[offer]:
            return f"a load of {people(network, load[offer])} {when}, and a limit of {people(network, most)}"
        may_add = people(network, most - problem.capacity[offer])
        return f"{people(network, excess[offer])} over capacity {when}, and may add {may_add}"

    can_tolerate = any(
        problem.load_today[offer] > constraints.limit[offer] and limits_growth[offer] for offer in offers
    )
    keys = list(dict.fromkeys(map(constraints.limit_key, offers)))
    advice = "Set overload=tolerate to count only new overload, or raise" if can_tolerate else "Raise"
    return Advised(
        f"Whatever the target, {plain_names(keys)} leaves {_offers(problem, offers)} no choice but to close: "
        f"{_cases(problem, offers, map(detail, offers))}.",
        f"{advice} the limit ({joined(keys)}).",
    )


def _large_growth(problem: Problem, outcome: Outcome) -> Advised | None:
    """Growth that is needed anyway is not the plan's doing, and growth within a stated limit is meant."""
    network, capacity = problem.network, problem.stated_capacity
    gained = np.minimum(outcome.added, outcome.load - problem.unchanged.load)
    large = (gained > _LARGE_GROWTH * capacity) & (gained > _NOTABLE * mean_load(problem))
    large |= (gained > _MANIFOLD * capacity) & (gained > _NOTABLE * typical(network, problem.load_today))
    if not (offers := _worst(large & np.isinf(problem.constraints.most), _over(gained, capacity))).size:
        return None
    ends = ((people(network, capacity[o]), people(network, capacity[o] + outcome.added[o])) for o in offers)
    sizes = (" to ".join(each) for each in ends)
    return Advised(
        f"The plan adds more than {percent(_LARGE_GROWTH)} to the capacity of {_offers(problem, offers)}: "
        f"{_cases(problem, offers, sizes)}.",
        "max_growth=30%, say, limits that.",
    )


def _few_providers(problem: Problem, closed: Bools, chosen: Bools) -> Advised | None:
    network = problem.network
    offers, left = open_per_service(network, network.today_plan), open_per_service(network, closed)
    enough = np.maximum(np.floor(_FEW_LEFT * offers), 1).astype(int) + 1
    by_choice = np.bincount(network.offer_service, chosen) > 0
    few = (offers >= _LEAST_OFFERS) & (left < enough) & by_choice & (network.min_providers == 0)
    if not (services := _worst(few, offers / np.maximum(left, 0.5))).size:
        return None
    cases = some((f"{network.services[s]} ({left[s]:,} of {offers[s]:,})" for s in services), _NAMED)
    # The setting applies to every service, so it cannot ask for more than the smallest has.
    possible = open_per_service(network, problem.constraints.close)[network.min_providers == 0].min()
    least, table = int(enough[services].max()), "a services table with min_providers"
    advice = f"Set min_providers={least}, or give {table} for each." if least <= possible else f"Give {table}."
    return Advised(f"The plan leaves {counted(len(services), 'service')} with few providers: {cases}.", advice)


def _load_mismatch(problem: Problem) -> Advised | None:
    network = problem.network
    if not (offers := mismatched(network, problem.load_today)).size:
        return None
    loads = (
        f"{people(network, problem.load_today[offer])} against {people(network, network.observed_load[offer])}"
        for offer in offers
    )
    advice = "The plan rests on the flows, so complete them, or give a demand table that scales them up."
    if not problem.rule.follows_flows:
        advice = "rule=transfer with a flows table starts from the real loads."
        if problem.rule.guarantees.least_cost:
            advice = "With a flows table, the plan starts from the real loads."
        if problem.rule.splits_zones:
            advice = "calibrate=true fits the model to that column."
        if problem.calibration:
            advice = "Check that each service's demand sums to its loads."
    return Advised(
        f"Today's load in the model is far from the recorded load at {_offers(problem, offers)}: "
        f"{_cases(problem, offers, loads)}.",
        advice,
    )
