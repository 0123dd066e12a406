"""The cautions about who has to move, and where they are sent. Each gives its message, or None."""

import numpy as np

from heuristics.errors import some
from heuristics.model.arrays import Bools
from heuristics.model.consequences.catchments import redraws_freely
from heuristics.model.consequences.changes import (
    closes,
)
from heuristics.model.consequences.effects import Effects
from heuristics.model.geography.nearest import nearest_pairs
from heuristics.model.problem import Problem
from heuristics.model.words import amount, percent, round_up, share, trip
from heuristics.review.advice import Advised

_NAMED = 3  # worst cases in a message
_LONG = 2  # a trip grows long if it gains this many times the usual travel to a second-nearest offer
_FEWEST = 0.01  # of the demand that moves
_SAMPLED_ZONES = 500  # for that usual travel
_MAINLY = 0.5  # users scatter if their five main destinations take less than this
_MUCH = 0.25  # of the demand that moves
_SHORTER = 0.95  # of a trip; what is left of it must be less than this to count as shorter
_UNEQUAL = 2  # times everyone's share that moves
_LEAST_OTHERS = 0.2  # of all demand, for the users outside a group to be worth comparing with it


def long_trips(problem: Problem, closed: Bools, on_users: Effects) -> Advised | None:
    """Either nothing near is left open, or the rule sends users past it."""
    network, reach = problem.network, problem.rule.now.reach
    if not network.has_travel:
        return None
    cases: list[tuple[float, int, float, float, int]] = []  # a trip's gain, zone, length before and after, and service
    affected, stranded, limits = 0.0, 0.0, []
    for service, movers in enumerate(on_users.movers):
        if not movers.zone.size:
            continue
        limit = max(long_detour(problem, service), problem.settings.max_added_travel or 0.0)
        if not limit or not (long := np.flatnonzero(movers.after - movers.before > limit)).size:
            continue
        is_open, zones, demand = ~closed[problem.spans[service]], movers.zone[long], movers.demand[long]
        farther = (
            reach.shortest(service, is_open)[zones] - reach.shortest(service, problem.rule.open_today(service))[zones]
        )
        affected, stranded = affected + demand.sum(), stranded + demand[farther > limit].sum()
        limits.append(limit)
        columns = (movers.after - movers.before)[long], zones, movers.before[long], movers.after[long]
        cases += zip(*(column.tolist() for column in columns), [service] * len(long), strict=True)
    if not cases or affected < _FEWEST * on_users.moved.demand:
        return None
    by_zone: dict[int, tuple[float, float, str]] = {}
    for _, zone, before, after, service in sorted(cases, reverse=True):
        by_zone.setdefault(zone, (before, after, f" for {network.services[service]}" * (len(network.services) > 1)))
    named = (
        f"{network.zone_labels[zone]} (from {trip(before)} to {amount(network, 'travel', after)}{which})"
        for zone, (before, after, which) in by_zone.items()
    )
    # Each service has its own limit, so more users than are counted may pass the least of them.
    much, at_least = amount(network, "travel", min(limits)), "at least " * (min(limits) < max(limits))
    advice = f"max_added_travel={round_up(min(limits) / 2):g}, say, keeps an open offer near every zone."
    if problem.rule.guarantees.least_cost:
        advice = f"max_added_travel={round_up(min(limits) / 2):g}, say, limits how far anyone is sent."
    elif 2 * stranded < affected:
        advice = f"Nearer offers stay open, but the rule sends users past them. {_nearer_rule(problem)}"
    return Advised(
        f"Trips grow by more than {much} for {at_least}{share(affected, on_users.moved.demand)} of "
        f"those who move, most of all in {some(named, _NAMED)}.",
        advice,
    )


def long_detour(problem: Problem, service: int) -> float:
    """The added travel that counts as long. Its measure is the mean travel to a second-nearest offer today."""
    rule = problem.rule.now
    demand = rule.demand[service]
    zones = np.flatnonzero(demand)
    zones = zones[:: len(zones) // _SAMPLED_ZONES + 1]
    zone, _, travel = nearest_pairs(problem.network, rule.reach.sites(service)[rule.open_today(service)], zones, 2)
    second = np.zeros(len(demand))
    np.maximum.at(second, zone, travel)
    return _LONG * float(np.average(second[zones], weights=demand[zones]))


def scattered(problem: Problem, closed: Bools, on_users: Effects) -> Advised | None:
    """Users of a closed offer go in small numbers to many others."""
    moves = zip(np.flatnonzero(closes(problem.network, closed)), on_users.moves, strict=True)
    thin = [(offer, move) for offer, move in moves if move.elsewhere > _MAINLY * move.demand > 0]
    affected = sum(move.demand for _, move in thin)
    if not problem.rule.splits_zones or not thin or affected < _MUCH * on_users.moved.demand:
        return None
    thin.sort(key=lambda each: -each[1].elsewhere)
    named = (
        f"{problem.network.describe_offer(offer)} (at most {percent(max(move.to.values()) / move.demand)} to any one)"
        for offer, move in thin
    )
    return Advised(
        f"The model scatters {share(affected, on_users.moved.demand)} of those who move over many offers, which hides "
        f"the load on the neighbours: {some(named, _NAMED)}.",
        _nearer_rule(problem),
    )


def shorter_trips(problem: Problem, on_users: Effects) -> Advised | None:
    """Closures seem to help those who move, because the rule sends them nearer than they choose to go today."""
    network, rule, moved = problem.network, problem.rule, on_users.moved
    if moved.before is None or moved.after is None:
        return None
    if any(each.demand for each in on_users.uptake):  # a new offer does shorten trips
        return None
    who, before, after = "those who move", moved.before.mean, moved.after.mean
    if after >= _SHORTER * before:
        # Other closures can hide it in the mean. Only a ranked rule gives each user a trip of their own to look at.
        _, demand, old, new = (np.concatenate(column) for column in zip(*on_users.movers, strict=True))
        demand = demand * (new < _SHORTER * old)
        if rule.splits_zones or demand.sum() < _MUCH * moved.demand:
            return None
        who = f"{share(demand.sum(), moved.demand)} of those who move"
        before, after = (float(np.nansum(demand * trips) / demand.sum()) for trips in (old, new))
    if rule.guarantees.least_cost:
        return _sent_nearer(problem, who, before, after)
    advice = "rule=closest assumes that nobody passes a nearer offer today."
    if rule.follows_flows:
        advice = "If they would choose otherwise, say where in a receivers table with rule=transfer, or use 'keep'."
    if problem.settings.travel_weight:
        advice += " travel_weight counts the shorter trips as a gain, and so favours such closures."
    return Advised(
        f"Closures shorten the mean trip of {who}, from {trip(before)} to {amount(network, 'travel', after)}. "
        f"That is no real gain: {'they' if rule.follows_flows else 'in the model they'} could use the nearer places "
        "today, and choose not to.",
        advice,
    )


def _sent_nearer(problem: Problem, who: str, before: float, after: float) -> Advised:
    """The same caution where users are directed. They do make the shorter trips, but may not want to."""
    advice = "redirect=all shows how much of that new catchments would give with nothing closed."
    if redraws_freely(problem):
        advice = "move_weight puts a price on each user who is moved, and redirect=displaced moves the fewest."
    elif problem.settings.travel_weight:
        advice += " travel_weight counts the shorter trips as a gain, and so favours such closures."
    return Advised(
        f"The plan shortens the mean trip of {who}, from {trip(before)} to {amount(problem.network, 'travel', after)}. "
        "That is a gain only for those who did not choose today's longer trip.",
        advice,
    )


def unequal_burden(problem: Problem, on_users: Effects) -> Advised | None:
    """A far larger share of some group has to move than of everyone, and the planner has set no limit on that."""
    overall = on_users.overall
    if overall.displaced and on_users.moved_from_open:
        found = _burden(on_users)
        advice = "max_moved counts only those whose offer closes; move_weight puts a price on every move."
        return found and Advised(found.finding, advice)
    return _burden(on_users) if overall.displaced and problem.settings.max_moved is None else None


def _burden(on_users: Effects) -> Advised | None:
    overall = on_users.overall
    everyone = overall.displaced / overall.demand
    shares = {
        name: group.displaced / group.demand
        for name, group in on_users.by_group.items()
        if name and group.displaced >= max(_UNEQUAL * everyone * group.demand, _FEWEST * overall.displaced)
    }
    if not shares:
        return _others_spared(on_users, everyone)
    named = (f"{name} ({percent(shares[name], 1)})" for name in sorted(shares, key=lambda name: -shares[name]))
    return Advised(
        f"The burden is unequal. Of all users {percent(everyone, 1)} have to move, but a far larger share in "
        f"{'this group' if len(shares) == 1 else 'these groups'}: {some(named, _NAMED)}.",
        f"max_moved={round_up(100 * (1 + _UNEQUAL) / 2 * everyone):g}%, say, limits the share in every group.",
    )


def _others_spared(on_users: Effects, everyone: float) -> Advised | None:
    """The same caution for a large group, which cannot be far above a mean that is mostly its own.

    Its burden shows in the other users, who move far less often than the share `everyone` of all users.
    """
    overall = on_users.overall
    for name, group in on_users.by_group.items():
        others, others_moved = overall.demand - group.demand, max(overall.displaced - group.displaced, 0.0)
        if name and others >= _LEAST_OTHERS * overall.demand and _UNEQUAL * others_moved <= everyone * others:
            own = group.displaced / group.demand
            return Advised(
                f"The burden is unequal. In the group {name}, {percent(own, 1)} have to move, against "
                f"{share(others_moved, others, 1)} of all other users.",
                f"max_moved={100 * (everyone + own) / 2:.3g}%, say, limits the share in every group.",
            )
    return None


def _nearer_rule(problem: Problem) -> str:
    if not problem.network.has_travel:
        return "With coordinates or a travel table, rule=transfer sends them to the nearest open offer."
    if problem.rule.uses_receivers:
        return "Name nearer ones in the receivers table, or none."
    return "rule=transfer sends them to named receivers, or else to the nearest open offer."
